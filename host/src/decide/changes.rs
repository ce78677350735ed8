//! What differs between two generations, for plans, results and the history.

use super::bindings::{ById, by_id};
use super::view::View;
use crate::model::change::{Change, Marker, Selection};
use crate::model::generation::{Choices, Installed, Provider};
use crate::model::name;
use crate::model::settings::Values;
use std::collections::{BTreeMap, BTreeSet};

/// The mediators that move. A lone package's own mediator comes and goes with it, which is no news.
pub fn selections(before: &View, after: &View) -> Vec<Selection> {
    let names: BTreeSet<&String> = before
        .mediators
        .keys()
        .chain(after.mediators.keys())
        .collect();
    let moved = |name: &String| {
        let contests = [before, after].map(|view| view.mediators.get(name));
        let is_named_so =
            |package: &String| name::short(package.split(' ').next().unwrap_or_default()) == name;
        let mut contestants = contests
            .iter()
            .flatten()
            .flat_map(|contest| &contest.contestants);
        let is_lone = contests.contains(&None)
            && contestants
                .next()
                .is_some_and(|only| only.packages.iter().all(is_named_so))
            && contestants.next().is_none();
        let [from, to] = contests.map(|contest| Some(contest?.winner.as_ref()?.offer.clone()));
        (from != to && !is_lone).then(|| Selection {
            mediator: name.clone(),
            from,
            to,
        })
    };
    names.into_iter().filter_map(moved).collect()
}

fn differing<'a, V: PartialEq>(
    old: &'a BTreeMap<String, V>,
    new: &'a BTreeMap<String, V>,
) -> impl Iterator<Item = (&'a String, Option<&'a V>)> {
    let keys: BTreeSet<&String> = old.keys().chain(new.keys()).collect();
    keys.into_iter()
        .filter(|&key| old.get(key) != new.get(key))
        .map(|key| (key, new.get(key)))
}

/// The mediators whose pins or remembered selections differ.
pub fn of_mediators<'a>(old: &'a Choices, new: &'a Choices) -> impl Iterator<Item = &'a String> {
    let pinned = differing(&old.pins, &new.pins).map(|(name, _)| name);
    pinned.chain(differing(&old.selected, &new.selected).map(|(name, _)| name))
}

fn of_settings(old: &Values, new: &Values, package: Option<&String>) -> Vec<Change> {
    let change = |(tag, values): (&String, Option<&Vec<String>>)| Change::Set {
        tag: tag.clone(),
        values: values.cloned().unwrap_or_default(),
        package: package.cloned(),
    };
    differing(old, new).map(change).collect()
}

pub fn of_choices(old: &Choices, new: &Choices) -> Vec<Change> {
    let mut changes = Vec::new();
    for (mediator, pin) in differing(&old.pins, &new.pins) {
        let mediator = mediator.clone();
        changes.push(match pin {
            Some(offer) => Change::Pin {
                mediator,
                offer: offer.clone(),
            },
            None => Change::Unpin { mediator },
        });
    }
    changes.extend(of_settings(&old.settings.store, &new.settings.store, None));
    let none = Values::new();
    for (package, values) in differing(&old.settings.packages, &new.settings.packages) {
        let before = old.settings.packages.get(package).unwrap_or(&none);
        changes.extend(of_settings(before, values.unwrap_or(&none), Some(package)));
    }
    let blocked = new
        .blocked
        .iter()
        .filter(|block| !old.blocked.contains(block));
    changes.extend(blocked.cloned().map(Change::Block));
    let unblocked = old
        .blocked
        .iter()
        .filter(|block| !new.blocked.contains(block));
    changes.extend(unblocked.cloned().map(Change::Unblock));
    changes
}

/// The packages of `list` that `other` lacks.
pub fn only_in<'a>(list: &'a [Installed], other: &[Installed]) -> Vec<&'a Installed> {
    let other = by_id(other);
    list.iter()
        .filter(|installed| !other.contains_key(&installed.id))
        .collect()
}

pub fn of_packages(old: &[Installed], new: &[Installed]) -> Vec<Change> {
    let mut departures = only_in(old, new);
    let mut changes = Vec::new();
    for Installed {
        package, adopted, ..
    } in only_in(new, old)
    {
        let replaced = departures
            .iter()
            .position(|other| other.package.has_same_strong_name(package));
        if let Some(at) = replaced {
            departures.remove(at);
        }
        changes.push(match replaced {
            _ if *adopted => Change::Adopt(package.into()),
            Some(_) => Change::Replace(package.into()),
            None => Change::Install(package.into()),
        });
    }
    for Installed {
        package, adopted, ..
    } in departures
    {
        changes.push(if *adopted {
            Change::LetGo(package.into())
        } else {
            Change::Remove(package.into())
        });
    }
    let old_by_id = by_id(old);
    let new_by_id = by_id(new);
    for now in new {
        if let Some(before) = old_by_id.get(&now.id) {
            changes.extend(of_markers(before, now));
            changes.extend(of_bindings(before, now, &new_by_id));
        }
    }
    changes
}

fn of_markers(before: &Installed, now: &Installed) -> Vec<Change> {
    let has = |installed: &Installed, marker| match marker {
        Marker::Requested => installed.requested,
        Marker::Frozen => installed.frozen,
        Marker::Unlinked => installed.unlinked,
    };
    [Marker::Requested, Marker::Frozen, Marker::Unlinked]
        .into_iter()
        .filter(|&marker| has(before, marker) != has(now, marker))
        .map(|marker| Change::Mark {
            package: (&now.package).into(),
            marker,
            is_set: has(now, marker),
        })
        .collect()
}

fn of_bindings(before: &Installed, now: &Installed, packages: &ById) -> Vec<Change> {
    let name_of = |provider: &Provider| match provider {
        Provider::Package(id) => packages
            .get(id)
            .map_or(id.to_string(), |provider| provider.package.to_string()),
        Provider::Machine(install) => install.path.clone(),
    };
    now.bindings
        .iter()
        .filter(|binding| !before.bindings.contains(binding))
        .map(|binding| Change::Bind {
            package: (&now.package).into(),
            provider: name_of(&binding.to),
        })
        .collect()
}

//! What differs between two generations, for plans, results and the history.

use super::bindings::by_id;
use super::view::View;
use crate::model::generation::{Choices, Installed, Provider};
use crate::model::mediation::Offer;
use crate::model::name;
use crate::model::settings::Values;
use serde::Serialize;
use std::collections::{BTreeMap, BTreeSet};

#[derive(Clone, Debug, Serialize)]
pub struct Selection {
    pub mediator: String,
    pub from: Option<Offer>,
    pub to: Option<Offer>,
}

impl std::fmt::Display for Selection {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let shown = |offer: &Option<Offer>| offer.clone().unwrap_or_default();
        write!(formatter, "select {}: {} -> {}", self.mediator, shown(&self.from), shown(&self.to))
    }
}

/// The mediators that move. A lone package's own mediator comes and goes with it, which is no news.
pub fn selections(before: &View, after: &View) -> Vec<Selection> {
    let names: BTreeSet<&String> = before.mediators.keys().chain(after.mediators.keys()).collect();
    let moved = |name: &String| {
        let outcomes = [before, after].map(|view| view.mediators.get(name));
        let is_named_so = |package: &String| name::short(package.split(' ').next().unwrap_or_default()) == name;
        let mut contestants = outcomes.iter().flatten().flat_map(|outcome| &outcome.contestants);
        let is_lone = outcomes.contains(&None)
            && contestants.next().is_some_and(|only| only.packages.iter().all(is_named_so))
            && contestants.next().is_none();
        let [from, to] = outcomes.map(|outcome| Some(outcome?.winner.as_ref()?.offer.clone()));
        (from != to && !is_lone).then(|| Selection { mediator: name.clone(), from, to })
    };
    names.into_iter().filter_map(moved).collect()
}

fn differing<'a, V: PartialEq>(
    old: &'a BTreeMap<String, V>,
    new: &'a BTreeMap<String, V>,
) -> impl Iterator<Item = (&'a String, Option<&'a V>)> {
    let keys: BTreeSet<&String> = old.keys().chain(new.keys()).collect();
    keys.into_iter().filter(|&key| old.get(key) != new.get(key)).map(|key| (key, new.get(key)))
}

/// The mediators whose pins or remembered selections differ.
pub fn of_mediators<'a>(old: &'a Choices, new: &'a Choices) -> impl Iterator<Item = &'a String> {
    let pinned = differing(&old.pins, &new.pins).map(|(name, _)| name);
    pinned.chain(differing(&old.selected, &new.selected).map(|(name, _)| name))
}

fn settings(old: &Values, new: &Values, scope: &str) -> Vec<String> {
    let line = |(name, values): (&String, Option<&Vec<String>>)| match values {
        Some(values) => format!("set {name}={}{scope}", values.join(",")),
        None => format!("clear {name}{scope}"),
    };
    differing(old, new).map(line).collect()
}

pub fn of_choices(old: &Choices, new: &Choices) -> Vec<String> {
    let pin = |(name, pin): (&String, Option<&Offer>)| {
        pin.map_or_else(|| format!("unpin {name}"), |pin| format!("pin {name} to {pin}"))
    };
    let mut lines: Vec<String> = differing(&old.pins, &new.pins).map(pin).collect();
    lines.extend(settings(&old.settings.store, &new.settings.store, ""));
    let none = Values::new();
    for (package, values) in differing(&old.settings.packages, &new.settings.packages) {
        lines.extend(settings(
            old.settings.packages.get(package).unwrap_or(&none),
            values.unwrap_or(&none),
            &format!(" for {package}"),
        ));
    }
    for (verb, from, to) in [("block", &old.blocked, &new.blocked), ("unblock", &new.blocked, &old.blocked)] {
        lines.extend(to.iter().filter(|item| !from.contains(item)).map(|item| format!("{verb} {item}")));
    }
    lines
}

/// The packages of `list` that `other` lacks.
pub fn only_in<'a>(list: &'a [Installed], other: &[Installed]) -> Vec<&'a Installed> {
    let other = by_id(other);
    list.iter().filter(|installed| !other.contains_key(&installed.id)).collect()
}

pub fn of_packages(old: &[Installed], new: &[Installed]) -> Vec<String> {
    let (arrivals, mut departures) = (only_in(new, old), only_in(old, new));
    let mut lines = Vec::new();
    for Installed { package, adopted, .. } in arrivals {
        let replaced = departures
            .iter()
            .position(|other| other.package.has_same_strong_name(package))
            .map(|at| departures.remove(at));
        lines.push(format!(
            "{} {package}",
            if *adopted {
                "adopt"
            } else if replaced.is_some() {
                "replace"
            } else {
                "install"
            }
        ));
    }
    lines.extend(
        departures.iter().map(|gone| format!("{} {}", if gone.adopted { "let go of" } else { "remove" }, gone.package)),
    );
    let (old_by_id, new_by_id) = (by_id(old), by_id(new));
    for (now, before) in new.iter().filter_map(|now| Some((now, *old_by_id.get(&now.id)?))) {
        let marks = [
            (before.requested, now.requested, "request", "keep only as required:"),
            (before.frozen, now.frozen, "freeze", "unfreeze"),
            (before.unlinked, now.unlinked, "unlink", "link"),
        ];
        let changed = marks.into_iter().filter(|(before, now, ..)| before != now);
        lines.extend(
            changed.map(|(_, is_set, set, clear)| format!("{} {}", if is_set { set } else { clear }, now.package)),
        );
        for binding in now.bindings.iter().filter(|binding| !before.bindings.contains(binding)) {
            let provider = match &binding.to {
                Provider::Package(id) => {
                    new_by_id.get(id).map_or(id.to_string(), |provider| provider.package.to_string())
                }
                Provider::Machine(install) => install.path.clone(),
            };
            lines.push(format!("bind {} to {provider}", now.package));
        }
    }
    lines
}

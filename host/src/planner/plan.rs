//! Working out a change and checking it, before anything is written.

use super::checks;
use crate::decide::bindings::by_id;
use crate::decide::indexes::is_shared_index;
use crate::decide::view::View;
use crate::decide::{changes, succession};
use crate::model::change::{Change, Outcome};
use crate::model::generation::{Choices, Generation, Installed, Node, PrefixId};
use crate::model::layout::{Edit, VIEW};
use crate::model::notice::Notice;
use crate::store::claims::Claims;
use crate::store::difference::{self, Difference};
use crate::store::{PackageList, Records, State, Transition, id_key};
use anyhow::Result;
use std::collections::HashSet;

/// What the store is to hold.
#[derive(Clone)]
pub struct Target {
    /// `None` keeps the packages as they are.
    pub packages: Option<Vec<Installed>>,
    pub choices: Choices,
    /// Where `rollback` will go from the new generation.
    pub parent: Option<u64>,
    /// Builds outside the current generation that a package may refer to.
    pub others: Vec<Installed>,
    /// `None` keeps the view's shared indexes as they are.
    pub indexes: Option<Vec<Installed>>,
}

impl Target {
    /// No change, to start from.
    pub fn same_as(state: &State) -> Self {
        Self {
            packages: None,
            choices: state.generation.choices.clone(),
            parent: Some(state.generation.number),
            others: Vec::new(),
            indexes: None,
        }
    }

    pub fn with_packages(state: &State, packages: Vec<Installed>) -> Self {
        Self {
            packages: Some(packages),
            ..Self::same_as(state)
        }
    }
}

pub struct Plan {
    /// `None` if there is nothing to do.
    pub transition: Option<Transition>,
    pub outcome: Outcome,
    pub notices: Vec<Notice>,
}

pub fn plan(records: &mut impl Records, base: &State, target: Target) -> Result<Plan> {
    let Target {
        packages,
        choices,
        parent,
        others,
        indexes,
    } = target;
    let generation = Generation {
        parent,
        choices,
        retained: base.generation.retained.clone(),
        indexes: indexes.unwrap_or_else(|| base.generation.indexes.clone()),
        ..Generation::default()
    };
    let mut next = State {
        generation,
        packages: base.packages.clone(),
    };
    let mut notices = Vec::new();
    let difference = match packages {
        Some(mut packages) => {
            next.generation.retained =
                retain_references(records, base, &mut packages, others, &mut notices)?;
            without_collisions(records, base, &mut next, packages, &mut notices)?
        }
        None => difference::between(records, base, &next)?,
    };
    checks::check(records, &difference, base, &next)?;
    let Difference {
        before,
        after,
        edits,
        touched,
        claims,
        ..
    } = difference;
    remember_selections(&mut next.generation.choices, &before, &after);
    next.generation.packages = Some(next.packages.name.clone()).filter(|name| !name.is_empty());

    // A switch of mediators need not even parse the list of packages.
    let has_new_list = next.packages.name != base.packages.name;
    let old_list = if has_new_list {
        base.packages.all()?
    } else {
        &[]
    };
    let new_list = if has_new_list {
        next.packages.all()?
    } else {
        &[]
    };
    if has_new_list {
        notices.extend(unmet_pins(&next.generation.choices, &before, &after));
    }
    let arrivals = changes::only_in(new_list, old_list);
    let departures = changes::only_in(old_list, new_list);
    let mut outcome = effect_on_view(&edits);
    outcome.arrivals = arrivals
        .iter()
        .map(|installed| (&installed.package).into())
        .collect();
    outcome.departures = departures
        .iter()
        .map(|installed| (&installed.package).into())
        .collect();
    outcome.changes = changes::of_packages(old_list, new_list);
    outcome.changes.extend(changes::of_choices(
        &base.generation.choices,
        &next.generation.choices,
    ));
    outcome.changes.extend(
        changes::selections(&before, &after)
            .into_iter()
            .map(Change::Select),
    );
    let has_new_indexes = next.generation.indexes != base.generation.indexes;
    if !has_new_list && !has_new_indexes && next.generation.choices == base.generation.choices {
        return Ok(Plan {
            transition: None,
            outcome,
            notices,
        });
    }
    let mut new_claims = None;
    if has_new_list || records.store().claims(&base.packages.name).is_none() {
        let gone: HashSet<u64> = departures
            .iter()
            .map(|installed| id_key(&installed.id))
            .collect();
        let staying = claims.rows().filter(|(_, id)| !gone.contains(id));
        new_claims = Some(Claims::new(
            staying
                .chain(difference::rows_of(records, arrivals)?)
                .collect(),
        ));
    }
    let transition = Transition {
        base: base.clone(),
        next,
        edits,
        touched,
        claims: new_claims,
    };
    Ok(Plan {
        transition: Some(transition),
        outcome,
        notices,
    })
}

fn effect_on_view(edits: &[Edit]) -> Outcome {
    let mut outcome = Outcome::default();
    for edit in edits {
        let Some(path) = edit
            .path
            .strip_prefix(VIEW)
            .and_then(|rest| rest.strip_prefix('/'))
        else {
            continue;
        };
        if edit.new.is_some() {
            let command = path.strip_prefix("bin/").map(str::to_owned);
            outcome
                .new_commands
                .extend(command.clone().filter(|_| edit.old.is_none()));
            outcome.commands.extend(command);
        } else if edit.old != Some(Node::Folder) && !is_shared_index(path) {
            outcome.disappear.push(path.into());
        }
    }
    outcome
}

fn remember_selections(choices: &mut Choices, before: &View, after: &View) {
    choices.selected.retain(|name, _| {
        !before.mediators.contains_key(name) && !after.mediators.contains_key(name)
    });
    for (name, contest) in &after.mediators {
        if let Some(implementation) = contest.selected_name().filter(|name| !name.is_empty()) {
            choices.selected.insert(name.clone(), implementation.into());
        }
    }
}

fn unmet_pins(choices: &Choices, before: &View, after: &View) -> Vec<Notice> {
    let is_unmet = |name: &String| match after.mediators.get(name) {
        Some(contest) => contest.winner.is_none(),
        None => before.mediators.contains_key(name),
    };
    let unmet = choices.pins.iter().filter(|(name, _)| is_unmet(name));
    unmet
        .map(|(name, pin)| Notice::PinUnmet {
            mediator: name.clone(),
            pin: pin.clone(),
        })
        .collect()
}

/// Notes what each package refers to, and gives the other builds that must be kept for that.
fn retain_references(
    records: &mut impl Records,
    base: &State,
    packages: &mut [Installed],
    mut others: Vec<Installed>,
    notices: &mut Vec<Notice>,
) -> Result<Vec<Installed>> {
    let before = by_id(base.packages.all()?);
    for installed in packages.iter_mut().chain(&mut others) {
        if let Some(former) = before.get(&installed.id) {
            installed.from_machine.clone_from(&former.from_machine);
        }
        installed.references = match before.get(&installed.id) {
            Some(former) => former.references.clone(),
            None => records
                .record(&installed.id)?
                .references
                .clone()
                .unwrap_or_default(),
        };
    }
    let retained = succession::retained(packages, others.iter().chain(base.with_retained()?));
    for kept in retained.iter().filter(|kept| before.contains_key(&kept.id)) {
        for owner in packages
            .iter()
            .filter(|owner| owner.references.contains(&kept.id))
        {
            notices.push(Notice::EarlierBuildKept {
                owner: (&owner.package).into(),
                kept: (&kept.package).into(),
            });
        }
    }
    Ok(retained)
}

/// A package that is merely required stays out of the view where it would collide, and comes back
/// when it would not.
fn without_collisions(
    records: &mut impl Records,
    base: &State,
    next: &mut State,
    mut packages: Vec<Installed>,
    notices: &mut Vec<Notice>,
) -> Result<Difference> {
    let linked = base
        .packages
        .all()?
        .iter()
        .filter(|installed| !installed.unlinked);
    let linked_before: HashSet<&PrefixId> = linked.map(|installed| &installed.id).collect();
    let mut left_out_before = HashSet::new();
    for installed in packages
        .iter_mut()
        .filter(|installed| installed.unlinked && !installed.is_root())
    {
        left_out_before.insert(installed.id.clone());
        installed.unlinked = records.record(&installed.id)?.origin.is_for_build();
    }
    loop {
        next.packages = PackageList::of(packages)?.into();
        let difference = difference::between(records, base, next)?;
        let members = difference.members.members();
        let mut left_out = HashSet::new();
        for conflict in &difference.after.conflicts {
            let pair = conflict.members.map(|member| members[member].installed);
            if pair[0].id == pair[1].id
                || pair
                    .iter()
                    .any(|installed| left_out.contains(&installed.id))
            {
                continue;
            }
            let yielding = pair.into_iter().filter(|installed| !installed.is_root());
            let Some(loser) = yielding.max_by_key(|installed| {
                (
                    !linked_before.contains(&installed.id),
                    installed.package.to_string(),
                )
            }) else {
                continue;
            };
            left_out.insert(loser.id.clone());
            if !left_out_before.contains(&loser.id) {
                notices.push(Notice::LeftOutOfView {
                    package: (&loser.package).into(),
                    path: conflict.path.clone(),
                    conflict: conflict.explanation.clone(),
                });
            }
        }
        if left_out.is_empty() {
            return Ok(difference);
        }
        packages = next.packages.all()?.to_vec();
        for installed in &mut packages {
            installed.unlinked |= left_out.contains(&installed.id);
        }
    }
}

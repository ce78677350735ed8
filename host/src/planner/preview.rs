//! A plan that is only shown, and so may have packages that are not in the store, nor even built or
//! fetched.

use super::{Given, Plan, Target, plan};
use crate::decide::bindings::{ById, by_id};
use crate::model::change::{Change, Release, Selection};
use crate::model::generation::{Installed, PrefixId, Provider};
use crate::model::notice::Notice;
use crate::model::package::{Entry, Manifest, Origin};
use crate::store::{Records, State, Store};
use anyhow::Result;
use foldhash::{HashMap, HashSet};
use std::rc::Rc;

/// The store's records, and those of the packages that it does not have.
struct WithArrivals<'a> {
    store: &'a mut Store,
    arrivals: HashMap<PrefixId, Rc<Entry>>,
}

impl Records for WithArrivals<'_> {
    fn record(&mut self, id: &PrefixId) -> Result<Rc<Entry>> {
        match self.arrivals.get(id) {
            Some(entry) => Ok(entry.clone()),
            None => self.store.entry(id),
        }
    }

    fn store(&self) -> &Store {
        self.store
    }
}

/// A package whose files are unknown is only listed, unless it has a namesake, whose mediator it
/// may move.
pub fn preview(
    store: &mut Store,
    base: &State,
    mut target: Target,
    given: &[Given],
) -> Result<Plan> {
    let arrivals = given
        .iter()
        .map(|given| (given.id.clone(), given.entry.clone()))
        .collect();
    let mut records = WithArrivals { store, arrivals };
    let Some(packages) = target.packages.take() else {
        return plan(&mut records, base, target);
    };
    let before = base.packages.all()?;
    let names: HashSet<&str> = before
        .iter()
        .map(|installed| installed.package.name.short())
        .collect();
    let is_unknown = |installed: &Installed| {
        installed.id.is_placeholder()
            || given
                .iter()
                .any(|given| given.is_outline && given.id == installed.id)
    };
    let (newcomers, mut planned): (Vec<Installed>, Vec<Installed>) =
        packages.into_iter().partition(|installed| {
            is_unknown(installed) && !names.contains(installed.package.name.short())
        });
    let has_namesakes = planned.iter().any(is_unknown);
    for Installed { id, package, .. } in planned
        .iter()
        .filter(|installed| installed.id.is_placeholder())
    {
        records.arrivals.insert(
            id.clone(),
            Rc::new(Entry::new(
                Manifest::new(package.clone()),
                Origin::default(),
            )),
        );
    }
    if !planned.is_empty() {
        bind_in_words(&mut planned, &by_id(&newcomers));
    }
    target.packages = Some(planned);

    let Plan {
        mut outcome,
        mut notices,
        transition,
    } = plan(&mut records, base, target)?;
    if has_namesakes {
        outcome
            .changes
            .retain(|change| !matches!(change, Change::Select(Selection { to: None, .. })));
        outcome.disappear.clear();
    }
    if (has_namesakes || !newcomers.is_empty()) && !before.is_empty() {
        notices.push(Notice::PathsUnknown);
    }
    let listed = newcomers
        .iter()
        .map(|installed| Release::from(&installed.package));
    outcome.arrivals.extend(listed.clone());
    outcome.changes.splice(..0, listed.map(Change::Install));
    Ok(Plan {
        transition,
        outcome,
        notices,
    })
}

/// The plan will not have the newcomers, so a binding to one can only name it.
fn bind_in_words(packages: &mut [Installed], newcomers: &ById) {
    for binding in packages
        .iter_mut()
        .flat_map(|installed| &mut installed.bindings)
    {
        if let Some(newcomer) = binding.to.package().and_then(|id| newcomers.get(id)) {
            binding.to = Provider::in_words(newcomer.package.to_string());
        }
    }
}

//! Committing a solution, or in a dry run foreseeing what that would do.

use super::{Goal, Session, Solution};
use crate::decide::bindings::{ById, without_unneeded};
use crate::decide::changes;
use crate::model::generation::{Choices, Installed, PrefixId, Provider};
use crate::model::package::{Entry, Manifest, Origin};
use crate::ops::transaction::{Outcome, Transaction};
use crate::store::State;
use anyhow::Result;
use foldhash::HashSet;

/// The plan will not have the newcomers, so a binding to one can only name it.
fn bound_in_words(known: &[&Installed], newcomers: &[&Installed]) -> Vec<Installed> {
    let mut packages: Vec<Installed> = known.iter().copied().cloned().collect();
    let newcomers: ById = newcomers.iter().filter(|_| !known.is_empty()).map(|one| (&one.id, *one)).collect();
    for binding in packages.iter_mut().flat_map(|one| &mut one.bindings) {
        if let Some(newcomer) = binding.to.package().and_then(|id| newcomers.get(id)) {
            binding.to = Provider::in_words(newcomer.package.to_string());
        }
    }
    packages
}

impl Session<'_> {
    /// Makes one change. `aim` gives the goal and choices for the store as it then is, and `mark` sets the markers.
    /// Downloads happen without the lock, so both may be called more than once.
    pub fn commit(
        &mut self,
        aim: impl Fn(&State) -> Result<(Goal, Choices)>,
        mark: impl Fn(&mut Solution, &State),
    ) -> Result<Outcome> {
        let app = self.app;
        loop {
            let transaction = app.transaction()?;
            let state = transaction.state.clone();
            let (goal, choices) = aim(&state)?;
            // Questions are asked without the lock too.
            let must_ask_first = self.preferences.ask && !app.manner.dry_run && self.tried.insert("--ask".into());
            match (!must_ask_first).then(|| self.solve(&goal, state.packages.all()?, &choices)).transpose()? {
                Some(Ok(mut solution)) if solution.is_at_hand() || app.manner.dry_run => {
                    mark(&mut solution, &state);
                    return self.conclude(&transaction, solution, choices);
                }
                _ => drop(transaction),
            }
            self.supply(&goal, state.packages.all()?, &choices)?;
        }
    }

    fn conclude(&self, transaction: &Transaction, solution: Solution, choices: Choices) -> Result<Outcome> {
        let packages = without_unneeded(solution.packages);
        if !(solution.downloads.is_empty() && solution.from_distro.is_empty() && self.unbuilt.is_empty()) {
            let mut outcome = self.foresee(transaction, packages, choices)?;
            outcome
                .changes
                .extend(solution.from_distro.iter().map(|package| format!("install the distro's package {package}")));
            return Ok(outcome);
        }
        let arrivals: Vec<PrefixId> =
            changes::only_in(&packages, transaction.state.packages.all()?).iter().map(|one| one.id.clone()).collect();
        let outcome = transaction.commit(Some(packages), choices)?;
        if let (Some(lease), Some(lock)) = (self.lease.get(), &transaction.lock) {
            arrivals.iter().try_for_each(|id| lease.release(id, lock))?;
        }
        Ok(outcome)
    }

    /// A dry run in which some packages' files are unknown. Those that have a namesake still move its mediator.
    fn foresee(&self, transaction: &Transaction, packages: Vec<Installed>, choices: Choices) -> Result<Outcome> {
        let installed = transaction.state.packages.all()?;
        let names: HashSet<&str> = installed.iter().map(|one| one.package.name.short()).collect();
        let is_unknown = |one: &Installed| one.id.is_placeholder() || self.unbuilt.contains(&one.id);
        let (newcomers, known): (Vec<&Installed>, Vec<&Installed>) =
            packages.iter().partition(|one| is_unknown(one) && !names.contains(one.package.name.short()));
        let has_namesakes = known.iter().any(|one| is_unknown(one));
        for one in known.iter().filter(|one| one.id.is_placeholder()) {
            self.app.store.imagine(&one.id, Entry::new(Manifest::new(one.package.clone()), Origin::default()));
        }
        let mut outcome = transaction.commit(Some(bound_in_words(&known, &newcomers)), choices)?;
        if has_namesakes {
            let is_foreseeable = |selection: &changes::Selection| selection.to.is_some();
            let unforeseeable: Vec<String> =
                outcome.selections.iter().filter(|one| !is_foreseeable(one)).map(ToString::to_string).collect();
            outcome.changes.retain(|change| !unforeseeable.contains(change));
            outcome.selections.retain(is_foreseeable);
            outcome.disappear.clear();
        }
        if (!self.unbuilt.is_empty() || packages.iter().any(is_unknown)) && !installed.is_empty() {
            self.app
                .console
                .notice("until the packages are built or fetched, their paths and declared mediators are unknown");
        }
        outcome.install.extend(newcomers.iter().map(|one| (&one.package).into()));
        outcome.changes.splice(..0, newcomers.iter().map(|one| format!("install {}", one.package)));
        Ok(outcome)
    }
}

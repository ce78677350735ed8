//! The one way in which the store changes.

mod difference;
mod plan;
mod recovery;

pub use difference::{all_nodes, around_mediators};

use super::App;
use crate::decide::changes::Selection;
use crate::model::generation::{Choices, Installed};
use crate::model::layer::LayerChoice;
use crate::model::layout::Edit;
use crate::model::name::Name;
use crate::model::package::Identity;
use crate::model::version::Version;
use crate::store::{Lock, State};
use anyhow::{Context, Result};
use serde::Serialize;

#[derive(Clone, Debug, Serialize)]
pub struct Named {
    pub name: Name,
    pub version: Version,
}

impl From<&Identity> for Named {
    fn from(package: &Identity) -> Self {
        Self { name: package.name.clone(), version: package.version.clone() }
    }
}

/// What a command changed, or would change.
#[derive(Debug, Default, Serialize)]
#[serde(rename_all = "kebab-case")]
pub struct Outcome {
    pub dry_run: bool,
    /// The generation that was made.
    pub generation: Option<u64>,
    pub layers: Vec<LayerChoice>,
    pub install: Vec<Named>,
    pub remove: Vec<Named>,
    pub selections: Vec<Selection>,
    /// Paths of the view.
    pub disappear: Vec<String>,
    /// Everything, a line each.
    pub changes: Vec<String>,
    /// The names that are new or different in the view's `bin`.
    #[serde(skip)]
    pub commands: Vec<String>,
}

pub struct Transaction<'a> {
    app: &'a App,
    /// A dry run takes no lock.
    pub lock: Option<Lock>,
    pub state: State,
    /// Where `rollback` will go from the new generation.
    pub parent: Option<u64>,
}

impl App {
    /// The current generation. What a killed run left is cleared first, unless that would mean waiting.
    pub fn state(&self) -> Result<State> {
        if !self.manner.dry_run && (self.store.has_pending() || self.store.has_abandoned_work()) {
            // Reading does not depend on it, so a store that cannot be written is no error here.
            let _ = self.store.try_lock().map(|lock| self.recover(&lock));
        }
        self.store.state()
    }

    pub(super) fn lock(&self) -> Result<Option<Lock>> {
        let lock = (!self.manner.dry_run).then(|| self.store.lock()).transpose()?;
        lock.iter().try_for_each(|lock| self.recover(lock))?;
        Ok(lock)
    }

    pub(super) fn transaction(&self) -> Result<Transaction<'_>> {
        let (lock, state) = (self.lock()?, self.store.state()?);
        Ok(Transaction { app: self, lock, parent: Some(state.generation.number), state })
    }
}

impl Transaction<'_> {
    pub fn choices(&self) -> Choices {
        self.state.generation.choices.clone()
    }

    /// Checks the new state, and unless this is a dry run makes it current. `None` keeps the packages as they are.
    pub fn commit(&self, packages: Option<Vec<Installed>>, choices: Choices) -> Result<Outcome> {
        self.carry_out(self.plan(packages, choices)?)
    }

    /// As [`Self::commit`]; `before` runs once the plan is known to be sound.
    pub fn commit_after(&self, packages: Vec<Installed>, before: impl FnOnce() -> Result<()>) -> Result<Outcome> {
        let plan = self.plan(Some(packages), self.choices())?;
        before().and_then(|()| self.carry_out(plan))
    }

    fn carry_out(&self, plan: plan::Plan) -> Result<Outcome> {
        let (app, store, next) = (self.app, &self.app.store, &plan.next);
        let Some(lock) = self.lock.as_ref().filter(|_| plan.is_a_change) else { return Ok(plan.outcome) };
        let (from, to) = (self.state.generation.number, next.generation.number);
        let switch = || {
            if !store.has_frame() {
                app.restore_frame(&self.state, lock)?;
            }
            store.begin(&self.state, next, from, lock)?;
            app.fill_all(&plan.touched, next)?;
            store.switch(&plan.edits, to, lock)
        };
        if let Err(error) = switch() {
            let _ = app.recover(lock);
            return Err(error);
        }
        let finished = app.finish(&plan.edits, &plan.touched, next, lock);
        finished.with_context(|| {
            format!("generation {to} is in effect, but tidying up failed; the next command will try again")
        })?;
        plan.claims.inspect(|claims| store.save_claims(&next.packages.name, claims));
        Ok(Outcome { generation: Some(to), ..plan.outcome })
    }
}

impl App {
    fn fill_all(&self, touched: &[Installed], state: &State) -> Result<()> {
        let settings = &state.generation.choices.settings;
        touched.iter().try_for_each(|installed| {
            self.store.fill(&installed.id, &super::layout(&*self.store.entry(&installed.id)?, settings))
        })
    }

    /// All that follows the commit.
    fn finish(&self, edits: &[Edit], touched: &[Installed], state: &State, lock: &Lock) -> Result<()> {
        self.store.settle(edits, state.generation.number, lock)?;
        self.tidy_up(touched, state, lock)
    }

    /// Deletes the files that are no longer selected, and ends the switch.
    fn tidy_up(&self, touched: &[Installed], state: &State, lock: &Lock) -> Result<()> {
        for Installed { id, .. } in touched {
            self.store.trim(id, &super::layout(&*self.store.entry(id)?, &state.generation.choices.settings))?;
        }
        self.store.end(lock)
    }
}

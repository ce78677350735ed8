//! `sinew history` and `sinew rollback`.

use crate::builder::system::removal_command;
use crate::decide::changes::only_in;
use crate::installer::{Goal, Situation, Wanted};
use crate::model::error::Damaged;
use crate::model::failure::Failure;
use crate::model::notice::Notice;
use crate::model::secret;
use crate::planner::Target;
use crate::repo::repository::date;
use crate::store::{State, Store};
use anyhow::{Result, bail};
use serde::Serialize;

#[derive(Default, Serialize)]
pub struct HistoryRow {
    pub generation: u64,
    pub time: Option<String>,
    pub command: String,
    pub changes: Vec<String>,
    pub current: bool,
}

/// Oldest first. It shows as much as it can of a damaged store.
pub fn history(store: &Store) -> Result<Vec<HistoryRow>> {
    let current = store.current_number().ok();
    let mut rows = Vec::new();
    for generation in store
        .generation_numbers()?
        .into_iter()
        .filter(|&number| current.is_none_or(|current| number <= current))
    {
        let mut row = HistoryRow {
            generation,
            current: Some(generation) == current,
            ..HistoryRow::default()
        };
        match store.generation(generation) {
            Ok(record) => {
                row.time = Some(date(record.time));
                row.command = secret::hide(&record.command).into_owned();
                row.changes = record.changes;
            }
            Err(error) => row.changes.push(format!("{error:#}")),
        }
        rows.push(row);
    }
    Ok(rows)
}

/// A new generation that repeats an earlier one. With no number, each goes one further back.
pub struct Rollback(pub Option<u64>);

impl Rollback {
    fn earlier_state(&self, store: &Store, current: &State) -> Result<State> {
        let kept = store.generation_numbers()?;
        let exists = |number: &u64| *number == 0 || kept.contains(number);
        let number = self
            .0
            .or(current.generation.parent.filter(exists))
            .ok_or(Failure::NoEarlierGeneration)?;
        if !exists(&number) {
            bail!(Failure::NoGeneration(number));
        }
        match store.state_of(number).and_then(State::whole) {
            Err(error) if error.is::<Damaged>() => bail!(Failure::RollbackTargetDamaged(number)),
            other => other,
        }
    }
}

impl Goal for Rollback {
    fn wanted(&self, situation: &mut Situation) -> Result<Wanted> {
        let earlier = self.earlier_state(situation.store, situation.state)?;
        let now = situation.state.packages.all()?;
        let then = earlier.packages.all()?;
        for leaving in only_in(now, then) {
            if let Some(system) = &situation.store.entry(&leaving.id)?.system {
                situation.reporter.notice(Notice::RollbackCannotRemove {
                    package: (&leaving.package).into(),
                    removal: removal_command(system),
                });
            }
        }
        for returning in only_in(then, now) {
            if situation.store.entry(&returning.id)?.system.is_some() {
                situation
                    .reporter
                    .notice(Notice::RollbackCannotRestore((&returning.package).into()));
            }
        }
        let generation = &earlier.generation;
        Ok(Wanted::Exactly(Target {
            packages: Some(then.to_vec()),
            choices: generation.choices.clone(),
            parent: generation.parent,
            others: generation.retained.clone(),
            indexes: None,
        }))
    }
}

//! `sinew history` and `sinew rollback`.

use super::App;
use super::transaction::Outcome;
use crate::decide::changes::only_in;
use crate::model::text;
use crate::repo::repository::date;
use anyhow::{Context, Result, ensure};
use serde::Serialize;

#[derive(Serialize)]
pub struct Row {
    pub generation: u64,
    pub time: Option<String>,
    pub command: String,
    pub changes: Vec<String>,
    pub current: bool,
}

/// Oldest first.
pub fn history(app: &App) -> Result<Vec<Row>> {
    let current =
        app.state().map(|state| state.generation.number).or_else(|_| app.store.current_number()).unwrap_or(u64::MAX);
    let row = |generation: u64| {
        let (time, command, changes) = match app.store.generation(generation) {
            Ok(record) => (Some(date(record.time)), record.command, record.changes),
            Err(error) => (None, String::new(), vec![format!("{error:#}")]),
        };
        Row { generation, time, command, changes, current: generation == current }
    };
    Ok(app.store.generation_numbers()?.into_iter().filter(|&number| number <= current).map(row).collect())
}

/// Makes a new generation that repeats an earlier one. With no number, each call goes one further back.
pub fn rollback(app: &App, number: Option<u64>) -> Result<Outcome> {
    if number.is_none()
        && app.store.state().is_err()
        && let Some(outcome) = app.leave_damaged_generation()?
    {
        return Ok(outcome);
    }
    let mut transaction = app.transaction()?;
    let kept = app.store.generation_numbers()?;
    let parent = transaction.state.generation.parent.filter(|parent| *parent == 0 || kept.contains(parent));
    let number = number
        .or(parent)
        .context("there is no earlier generation to roll back to; `sinew history` lists those that are kept")?;
    ensure!(
        number == 0 || kept.contains(&number),
        "there is no generation {number}: it was never made, or `gc` has deleted it\n  `sinew history` lists those that are kept"
    );
    let target = app.store.state_of(number)?;
    let (now, then) = (transaction.state.packages.all()?, target.packages.all()?);
    for (one, is_leaving) in only_in(now, then)
        .into_iter()
        .map(|one| (one, true))
        .chain(only_in(then, now).into_iter().map(|one| (one, false)))
    {
        if let Some(system) = &app.store.entry(&one.id)?.system {
            let removal = text::command_line(&super::build::system::removal_command(system));
            let undo = if is_leaving {
                format!("to remove it: {removal}")
            } else {
                "to get it back, install it again with --system".into()
            };
            app.console.notice(&format!(
                "rollback cannot undo what the distro's tool did for {}; only sinew's record of it changes\n  {undo}",
                one.package
            ));
        }
    }
    transaction.parent = target.generation.parent;
    transaction.commit(Some(then.to_vec()), target.generation.choices.clone())
}

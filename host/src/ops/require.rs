//! `sinew require`.

use super::App;
use super::judging::judge_all;
use super::session::{Goal, Preferences, Root, Session};
use crate::disk;
use crate::machine::Machine;
use crate::model::error::ensure_input;
use crate::model::finding::Verdict;
use crate::model::requirement::Requirement;
use crate::model::text;
use crate::store::State;
use anyhow::Result;
use serde::Serialize;
use std::path::Path;
use std::sync::Arc;

#[derive(Serialize)]
pub struct Answers {
    pub ok: bool,
    pub results: Vec<Verdict>,
    /// One command that gets all that the distro can supply.
    pub fix: Option<String>,
}

impl Answers {
    pub(super) fn new(results: Vec<Verdict>, machine: &Arc<Machine>) -> Self {
        let packages = text::distinct(results.iter().flat_map(|verdict| verdict.distro_packages.clone()));
        let fix = if packages.is_empty() { None } else { machine.distro().fix(&packages) };
        Self { ok: results.iter().all(Verdict::is_met), results, fix }
    }
}

pub(super) fn machine_at(root: Option<&Path>) -> Result<Arc<Machine>> {
    let Some(root) = root else { return Ok(Machine::running()) };
    ensure_input!(root.is_dir(), "--root: there is no folder {}", root.display());
    Ok(Machine::at(&disk::places::resolved(root)))
}

pub fn require(app: &App, requirements: &[Requirement], root: Option<&Path>) -> Result<Answers> {
    let prober = app.prober(machine_at(root)?);
    Ok(Answers::new(judge_all(app, &prober, requirements)?, &prober.machine))
}

/// Gets what is missing, and answers again.
pub fn require_and_install(app: &App, requirements: &[Requirement], preferences: Preferences) -> Result<Answers> {
    let before = require(app, requirements, None)?;
    let missing = requirements.iter().zip(&before.results).filter(|(_, verdict)| !verdict.is_met());
    let roots: Vec<Root> = missing.map(|(requirement, _)| Root::Need(requirement.clone().into())).collect();
    if roots.is_empty() {
        return Ok(before);
    }
    let aim = |state: &State| Ok((Goal { roots: roots.clone(), ..Goal::default() }, state.generation.choices.clone()));
    match Session::new(app, preferences)?.commit(aim, |solution, _| solution.mark_requested(false)) {
        Ok(outcome) => outcome
            .changes
            .iter()
            .for_each(|change| app.console.notice(&format!("{}{change}", if outcome.dry_run { "would " } else { "" }))),
        Err(error) => app.console.notice(&format!("{error:#}")),
    }
    require(app, requirements, None)
}

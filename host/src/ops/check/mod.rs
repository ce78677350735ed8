//! `sinew check`: whether a project can be built here, or a program can start.

mod program;
mod project;

use super::App;
use super::require::{self, Answers};
use crate::disk;
use crate::machine::Machine;
use crate::model::finding::{Found, Status, Verdict};
use crate::model::text;
use anyhow::Result;
use program::check_file;
use project::check_folder;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub fn check(app: &App, path: &Path, root: Option<&Path>) -> Result<Answers> {
    let prober = app.prober(require::machine_at(root)?);
    let path = resolved_in(&prober.machine, path)?;
    let results = if path.is_dir() { check_folder(app, &prober, &path)? } else { check_file(app, &prober, &path)? };
    Ok(Answers::new(results, &prober.machine))
}

/// A path that is inside another tree has its links resolved there.
fn resolved_in(machine: &Arc<Machine>, path: &Path) -> Result<PathBuf> {
    let path = std::path::absolute(path)?;
    let top = path.ancestors().find(|top| machine.root().is_some_and(|root| disk::places::resolved(top) == root));
    Ok(match top.and_then(|top| path.strip_prefix(top).ok()) {
        Some(inside) => text::to_os(&machine.shown(&machine.look().resolve(&text::from_os(inside)).0)).into(),
        None => disk::places::resolved(&path),
    })
}

fn found_at(path: &str, evidence: &str) -> Found {
    Found { path: path.into(), evidence: evidence.into(), ..Found::default() }
}

fn simple(requirement: &str, name: &str, found: Option<Found>, why_not: &str) -> Verdict {
    let (status, reason) = if found.is_some() { (Status::Met, None) } else { (Status::Missing, Some(why_not.into())) };
    Verdict { found: found.into_iter().collect(), ..Verdict::new(requirement, name, status, reason) }
}

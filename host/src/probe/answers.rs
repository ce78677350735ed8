//! The verdicts of one command, and the tree that they are about.

use crate::disk;
use crate::machine::Machine;
use crate::model::environment::Environment;
use crate::model::error::ensure_input;
use crate::model::finding::{Verdict, rootless_fix};
use crate::model::text;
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
    #[serde(rename = "rootless-fix")]
    pub rootless_fix: Option<String>,
}

impl Answers {
    pub fn new(results: Vec<Verdict>, machine: &Arc<Machine>) -> Self {
        let packages = text::distinct(
            results
                .iter()
                .flat_map(|verdict| verdict.distro_packages.clone()),
        );
        let fix = if packages.is_empty() {
            None
        } else {
            machine.distro().fix(&packages)
        };
        Self {
            ok: results.iter().all(Verdict::is_met),
            rootless_fix: rootless_fix(&results),
            results,
            fix,
        }
    }
}

/// The tree at `root`, or else the running machine.
pub fn machine_at(environment: &'static Environment, root: Option<&Path>) -> Result<Arc<Machine>> {
    let Some(root) = root else {
        return Ok(Machine::running(environment));
    };
    ensure_input!(
        root.is_dir(),
        "--root: there is no folder {}",
        root.display()
    );
    Ok(Machine::at(environment, &disk::places::resolved(root)))
}

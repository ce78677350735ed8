//! `sinew doctor`: what works on this machine, and what is in the way.

use super::environment::obstacle_on_path;
use super::require::Judge;
use crate::disk::{self, places::Places, walk};
use crate::model::config::Config;
use crate::model::confinement::Gap;
use crate::model::finding::Verdict;
use crate::model::notice::Notice;
use crate::model::requirement::Requirement;
use crate::model::sourcing::{LAST_RESORT, SourceRequest};
use crate::plugin::source::{Listing, Request, SourceInstance};
use crate::plugin::{Plugin, PluginKind};
use crate::repo::repository::check_fresh;
use crate::sandbox::kernel;
use anyhow::{Error, Result};
use std::collections::HashSet;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub enum Confinement {
    Given {
        has_landlock: bool,
        has_namespace: bool,
        gaps: Vec<Gap>,
    },
    Impossible(&'static str),
    TurnedOff,
}

pub enum Readiness {
    Ready,
    TurnedOff,
    NeedsGlibc,
    Lacks(Vec<Verdict>),
}

pub struct Folder {
    pub path: PathBuf,
    pub bytes: u64,
    pub can_be_written: bool,
}

/// One thing that was looked at.
pub enum Finding {
    Confinement(Confinement),
    /// With what keeps the view's commands from being reached.
    View(Option<Notice>),
    Store(Folder),
    Cache(Folder),
    Settings(Error),
    Repository {
        name: String,
        fault: Option<Error>,
    },
    Plugin {
        kind: PluginKind,
        name: String,
        readiness: Readiness,
    },
}

fn confinement(config: &Config) -> Confinement {
    match kernel::obstacle() {
        _ if config.confine == Some(false) => Confinement::TurnedOff,
        Some(obstacle) => Confinement::Impossible(obstacle),
        None => Confinement::Given {
            has_landlock: kernel::LANDLOCK.allows_moves,
            has_namespace: *kernel::HAS_NAMESPACE,
            gaps: kernel::gaps(),
        },
    }
}

fn folder(path: &Path) -> Folder {
    let items = walk::walk(path, |_| true).unwrap_or_default();
    let mut seen = HashSet::new();
    let distinct = items.iter().filter(|item| seen.insert(item.metadata.ino()));
    let nearest = path
        .ancestors()
        .find(|folder| folder.exists())
        .unwrap_or(path);
    let trial = tempfile::tempfile_in(nearest)
        .and_then(|mut file| std::io::Write::write_all(&mut file, &[0; 8192]));
    Folder {
        path: path.into(),
        bytes: distinct.map(|item| item.metadata.blocks() * 512).sum(),
        can_be_written: trial.is_ok(),
    }
}

/// What a source's look-up needs. One that only makes requests needs nothing.
fn clients_of(judge: &Judge, source: &Arc<Plugin>) -> Vec<String> {
    let request = SourceRequest::new(&source.manifest.name, "sinew");
    let runtime = judge.finder.plugins.runtime.clone();
    let instance = SourceInstance::new(
        runtime,
        judge.prober.machine.clone(),
        source.clone(),
        &request,
        None,
    );
    match instance
        .page(Listing::Releases, None)
        .ok()
        .and_then(|page| page.next)
    {
        Some(Request::Run(plan)) => plan
            .needs
            .into_iter()
            .map(|need| need.requirement)
            .collect(),
        _ => Vec::new(),
    }
}

fn readiness(judge: &mut Judge, plugin: &Arc<Plugin>, config: &Config) -> Result<Readiness> {
    let name = &*plugin.manifest.name;
    let needs = match &plugin.manifest.layer {
        Some(layer) => layer
            .tools
            .iter()
            .map(|tool| format!("cmd:{tool}"))
            .collect(),
        None if !config.is_enabled(name) => return Ok(Readiness::TurnedOff),
        None if name == LAST_RESORT && judge.prober.machine.look().musl_loader().is_some() => {
            return Ok(Readiness::NeedsGlibc);
        }
        None => clients_of(judge, plugin),
    };
    let needs: Vec<Requirement> = needs.iter().filter_map(|need| need.parse().ok()).collect();
    let mut lacking = judge.verdicts(&needs)?;
    lacking.retain(|verdict| !verdict.is_met());
    Ok(if lacking.is_empty() {
        Readiness::Ready
    } else {
        Readiness::Lacks(lacking)
    })
}

pub fn examine(judge: &mut Judge, places: &Places) -> Result<Vec<Finding>> {
    let mut findings = Vec::new();
    let config = places.config().unwrap_or_else(|error| {
        findings.push(Finding::Settings(error));
        Config::default()
    });
    let view = judge.store.view();
    let commands = disk::names_in(&view.join("bin")).unwrap_or_default();
    findings.extend([
        Finding::Confinement(confinement(&config)),
        Finding::View(obstacle_on_path(
            judge.prober.machine.environment,
            &view,
            &commands,
        )),
        Finding::Store(folder(&places.home)),
        Finding::Cache(folder(&places.cache)),
    ]);
    match judge.finder.repositories.all() {
        Ok(all) => findings.extend(all.iter_mut().map(|repository| Finding::Repository {
            fault: repository.head().and_then(|head| check_fresh(&head)).err(),
            name: repository.name.clone(),
        })),
        Err(error) => findings.push(Finding::Settings(error)),
    }
    for kind in [PluginKind::Source, PluginKind::Layer] {
        for plugin in judge.finder.plugins.registry.readable(kind) {
            let readiness = readiness(judge, &plugin, &config)?;
            findings.push(Finding::Plugin {
                kind,
                name: plugin.manifest.name.to_string(),
                readiness,
            });
        }
    }
    Ok(findings)
}

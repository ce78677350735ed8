//! `sinew check`: whether a project can be built here, or a program can start.

use super::require::Judge;
use crate::builder::Survey;
use crate::decide::judge::package_serves;
use crate::disk::places::{Places, resolved};
use crate::machine::{Machine, selector};
use crate::model::dependency::{Dependency, Need};
use crate::model::finding::{Found, Verdict};
use crate::model::location::Location;
use crate::model::package::Origin;
use crate::model::project::{FILE_NAME, Payload};
use crate::model::{action, text};
use crate::probe::{Answers, program};
use crate::source::Checkout;
use crate::store::State;
use anyhow::{Result, bail};
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub fn check(judge: &mut Judge, places: &Places, path: &Path) -> Result<Answers> {
    let path = resolved_in(&judge.prober.machine, path)?;
    let results = if path.is_dir() {
        check_project(judge, places, &path)?
    } else {
        program::check(
            &judge.finder.plugins.registry,
            &judge.prober,
            judge.reporter,
            &path,
        )?
    };
    Ok(Answers::new(results, &judge.prober.machine))
}

/// A path that is inside another tree has its links resolved there.
fn resolved_in(machine: &Arc<Machine>, path: &Path) -> Result<PathBuf> {
    let path = std::path::absolute(path)?;
    let top = path
        .ancestors()
        .find(|top| machine.root().is_some_and(|root| resolved(top) == root));
    let Some(inside) = top.and_then(|top| path.strip_prefix(top).ok()) else {
        return Ok(resolved(&path));
    };
    let (real, _) = machine.look().resolve(&text::from_os(inside));
    Ok(text::to_os(&machine.shown(&real)).into())
}

fn needs_of_layers(
    judge: &mut Judge,
    places: &Places,
    mut checkout: Checkout,
) -> Result<Vec<Dependency>> {
    let has_project_file = checkout
        .folder
        .join(&checkout.subfolder)
        .join(FILE_NAME)
        .exists();
    checkout.list_files(places, judge.reporter)?;
    judge.finder.add_layers_for(&mut checkout)?;
    let survey = Survey::new(
        checkout,
        &judge.finder.plugins,
        places,
        false,
        judge.reporter,
    )?;
    let needs = survey.needs(&judge.finder.plugins.registry)?;
    if !has_project_file && needs.is_empty() && survey.running().is_empty() {
        bail!(survey.no_layer());
    }
    Ok(needs.into_iter().map(|need| need.dependency).collect())
}

fn check_project(judge: &mut Judge, places: &Places, folder: &Path) -> Result<Vec<Verdict>> {
    let path = text::from_os(folder);
    let origin = Origin {
        location: Location::new(&path),
        ..Origin::default()
    };
    let checkout = Checkout::read(
        judge.prober.machine.environment,
        folder.into(),
        action::file_name(&path),
        origin,
        &judge.finder.plugins.registry.workspaces(),
    )?;
    let name = checkout.outline(None, None).package.name;
    let stated = &checkout.project.package;
    let mut dependencies = [&*stated.build_requires, &stated.requires].concat();
    if stated.payload == Payload::Built {
        dependencies.extend(needs_of_layers(judge, places, checkout)?);
    }
    let state = judge.store.state()?;
    let mut verdicts: Vec<Verdict> = Vec::new();
    for Dependency { need, .. } in
        selector(&state.generation.choices.settings, &name).dependencies(&dependencies)
    {
        let verdict = match &need {
            Need::Flexible { any_of, .. } => judge
                .verdicts(any_of)?
                .into_iter()
                .min_by_key(|verdict| verdict.status),
            Need::Fixed { name, .. } => Some(Verdict::of_presence(
                &need.to_string(),
                name,
                in_store(judge, &state, &need)?,
                "no such package is installed",
            )),
        };
        if let Some(verdict) = verdict
            && verdicts
                .iter()
                .all(|known| known.requirement != verdict.requirement)
        {
            verdicts.push(verdict);
        }
    }
    Ok(verdicts)
}

fn in_store(judge: &Judge, state: &State, need: &Need) -> Result<Option<Found>> {
    let provider = state
        .packages
        .all()?
        .iter()
        .find(|installed| !installed.adopted && package_serves(&installed.package, need));
    Ok(provider.map(|installed| Found {
        version: Some(installed.package.version.to_string()),
        ..Found::at(
            &text::from_os(judge.store.prefix(&installed.id)),
            "the store",
        )
    }))
}

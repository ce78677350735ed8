//! `sinew require` and `sinew probe`.

use super::session::{Goal, Preferences, Root, Session};
use super::{App, selector, skeletons};
use crate::decide::coherence;
use crate::decide::judge;
use crate::disk;
use crate::machine::Machine;
use crate::model::error::ensure_input;
use crate::model::finding::{Findings, Found, Reading, Status, Verdict};
use crate::model::name::did_you_mean;
use crate::model::package::is_minor_part;
use crate::model::requirement::Requirement;
use crate::model::text;
use crate::plugin::prober::{self, Prober};
use crate::plugin::{Kind, Plugin};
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

/// Judges a part that was found without a skeleton. If it is missing, a skeleton may still know its package.
pub(super) fn part_verdict(app: &App, prober: &Prober, requirement: &Requirement, findings: Findings) -> Verdict {
    let mut verdict = judge::verdict(requirement, findings, &Reading::default());
    if let (Status::Missing, Some((scheme, part))) = (verdict.status, requirement.part()) {
        let (name, devel) = (part.split(".so").next().unwrap_or(part), requirement.devel || scheme == "pc");
        if let Some((skeleton, family)) = app.registry.skeleton(name).ok().flatten().zip(prober.machine.distro().family)
        {
            let mut parts = skeleton.manifest.parts().map(|(_, part)| part);
            let owner = parts.find(|candidate| candidate.delivers(scheme, part));
            verdict.distro_packages = owner
                .map(|owner| skeleton.manifest.distro_packages(Some(owner), family.key, devel))
                .unwrap_or_default();
            verdict.fix = prober.machine.distro().fix(&verdict.distro_packages);
        }
    }
    verdict
}

/// `None` unless the requirement is a `lib:`, `cmd:`, `pc:` or `header:`.
pub(super) fn as_part(app: &App, prober: &Prober, requirement: &Requirement) -> Option<Verdict> {
    let (scheme, part) = requirement.part()?;
    Some(part_verdict(app, prober, requirement, prober.machine.look().find_part(scheme, part)?))
}

/// The store's packages that answer to a requirement.
fn in_store(app: &App, state: &State, requirement: &Requirement, reading: &Reading) -> Result<Vec<Found>> {
    let mut installs = Vec::new();
    for one in state.packages.all()?.iter().filter(|one| !one.adopted) {
        if !is_minor_part(&requirement.name) && judge::answers(&one.package, requirement, reading).next().is_none() {
            continue;
        }
        let manifest = &app.store.entry(&one.id)?.manifest;
        installs.extend(judge::answers(&manifest.package, requirement, reading).map(|(release, interface)| Found {
            version: Some(release.into()),
            interfaces: judge::offered_interfaces(&one.package, interface),
            path: text::from_os(app.store.prefix(&one.id)),
            evidence: format!("the store package {}", one.package),
            devel: !selector(&state.generation.choices.settings, &one.package.name).lacks_devel(manifest),
            package: Some(one.package.name.to_string()),
        }));
    }
    Ok(installs)
}

/// Says of each hit that is in sinew's own view which package it is.
fn credit_packages(app: &App, verdict: &mut Verdict) {
    let home = text::from_os(&app.places.home);
    let is_system = |path: &str| ["/usr/", "/lib"].iter().any(|top| path.starts_with(top) && !home.starts_with(top));
    for found in verdict.found.iter_mut().filter(|found| found.package.is_none() && !is_system(&found.path)) {
        let real = Path::new(&text::to_os(&found.path)).canonicalize().unwrap_or_default();
        let entry = app.store.locate(&real).and_then(|(id, _)| app.store.entry(&id).ok());
        if let Some(package) = entry
            .as_ref()
            .filter(|entry| entry.origin.kind != crate::model::package::OriginKind::Adopted)
            .map(|entry| &entry.manifest.package)
        {
            found.package = Some(package.name.to_string());
            found.evidence = format!("the store package {package}; {}", found.evidence);
        }
    }
}

/// Looks again with the store's packages counted. `verdict` is what the machine alone gave.
fn with_store(
    app: &App,
    state: &State,
    requirement: &Requirement,
    reading: &Reading,
    verdict: Verdict,
) -> Result<Verdict> {
    let mut installs = in_store(app, state, requirement, reading)?;
    if installs.is_empty() {
        return Ok(verdict);
    }
    installs.extend(verdict.found.iter().filter(|found| found.package.is_none()).cloned());
    let mut again = judge::verdict(requirement, Findings { installs, notes: verdict.notes, failure: None }, reading);
    match again.found.first().and_then(|found| found.package.as_ref()).filter(|_| again.status == Status::Missing) {
        Some(package) => {
            (again.reason, again.fix) = (
                Some(format!("{package} is installed, but facet.devel is off for it")),
                Some(coherence::devel_fix(package)),
            )
        }
        None if again.is_met() => {}
        None => (again.fix, again.distro_packages) = (verdict.fix, verdict.distro_packages),
    }
    Ok(again)
}

fn unknown(app: &App, requirement: &Requirement) -> Verdict {
    let name = &requirement.name;
    let reason = match requirement.part() {
        None if super::repos::offers(app, name) => {
            let fix = Some(text::command_line(&["sinew", "install", &requirement.to_string()]));
            return Verdict {
                fix,
                ..Verdict::new(
                    requirement,
                    name,
                    Status::Missing,
                    Some("it is not installed, and a repository has it".into()),
                )
            };
        }
        Some((scheme, _)) => format!("there is no scheme `{scheme}:`; use lib:, cmd:, pc:, header:, python: or perl:"),
        None => {
            let hint = did_you_mean(name, app.registry.skeleton_names());
            format!(
                "no skeleton or package is named {name}{hint}\n  `sinew search WORD` lists names; cmd:NAME and lib:NAME need no skeleton"
            )
        }
    };
    Verdict::new(requirement, name, Status::Error, Some(reason))
}

pub(super) fn judge_all(app: &App, prober: &Prober, requirements: &[Requirement]) -> Result<Vec<Verdict>> {
    let skeletons: Vec<Result<Option<Arc<Plugin>>>> =
        requirements.iter().map(|requirement| skeletons::by_name(app, &requirement.name)).collect();
    let questions = requirements
        .iter()
        .zip(&skeletons)
        .filter_map(|(requirement, skeleton)| Some((requirement, &**skeleton.as_ref().ok()?.as_ref()?)));
    let mut probed = prober.verdicts(&questions.collect::<Vec<_>>()).into_iter();
    let (mut verdicts, mut state) = (Vec::new(), None);
    for (requirement, skeleton) in requirements.iter().zip(&skeletons) {
        let mut verdict = match skeleton {
            Ok(Some(_)) => probed.next(),
            Ok(None) => as_part(app, prober, requirement),
            Err(error) => Some(Verdict::new(requirement, &requirement.name, Status::Error, Some(format!("{error:#}")))),
        }
        .unwrap_or_else(|| unknown(app, requirement));
        if prober.machine.root().is_none() {
            credit_packages(app, &mut verdict);
            if !verdict.is_met() {
                let reading = skeleton.iter().flatten().map(|skeleton| skeleton.reading()).next().unwrap_or_default();
                let state = state.get_or_insert_with(|| {
                    app.state()
                        .inspect_err(|error| app.console.notice(&format!("the store is not counted: {error:#}")))
                        .unwrap_or_default()
                });
                verdict = with_store(app, state, requirement, &reading, verdict)?;
            }
        }
        verdicts.push(verdict);
    }
    Ok(verdicts)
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

/// Every install of the named skeletons, or of all.
pub fn probe(app: &App, names: &[Requirement], root: Option<&Path>) -> Result<Answers> {
    if !names.is_empty() {
        return require(app, names, root);
    }
    let (prober, (mut skeletons, faults)) = (app.prober(machine_at(root)?), app.registry.all(Kind::Skeleton));
    faults.iter().for_each(|fault| app.console.notice(&format!("a plugin is passed over: {fault}")));
    skeletons.retain(|skeleton| skeleton.manifest.scheme.is_none());

    let each: Vec<_> = skeletons
        .iter()
        .map(|skeleton| prober::probes(skeleton, skeleton.manifest.main_parts(), skeleton.manifest.name.short()))
        .collect();
    let activity = app.console.activity(&format!("running {} skeletons", skeletons.len()), None);
    let mut findings = prober.findings(&each.concat()).into_iter();
    drop(activity);
    let judge = |(skeleton, probes): (&Arc<Plugin>, &Vec<prober::Probe>)| {
        let mut verdict = judge::verdict(
            &skeleton.manifest.name.short().parse()?,
            prober::merged(findings.by_ref().take(probes.len())),
            &skeleton.reading(),
        );
        credit_packages(app, &mut verdict);
        Ok(verdict)
    };
    let results: Vec<Verdict> = skeletons.iter().zip(&each).map(judge).collect::<Result<_>>()?;
    Ok(Answers { ok: results.iter().all(|verdict| verdict.status != Status::Error), results, fix: None })
}

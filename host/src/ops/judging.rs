//! Verdicts on requirements: by their skeletons, as bare parts, and with the store counted.

use super::{App, selector, skeletons};
use crate::decide::{coherence, judge, remedy};
use crate::model::finding::{Findings, Found, Reading, Status, Verdict};
use crate::model::name::{self, did_you_mean};
use crate::model::package::is_minor_part;
use crate::model::requirement::Requirement;
use crate::model::text;
use crate::plugin::Plugin;
use crate::plugin::prober::{Probe, Prober, merged, probes_for};
use crate::store::State;
use anyhow::Result;
use std::path::Path;
use std::sync::Arc;

/// Judges each requirement by its skeleton.
pub(super) fn verdicts(prober: &Prober, questions: &[(&Requirement, &Plugin)]) -> Vec<Verdict> {
    let each: Vec<Vec<Probe>> =
        questions.iter().map(|(requirement, skeleton)| probes_for(skeleton, requirement)).collect();
    let mut answers = prober.findings(&each.concat()).into_iter();
    let judge = |(&(requirement, skeleton), probes): (&(&Requirement, &Plugin), &Vec<Probe>)| {
        let by_part: Vec<Findings> = answers.by_ref().take(probes.len()).collect();
        let mut verdict = judge::verdict(requirement, merged(by_part.clone()), &skeleton.reading());
        let parts: Vec<_> = probes.iter().map(|probe| probe.part.map(|(_, part)| part)).zip(&by_part).collect();
        judge::refine(&mut verdict, requirement, &parts);
        if let Some(family) = (!verdict.is_met()).then(|| prober.machine.distro().family).flatten() {
            let system = prober.machine.shown("/");
            verdict.distro_packages =
                remedy::packages(&skeleton.manifest, &parts, requirement, verdict.status, family.key, &system);
            verdict.fix = prober.machine.distro().fix(&verdict.distro_packages);
        }
        verdict
    };
    questions.iter().zip(&each).map(judge).collect()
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
pub(super) fn credit_packages(app: &App, verdict: &mut Verdict) {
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
            let is_known = |name: &str| matches!(app.registry.skeleton(name), Ok(Some(_)));
            let hint = match (name::split_release(name), name.strip_suffix("-dev").or(name.strip_suffix("-devel"))) {
                (_, Some(base)) if is_known(base) => format!("; did you mean '{base}[devel]'?"),
                ((base, Some(release)), _) if is_known(base) => {
                    format!("; did you mean {base}={release}.x, or cmd:{name}?")
                }
                _ => did_you_mean(name, app.registry.skeleton_names()),
            };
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
    let mut probed = verdicts(prober, &questions.collect::<Vec<_>>()).into_iter();
    let (mut all, mut state) = (Vec::new(), None);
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
        all.push(verdict);
    }
    Ok(all)
}

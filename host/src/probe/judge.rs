//! Verdicts on what a machine has: by skeletons, and on bare parts.

use super::{fix, rootless};
use crate::decide::{judge, remedy, typed};
use crate::model::finding::{Findings, Reading, Status, Verdict};
use crate::model::order::Order;
use crate::model::requirement::Requirement;
use crate::model::spelling::did_you_mean;
use crate::model::text;

use crate::plugin::Plugin;
use crate::plugin::prober::{Probe, Prober, merged, probes_for};
use crate::plugin::registry::Registry;

/// A requirement, and the skeleton that answers to its name, if any does.
#[derive(Clone, Copy)]
pub struct Inquiry<'a> {
    pub requirement: &'a Requirement,
    pub skeleton: Option<&'a Plugin>,
}

/// A verdict for each inquiry; `None` where there is no way to look. The skeletons run in parallel.
pub fn verdicts(
    registry: &Registry,
    prober: &Prober,
    inquiries: &[Inquiry],
) -> Vec<Option<Verdict>> {
    let mut probes: Vec<Vec<Probe>> = Vec::new();
    for Inquiry {
        requirement,
        skeleton,
    } in inquiries
    {
        probes.push(
            skeleton
                .map(|skeleton| probes_for(skeleton, requirement))
                .unwrap_or_default(),
        );
    }
    let mut answers = prober.findings(&probes.concat()).into_iter();
    let mut verdicts = Vec::new();
    for (
        Inquiry {
            requirement,
            skeleton,
        },
        probes,
    ) in inquiries.iter().zip(&probes)
    {
        let by_part: Vec<Findings> = answers.by_ref().take(probes.len()).collect();
        verdicts.push(match skeleton {
            Some(skeleton) => {
                let mut verdict = from_findings(prober, requirement, skeleton, probes, &by_part);
                offer_by_part(&mut verdict, registry, prober, requirement, probes);
                rootless::offer(
                    &mut verdict,
                    registry,
                    &prober.machine,
                    requirement,
                    Some(skeleton),
                );
                Some(verdict)
            }
            None => as_part(registry, prober, requirement),
        });
    }
    verdicts
}

/// For a module, and where a skeleton has no names for this distro.
fn offer_by_part(
    verdict: &mut Verdict,
    registry: &Registry,
    prober: &Prober,
    requirement: &Requirement,
    probes: &[Probe],
) {
    if verdict.status != Status::Missing {
        return;
    }
    let distro = prober.machine.distro();
    let is_any_install = requirement.bounds.is_empty() && requirement.interface.is_none();
    let part = if requirement.part().is_some() {
        Some(requirement.clone())
    } else if verdict.fix.is_none() && is_any_install && !distro.is("debian") {
        probes
            .iter()
            .find_map(|probe| fix::part_for(probe.part?.1, requirement.devel))
    } else {
        None
    };
    if let Some(part) = part {
        fix::offer_part(verdict, distro, registry, &part);
    }
}

pub fn by_skeleton(prober: &Prober, requirement: &Requirement, skeleton: &Plugin) -> Verdict {
    let probes = probes_for(skeleton, requirement);
    from_findings(
        prober,
        requirement,
        skeleton,
        &probes,
        &prober.findings(&probes),
    )
}

fn from_findings(
    prober: &Prober,
    requirement: &Requirement,
    skeleton: &Plugin,
    probes: &[Probe],
    by_part: &[Findings],
) -> Verdict {
    let mut verdict = judge::verdict(requirement, merged(by_part.to_vec()), &skeleton.reading());
    let parts: Vec<_> = probes
        .iter()
        .map(|probe| probe.part.map(|(_, part)| part))
        .zip(by_part)
        .collect();
    judge::refine(&mut verdict, requirement, &parts);
    note_lasting_path(prober, requirement, &mut verdict);
    if !verdict.is_met()
        && let Some(family) = prober.machine.distro().family
    {
        let root = prober.machine.shown("/");
        let packages = remedy::packages(
            &skeleton.manifest,
            &parts,
            requirement,
            verdict.status,
            family.key,
            &root,
        );
        fix::offer(
            &mut verdict,
            prober.machine.distro(),
            &packages,
            requirement,
        );
    }
    verdict
}

fn note_lasting_path(prober: &Prober, requirement: &Requirement, verdict: &mut Verdict) {
    let is_for_one_release = !requirement.bounds.is_empty() || requirement.interface.is_some();
    if let Some(found) = verdict.found.first().filter(|_| verdict.is_met()) {
        verdict.lasting_path = prober
            .machine
            .look()
            .lasting_path(&found.path, is_for_one_release);
    }
}

/// `None` unless the requirement is a part that needs no skeleton.
fn as_part(registry: &Registry, prober: &Prober, requirement: &Requirement) -> Option<Verdict> {
    let (scheme, part) = requirement.part()?;
    let findings = prober.machine.look().find_part(scheme, part)?;
    let is_absent = findings.installs.is_empty();
    let verdict = of_part(registry, prober, requirement, findings);
    let by_module = (scheme == "cmake" && is_absent)
        .then(|| as_cmake_module(registry, prober, requirement, part));
    Some(match by_module.flatten() {
        Some(other) if other.status != Status::Missing || verdict.distro_packages.is_empty() => {
            other
        }
        _ => verdict,
    })
}

/// CMake finds much that has no file for it, such as ZLIB, as a skeleton does.
fn as_cmake_module(
    registry: &Registry,
    prober: &Prober,
    requirement: &Requirement,
    name: &str,
) -> Option<Verdict> {
    let skeleton = registry.skeleton(name).ok()??;
    let devel = !skeleton.manifest.library.is_empty();
    let meant = Requirement {
        name: name.into(),
        devel,
        ..requirement.clone()
    };
    let mut verdict = by_skeleton(prober, &meant, &skeleton);
    rootless::offer(
        &mut verdict,
        registry,
        &prober.machine,
        &meant,
        Some(&skeleton),
    );
    Some(Verdict {
        requirement: requirement.to_string(),
        ..verdict
    })
}

/// Judges a part that was looked for without a skeleton.
pub(super) fn of_part(
    registry: &Registry,
    prober: &Prober,
    requirement: &Requirement,
    findings: Findings,
) -> Verdict {
    let module = requirement.name.strip_prefix("pc:");
    let order = if module.is_some() {
        Order::PkgConfig
    } else {
        Order::Usual
    };
    let mut verdict = judge::verdict(
        requirement,
        findings,
        &Reading {
            order,
            ..Reading::default()
        },
    );
    note_lasting_path(prober, requirement, &mut verdict);
    if verdict.is_met() {
        return verdict;
    }
    let lacked = module.and_then(|module| prober.machine.look().module_lacked_by(module));
    let sought = lacked.as_ref().unwrap_or(requirement);
    if verdict.status == Status::Missing {
        fix::offer_part(&mut verdict, prober.machine.distro(), registry, sought);
    }
    rootless::offer(&mut verdict, registry, &prober.machine, sought, None);
    verdict
}

/// For a name that only a repository knows.
pub fn on_offer(requirement: &Requirement) -> Verdict {
    let reason = "it is not installed, and a repository has it";
    let mut verdict = Verdict::new(
        requirement,
        &requirement.name,
        Status::Missing,
        Some(reason.into()),
    );
    verdict.fix = Some(text::command_line(&[
        "sinew",
        "install",
        &requirement.to_string(),
    ]));
    verdict
}

/// For a name that nothing knows.
pub fn unknown(registry: &Registry, requirement: &Requirement) -> Verdict {
    let name = &requirement.name;
    let reason = match requirement.part() {
        Some((scheme, _)) => format!(
            "there is no scheme `{scheme}:`; use lib:, cmd:, pc:, header:, cmake:, m4:, python: \
             or perl:"
        ),
        None => format!(
            "no skeleton or package is named {name}{}\n  \
             `sinew search WORD` lists names; cmd:NAME and lib:NAME need no skeleton",
            did_you_mean(name, registry.skeleton_names())
        ),
    };
    Verdict::new(requirement, name, Status::Error, Some(reason))
}

/// What a requirement that is not met most likely meant, if that is something else.
pub fn as_meant(
    registry: &Registry,
    requirement: &Requirement,
    verdict: &Verdict,
) -> Option<Requirement> {
    let is_known = |name: &str| matches!(registry.skeleton(name), Ok(Some(_)));
    if requirement.part().is_some() {
        let is_unheard_of = verdict.status == Status::Missing
            && verdict.found.is_empty()
            && !fix::is_known(requirement);
        return typed::as_other_part(requirement).filter(|_| is_unheard_of);
    }
    if verdict.status != Status::Error || !matches!(registry.skeleton(&requirement.name), Ok(None))
    {
        return None;
    }
    let by_package = || fix::met_by_package(registry, requirement);
    let by_name = || typed::as_known_name(requirement, is_known);
    typed::as_file(requirement).or_else(|| {
        if requirement.name.contains("-dev") {
            by_package().or_else(by_name)
        } else {
            by_name().or_else(by_package)
        }
    })
}

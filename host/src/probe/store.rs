//! Counting the store's packages in a verdict.

use crate::decide::{coherence, judge};
use crate::machine::selector;
use crate::model::finding::{Findings, Found, Reading, Status, Verdict};
use crate::model::package::{OriginKind, is_minor_part};
use crate::model::requirement::Requirement;
use crate::model::text;
use crate::store::{State, Store};
use anyhow::Result;
use std::path::Path;

/// The store's packages that answer to a requirement.
fn installs_in(
    store: &mut Store,
    state: &State,
    requirement: &Requirement,
    reading: &Reading,
) -> Result<Vec<Found>> {
    let mut installs = Vec::new();
    for installed in state
        .packages
        .all()?
        .iter()
        .filter(|installed| !installed.adopted)
    {
        let package = &installed.package;
        if !is_minor_part(&requirement.name)
            && judge::answers(package, requirement, reading)
                .next()
                .is_none()
        {
            continue;
        }
        let manifest = &store.entry(&installed.id)?.manifest;
        for (release, interface) in judge::answers(&manifest.package, requirement, reading) {
            installs.push(Found {
                version: Some(release.into()),
                interfaces: judge::offered_interfaces(package, interface),
                path: text::from_os(store.prefix(&installed.id)),
                evidence: format!("the store package {package}"),
                devel: !selector(&state.generation.choices.settings, &package.name)
                    .lacks_devel(manifest),
                package: Some(package.name.to_string()),
            });
        }
    }
    Ok(installs)
}

/// Says of each hit that is in sinew's own view which package it is.
pub fn credit_packages(store: &mut Store, verdict: &mut Verdict) {
    let home = text::from_os(&store.home);
    let is_system = |path: &str| {
        ["/usr/", "/lib"]
            .iter()
            .any(|top| path.starts_with(top) && !home.starts_with(top))
    };
    for found in verdict
        .found
        .iter_mut()
        .filter(|found| found.package.is_none() && !is_system(&found.path))
    {
        if let Ok(real) = Path::new(&text::to_os(&found.path)).canonicalize()
            && let Some((id, _)) = store.locate(&real)
            && let Ok(entry) = store.entry(&id)
            && entry.origin.kind != OriginKind::Adopted
        {
            let package = &entry.manifest.package;
            found.package = Some(package.name.to_string());
            found.evidence = format!("the store package {package}; {}", found.evidence);
        }
    }
}

/// Judges again with the store's packages counted. `verdict` is what the machine alone gave.
pub fn judge_again(
    store: &mut Store,
    state: &State,
    requirement: &Requirement,
    reading: &Reading,
    verdict: Verdict,
) -> Result<Verdict> {
    let mut installs = installs_in(store, state, requirement, reading)?;
    if installs.is_empty() {
        return Ok(verdict);
    }
    installs.extend(
        verdict
            .found
            .into_iter()
            .filter(|found| found.package.is_none()),
    );
    let mut again = judge::verdict(
        requirement,
        Findings {
            installs,
            notes: verdict.notes,
            failure: None,
        },
        reading,
    );
    if again.status == Status::Missing
        && let Some(package) = again.found.first().and_then(|found| found.package.as_ref())
    {
        again.reason = Some(format!(
            "{package} is installed, but facet.devel is off for it"
        ));
        again.fix = Some(coherence::devel_fix(package));
    } else if !again.is_met() {
        again.fix = verdict.fix;
        again.rootless = verdict.rootless;
        again.distro_packages = verdict.distro_packages;
    }
    Ok(again)
}

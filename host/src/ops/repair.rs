//! `sinew repair`: restore files from their spare copies, and get again or resolve again what that cannot mend.

use super::install::Request;
use super::session::{Goal, Root, Session, incumbents};
use super::transaction::Outcome;
use super::verify::{self, Findings, Kind};
use super::{App, source};
use crate::decide::bindings::by_id;
use crate::model::generation::{Installed, PrefixId};
use crate::model::package::OriginKind;
use crate::model::requirement::Requirement;
use crate::model::text;
use crate::store::State;
use anyhow::Result;
use foldhash::HashSet;
use serde::Serialize;
use std::path::Path;

#[derive(Serialize)]
pub struct Repaired {
    #[serde(flatten)]
    pub outcome: Outcome,
    /// What is still wrong.
    #[serde(flatten)]
    pub left: Findings,
}

/// Gives the packages whose spare copies are no good either.
fn restore_files(app: &App, findings: &Findings, changes: &mut Vec<String>) -> Result<Vec<PrefixId>> {
    let (transaction, mut lost) = (app.transaction()?, Vec::new());
    let mendable = || findings.problems.iter().filter(|problem| problem.kind != Kind::Dependency);
    let Some(lock) = &transaction.lock else {
        changes.extend(mendable().map(|problem| format!("restore {}", problem.path)));
        return Ok(lost);
    };
    let (state, store) = (&transaction.state, &app.store);
    let concerned: HashSet<&PrefixId> =
        mendable().filter(|problem| problem.kind != Kind::Link).filter_map(|problem| problem.id.as_ref()).collect();
    for one in state.packages.all()?.iter().filter(|one| concerned.contains(&one.id)) {
        let (prefix, layout) =
            (store.prefix(&one.id), super::layout(&*store.entry(&one.id)?, &state.generation.choices.settings));
        let faults = store.faults(&one.id, &layout)?;
        for path in faults.iter().map(|(path, _)| crate::disk::join(&prefix, path)) {
            // What is in the way may also be a file where a folder should be.
            let in_the_way = path
                .ancestors()
                .take_while(|above| above.starts_with(&prefix))
                .filter(|above| *above == path || !above.is_dir())
                .find(|above| crate::disk::is_taken(above));
            in_the_way
                .map(|changed: &Path| store.set_aside(changed, &format!("{} was changed", text::from_os(changed))))
                .transpose()?;
        }
        match store.fill(&one.id, &layout) {
            Ok(()) => changes.extend(faults.iter().map(|(path, _)| format!("restore {path} of {}", one.package))),
            Err(error)
                if error.chain().any(|cause| {
                    cause
                        .downcast_ref::<std::io::Error>()
                        .is_some_and(|cause| cause.kind() == std::io::ErrorKind::StorageFull)
                }) =>
            {
                return Err(error);
            }
            Err(error) => {
                app.console.notice(&format!("{error:#}; getting it again"));
                lost.push(one.id.clone());
            }
        }
    }
    if lost.is_empty() && state.generation.number > 0 {
        app.restore_frame(state, lock)?;
        changes.extend(
            mendable().filter(|problem| problem.kind == Kind::Link).map(|problem| format!("restore {}", problem.path)),
        );
    }
    store.flush().map(|()| lost)
}

/// Binds packages afresh, and replaces those that are lost, or that were built for something that has gone.
fn resolve_again(app: &App, lost: Vec<PrefixId>, unbound: HashSet<PrefixId>, request: &Request) -> Result<Outcome> {
    let (mut session, state) = (Session::new(app, request.preferences.clone())?, app.state()?);
    let packages = by_id(state.packages.all()?);
    let (mut to_build, mut without, mut mendable) = (Vec::new(), HashSet::default(), HashSet::default());
    for one in state.packages.all()?.iter().filter(|one| lost.contains(&one.id) || unbound.contains(&one.id)) {
        let origin = &app.store.entry(&one.id)?.origin;
        let alone = Goal {
            roots: vec![Root::This(one.id.clone())],
            reconsiders: true,
            unbound: unbound.clone(),
            ..Goal::default()
        };
        match (lost.contains(&one.id), session.obstacle(&alone, &state)?) {
            (false, None) => mendable.extend([&one.id]),
            (true, _) if origin.kind == OriginKind::Repository => without.extend([one.id.clone()]),
            (false, Some(obstacle)) if origin.layers.is_empty() || !origin.is_from_source() => {
                app.console.notice(&format!("{} cannot be mended:\n{obstacle}", one.package))
            }
            _ => to_build.push((
                one.id.clone(),
                source::open(&session, origin.clone()).map_err(|error| {
                    anyhow::anyhow!("{} cannot be restored: {error:#}\n  install it again, or remove it", one.package)
                })?,
            )),
        }
    }
    let (formers, sources): (Vec<PrefixId>, Vec<_>) = to_build.into_iter().unzip();
    let rebuilt = session.realise(sources, request)?.ids;
    for (former, id) in formers.iter().zip(&rebuilt) {
        let (former, now) = (&packages[former].package, &app.store.entry(id)?.manifest.package);
        anyhow::ensure!(
            now.has_same_strong_name(former),
            "{former} cannot be restored, since its source now holds {now}\n  install that, and remove {former}"
        );
    }
    let root = |one: &Installed| match formers.iter().position(|former| *former == one.id) {
        Some(at) => Ok(Root::This(rebuilt[at].clone())),
        None if without.contains(&one.id) => {
            format!("{}={}", packages[&one.id].package.name, one.package.version).parse().map(Root::Request)
        }
        None => Ok(Root::This(one.id.clone())),
    };
    let aim = |state: &State| {
        let (roots, unbound) = (
            incumbents(state, &formers).map(root).collect::<Result<_>>()?,
            mendable.iter().copied().cloned().collect(),
        );
        Ok((
            Goal { roots, unbound, without: without.clone(), reconsiders: true, ..Goal::default() },
            state.generation.choices.clone(),
        ))
    };
    session.commit(aim, |solution, state| solution.hand_over_markers(incumbents(state, &formers)))
}

pub fn repair(app: &App, names: &[Requirement], request: &Request) -> Result<Repaired> {
    let mut outcome =
        app.leave_damaged_generation()?.unwrap_or(Outcome { dry_run: app.manner.dry_run, ..Outcome::default() });
    if app.manner.dry_run && !outcome.changes.is_empty() {
        return Ok(Repaired {
            outcome,
            left: Findings { ok: false, packages: 0, problems: Vec::new(), user_files: Vec::new() },
        });
    }
    let findings = verify::verify(app, names)?;
    let lost = restore_files(app, &findings, &mut outcome.changes)?;
    let unbound: HashSet<PrefixId> = findings
        .problems
        .iter()
        .filter(|problem| problem.kind == Kind::Dependency)
        .filter_map(|problem| problem.id.clone())
        .collect();
    if !lost.is_empty() || !unbound.is_empty() {
        let changes = std::mem::take(&mut outcome.changes);
        outcome = resolve_again(app, lost, unbound, request)?;
        outcome.changes.splice(..0, changes);
    }
    let left = if app.manner.dry_run || findings.ok { findings } else { verify::verify(app, names)? };
    Ok(Repaired { outcome, left })
}

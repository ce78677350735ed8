//! `sinew update`.

use super::install::Request;
use super::session::{Goal, Root, Session, Solution};
use super::source::{self, Opened};
use super::transaction::Outcome;
use super::{App, list, repos, skeletons};
use crate::decide::bindings::{by_id, closure};
use crate::model::generation::{Installed, PrefixId, Provider};
use crate::model::package::{Origin, OriginKind};
use crate::model::requirement::Requirement;
use crate::store::State;
use anyhow::Result;

pub(super) fn is_from_source(origin: &Origin) -> bool {
    matches!(origin.kind, OriginKind::Folder | OriginKind::Archive | OriginKind::Git | OriginKind::P5m)
}

/// Where the package that meets a root is not the one that was there, it takes over that one's markers.
pub(super) fn hand_over_markers(solution: &mut Solution, formers: &[PrefixId], state: &State) {
    let before = by_id(state.packages.all().unwrap_or_default());
    let moves = formers.iter().zip(solution.roots.clone()).filter_map(|(former, now)| match now {
        Provider::Package(id) if id != *former => Some((*before.get(former)?, id)),
        _ => None,
    });
    let moves: Vec<(&Installed, PrefixId)> = moves.collect();
    solution
        .packages
        .iter_mut()
        .filter(|one| moves.iter().any(|(former, _)| former.id == one.id))
        .for_each(|one| one.requested = false);
    for (former, id) in moves {
        for one in solution.packages.iter_mut().filter(|one| one.id == id) {
            (one.requested, one.frozen, one.unlinked) =
                (one.requested || former.requested, one.frozen || former.frozen, former.unlinked);
        }
    }
}

/// Each source install whose source is no longer what was built, with that source opened.
fn changed_sources(session: &Session, candidates: &[&Installed], all: &[Installed]) -> Result<Vec<(PrefixId, Opened)>> {
    let (app, mut changed) = (session.app, Vec::new());
    for one in candidates {
        let entry = app.store.entry(&one.id)?;
        if !is_from_source(&entry.origin) || entry.system.is_some() {
            continue;
        }
        match source::open(session, entry.origin.clone()) {
            Ok(opened) => {
                let now = opened.origin();
                let is_built = |other: &Installed| {
                    app.store.entry(&other.id).is_ok_and(|built| {
                        (&built.origin.location, &built.origin.fingerprint) == (&now.location, &now.fingerprint)
                    })
                };
                changed.extend((!all.iter().any(is_built)).then(|| (one.id.clone(), opened)));
            }
            Err(error) => app.console.notice(&format!("{} stays as it is: {error:#}", one.package)),
        }
    }
    Ok(changed)
}

/// Why a version stays although it is not frozen: the user has chosen to have it.
fn reason_to_stay(one: &Installed, state: &State) -> Option<&'static str> {
    let pin = state.generation.choices.pins.get(one.package.name.short());
    let is_beside = |other: &Installed| {
        other.requested && other.package.is_same_line(&one.package) && other.package.version > one.package.version
    };
    let reasons = [
        (one.frozen, "it is frozen"),
        (pin.is_some_and(|pin| pin.version.as_deref() == Some(&*one.package.version)), "its mediator is pinned to it"),
        (
            one.requested && state.packages.all().is_ok_and(|all| all.iter().any(is_beside)),
            "it was installed beside a newer version",
        ),
    ];
    reasons.into_iter().find(|(holds, _)| *holds).map(|(_, reason)| reason)
}

/// The outcome, and whether every repository could be refreshed.
pub fn update(app: &App, names: &[Requirement], request: &Request) -> Result<(Outcome, bool)> {
    let reached = |state: &State| -> Result<Vec<Installed>> {
        let all = state.packages.all()?;
        let named = if names.is_empty() { all.iter().collect() } else { list::pick_all(all, names)? };
        Ok(closure(named, &by_id(all)).into_iter().filter(|one| !one.adopted).cloned().collect())
    };
    let chosen = |state: &State| {
        reached(state).map(|all| all.into_iter().filter(|one| reason_to_stay(one, state).is_none()).collect::<Vec<_>>())
    };
    let state = app.state()?;
    let candidates = chosen(&state)?;
    let is_fresh = repos::refresh(app, &[]).inspect_err(|error| app.console.notice(&format!("{error:#}"))).is_ok();
    let skeleton_changes = if names.is_empty() { skeletons::update(app)? } else { Vec::new() };
    for one in reached(&state)? {
        reason_to_stay(&one, &state).inspect(|reason| app.console.notice(&format!("{} stays: {reason}", one.package)));
    }

    let mut session = Session::new(app, request.preferences.clone())?;
    let (formers, sources): (Vec<PrefixId>, Vec<Opened>) =
        changed_sources(&session, &candidates.iter().collect::<Vec<_>>(), state.packages.all()?)?.into_iter().unzip();
    let realised = session.realise(sources, request)?;
    let given = session.given.clone();
    let rebuilt = |id: &PrefixId| {
        let built = app.store.entry(&realised.ids[formers.iter().position(|former| former == id)?]).ok()?;
        given.iter().find(|id| {
            app.store.entry(id).is_ok_and(|entry| entry.manifest.package.has_same_strong_name(&built.manifest.package))
        })
    };
    let roots_of = |state: &State| -> Vec<PrefixId> {
        let all = state.packages.all().unwrap_or_default().iter();
        all.filter(|one| !one.adopted && (one.is_root() || formers.contains(&one.id)))
            .map(|one| one.id.clone())
            .collect()
    };
    let aim = |state: &State| {
        let roots =
            roots_of(state).into_iter().map(|id| rebuilt(&id).cloned().map_or(Root::Update(id), Root::This)).collect();
        let movable = chosen(state)?.into_iter().map(|one| one.id).collect();
        Ok((Goal { roots, movable, reconsiders: true, ..Goal::default() }, state.generation.choices.clone()))
    };
    let mut outcome = session.commit(aim, |solution, state| hand_over_markers(solution, &roots_of(state), state))?;
    outcome.changes.extend(skeleton_changes);
    Ok((Outcome { layers: realised.layers, ..outcome }, is_fresh))
}

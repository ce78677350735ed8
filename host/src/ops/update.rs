//! `sinew update`.

use super::install::Request;
use super::session::{Goal, Realised, Root, Session, Solution, incumbents};
use super::source::{self, Opened};
use super::transaction::Outcome;
use super::{App, list, skeletons};
use crate::decide::bindings::{by_id, closure, without_unneeded};
use crate::decide::view::implicit_mediation;
use crate::model::generation::{Installed, PrefixId};
use crate::model::mediation::Offer;
use crate::model::requirement::Requirement;
use crate::store::State;
use anyhow::{Result, bail};
use std::collections::HashMap;

/// Each source install whose source is no longer what was built, with that source opened.
fn changed_sources(session: &Session, candidates: &[Installed], all: &[Installed]) -> Result<Vec<(PrefixId, Opened)>> {
    let (app, packages) = (session.app, by_id(all));
    let mut from_source = app.load(candidates)?.0;
    from_source.retain(|(_, entry)| entry.origin.is_from_source() && entry.system.is_none());
    // A package reaches more than any of its providers does, so this builds those first.
    from_source.sort_by_cached_key(|(one, _)| closure([one], &packages).len());
    let mut changed = Vec::new();
    for (one, entry) in from_source {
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

fn way_to_rebuild(app: &App, one: &Installed) -> &'static str {
    let has_source = app.store.entry(&one.id).is_ok_and(|entry| entry.origin.is_from_source());
    if has_source && !one.frozen { "; `sinew install` on its source rebuilds it" } else { "" }
}

/// Keeps a version that is on its way out if it is the last to fit a pin.
fn keep_what_is_pinned(app: &App, solution: &mut Solution, state: &State) {
    // A package that is not fetched yet, as in a dry run, may fit.
    let fits = |one: &Installed, name: &str, pin: &Offer| {
        app.store.entry(&one.id).map_or(true, |entry| {
            let (implicit, links) = (implicit_mediation(&entry.manifest), entry.manifest.links.iter());
            links
                .filter_map(|link| link.mediation.as_ref())
                .chain(&implicit)
                .any(|own| own.mediator == name && own.offer.fits(pin))
        })
    };
    for (name, pin) in &state.generation.choices.pins {
        if !without_unneeded(solution.packages.clone()).iter().any(|one| fits(one, name, pin))
            && let Some(last) = solution.packages.iter_mut().find(|one| fits(one, name, pin))
        {
            app.console.notice(&format!("{} is kept, since {name} is pinned to {pin}", last.package));
            last.requested = true;
        }
    }
}

/// Builds one changed source. If that fails, or what it needs cannot be had, the session is as it was.
fn rebuild(session: &mut Session, source: Opened, request: &Request, state: &State) -> Result<Realised> {
    let given = session.given.clone();
    let realised = session.realise(vec![source], request).and_then(|realised| {
        let goal = Goal { roots: realised.ids.iter().cloned().map(Root::This).collect(), ..Goal::default() };
        session
            .obstacle(&goal, state)?
            .map_or(Ok(realised), |obstacle| bail!("what it needs cannot be had:\n{obstacle}"))
    });
    realised.inspect_err(|_| session.given = given)
}

/// The outcome, and whether every repository could be refreshed and every changed source rebuilt.
pub fn update(app: &App, names: &[Requirement], request: &Request) -> Result<(Outcome, bool)> {
    let reached = |state: &State| -> Result<Vec<Installed>> {
        let all = state.packages.all()?;
        let named = if names.is_empty() { all.iter().collect() } else { list::pick_all(all, names)? };
        Ok(closure(named, &by_id(all)).into_iter().filter(|one| !one.adopted).cloned().collect())
    };
    let (state, mut session) = (app.state()?, Session::new(app, request.preferences.clone())?);
    let (all, mut candidates) = (state.packages.all()?, reached(&state)?);
    candidates.retain(|one| {
        reason_to_stay(one, &state)
            .inspect(|reason| {
                app.console.notice(&format!("{} stays: {reason}{}", one.package, way_to_rebuild(app, one)))
            })
            .is_none()
    });
    let packages = by_id(all);
    let mut is_complete = session.refresh_repositories()?;
    let skeleton_changes = if names.is_empty() { skeletons::update(app)? } else { Vec::new() };

    let (mut rebuilt, mut layers) = (HashMap::new(), Vec::new());
    for (former, source) in changed_sources(&session, &candidates, all)? {
        match rebuild(&mut session, source, request, &state) {
            Ok(realised) => {
                rebuilt.extend(realised.ids.into_iter().map(|id| (former.clone(), id)));
                layers.extend(realised.layers);
            }
            Err(error) if super::is_interruption(&error) => return Err(error),
            Err(error) => {
                app.console.notice(&format!("{} stays as it is: {error:#}", packages[&former].package));
                is_complete = false;
            }
        }
    }
    // Two installs may have been rebuilt into one package, of which the session keeps the later copy.
    let given = session.given.clone();
    let successor = |id: &PrefixId| {
        let built = app.store.entry(rebuilt.get(id)?).ok()?;
        given.iter().find(|id| {
            app.store.entry(id).is_ok_and(|entry| entry.manifest.package.has_same_strong_name(&built.manifest.package))
        })
    };
    let replaced: Vec<PrefixId> = rebuilt.keys().cloned().collect();
    let root = |one: &Installed| successor(&one.id).cloned().map_or(Root::Update(one.id.clone()), Root::This);
    let aim = |state: &State| {
        let roots = incumbents(state, &replaced).map(root).collect();
        let movable =
            reached(state)?.into_iter().filter(|one| reason_to_stay(one, state).is_none()).map(|one| one.id).collect();
        Ok((Goal { roots, movable, reconsiders: true, ..Goal::default() }, state.generation.choices.clone()))
    };
    let mut outcome = session.commit(aim, |solution, state| {
        solution.hand_over_markers(incumbents(state, &replaced));
        keep_what_is_pinned(app, solution, state);
    })?;
    outcome.changes.extend(skeleton_changes);
    Ok((Outcome { layers, ..outcome }, is_complete))
}

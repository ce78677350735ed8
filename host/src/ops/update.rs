//! `sinew update`.

use crate::decide::bindings::{by_id, closure, without_unneeded};
use crate::decide::pick::pick_or_all;
use crate::decide::view::implicit_mediation;
use crate::installer::{Goal, Installer, Situation, SourceGroup, Succession, Wanted};
use crate::model::generation::{Installed, PrefixId};
use crate::model::mediation::Offer;
use crate::model::notice::{Notice, StayReason};
use crate::model::package::{Origin, Recipe};
use crate::model::requirement::Requirement;
use crate::model::sourcing::SourceRequest;
use crate::model::version;
use crate::planner::{Problem, Root, Solution, incumbents};
use crate::source::{Opened, SourceOrder};
use crate::store::{State, Store};
use anyhow::Result;

pub struct Update {
    /// With none, every package.
    names: Vec<Requirement>,
}

/// Why a version stays: the user has chosen to have it.
fn reason_to_stay(installed: &Installed, state: &State) -> Result<Option<StayReason>> {
    let package = &installed.package;
    let pin = state.generation.choices.pins.get(package.name.short());
    let is_newer = |other: &Installed| {
        other.requested
            && other.package.is_same_line(package)
            && other.package.version > package.version
    };
    Ok(if installed.frozen {
        Some(StayReason::Frozen)
    } else if pin.is_some_and(|pin| pin.version.as_deref() == Some(&*package.version)) {
        Some(StayReason::Pinned)
    } else if installed.requested && state.packages.all()?.iter().any(is_newer) {
        Some(StayReason::BesideNewer)
    } else {
        None
    })
}

fn is_built(store: &mut Store, source: &Origin, packages: &[Installed]) -> Result<bool> {
    for installed in packages {
        let origin = &store.entry(&installed.id)?.origin;
        if origin.location == source.location && origin.fingerprint == source.fingerprint {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Asks the source that gave a package whether it has a newer release.
fn newer_release(
    installer: &mut Installer,
    request: &SourceRequest,
    origin: Origin,
) -> Result<Option<Opened>> {
    let request = request.for_update();
    let located = installer.look_up(&request)?;
    let version = located.release.version.to_string();
    if version::compare(&version, &origin.fingerprint).is_le() {
        return Ok(None);
    }
    // A checksum and a version that the user gave were for the earlier release.
    let mut order = SourceOrder::new(
        request,
        Recipe {
            sha256: None,
            version: None,
            ..origin.recipe
        },
    );
    order.origin.fingerprint = version;
    order.located = Some(located);
    Ok(Some(Opened::Order(order.into())))
}

/// Hands the installer a package's source, if that is no longer what was built. One that has been
/// deleted is no fault, but one that cannot be read makes the update incomplete.
fn add_if_changed(installer: &mut Installer, former: &Installed, state: &State) -> Result<()> {
    let origin = installer.store.origin(&former.id)?;
    let path = origin.location.path();
    let opened = match origin.request.clone() {
        Some(request) => newer_release(installer, &request, origin),
        None => installer.open(origin).map(Some),
    };
    match opened {
        Ok(None) => {}
        Ok(Some(opened)) if is_built(installer.store, opened.origin(), state.packages.all()?)? => {}
        Ok(Some(opened)) => installer.add_sources(SourceGroup {
            opened: vec![opened],
            keys_need_trust: true,
            succession: Some(Succession::Update(former.clone())),
        }),
        Err(error) => {
            installer.console.notice(Notice::BuildStays {
                package: (&former.package).into(),
                error,
            });
            installer.outcome.is_incomplete |= !path.is_absolute() || path.exists();
        }
    }
    Ok(())
}

impl Update {
    /// Fetches the indexes, and hands the installer the newer skeletons and the sources that have
    /// changed.
    pub fn prepare(installer: &mut Installer, names: Vec<Requirement>) -> Result<Self> {
        let update = Self { names };
        let state = installer.store.state()?;
        let mut from_source = Vec::new();
        for installed in update.reached(&state)? {
            let entry = installer.store.entry(&installed.id)?;
            let has_source = entry.origin.is_from_source();
            // A series that was asked for moves within itself, whatever is beside it.
            let is_bounded = entry
                .origin
                .request
                .as_ref()
                .is_some_and(|request| !request.for_update().bounds.is_empty());
            let reason = reason_to_stay(installed, &state)?
                .filter(|reason| !(is_bounded && matches!(reason, StayReason::BesideNewer)));
            if let Some(reason) = reason {
                let can_be_rebuilt =
                    has_source && !installed.frozen && entry.origin.request.is_none();
                installer.console.notice(Notice::VersionStays {
                    package: (&installed.package).into(),
                    reason,
                    can_be_rebuilt,
                });
            } else if has_source && entry.system.is_none() && !entry.origin.is_for_build() {
                from_source.push(installed);
            }
        }
        if let Err(error) = installer.finder.repositories.refresh(&[]) {
            installer.console.notice(Notice::Failed(error));
            installer.outcome.is_incomplete = true;
        }
        if update.names.is_empty() {
            let skeletons = installer.finder.newer_skeletons()?;
            installer.add_skeletons(skeletons);
        }
        // A package reaches more than any of its providers does, so this builds those first.
        let packages = by_id(state.packages.all()?);
        from_source.sort_by_cached_key(|&installed| closure([installed], &packages).len());
        for former in from_source {
            add_if_changed(installer, former, &state)?;
        }
        Ok(update)
    }

    /// The packages that were named, and all that they need.
    fn reached<'s>(&self, state: &'s State) -> Result<Vec<&'s Installed>> {
        let all = state.packages.all()?;
        let mut reached = closure(pick_or_all(all, &self.names)?, &by_id(all));
        reached.retain(|installed| !installed.adopted);
        Ok(reached)
    }
}

/// The first of the packages that fits a pin. One that is not fetched yet may.
fn first_to_fit(
    packages: &[Installed],
    mediator: &str,
    pin: &Offer,
    situation: &mut Situation,
) -> Result<Option<PrefixId>> {
    for Installed { id, .. } in packages {
        if id.is_placeholder() {
            return Ok(Some(id.clone()));
        }
        let manifest = &situation.record(id)?.manifest;
        let implicit = implicit_mediation(manifest);
        let mut mediations = manifest
            .links
            .iter()
            .filter_map(|link| link.mediation.as_ref())
            .chain(&implicit);
        if mediations.any(|own| own.mediator == mediator && own.offer.fits(pin)) {
            return Ok(Some(id.clone()));
        }
    }
    Ok(None)
}

impl Goal for Update {
    fn wanted(&self, situation: &mut Situation) -> Result<Wanted> {
        let state = situation.state;
        let root = |former: &Installed| {
            situation
                .successor_of(&former.id)
                .map_or(Root::Update(former.id.clone()), Root::This)
        };
        let mut problem = Problem::of(
            incumbents(state.packages.all()?, &situation.succeeded())
                .into_iter()
                .map(root),
        );
        problem.reconsiders = true;
        for installed in self.reached(state)? {
            if reason_to_stay(installed, state)?.is_none() {
                problem.movable.insert(installed.id.clone());
            }
        }
        Ok(situation.solution_of(problem))
    }

    fn mark(&self, solution: &mut Solution, situation: &mut Situation) -> Result<()> {
        let state = situation.state;
        solution.hand_over_markers(&incumbents(state.packages.all()?, &situation.succeeded()));
        // A version that is on its way out is kept if it is the last to fit a pin.
        for (mediator, pin) in &state.generation.choices.pins {
            if first_to_fit(
                &without_unneeded(solution.packages.clone()),
                mediator,
                pin,
                situation,
            )?
            .is_some()
            {
                continue;
            }
            let last = first_to_fit(&solution.packages, mediator, pin, situation)?;
            if let Some(last) = solution
                .packages
                .iter_mut()
                .find(|installed| Some(&installed.id) == last.as_ref())
            {
                last.requested = true;
                situation.reporter.notice(Notice::KeptForPin {
                    package: (&last.package).into(),
                    mediator: mediator.clone(),
                    pin: pin.clone(),
                });
            }
        }
        Ok(())
    }
}

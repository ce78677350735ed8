//! `sinew update`.

use super::outdated::{self, reason_to_stay};
use crate::decide::bindings::{by_id, closure, without_unneeded};
use crate::decide::pick::pick_or_all;
use crate::decide::view::implicit_mediation;
use crate::installer::{Goal, Installer, Situation, SourceGroup, Succession, Wanted};
use crate::model::change::{Change, Outcome};
use crate::model::generation::{Installed, PrefixId};
use crate::model::mediation::Offer;
use crate::model::notice::Notice;
use crate::model::outdated::{Difference, Hold, Outdated, StayReason};
use crate::model::package::{Origin, Recipe};
use crate::model::requirement::Requirement;
use crate::model::sourcing::SourceRequest;
use crate::model::version;
use crate::planner::{Problem, Root, Solution, incumbents};
use crate::source::{Opened, SourceOrder};
use crate::store::{State, Store};
use anyhow::Result;
use foldhash::HashSet;

pub struct Update {
    /// With none, every package.
    names: Vec<Requirement>,
    withdrawn: HashSet<PrefixId>,
    /// What sources have that is not installed.
    news: Vec<(Installed, Difference)>,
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

fn difference_of(opened: &Opened) -> Difference {
    match opened {
        Opened::Order(order) => order
            .located
            .as_ref()
            .map_or(Difference::SourceChanged, |located| {
                Difference::Newer(located.release.version.clone())
            }),
        _ => Difference::SourceChanged,
    }
}

/// A package's source, if that is no longer what was built. One that has been deleted is no fault,
/// but one that cannot be read makes the update incomplete.
fn changed_source(
    installer: &mut Installer,
    former: &Installed,
    state: &State,
) -> Result<Option<Opened>> {
    let origin = installer.store.origin(&former.id)?;
    let path = origin.location.path();
    let opened = match origin.request.clone() {
        Some(request) => newer_release(installer, &request, origin),
        // A download that a checksum pins cannot change.
        None if origin.location.is_http() && origin.recipe.sha256.is_some() => Ok(None),
        None => installer.open(origin).map(Some),
    };
    match opened {
        Ok(None) => {}
        Ok(Some(opened)) if is_built(installer.store, opened.origin(), state.packages.all()?)? => {}
        Ok(Some(opened)) => return Ok(Some(opened)),
        Err(error) => {
            installer.console.notice(Notice::BuildStays {
                package: (&former.package).into(),
                error,
            });
            installer.outcome.is_incomplete |= !path.is_absolute() || path.exists();
        }
    }
    Ok(None)
}

impl Update {
    /// Fetches the indexes, and hands the installer the newer plugins and the sources that have
    /// changed.
    pub fn prepare(installer: &mut Installer, names: Vec<Requirement>) -> Result<Self> {
        let mut update = Self {
            names,
            withdrawn: HashSet::default(),
            news: Vec::new(),
        };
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
                if entry.origin.request.is_some() && !matches!(reason, StayReason::BesideNewer) {
                    let newer = changed_source(installer, installed, &state)?;
                    update
                        .news
                        .extend(newer.map(|opened| (installed.clone(), difference_of(&opened))));
                }
            } else if has_source && entry.system.is_none() && !entry.origin.is_for_build() {
                from_source.push(installed);
            }
        }
        if let Err(error) = installer.finder.repositories.refresh(&[]) {
            installer.console.notice(Notice::Failed(error));
            installer.outcome.is_incomplete = true;
        }
        for installed in update.reached(&state)? {
            let origin = &installer.store.entry(&installed.id)?.origin;
            if installer
                .finder
                .repositories
                .withdrawal(&installed.package, origin)?
                .is_some()
            {
                update.withdrawn.insert(installed.id.clone());
            }
        }
        if update.names.is_empty() {
            let plugins = installer.finder.newer_plugins()?;
            installer.add_plugins(plugins);
        }
        // A package reaches more than any of its providers does, so this builds those first.
        let packages = by_id(state.packages.all()?);
        from_source.sort_by_cached_key(|&installed| closure([installed], &packages).len());
        for former in from_source {
            if let Some(opened) = changed_source(installer, former, &state)? {
                update.news.push((former.clone(), difference_of(&opened)));
                installer.add_sources(SourceGroup {
                    opened: vec![opened],
                    keys_need_trust: true,
                    succession: Some(Succession::Update(former.clone())),
                });
            }
        }
        Ok(update)
    }

    /// What is out of date in the store as it is now. `planned` is what a preview of this update
    /// would do about that.
    pub fn outdated(
        &self,
        installer: &mut Installer,
        planned: Option<&Outcome>,
    ) -> Result<Vec<Outdated>> {
        let state = installer.store.state()?;
        let all = state.packages.all()?;
        // The update may have replaced the very versions that were named.
        let is_named = |installed: &&Installed| {
            self.names.is_empty()
                || self
                    .names
                    .iter()
                    .any(|named| installed.package.name.answers_to(&named.name))
        };
        let reached = closure(all.iter().filter(is_named), &by_id(all));
        let mut rows = outdated::in_repositories(
            installer.store,
            &mut installer.finder.repositories,
            &reached,
            &state,
        )?;
        for (former, difference) in &self.news {
            if all.iter().any(|installed| installed.id == former.id) {
                let hold = reason_to_stay(former, &state)?.map_or(Hold::NothingFits, Hold::Chosen);
                rows.push(outdated::row(former, difference.clone(), hold, all));
            }
        }
        let changes = planned.map_or(&[][..], |outcome| &outcome.changes);
        for row in &mut rows {
            let moves_it = |change: &Change| matches!(change, Change::Remove(gone) | Change::Replace(gone) if *gone == row.package);
            let is_short = matches!(
                row.hold,
                Some(Hold::OutsidePolicy | Hold::Fixed | Hold::Blocked)
            );
            if changes.iter().any(moves_it) && !is_short {
                row.hold = None;
            }
        }
        rows.sort_by(|left, right| left.package.name.cmp(&right.package.name));
        Ok(rows)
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
        problem.withdrawn.clone_from(&self.withdrawn);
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

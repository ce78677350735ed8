//! `sinew outdated`, and what `update` has left behind.

use crate::decide::outdated::{self, Offered};
use crate::machine::ARCH;
use crate::model::dependency::Need;
use crate::model::generation::{Binding, Installed};
use crate::model::outdated::{Difference, Hold, Outdated, StayReason};
use crate::model::package::{Identity, LOCAL, Origin, OriginKind, lookup_key};
use crate::repo::Repositories;
use crate::store::{State, Store};
use anyhow::Result;

/// Why a version stays: the user has chosen to have it.
pub(super) fn reason_to_stay(installed: &Installed, state: &State) -> Result<Option<StayReason>> {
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

pub(super) fn row(
    installed: &Installed,
    difference: Difference,
    hold: Hold,
    all: &[Installed],
) -> Outdated {
    let dependents = all
        .iter()
        .filter(|other| other.providers().any(|id| *id == installed.id));
    Outdated {
        package: (&installed.package).into(),
        publisher: installed.package.publisher.to_string(),
        dependents: dependents.map(|other| (&other.package).into()).collect(),
        difference,
        hold: Some(hold),
    }
}

/// Each row has the reason that would apply if `update` left the package as it is.
fn of_package(
    repositories: &mut Repositories,
    installed: &Installed,
    origin: &Origin,
    state: &State,
) -> Result<Vec<Outdated>> {
    let own = &installed.package;
    let mut releases = Vec::new();
    let mut has_its_repository = false;
    let mut owners = Vec::new();
    let mut is_by_later_key = false;
    for repository in repositories.usable()? {
        // A lone file has the token of the key that signed it, which may not be the first.
        is_by_later_key |= origin.kind == OriginKind::Package
            && repository
                .chain()?
                .keys()
                .skip(1)
                .any(|key| key.token() == own.publisher);
        let is_first = releases.is_empty();
        has_its_repository |= origin.location.to_string() == repository.name
            || repository.publisher() == Some(&own.publisher);
        for listed in repository.look_up(&lookup_key(&own.name))? {
            if listed.package.name == own.name {
                let is_withdrawn = repository.withdrawal(&listed.package, true).is_some();
                owners.extend(is_first.then(|| listed.package.publisher.clone()));
                releases.push((listed, is_withdrawn));
            }
        }
    }
    let is_comparable =
        origin.kind == OriginKind::Repository && (has_its_repository || !releases.is_empty());
    let offered = Offered {
        releases: releases
            .iter()
            .map(|(listed, is_withdrawn)| (listed, *is_withdrawn))
            .collect(),
        withdrawal: repositories.withdrawal(own, origin)?,
        fetched_as: is_comparable.then_some(&origin.fingerprint),
        owners: if is_comparable || is_by_later_key {
            owners
        } else {
            Vec::new()
        },
    };
    let namesakes = state.packages.all()?.iter().map(|other| &other.package);
    let namesakes: Vec<&Identity> = namesakes.filter(|other| other.name == own.name).collect();
    let differences = outdated::differences(own, &offered, &namesakes, ARCH);
    if differences.is_empty() {
        return Ok(Vec::new());
    }
    let successor = outdated::successor(own, &offered, &namesakes, ARCH);
    let stay = reason_to_stay(installed, state)?;
    let all = state.packages.all()?;
    let is_fixed_on_it = |binding: &Binding| {
        matches!(binding.dependency.need, Need::Fixed { .. })
            && binding.to.package() == Some(&installed.id)
    };
    let mut rows = Vec::new();
    for difference in differences {
        let hold = match (&difference, stay, successor) {
            // The newer one that it stands beside has this row.
            (Difference::Newer(_), Some(StayReason::BesideNewer), _) => continue,
            (Difference::OtherPublisher(_) | Difference::Changed | Difference::Vanished, ..) => {
                Hold::NotItsJob
            }
            (_, Some(reason), _) => Hold::Chosen(reason),
            (Difference::Newer(_), _, Some(newer))
                if state.generation.choices.block_on(newer).is_some() =>
            {
                Hold::Blocked
            }
            (Difference::Newer(_), _, Some(newer))
                if !installed.requested && !newer.covers(&own.version) =>
            {
                if all
                    .iter()
                    .flat_map(|other| &other.bindings)
                    .any(is_fixed_on_it)
                {
                    Hold::Fixed
                } else {
                    Hold::OutsidePolicy
                }
            }
            _ => Hold::NothingFits,
        };
        rows.push(row(installed, difference, hold, all));
    }
    Ok(rows)
}

/// How these packages differ from what the repositories offer.
pub(super) fn in_repositories(
    store: &mut Store,
    repositories: &mut Repositories,
    packages: &[&Installed],
    state: &State,
) -> Result<Vec<Outdated>> {
    let mut rows = Vec::new();
    if repositories.usable()?.next().is_none() {
        return Ok(rows);
    }
    for installed in packages
        .iter()
        .filter(|installed| !installed.adopted && installed.package.publisher != LOCAL)
    {
        let entry = store.entry(&installed.id)?;
        if !entry.origin.is_from_source() {
            rows.extend(of_package(repositories, installed, &entry.origin, state)?);
        }
    }
    Ok(rows)
}

/// The packages that `update` will not move, since their names now belong to another key.
pub fn under_other_publisher(
    store: &mut Store,
    repositories: &mut Repositories,
) -> Result<Vec<Outdated>> {
    let state = store.state()?;
    let packages: Vec<&Installed> = state.packages.all()?.iter().collect();
    let mut rows = in_repositories(store, repositories, &packages, &state)?;
    rows.retain(|row| matches!(row.difference, Difference::OtherPublisher(_)));
    Ok(rows)
}

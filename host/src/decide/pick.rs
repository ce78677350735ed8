//! Picking installed packages by name.

use crate::model::failure::Failure;
use crate::model::generation::Installed;
use crate::model::requirement::{Bound, Operator, Requirement};
use crate::model::{spelling, version};
use anyhow::{Result, bail};

/// The packages that `NAME` or `NAME=VERSION` means, lowest version first. None is an error.
pub fn pick<'a>(packages: &'a [Installed], wanted: &Requirement) -> Result<Vec<&'a Installed>> {
    let own = || packages.iter().filter(|installed| !installed.adopted);
    let is_named = |installed: &&Installed| match wanted.part() {
        Some((source, name)) => {
            installed.package.publisher == source && installed.package.name.answers_to(name)
        }
        None => installed.package.name.answers_to(&wanted.name),
    };
    let mut named: Vec<&Installed> = own().filter(is_named).collect();
    if named.is_empty() {
        if packages
            .iter()
            .any(|adopted| adopted.package.name.answers_to(&wanted.name))
        {
            bail!(Failure::OnlyAdopted(wanted.name.to_string()));
        }
        let near = spelling::near(
            &wanted.name,
            own().map(|installed| &*installed.package.name),
        );
        bail!(Failure::NotInstalled {
            wanted: wanted.to_string(),
            near
        });
    }
    prefer(&mut named, |installed| {
        *installed.package.name == wanted.name
    });
    if wanted.bounds.is_empty() {
        // A copy that was fetched only for another package's use is not what the name means.
        prefer(&mut named, |installed| {
            installed.requested || !installed.unlinked
        });
    }
    let mut fitting = named.clone();
    fitting.retain(|installed| wanted.admits(&installed.package.version, ""));
    if fitting.is_empty() {
        fitting = named
            .iter()
            .copied()
            .filter(|installed| was_asked_for_as(installed, wanted))
            .collect();
    }
    if fitting.is_empty() {
        let installed = named
            .iter()
            .map(|installed| (&installed.package).into())
            .collect();
        bail!(Failure::VersionNotInstalled {
            wanted: wanted.to_string(),
            installed
        });
    }
    prefer(&mut fitting, |installed| {
        wanted.to_string() == format!("{}={}", wanted.name, installed.package.version)
    });
    Ok(fitting)
}

/// To a source, `python=3.12` means that series, and so it does for what a source gave.
fn was_asked_for_as(installed: &Installed, wanted: &Requirement) -> bool {
    let package = &installed.package;
    let is_series = |bound: &Bound| {
        bound.operator == Operator::Exactly
            && version::starts_with(&package.version, &bound.version)
    };
    package.is_from_a_source() && wanted.bounds.iter().all(is_series)
}

/// Keeps only the packages that are spelt exactly so, if there are any.
fn prefer(packages: &mut Vec<&Installed>, is_exact: impl Fn(&Installed) -> bool) {
    if packages.iter().any(|installed| is_exact(installed)) {
        packages.retain(|installed| is_exact(installed));
    }
}

pub fn pick_all<'a>(
    packages: &'a [Installed],
    wanted: &[Requirement],
) -> Result<Vec<&'a Installed>> {
    let mut picked = Vec::new();
    for requirement in wanted {
        picked.extend(pick(packages, requirement)?);
    }
    Ok(picked)
}

/// With no names, every package.
pub fn pick_or_all<'a>(
    packages: &'a [Installed],
    wanted: &[Requirement],
) -> Result<Vec<&'a Installed>> {
    if wanted.is_empty() {
        Ok(packages.iter().collect())
    } else {
        pick_all(packages, wanted)
    }
}

/// An adopted install also answers to its series.
pub fn is_adopted_as(installed: &Installed, wanted: &Requirement) -> bool {
    let package = &installed.package;
    let fits = |bound: &Bound| match bound.operator {
        Operator::Exactly => version::in_series(
            &package.version,
            &bound.version,
            version::numbers(&bound.version).count(),
        ),
        _ => bound.admits(&package.version, "", crate::model::order::Order::Usual),
    };
    installed.adopted && package.name.answers_to(&wanted.name) && wanted.bounds.iter().all(fits)
}

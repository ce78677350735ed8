//! Picking installed packages by name.

use crate::model::failure::Failure;
use crate::model::generation::Installed;
use crate::model::requirement::Requirement;
use crate::model::spelling;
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
            bail!(Failure::OnlyAdopted(wanted.to_string()));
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
    let mut fitting = named.clone();
    fitting.retain(|installed| wanted.admits(&installed.package.version, ""));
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

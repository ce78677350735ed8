//! Comparing an installed package with what the repositories offer under its name.

use super::select::runs_on;
use crate::model::index::Listed;
use crate::model::outdated::Difference;
use crate::model::package::Identity;
use crate::model::version::is_pre_release;
use smol_str::SmolStr;

/// What the repositories say of one installed package.
pub struct Offered<'a> {
    /// The releases of its name, and whether each is withdrawn.
    pub releases: Vec<(&'a Listed, bool)>,
    pub withdrawal: Option<String>,
    /// The hash of the file that it was installed from, if that was a repository's which is in use.
    pub fetched_as: Option<&'a str>,
    /// The publishers of the repository that owns its name, if it is that one's to follow.
    pub owners: Vec<SmolStr>,
}

/// The newest release that could follow a package. A pre-release follows only another.
fn newest<'a>(
    own: &Identity,
    offered: &Offered<'a>,
    arch: &str,
    is_fit: impl Fn(&Identity) -> bool,
) -> Option<&'a Identity> {
    let standing = offered
        .releases
        .iter()
        .filter(|(_, is_withdrawn)| !is_withdrawn);
    standing
        .map(|(listed, _)| &listed.package)
        .filter(|other| {
            runs_on(&other.arch, arch)
                && (!is_pre_release(&other.version) || is_pre_release(&own.version))
        })
        .filter(|other| is_fit(other))
        .max_by_key(|other| &other.version)
}

/// The newest release of its own line that is not installed beside it.
pub fn successor<'a>(
    own: &Identity,
    offered: &Offered<'a>,
    installed: &[&Identity],
    arch: &str,
) -> Option<&'a Identity> {
    newest(own, offered, arch, |other| {
        other.is_same_line(own) && other.version > own.version
    })
    .filter(|newest| {
        !installed
            .iter()
            .any(|here| here.has_same_strong_name(newest))
    })
}

pub fn differences(
    own: &Identity,
    offered: &Offered,
    installed: &[&Identity],
    arch: &str,
) -> Vec<Difference> {
    let mut found = Vec::new();
    let releases = offered.releases.iter().map(|(listed, _)| listed);
    let copies: Vec<_> = releases
        .filter(|listed| listed.package.has_same_strong_name(own))
        .collect();

    let is_here = |other: &Identity| {
        installed
            .iter()
            .any(|here| here.has_same_strong_name(other))
    };
    let is_ahead =
        |other: &Identity| other.version > own.version || !offered.owners.contains(&own.publisher);
    let foreign = newest(own, offered, arch, |other| {
        other.publisher != own.publisher
            && offered.owners.contains(&other.publisher)
            && is_ahead(other)
    });
    let foreign = foreign.filter(|other| !is_here(other));

    if let Some(reason) = &offered.withdrawal {
        found.push(Difference::Withdrawn(reason.clone()));
    } else if let Some(hash) = offered.fetched_as {
        if copies.is_empty() && foreign.is_none() {
            found.push(Difference::Vanished);
        } else if !copies.is_empty() && copies.iter().all(|copy| copy.sha256 != hash) {
            found.push(Difference::Changed);
        }
    }
    found.extend(
        successor(own, offered, installed, arch)
            .map(|newer| Difference::Newer(newer.version.clone())),
    );
    found.extend(foreign.map(|other| Difference::OtherPublisher(other.version.clone())));
    found
}

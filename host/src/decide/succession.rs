//! What a new build owes to the one before it, and what must outlast its own replacement.

use super::bindings::{ById, by_id};
use crate::model::action::{file_name, parent};
use crate::model::failure::Objection;
use crate::model::generation::{Installed, PrefixId};
use crate::model::package::{Identity, Manifest};
use foldhash::HashSet;

/// The build whose settings and data a new one takes over: the one that it replaces, or else the
/// latest version that stays beside it.
pub fn predecessor<'a>(
    arrival: &Installed,
    before: &'a [Installed],
    after: &ById,
) -> Option<&'a Installed> {
    let same_line = before
        .iter()
        .filter(|other| !other.adopted && other.package.is_same_line(&arrival.package));
    same_line.max_by_key(|other| {
        let is_same_version = other.package.version == arrival.package.version;
        (
            is_same_version,
            !after.contains_key(&other.id),
            &other.package.version,
        )
    })
}

/// Those of `known` that are not among the packages, but are built into one of them or needed by
/// one that is.
pub fn retained<'a>(
    packages: &'a [Installed],
    known: impl Iterator<Item = &'a Installed>,
) -> Vec<Installed> {
    let mut pending: Vec<&PrefixId> = packages
        .iter()
        .flat_map(|installed| &installed.references)
        .collect();
    if pending.is_empty() {
        return Vec::new();
    }
    let known: ById = known.map(|installed| (&installed.id, installed)).collect();
    let mut seen: HashSet<&PrefixId> = by_id(packages).into_keys().collect();
    let mut retained = Vec::new();
    while let Some(id) = pending.pop() {
        if let Some(&kept) = known.get(id).filter(|_| seen.insert(id)) {
            pending.extend(kept.references.iter().chain(kept.providers()));
            retained.push(kept.clone());
        }
    }
    retained.sort_by(|left, right| left.id.cmp(&right.id));
    retained
}

/// `Tool-1.1` follows `tool-1.0`. Under two spellings they would be two packages, and collide.
pub fn keep_spelling(new: &mut Identity, installed: &[Installed]) {
    let mut same = installed.iter().filter(|other| {
        !other.adopted
            && other.package.publisher == new.publisher
            && other.package.name.eq_ignore_ascii_case(&new.name)
    });
    if let Some(first) = same.next().filter(|first| first.package.name != new.name)
        && same.all(|other| other.package.name != new.name)
    {
        new.name = first.package.name.clone();
    }
}

fn commands(manifest: &Manifest) -> HashSet<&str> {
    manifest
        .paths()
        .filter(|(path, _)| parent(path) == "bin")
        .map(|(path, _)| file_name(path))
        .collect()
}

/// Why a rebuild of a package's source cannot be taken for that package.
pub fn objection(former: &Manifest, rebuilt: &Manifest) -> Option<Objection> {
    if !former
        .package
        .name
        .eq_ignore_ascii_case(&rebuilt.package.name)
    {
        return Some(Objection::AnotherProject((&rebuilt.package).into()));
    }
    // A command may carry its version, as `lua5.4` does.
    let stems = |manifest| -> HashSet<&str> {
        let stem = |command| {
            str::trim_end_matches(command, |c: char| c.is_ascii_digit() || "-_.".contains(c))
        };
        commands(manifest).into_iter().map(stem).collect()
    };
    let before = stems(former);
    let after = stems(rebuilt);
    let has_lost_all = !before.is_empty() && before.is_disjoint(&after);
    has_lost_all.then_some(Objection::NoCommandLeft)
}

/// The packages that are bound to a build which one of `given` replaces. The new build may lack
/// what they need.
pub fn dependents_of_replaced(given: &[&Identity], installed: &[Installed]) -> Vec<PrefixId> {
    let is_replaced = |former: &&Installed| {
        given
            .iter()
            .any(|new| new.has_same_strong_name(&former.package))
    };
    let replaced: HashSet<&PrefixId> = installed
        .iter()
        .filter(is_replaced)
        .map(|former| &former.id)
        .collect();
    installed
        .iter()
        .filter(|owner| {
            !replaced.contains(&owner.id) && owner.providers().any(|id| replaced.contains(id))
        })
        .map(|owner| owner.id.clone())
        .collect()
}

//! Whether the package that a need is bound to still meets it.

use super::bindings::library_name;
use super::judge;
use super::select::Selector;
use crate::model::action::{file_name, parent};
use crate::model::dependency::{Dependency, Need};
use crate::model::finding::Reading;
use crate::model::package::Manifest;
use crate::model::requirement::Requirement;

fn delivers(path: &str, scheme: &str, part: &str) -> bool {
    match scheme {
        "cmd" => parent(path) == "bin" && file_name(path) == part,
        "header" => path.strip_prefix("include/") == Some(part),
        "pc" => {
            parent(path).ends_with("/pkgconfig")
                && file_name(path).strip_suffix(".pc") == Some(part)
        }
        "lib" => library_name(path)
            .and_then(|name| name.strip_prefix(part))
            .is_some_and(|rest| rest.is_empty() || rest.starts_with('.')),
        _ => false,
    }
}

/// The tag that keeps a part out of the prefix, if the package has that part and no copy of it is
/// selected.
fn deselecting_tag<'m>(
    provider: &'m Manifest,
    selector: Selector,
    scheme: &str,
    part: &str,
) -> Option<&'m str> {
    let copies = provider
        .paths()
        .filter(|(path, _)| delivers(path, scheme, part));
    let tags: Option<Vec<&str>> = copies.map(|(_, tags)| selector.blocker(tags)).collect();
    tags?.first().copied()
}

/// The tag by which facets and variants take from a provider what a dependency needs of it.
/// `selector` is the provider's.
pub fn withheld_by<'m>(
    dependency: &Dependency,
    provider: &'m Manifest,
    selector: Selector,
) -> Option<&'m str> {
    let of_command = dependency
        .command
        .as_ref()
        .and_then(|command| deselecting_tag(provider, selector, "cmd", command));
    let is_offered = |requirement: &&Requirement| {
        judge::answers(&provider.package, requirement, &Reading::default())
            .next()
            .is_some()
    };
    let tag_of = |requirement: &Requirement| {
        let (scheme, part) = requirement.part()?;
        deselecting_tag(provider, selector, scheme, part)
    };
    let tags: Option<Vec<&str>> = dependency
        .need
        .requirements()
        .iter()
        .filter(is_offered)
        .map(tag_of)
        .collect();
    of_command.or_else(|| tags?.first().copied())
}

/// Whether a package answers to a need at all. `readings` go with the need's requirements.
pub fn is_met_by(need: &Need, provider: &Manifest, readings: &[Reading]) -> bool {
    match need {
        Need::Fixed { .. } => judge::package_serves(&provider.package, need),
        Need::Flexible { any_of, .. } => {
            let mut requirements = any_of.iter().zip(readings);
            requirements.any(|(requirement, reading)| {
                judge::package_meets(&provider.package, requirement, reading)
            })
        }
    }
}

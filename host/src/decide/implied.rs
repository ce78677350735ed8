//! Needs that go without saying, because another of the package's dependencies brings them.

use super::catalogue::Catalogue;
use super::judge;
use crate::model::dependency::{Dependency, Need};
use crate::model::package::lookup_key;
use crate::model::requirement::Requirement;
use std::sync::Arc;

/// Drops each need of a library that whatever meets one of the other dependencies is sure to bring.
pub fn drop_implied(catalogue: &mut impl Catalogue, dependencies: &mut Vec<Arc<Dependency>>) {
    fn library_of(dependency: &Dependency) -> Option<&Requirement> {
        if let [only] = dependency.need.requirements() {
            only.name.starts_with("lib:").then_some(only)
        } else {
            None
        }
    }
    if dependencies
        .iter()
        .any(|dependency| library_of(dependency).is_some())
    {
        let all = dependencies.clone();
        let mut is_implied = |library| {
            all.iter()
                .any(|other| is_sure_to_bring(catalogue, &other.need, library))
        };
        *dependencies = all
            .iter()
            .filter(|dependency| !library_of(dependency).is_some_and(&mut is_implied))
            .cloned()
            .collect();
    }
}

fn is_sure_to_bring(catalogue: &mut impl Catalogue, need: &Need, library: &Requirement) -> bool {
    let name: &str = match (need, need.requirements()) {
        (Need::Fixed { name, .. }, _) => name,
        (_, [only]) if only.part().is_none() => &only.name,
        _ => return false,
    };
    let candidates = catalogue.look_up(&lookup_key(name));
    let identities = candidates
        .iter()
        .map(|&package| catalogue.identity(package));
    let mut meeting = identities
        .filter(|package| judge::package_serves(package, need))
        .peekable();
    meeting.peek().is_some()
        && meeting.all(|package| judge::package_meets(package, library, &Default::default()))
}

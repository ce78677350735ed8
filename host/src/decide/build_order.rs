//! The order in which the sources of one command are built.

use super::judge::package_serves;
use crate::model::dependency::Dependency;
use crate::model::package::Identity;

/// A package that is to be made, and what must be there first.
pub struct Planned {
    pub package: Identity,
    pub needs: Vec<Dependency>,
}

/// Each comes after those that it needs. In a circle, the first that was named goes first.
pub fn build_order<T>(mut waiting: Vec<T>, planned: impl Fn(&T) -> Planned) -> Vec<T> {
    let mut plans: Vec<Planned> = waiting.iter().map(planned).collect();
    let mut ordered = Vec::new();
    while !waiting.is_empty() {
        let is_ready = |own: &Planned| {
            let mut others = plans.iter().filter(|other| other.package != own.package);
            !others.any(|other| {
                own.needs
                    .iter()
                    .any(|dependency| package_serves(&other.package, &dependency.need))
            })
        };
        let next = plans.iter().position(is_ready).unwrap_or(0);
        plans.remove(next);
        ordered.push(waiting.remove(next));
    }
    ordered
}

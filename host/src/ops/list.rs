//! `sinew list`.

use crate::decide::pick::{is_adopted_as, pick};
use crate::decide::view::Member;
use crate::model::generation::{Installed, PrefixId};
use crate::model::requirement::Requirement;
use crate::model::text;
use crate::store::{Records, State, Store};
use anyhow::Result;
use serde::Serialize;
use std::collections::HashSet;

#[derive(Serialize)]
pub struct PackageRow {
    pub name: String,
    pub version: String,
    pub publisher: String,
    pub arch: String,
    pub prefix: String,
    pub markers: Vec<&'static str>,
    /// Whether it takes part in the view.
    pub linked: bool,
    /// Whether a mediator has selected it, or it has nothing to be selected for.
    pub active: bool,
}

fn active_ones(store: &mut Store, state: &State) -> Result<HashSet<PrefixId>> {
    let loaded = store.load(state.packages.all()?)?;
    let members = loaded.members();
    let view = loaded.view(&state.generation.choices);
    let selected = view
        .suppliers
        .values()
        .flatten()
        .filter(|(_, mediator)| mediator.is_some());
    let selected: HashSet<usize> = selected.map(|(member, _)| *member).collect();
    let is_active = |(at, member): &(usize, &Member)| {
        selected.contains(at)
            || (!member.installed.unlinked && member.entry.manifest.paths().next().is_none())
    };
    Ok(members
        .iter()
        .enumerate()
        .filter(is_active)
        .map(|(_, member)| member.installed.id.clone())
        .collect())
}

pub(super) fn rows(
    store: &mut Store,
    state: &State,
    shown: &[&Installed],
) -> Result<Vec<PackageRow>> {
    // A list is most needed when records are damaged, which is for `verify` to report.
    let active = active_ones(store, state).unwrap_or_default();
    let needed: HashSet<_> = state
        .packages
        .all()?
        .iter()
        .flat_map(Installed::providers)
        .collect();
    let row = |installed: &&Installed| {
        let package = &installed.package;
        let markers = [
            installed.requested.then_some("requested"),
            needed.contains(&installed.id).then_some("required"),
            installed.frozen.then_some("frozen"),
            installed.adopted.then_some("adopted"),
            state
                .generation
                .choices
                .block_on(package)
                .map(|_| "blocked"),
        ];
        PackageRow {
            name: package.name.to_string(),
            version: package.version.to_string(),
            publisher: package.publisher.to_string(),
            arch: package.arch.to_string(),
            prefix: text::from_os(store.prefix(&installed.id)),
            markers: markers.into_iter().flatten().collect(),
            linked: !installed.unlinked,
            active: active.contains(&installed.id),
        }
    };
    Ok(shown.iter().map(row).collect())
}

/// The installed and the adopted packages that a name means.
pub(super) fn named<'s>(all: &'s [Installed], wanted: &Requirement) -> Result<Vec<&'s Installed>> {
    let adopted = all
        .iter()
        .filter(|installed| is_adopted_as(installed, wanted));
    let mut found: Vec<&Installed> = adopted.collect();
    match pick(all, wanted) {
        Ok(installed) => found.extend(installed),
        Err(error) if found.is_empty() => return Err(error),
        Err(_) => {}
    }
    Ok(found)
}

pub fn list(store: &mut Store, names: &[Requirement]) -> Result<Vec<PackageRow>> {
    let state = store.state()?;
    let all = state.packages.all()?;
    let mut shown: Vec<&Installed> = all.iter().filter(|_| names.is_empty()).collect();
    for wanted in names {
        shown.extend(named(all, wanted)?);
    }
    rows(store, &state, &shown)
}

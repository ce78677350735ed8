//! `sinew list`.

use crate::decide::pick::pick_or_all;
use crate::model::generation::Installed;
use crate::model::requirement::Requirement;
use crate::model::text;
use crate::store::{State, Store};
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
}

pub(super) fn rows(store: &Store, state: &State, shown: &[&Installed]) -> Result<Vec<PackageRow>> {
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
        }
    };
    Ok(shown.iter().map(row).collect())
}

pub fn list(store: &Store, names: &[Requirement]) -> Result<Vec<PackageRow>> {
    let state = store.state()?;
    let mut shown = pick_or_all(state.packages.all()?, names)?;
    shown.retain(|installed| !installed.adopted);
    rows(store, &state, &shown)
}

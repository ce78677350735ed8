//! `sinew list`, and picking installed packages by name.

use super::App;
use crate::model::generation::{Choices, Installed};
use crate::model::name::did_you_mean;
use crate::model::requirement::Requirement;
use crate::model::text;
use anyhow::{Result, bail};
use serde::Serialize;
use std::collections::HashSet;

#[derive(Serialize)]
pub struct Row {
    pub name: String,
    pub version: String,
    pub publisher: String,
    pub arch: String,
    pub prefix: String,
    pub markers: Vec<&'static str>,
    /// Whether it takes part in the view.
    pub linked: bool,
}

/// The packages that `NAME` or `NAME=VERSION` means, lowest version first. None is an error.
pub(super) fn pick<'a>(packages: &'a [Installed], wanted: &Requirement) -> Result<Vec<&'a Installed>> {
    let own = || packages.iter().filter(|one| !one.adopted);
    let mut named: Vec<&Installed> = own().filter(|one| one.package.name.answers_to(&wanted.name)).collect();
    if named.iter().any(|one| *one.package.name == wanted.name) {
        named.retain(|one| *one.package.name == wanted.name);
    }
    let mut fitting: Vec<&Installed> =
        named.iter().copied().filter(|one| wanted.admits(&one.package.version, "")).collect();
    let is_spelt_so = |one: &&Installed| wanted.to_string() == format!("{}={}", wanted.name, one.package.version);
    if fitting.iter().any(is_spelt_so) {
        fitting.retain(is_spelt_so);
    }
    match (fitting.is_empty(), named.is_empty()) {
        (false, _) => Ok(fitting),
        (true, false) => bail!(
            "{wanted} is not installed; what is installed is {}",
            text::some_of(named.iter().map(|one| &one.package), 10)
        ),
        _ if packages.iter().any(|one| one.package.name.answers_to(&wanted.name)) => {
            bail!("{wanted} is adopted, not installed; `sinew adopt --undo {wanted}` lets it go")
        }
        _ => bail!(
            "{wanted} is not installed{}\n  `sinew list` shows what is",
            did_you_mean(&wanted.name, own().map(|one| &*one.package.name))
        ),
    }
}

pub(super) fn pick_all<'a>(packages: &'a [Installed], wanted: &[Requirement]) -> Result<Vec<&'a Installed>> {
    Ok(wanted.iter().map(|wanted| pick(packages, wanted)).collect::<Result<Vec<_>>>()?.concat())
}

pub(super) fn rows(app: &App, shown: &[&Installed], all: &[Installed], choices: &Choices) -> Vec<Row> {
    let needed: HashSet<_> = all.iter().flat_map(Installed::providers).collect();
    let row = |one: &&Installed| {
        let package = &one.package;
        let markers = [
            (one.requested, "requested"),
            (needed.contains(&one.id), "required"),
            (one.frozen, "frozen"),
            (choices.block_on(package).is_some(), "blocked"),
        ];
        Row {
            name: package.name.to_string(),
            version: package.version.to_string(),
            publisher: package.publisher.to_string(),
            arch: package.arch.to_string(),
            prefix: text::from_os(app.store.prefix(&one.id)),
            markers: markers.into_iter().filter(|(holds, _)| *holds).map(|(_, marker)| marker).collect(),
            linked: !one.unlinked,
        }
    };
    shown.iter().map(row).collect()
}

pub fn list(app: &App, names: &[Requirement]) -> Result<Vec<Row>> {
    let state = app.state()?;
    let all = state.packages.all()?;
    let shown = if names.is_empty() { all.iter().filter(|one| !one.adopted).collect() } else { pick_all(all, names)? };
    Ok(rows(app, &shown, all, &state.generation.choices))
}

//! `sinew facet`, `variant`, `change-facet` and `change-variant`.

use super::session::{Goal, Preferences, Root, Session, incumbents};
use super::transaction::Outcome;
use super::{App, Loaded, list, selector};
use crate::decide::select::{ARCH, glob_matches, names_arch};
use crate::decide::spelling;
use crate::machine;
use crate::model::requirement::Requirement;
use crate::model::settings::{Assignment, TagKind};
use crate::store::State;
use anyhow::Result;
use serde::Serialize;
use std::collections::{BTreeMap, BTreeSet};

#[derive(Default, Serialize)]
#[serde(rename_all = "kebab-case")]
pub struct Row {
    pub name: String,
    pub value: String,
    /// `default`, `store` or `package`.
    pub source: &'static str,
    /// The name or pattern under which it was set.
    pub set_by: Option<String>,
    /// The package that this row is for, if it has a setting of its own.
    pub package: Option<String>,
    /// The values that installed packages tag their actions with.
    pub values: BTreeSet<String>,
    /// What its files take now, and would take if all were selected.
    pub bytes: u64,
    pub total_bytes: u64,
}

fn concerned(app: &App, state: &State, package: Option<&Requirement>) -> Result<Loaded> {
    let all = state.packages.all()?;
    package.map_or_else(|| app.load(all), |package| app.load(list::pick(all, package)?))
}

pub fn list(app: &App, kind: TagKind, patterns: &[String], package: Option<&Requirement>) -> Result<Vec<Row>> {
    let state = app.state()?;
    let (loaded, settings) = (concerned(app, &state, package)?, &state.generation.choices.settings);
    let mut rows = BTreeMap::new();
    let mut add = |name: &str, owner: &str, values: &[String], size: u64, is_selected: bool| {
        let (selector, setting) = (selector(settings, owner), selector(settings, owner).setting(name));
        let own = setting.as_ref().filter(|setting| setting.for_package).map(|_| owner.to_owned());
        let row = rows.entry((name.to_owned(), own.clone())).or_insert_with(|| Row {
            name: name.into(),
            value: setting.as_ref().map_or(selector.default_value(name).into(), |setting| setting.values.join(",")),
            source: setting.as_ref().map_or("default", |setting| if setting.for_package { "package" } else { "store" }),
            set_by: setting.as_ref().map(|setting| setting.key.into()),
            package: own,
            ..Row::default()
        });
        row.values.extend(values.iter().cloned());
        row.total_bytes += size;
        row.bytes += if is_selected { size } else { 0 };
    };
    for manifest in loaded.members().iter().map(|member| &member.entry.manifest) {
        let (owner, sized) = (&manifest.package.name, manifest.files.iter().map(|file| (&file.tags, file.size)));
        for (tags, size) in sized.chain(manifest.all_tags().chain([&manifest.variants]).map(|tags| (tags, 0))) {
            tags.iter()
                .for_each(|(name, values)| add(name, owner, values, size, selector(settings, owner).selects(tags)));
        }
    }
    settings.store.keys().map(String::as_str).chain([ARCH]).for_each(|name| add(name, "", &[], 0, false));
    for (owner, values) in settings.packages.iter().filter(|(owner, _)| {
        package.is_none_or(|package| crate::model::name::short(owner) == crate::model::name::short(&package.name))
    }) {
        values.keys().for_each(|name| add(name, owner, &[], 0, false));
    }
    let is_asked = |rest: &str| {
        patterns.is_empty()
            || patterns.iter().any(|pattern| glob_matches(pattern.strip_prefix(kind.prefix()).unwrap_or(pattern), rest))
    };
    Ok(rows.into_values().filter(|row| row.name.strip_prefix(kind.prefix()).is_some_and(is_asked)).collect())
}

pub fn change(
    app: &App,
    kind: TagKind,
    written: &[String],
    package: Option<&Requirement>,
    preferences: Preferences,
) -> Result<Outcome> {
    let assignments = written.iter().map(|text| Assignment::parse(kind, text)).collect::<Result<Vec<_>>>()?;
    let state = app.state()?;
    // A setting may be made ahead of the install that it is for.
    let loaded = concerned(app, &state, package).or_else(|error| package.map_or(Err(error), |_| app.load([])))?;
    let owner = package.map(|package| {
        loaded.members().first().map_or(package.name.to_string(), |member| member.installed.package.name.to_string())
    });
    let known = spelling::tags_of(loaded.members().iter().map(|member| &member.entry.manifest));
    for doubt in assignments.iter().filter_map(|one| spelling::doubt(one, kind, &known)) {
        let named = owner.as_ref().map(|owner| format!(" named {owner}")).unwrap_or_default();
        app.console.notice(&format!("no installed package{named} has {doubt}"));
    }
    let architectures = assignments.iter().filter(|one| one.name == ARCH).flat_map(|one| &one.values);
    for other in architectures.filter(|arch| !names_arch(arch, machine::ARCH)) {
        app.console.notice(&format!("this machine is {}, so files tagged for {other} may not run here", machine::ARCH));
    }
    let aim = |state: &State| {
        let mut choices = state.generation.choices.clone();
        if assignments.iter().any(Assignment::selects_everything) {
            choices.settings.clear_facets(owner.as_deref());
        }
        assignments.iter().for_each(|assignment| choices.settings.assign(owner.as_deref(), assignment));
        let roots = incumbents(state, &[]).map(|one| Root::This(one.id.clone())).collect();
        Ok((Goal { roots, reconsiders: true, ..Goal::default() }, choices))
    };
    let mut session = Session::new(app, preferences)?;
    // Repositories come into it only if something newly needed is not here.
    let is_offline = session
        .is_at_hand(&aim(&state).map(|(goal, choices)| (Goal { is_offline: true, ..goal }, choices))?, &state)?;
    session.commit(|state| aim(state).map(|(goal, choices)| (Goal { is_offline, ..goal }, choices)), |_, _| ())
}

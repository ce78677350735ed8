//! The difference between two states, worked out among only the packages that it can concern.

use crate::decide::bindings::{self, ById, by_id};
use crate::decide::changes;
use crate::decide::claims::{self, mediator_key};
use crate::decide::view::View;
use crate::machine::ARCH;
use crate::model::generation::{Installed, Nodes, PrefixId};
use crate::model::layout::{self, BIND, Edit, VIEW};
use crate::ops::{App, Loaded};
use crate::store::claims::{Claims, Row};
use crate::store::{State, id_key};
use anyhow::Result;
use foldhash::{HashMap, HashSet};

pub struct Difference {
    pub before: View,
    pub after: View,
    /// The packages that `after` was derived from.
    pub members: Loaded,
    pub edits: Vec<Edit>,
    /// The packages whose prefixes may need files added or removed.
    pub touched: Vec<Installed>,
    pub claims: Claims,
}

pub fn rows_of(app: &App, packages: &[&Installed]) -> Result<Vec<Row>> {
    let mut rows = Vec::new();
    for Installed { id, .. } in packages {
        rows.extend(claims::keys(&app.store.entry(id)?.manifest).own.into_iter().map(|key| (key, id_key(id))));
    }
    Ok(rows)
}

fn claims_of(app: &App, state: &State) -> Result<Claims> {
    let rebuild = || Ok(Claims::new(rows_of(app, &state.packages.all()?.iter().collect::<Vec<_>>())?));
    app.store.claims(&state.packages.name).map_or_else(rebuild, Ok)
}

/// The packages of `state` that the keys lead to, and all that those can affect in turn.
fn neighbourhood(app: &App, state: &State, claims: &Claims, mut keys: Vec<u64>) -> Result<Vec<Installed>> {
    let mut unvisited: HashMap<u64, usize> = state.packages.keyed().collect();
    let (mut asked, mut found) = (HashSet::default(), Vec::new());
    while let Some(key) = keys.pop() {
        for line in asked
            .insert(key)
            .then(|| claims.filed_under(key))
            .into_iter()
            .flatten()
            .filter_map(|id| unvisited.remove(&id))
        {
            let installed = state.packages.at(line)?;
            keys.extend(claims::keys(&app.store.entry(&installed.id)?.manifest).affected);
            found.push(installed);
        }
    }
    Ok(found)
}

/// The packages that take part in these mediators, and those that they can affect.
pub fn around_mediators(app: &App, state: &State, names: &[String]) -> Result<Loaded> {
    app.load(&neighbourhood(
        app,
        state,
        &claims_of(app, state)?,
        names.iter().map(|name| mediator_key(name)).collect(),
    )?)
}

fn bound_nodes(app: &App, owner: Option<&&Installed>, packages: &ById, state: &State) -> Result<Nodes> {
    let Some(&owner) = owner.filter(|owner| !owner.bindings.is_empty()) else { return Ok(Nodes::new()) };
    let providers = app.load(bindings::closure([owner], packages))?;
    Ok(bindings::derive(owner, &providers.members(), &state.generation.choices.settings, ARCH))
}

/// Every node of a tree, derived from scratch.
pub fn all_nodes(app: &App, state: &State) -> Result<Nodes> {
    let packages = by_id(state.packages.all()?);
    let view = app.load(state.packages.all()?)?.view(&state.generation.choices);
    let mut nodes: Nodes = view.nodes.into_iter().map(|(path, node)| (format!("{VIEW}/{path}"), node)).collect();
    for (id, owner) in &packages {
        nodes.extend(
            bound_nodes(app, Some(owner), &packages, state)?
                .into_iter()
                .map(|(path, node)| (format!("{BIND}/{id}/{path}"), node)),
        );
    }
    Ok(nodes)
}

fn changed_mediators(old: &State, new: &State) -> Vec<u64> {
    changes::of_mediators(&old.generation.choices, &new.generation.choices).map(|name| mediator_key(name)).collect()
}

pub fn between(app: &App, old: &State, new: &State) -> Result<Difference> {
    let (old_choices, new_choices) = (&old.generation.choices, &new.generation.choices);
    let (old_settings, new_settings) = (&old_choices.settings, &new_choices.settings);
    // A switch of mediators changes no package, and so need not even parse their list.
    let is_switch = old.packages.name == new.packages.name && old_settings == new_settings;
    let (old_list, new_list) = if is_switch { (&[][..], &[][..]) } else { (old.packages.all()?, new.packages.all()?) };
    let (old_by_id, new_by_id) = (by_id(old_list), by_id(new_list));
    let is_reselected = |name: &str| {
        old_settings.store != new_settings.store || old_settings.packages.get(name) != new_settings.packages.get(name)
    };
    let is_changed =
        |one: &&Installed| old_by_id.get(&one.id) != new_by_id.get(&one.id) || is_reselected(&one.package.name);
    let changed: HashSet<&PrefixId> = old_list.iter().chain(new_list).filter(is_changed).map(|one| &one.id).collect();

    let (claims, mut keys) = (claims_of(app, old)?, changed_mediators(old, new));
    for id in &changed {
        keys.extend(claims::keys(&app.store.entry(id)?.manifest).affected);
    }
    let near = neighbourhood(app, old, &claims, keys)?;
    let unchanged = near.iter().filter(|one| !changed.contains(&one.id));
    let members = app.load(unchanged.chain(new_list.iter().filter(|one| changed.contains(&one.id))))?;
    let (before, after) = (app.load(&near)?.view(old_choices), members.view(new_choices));

    let mut edits = layout::edits(VIEW, &before.nodes, &after.nodes);
    for id in bindings::with_dependents(old_list.iter().chain(new_list), changed) {
        let nodes = [(&old_by_id, old), (&new_by_id, new)]
            .map(|(packages, state)| bound_nodes(app, packages.get(id), packages, state));
        let [old_nodes, new_nodes] = nodes;
        edits.extend(layout::edits(&format!("{BIND}/{id}"), &old_nodes?, &new_nodes?));
    }
    let touched = new_list
        .iter()
        .filter(|one| !old_by_id.contains_key(&one.id) || is_reselected(&one.package.name))
        .cloned()
        .collect();
    Ok(Difference { before, after, members, edits, touched, claims })
}

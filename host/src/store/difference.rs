//! The difference between two states, worked out among only the packages that it can concern.

use super::claims::{ClaimRow, Claims};
use super::{State, Store, id_key};
use crate::decide::bindings::{self, ById, by_id};
use crate::decide::changes;
use crate::decide::claims::{self, mediator_key};
use crate::decide::view::{self, Member, View};
use crate::machine::ARCH;
use crate::model::generation::{Choices, Installed, Node, Nodes, PrefixId};
use crate::model::layout::{self, BIND, Edit, VIEW};
use crate::model::package::Entry;
use anyhow::Result;
use foldhash::{HashMap, HashSet};
use std::rc::Rc;

/// Packages with their records.
pub struct Loaded(Vec<(Installed, Rc<Entry>)>);

impl Loaded {
    pub fn members(&self) -> Vec<Member<'_>> {
        self.0
            .iter()
            .map(|(installed, entry)| Member { installed, entry })
            .collect()
    }

    pub fn view(&self, choices: &Choices) -> View {
        view::derive(&self.members(), choices, ARCH)
    }
}

/// Where the records of packages come from: the store, or for a plan also the packages that are not
/// in it yet.
pub trait Records {
    fn record(&mut self, id: &PrefixId) -> Result<Rc<Entry>>;

    fn store(&self) -> &Store;

    fn load<'a>(&mut self, packages: impl IntoIterator<Item = &'a Installed>) -> Result<Loaded> {
        let mut loaded = Vec::new();
        for installed in packages {
            loaded.push((installed.clone(), self.record(&installed.id)?));
        }
        Ok(Loaded(loaded))
    }
}

impl Records for Store {
    fn record(&mut self, id: &PrefixId) -> Result<Rc<Entry>> {
        self.entry(id)
    }

    fn store(&self) -> &Store {
        self
    }
}

pub struct Difference {
    pub before: View,
    pub after: View,
    /// The packages that `after` was derived from.
    pub members: Loaded,
    pub edits: Vec<Edit>,
    /// The packages whose prefixes may need files added or removed.
    pub touched: Vec<Installed>,
    /// The table for the old state.
    pub claims: Claims,
}

pub fn rows_of<'a>(
    records: &mut impl Records,
    packages: impl IntoIterator<Item = &'a Installed>,
) -> Result<Vec<ClaimRow>> {
    let mut rows = Vec::new();
    for Installed { id, .. } in packages {
        let keys = claims::keys(&records.record(id)?.manifest);
        rows.extend(keys.own.into_iter().map(|key| (key, id_key(id))));
    }
    Ok(rows)
}

fn claims_of(records: &mut impl Records, state: &State) -> Result<Claims> {
    match records.store().claims(&state.packages.name) {
        Some(claims) => Ok(claims),
        None => Ok(Claims::new(rows_of(records, state.packages.all()?)?)),
    }
}

/// The packages of `state` that the keys lead to, and all that those can affect in turn.
fn neighbourhood(
    records: &mut impl Records,
    state: &State,
    claims: &Claims,
    mut keys: Vec<u64>,
) -> Result<Vec<Installed>> {
    let mut unvisited: HashMap<u64, usize> = state.packages.keyed().collect();
    let mut asked = HashSet::default();
    let mut found = Vec::new();
    while let Some(key) = keys.pop() {
        if !asked.insert(key) {
            continue;
        }
        for line in claims
            .filed_under(key)
            .filter_map(|id| unvisited.remove(&id))
        {
            let installed = state.packages.at(line)?;
            keys.extend(claims::keys(&records.record(&installed.id)?.manifest).affected);
            found.push(installed);
        }
    }
    Ok(found)
}

/// The packages that take part in these mediators, and those that they can affect.
pub fn around_mediators(store: &mut Store, state: &State, names: &[String]) -> Result<Loaded> {
    let claims = claims_of(store, state)?;
    let keys = names.iter().map(|name| mediator_key(name)).collect();
    let near = neighbourhood(store, state, &claims, keys)?;
    store.load(&near)
}

/// An earlier build that is kept for another's sake keeps its bindings too.
fn bound_packages(state: &State) -> Result<ById<'_>> {
    Ok(state
        .with_retained()?
        .map(|installed| (&installed.id, installed))
        .collect())
}

fn bound_nodes(
    records: &mut impl Records,
    id: &PrefixId,
    packages: &ById,
    state: &State,
) -> Result<Nodes> {
    let Some(&owner) = packages.get(id).filter(|owner| !owner.bindings.is_empty()) else {
        return Ok(Nodes::new());
    };
    let providers = records.load(bindings::closure([owner], packages))?;
    Ok(bindings::derive(
        owner,
        &providers.members(),
        &state.generation.choices.settings,
        ARCH,
    ))
}

fn add_indexes(records: &mut impl Records, state: &State, nodes: &mut Nodes) -> Result<()> {
    for Installed { id, .. } in &state.generation.indexes {
        for file in &records.record(id)?.manifest.files {
            nodes
                .entry(file.path.clone())
                .or_insert_with(|| Node::Stored(id.clone(), file.path.clone()));
        }
    }
    Ok(())
}

/// Every node of a tree, derived from scratch.
pub fn all_nodes(store: &mut Store, state: &State) -> Result<Nodes> {
    let mut view = store
        .load(state.packages.all()?)?
        .view(&state.generation.choices);
    add_indexes(store, state, &mut view.nodes)?;
    let mut nodes: Nodes = view
        .nodes
        .into_iter()
        .map(|(path, node)| (format!("{VIEW}/{path}"), node))
        .collect();
    let packages = bound_packages(state)?;
    for id in packages.keys() {
        for (path, node) in bound_nodes(store, id, &packages, state)? {
            nodes.insert(format!("{BIND}/{id}/{path}"), node);
        }
    }
    Ok(nodes)
}

fn binding_edits(
    records: &mut impl Records,
    old: &State,
    new: &State,
    changed: &HashSet<&PrefixId>,
) -> Result<Vec<Edit>> {
    let old_packages = bound_packages(old)?;
    let new_packages = bound_packages(new)?;
    let retained = old
        .generation
        .retained
        .iter()
        .chain(&new.generation.retained)
        .map(|kept| &kept.id);
    let rebound = changed.iter().copied().chain(retained).collect();
    let mut edits = Vec::new();
    for id in bindings::with_dependents(old.with_retained()?.chain(new.with_retained()?), rebound) {
        let old_nodes = bound_nodes(records, id, &old_packages, old)?;
        let new_nodes = bound_nodes(records, id, &new_packages, new)?;
        edits.extend(layout::edits(
            &format!("{BIND}/{id}"),
            &old_nodes,
            &new_nodes,
        ));
    }
    Ok(edits)
}

pub fn between(records: &mut impl Records, old: &State, new: &State) -> Result<Difference> {
    let old_choices = &old.generation.choices;
    let new_choices = &new.generation.choices;
    // A switch of mediators changes no package, and so need not even parse their list.
    let is_switch =
        old.packages.name == new.packages.name && old_choices.settings == new_choices.settings;
    let old_list = if is_switch { &[] } else { old.packages.all()? };
    let new_list = if is_switch { &[] } else { new.packages.all()? };
    let old_by_id = by_id(old_list);
    let new_by_id = by_id(new_list);
    let is_reselected = |installed: &Installed| {
        let name = &*installed.package.name;
        old_choices.settings.store != new_choices.settings.store
            || old_choices.settings.packages.get(name) != new_choices.settings.packages.get(name)
    };
    let changed: HashSet<&PrefixId> = old_list
        .iter()
        .chain(new_list)
        .filter(|installed| {
            old_by_id.get(&installed.id) != new_by_id.get(&installed.id) || is_reselected(installed)
        })
        .map(|installed| &installed.id)
        .collect();

    let claims = claims_of(records, old)?;
    let mut keys: Vec<u64> = changes::of_mediators(old_choices, new_choices)
        .map(|name| mediator_key(name))
        .collect();
    for id in &changed {
        keys.extend(claims::keys(&records.record(id)?.manifest).affected);
    }
    let near = neighbourhood(records, old, &claims, keys)?;
    let unchanged = near
        .iter()
        .filter(|installed| !changed.contains(&installed.id));
    let members = records.load(
        unchanged.chain(
            new_list
                .iter()
                .filter(|installed| changed.contains(&installed.id)),
        ),
    )?;
    let mut before = records.load(&near)?.view(old_choices);
    let mut after = members.view(new_choices);
    if old.generation.indexes != new.generation.indexes {
        add_indexes(records, old, &mut before.nodes)?;
        add_indexes(records, new, &mut after.nodes)?;
    }

    let mut edits = layout::edits(VIEW, &before.nodes, &after.nodes);
    let mut touched = new_list.to_vec();
    touched.retain(|installed| !old_by_id.contains_key(&installed.id) || is_reselected(installed));
    if !is_switch {
        edits.extend(binding_edits(records, old, new, &changed)?);
        let old_packages = bound_packages(old)?;
        touched.extend(
            new.generation
                .retained
                .iter()
                .filter(|kept| !old_packages.contains_key(&kept.id))
                .cloned(),
        );
    }
    Ok(Difference {
        before,
        after,
        members,
        edits,
        touched,
        claims,
    })
}

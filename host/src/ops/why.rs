//! `sinew why`: who supplies a path, or why a package is here.

use super::list::{self, PackageRow};
use crate::decide::bindings::{ById, by_id, dependents};

use crate::decide::view::{Member, View};
use crate::disk::{self, places::resolved};
use crate::model::action::{self, Link};
use crate::model::failure::Failure;
use crate::model::generation::{Choices, Installed, Node, PrefixId, Provider};
use crate::model::mediation::Priority;
use crate::model::text;
use crate::store::{Records, State, Store};
use anyhow::{Result, bail};
use serde::Serialize;
use std::collections::{HashMap, VecDeque};

const MOST_LINKS: usize = 40;

#[derive(Serialize)]
#[serde(untagged)]
pub enum Why {
    /// The path, and then each path that its link leads on to.
    Path(Vec<Supply>),
    Packages(Vec<Place>),
}

#[derive(Serialize)]
pub struct Supply {
    pub path: String,
    pub target: Option<String>,
    pub packages: Vec<String>,
    pub mediator: Option<String>,
    pub selected: Option<String>,
    pub rule: String,
}

#[derive(Serialize)]
#[serde(rename_all = "kebab-case")]
pub struct Place {
    #[serde(flatten)]
    pub package: PackageRow,
    pub needed_by: Vec<String>,
    /// From a package that was asked for, down to this one.
    pub chain: Vec<String>,
    pub needs: Vec<MetNeed>,
}

#[derive(Serialize)]
pub struct MetNeed {
    pub need: String,
    pub provider: String,
}

/// For each package, the one before it on a shortest way from a package that was asked for.
fn parents<'p>(
    all: &'p [Installed],
    packages: &ById<'p>,
) -> HashMap<&'p PrefixId, Option<&'p Installed>> {
    let mut queue: VecDeque<&Installed> =
        all.iter().filter(|installed| installed.is_root()).collect();
    let mut parents: HashMap<_, _> = queue.iter().map(|root| (&root.id, None)).collect();
    while let Some(owner) = queue.pop_front() {
        for &provider in owner.providers().filter_map(|id| packages.get(id)) {
            parents.entry(&provider.id).or_insert_with(|| {
                queue.push_back(provider);
                Some(owner)
            });
        }
    }
    parents
}

fn provider_name(provider: &Provider, packages: &ById) -> String {
    match provider {
        Provider::Package(id) => packages
            .get(id)
            .map_or(id.to_string(), |installed| installed.package.to_string()),
        Provider::Machine(install) => match &install.version {
            Some(version) => format!("this machine's {} ({version})", install.path),
            None => format!("this machine's {}", install.path),
        },
    }
}

pub(super) fn places(store: &mut Store, state: &State, shown: &[&Installed]) -> Result<Vec<Place>> {
    let all = state.packages.all()?;
    let packages = by_id(all);
    let parents = parents(all, &packages);
    let dependents = dependents(all.iter());
    let mut places = Vec::new();
    for (&installed, package) in shown.iter().zip(list::rows(store, state, shown)?) {
        let upwards = std::iter::successors(Some(installed), |child| *parents.get(&child.id)?);
        let mut chain: Vec<String> = upwards.map(|link| link.package.to_string()).collect();
        chain.reverse();
        let needs = installed.bindings.iter().map(|binding| MetNeed {
            need: binding.dependency.need.to_string(),
            provider: provider_name(&binding.to, &packages),
        });
        let owners = dependents.get(&installed.id).into_iter().flatten();
        places.push(Place {
            package,
            needed_by: owners.map(|owner| owner.package.to_string()).collect(),
            chain,
            needs: needs.collect(),
        });
    }
    Ok(places)
}

/// The path of the view that the user means, if any.
fn in_view(store: &Store, view: &View, written: &str) -> Option<String> {
    let relative = action::tidy_path(written);
    if let Some(known) = [relative.clone(), format!("bin/{relative}")]
        .into_iter()
        .find(|path| view.nodes.contains_key(path))
    {
        return Some(known);
    }
    let path = std::path::absolute(text::to_os(written)).ok()?;
    let real = resolved(path.parent()?).join(path.file_name()?);
    if let Ok(inside) = real.strip_prefix(resolved(&store.view())) {
        return Some(text::from_os(inside));
    }
    if let Some((_, inside)) = store.locate(&real) {
        return Some(inside);
    }
    (relative.contains('/') && !relative.starts_with(['/', '@'])).then_some(relative)
}

fn supply_of(
    path: String,
    store: &Store,
    view: &View,
    members: &[Member],
    choices: &Choices,
) -> Option<Supply> {
    let suppliers = view.suppliers.get(&path)?;
    let mediator = suppliers.iter().find_map(|(_, mediator)| mediator.clone());
    let contest = mediator.as_ref().and_then(|name| view.mediators.get(name));
    let winner = contest.and_then(|contest| contest.winner.as_ref());
    let mut rule = contest
        .map_or("it is not mediated", |contest| contest.rule)
        .to_owned();
    if let Some(pin) = mediator.as_ref().and_then(|name| choices.pins.get(name)) {
        rule += &format!(" (pinned to {pin})");
    } else if let Some(winner) = winner.filter(|winner| winner.priority != Priority::System) {
        rule += &format!(" ({} priority)", winner.priority.word());
    }
    Some(Supply {
        target: std::fs::read_link(disk::join(&store.view(), &path))
            .ok()
            .map(text::from_os),
        packages: suppliers
            .iter()
            .map(|(member, _)| members[*member].installed.package.to_string())
            .collect(),
        selected: winner.map(|winner| winner.offer.to_string()),
        rule,
        path,
        mediator,
    })
}

pub fn why(store: &mut Store, written: &str) -> Result<Why> {
    let state = store.state()?;
    let all = state.packages.all()?;
    let not_a_package = match written.parse().and_then(|wanted| list::named(all, &wanted)) {
        Ok(shown) => return Ok(Why::Packages(places(store, &state, &shown)?)),
        Err(error) => error,
    };
    let choices = &state.generation.choices;
    let loaded = store.load(all)?;
    let view = loaded.view(choices);
    let members = loaded.members();
    let Some(path) = in_view(store, &view, written) else {
        return Err(if written.starts_with('/') {
            Failure::NotInView(written.into()).into()
        } else {
            not_a_package
        });
    };
    if !view.nodes.contains_key(&path) {
        let holders = members
            .iter()
            .filter(|member| member.entry.manifest.paths().any(|(own, _)| own == path));
        let holders: Vec<_> = holders
            .map(|member| (&member.installed.package).into())
            .collect();
        if holders.is_empty() {
            bail!(Failure::NoSupplier {
                is_there: disk::is_taken(&disk::join(&store.view(), &path)),
                path
            });
        }
        bail!(Failure::KeptOutOfView { path, holders });
    }
    let next = |path: &String| match view.nodes.get(path)? {
        Node::Written(target) => Link {
            path: path.clone(),
            target: target.clone(),
            ..Link::default()
        }
        .destination(),
        _ => None,
    };
    let paths = std::iter::successors(Some(path), next).take(MOST_LINKS);
    Ok(Why::Path(
        paths
            .map_while(|path| supply_of(path, store, &view, &members, choices))
            .collect(),
    ))
}

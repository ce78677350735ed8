//! `sinew why`: who supplies a path, or why a package is here.

use super::{App, list};
use crate::decide::bindings::{by_id, dependents};
use crate::decide::view::View;
use crate::disk;
use crate::model::action::{self, Link};
use crate::model::generation::{Installed, Node, PrefixId, Provider};
use crate::model::text;
use crate::store::State;
use anyhow::{Result, bail};
use serde::Serialize;
use std::collections::{HashMap, VecDeque};
use std::path::Path;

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
    pub package: list::Row,
    pub needed_by: Vec<String>,
    /// From a package that was asked for, down to this one.
    pub chain: Vec<String>,
    pub needs: Vec<Bound>,
}

#[derive(Serialize)]
pub struct Bound {
    pub need: String,
    pub provider: String,
}

pub(super) fn places(app: &App, state: &State, shown: &[&Installed]) -> Result<Vec<Place>> {
    let (all, mut parents) = (state.packages.all()?, HashMap::<&PrefixId, Option<&Installed>>::new());
    let packages = by_id(all);
    let mut queue: VecDeque<(&Installed, Option<&Installed>)> =
        all.iter().filter(|one| one.is_root()).map(|one| (one, None)).collect();
    while let Some((one, parent)) = queue.pop_front() {
        if !parents.contains_key(&one.id) {
            parents.insert(&one.id, parent);
            queue.extend(one.providers().filter_map(|id| Some((*packages.get(id)?, Some(one)))));
        }
    }
    let dependents = dependents(all.iter());
    let provider = |to: &Provider| match to {
        Provider::Package(id) => packages.get(id).map_or(id.to_string(), |one| one.package.to_string()),
        Provider::Machine(install) => format!(
            "this machine's {}{}",
            install.path,
            install.version.as_ref().map(|version| format!(" ({version})")).unwrap_or_default()
        ),
    };
    let place = |(one, package): (&&Installed, list::Row)| {
        let mut chain: Vec<String> = std::iter::successors(Some(*one), |one| *parents.get(&one.id)?)
            .map(|one| one.package.to_string())
            .collect();
        chain.reverse();
        Place {
            needed_by: dependents.get(&one.id).into_iter().flatten().map(|owner| owner.package.to_string()).collect(),
            needs: one
                .bindings
                .iter()
                .map(|binding| Bound { need: binding.dependency.need.to_string(), provider: provider(&binding.to) })
                .collect(),
            package,
            chain,
        }
    };
    Ok(shown.iter().zip(list::rows(app, shown, all, &state.generation.choices)).map(place).collect())
}

/// The path of the view that the user means, if any.
fn in_view(app: &App, view: &View, written: &str) -> Option<String> {
    let path = std::path::absolute(text::to_os(written)).ok()?;
    let folder = disk::places::resolved(path.parent()?).join(path.file_name()?);
    let from_outside = folder.strip_prefix(disk::places::resolved(&app.store.view())).ok().map(text::from_os);
    let in_prefix = app.store.locate(&folder).map(|(_, path)| path);
    let relative = action::tidy_path(written);
    let known = [relative.clone(), format!("bin/{relative}")].into_iter().find(|path| view.nodes.contains_key(path));
    known
        .or(from_outside)
        .or(in_prefix)
        .or(Some(relative).filter(|path| path.contains('/') && !path.starts_with(['/', '@'])))
}

pub fn why(app: &App, written: &str) -> Result<Why> {
    let state = app.state()?;
    let as_package = written.parse().and_then(|wanted| list::pick(state.packages.all()?, &wanted));
    if let Ok(shown) = &as_package {
        return places(app, &state, shown).map(Why::Packages);
    }
    let (loaded, choices) = (app.load(state.packages.all()?)?, &state.generation.choices);
    let (view, members) = (loaded.view(choices), loaded.members());
    let Some(path) = in_view(app, &view, written) else {
        return if written.starts_with('/') {
            bail!("{written} is not in sinew's view")
        } else {
            as_package.map(|_| Why::Path(Vec::new()))
        };
    };
    if !view.nodes.contains_key(&path) {
        let holders = members.iter().filter(|member| member.entry.manifest.paths().any(|(own, _)| own == path));
        match text::some_of(holders.map(|member| &member.installed.package), 10) {
            holders if !holders.is_empty() => bail!(
                "{path} is not in the view: {holders} has it, but a mediator, a facet or --no-link keeps it out\n  see `sinew mediator -a` and `sinew facet`"
            ),
            _ if disk::is_taken(&app.store.view().join(Path::new(&text::to_os(&path)))) => {
                bail!("no package supplies {path}: it is a folder, or a file of your own")
            }
            _ => bail!("no package supplies {path}"),
        }
    }
    let next = |path: &String| match view.nodes.get(path)? {
        Node::Written(target) => Link { path: path.clone(), target: target.clone(), ..Link::default() }.destination(),
        _ => None,
    };
    let supply = |path: String| {
        let suppliers = view.suppliers.get(&path)?;
        let mediator = suppliers.iter().find_map(|(_, mediator)| mediator.clone());
        let outcome = mediator.as_ref().and_then(|name| view.mediators.get(name));
        let winner = outcome.and_then(|outcome| outcome.winner.as_ref());
        let pin = mediator.as_ref().and_then(|name| choices.pins.get(name)).map(|pin| format!(" (pinned to {pin})"));
        let priority = winner
            .map(|winner| winner.priority.word())
            .filter(|word| *word != "system")
            .map(|word| format!(" ({word} priority)"));
        Some(Supply {
            target: std::fs::read_link(disk::join(&app.store.view(), &path)).ok().map(text::from_os),
            packages: suppliers.iter().map(|(member, _)| members[*member].installed.package.to_string()).collect(),
            selected: winner.map(|winner| winner.offer.to_string()),
            rule: format!(
                "{}{}",
                outcome.map_or("it is not mediated", |outcome| outcome.rule),
                pin.or(priority).unwrap_or_default()
            ),
            path,
            mediator,
        })
    };
    Ok(Why::Path(std::iter::successors(Some(path), next).take(MOST_LINKS).map_while(supply).collect()))
}

//! Running the resolver, and turning its answer into packages with bindings.

use super::Session;
use super::catalogue::{Facts, Known};
use crate::decide::catalogue::{Catalogue, Choice, PackageId, Want};
use crate::decide::explain::explain;
use crate::decide::providers::Rules;
use crate::decide::resolve::{NeedId, Resolution, Universe, resolve};
use crate::model::dependency::Need;
use crate::model::generation::{Binding, Choices, Installed, PrefixId, Provider};
use crate::model::index::Candidate;
use crate::model::requirement::Requirement;
use crate::model::skeleton::Source;
use anyhow::{Context, Result};
use foldhash::HashSet;
use std::sync::Arc;

#[derive(Clone)]
pub enum Root {
    /// A package that is installed or given.
    This(PrefixId),
    /// An installed package, or a newer one in its place.
    Update(PrefixId),
    /// A package that the user named.
    Request(Requirement),
    /// Anything that meets a need, the machine's own copy included.
    Need(Need),
}

#[derive(Default)]
pub struct Goal {
    pub roots: Vec<Root>,
    /// Whether installed packages' dependencies are looked at again, and not taken as met.
    pub reconsiders: bool,
    pub movable: HashSet<PrefixId>,
    /// Installed packages to do without.
    pub without: HashSet<PrefixId>,
    /// Packages whose bindings to the machine no longer hold.
    pub unbound: HashSet<PrefixId>,
    pub is_offline: bool,
}

/// A package still to be fetched: its repository, what that says of it, and the id that stands for it meanwhile.
pub(super) type Download = (usize, Arc<Candidate>, PrefixId);

pub struct Solution {
    /// What meets each root.
    pub roots: Vec<Provider>,
    /// All that is installed or newly chosen. Markers are as they were, and nothing unneeded has been dropped.
    pub packages: Vec<Installed>,

    pub(super) downloads: Vec<Download>,
    pub(super) from_distro: Vec<String>,
}

pub(super) struct DeadEnd {
    pub explanation: String,
    pub sources: Vec<(String, Source)>,
}

impl Solution {
    pub(super) fn is_at_hand(&self) -> bool {
        self.downloads.is_empty() && self.from_distro.is_empty()
    }

    /// Marks the packages that meet the roots as asked for.
    pub fn mark_requested(&mut self, is_unlinked: bool) {
        let roots: HashSet<&PrefixId> = self.roots.iter().filter_map(Provider::package).collect();
        for one in self.packages.iter_mut().filter(|one| roots.contains(&one.id)) {
            (one.requested, one.unlinked) = (true, is_unlinked);
        }
    }
}

impl Session<'_> {
    pub(super) fn solve(
        &self,
        goal: &Goal,
        installed: &[Installed],
        choices: &Choices,
    ) -> Result<Result<Solution, DeadEnd>> {
        let mut facts = Facts::new(self, goal, installed, choices)?;
        let known =
            |id: &PrefixId| facts.by_prefix.get(id).copied().with_context(|| format!("{id} is no longer installed"));
        let want = |root: &Root| {
            Ok(match root {
                Root::This(id) => Want::Package(known(id)?),
                Root::Update(id) => Want::Update(known(id)?),
                Root::Request(requirement) => Want::Request(requirement.clone().into()),
                Root::Need(need) => Want::Dependency { dependency: Arc::new(need.clone().into()), owner: None },
            })
        };
        let wants: Vec<Want> = goal.roots.iter().map(want).collect::<Result<_>>()?;
        let mut rules = Rules { catalogue: &mut facts, remarks: Default::default() };
        let first_choice =
            |want| if let Some(Choice::Package(package)) = rules.choices(want).first() { Some(*package) } else { None };
        let asked_for = wants.iter().filter(|want| matches!(want, Want::Request(_))).filter_map(first_choice).collect();
        rules.catalogue.asked_for = asked_for;
        let resolution = resolve(&mut rules, wants);
        rules.catalogue.error.take().map_or(Ok(()), Err)?;
        if resolution.unmet_roots().next().is_some() {
            return Ok(Err(DeadEnd {
                explanation: explain(&resolution, &rules),
                sources: std::mem::take(&mut rules.catalogue.sources),
            }));
        }
        solution_of(&resolution, rules.catalogue, installed).map(Ok)
    }
}

fn ids_of(facts: &Facts) -> Vec<PrefixId> {
    let id = |at| facts.prefix_of(PackageId(at)).cloned().unwrap_or_else(|| PrefixId::placeholder(at));
    (0..facts.known.len()).map(id).collect()
}

fn solution_of(resolution: &Resolution<Rules<Facts>>, facts: &Facts, installed: &[Installed]) -> Result<Solution> {
    let (ids, chosen) = (ids_of(facts), resolution.chosen());
    let provider = |need: NeedId| {
        Ok(match resolution.choice(need).context("a need of a chosen package is not met")? {
            Choice::Package(package) => Provider::Package(ids[package.0].clone()),
            Choice::Machine(install) => Provider::Machine(install.clone()),
            Choice::Distro(packages) => Provider::in_words(format!("the distro's {}", packages.join(" "))),
        })
    };
    let mut solution = Solution {
        roots: resolution.roots.iter().copied().map(provider).collect::<Result<_>>()?,
        packages: Vec::with_capacity(chosen.len() + installed.len()),
        downloads: Vec::new(),
        from_distro: Vec::new(),
    };
    for (choice, needs) in chosen {
        if let Choice::Distro(packages) = choice {
            solution.from_distro.extend(packages.iter().cloned());
        }
        let &Choice::Package(package) = choice else { continue };
        if facts.is_taken_as_met(package) {
            continue;
        }
        let (id, identity) = (&ids[package.0], facts.identity(package));
        let mut now = Installed::new(id.clone(), identity.abridged());
        // Until it is fetched, its bindings serve only to keep the packages that are here.
        let is_here =
            |need| matches!(resolution.choice(need), Some(Choice::Package(to)) if !ids[to.0].is_placeholder());
        for &need in needs.iter().filter(|&&need| !id.is_placeholder() || is_here(need)) {
            if let Want::Dependency { dependency, .. } = resolution.need(need) {
                now.bindings.push(Binding { dependency: dependency.clone(), to: provider(need)? });
            }
        }
        let before = match &facts.known[package.0] {
            Known::Installed(one, _) => Some(*one),
            Known::Given(..) => installed.iter().find(|one| one.package.has_same_strong_name(identity)),
            Known::Offered(repository, candidate) => {
                let download = || (*repository, candidate.clone(), id.clone());
                solution.downloads.extend(facts.prefix_of(package).is_none().then(download));
                None
            }
        };
        if let Some(before) = before {
            (now.requested, now.frozen, now.unlinked) = (before.requested, before.frozen, before.unlinked);
        }
        solution.packages.push(now);
    }
    solution.packages.extend(untouched(facts, installed, &solution.packages));
    Ok(solution)
}

/// The installed packages that the resolver had no reason to look at, bound to any replacements of their providers.
fn untouched(facts: &Facts, installed: &[Installed], chosen: &[Installed]) -> Vec<Installed> {
    let chosen: HashSet<&PrefixId> = chosen.iter().map(|one| &one.id).collect();
    let stands_for = |id: &PrefixId| facts.prefix_of(*facts.by_prefix.get(id)?);
    // A replacement that was not chosen, as when only a build's needs are resolved, replaces nothing yet.
    let replacement = |id: &PrefixId| stands_for(id).filter(|other| chosen.contains(other));
    let stays = |one: &&Installed| one.adopted || (stands_for(&one.id).is_some() && replacement(&one.id).is_none());
    let mut packages: Vec<Installed> = installed.iter().filter(stays).cloned().collect();
    for binding in packages.iter_mut().flat_map(|one| &mut one.bindings) {
        if let Provider::Package(id) = &mut binding.to {
            *id = replacement(id).unwrap_or(id).clone();
        }
    }
    packages
}

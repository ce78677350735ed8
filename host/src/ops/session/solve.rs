//! Running the resolver, and turning its answer into packages with bindings.

use super::Session;
use super::catalogue::{Facts, Whereabouts};
use crate::decide::explain::explain;
use crate::decide::providers::{Catalogue, Choice, PackageId, Rules, Want};
use crate::decide::resolve::{Universe, resolve};
use crate::model::dependency::Need;
use crate::model::generation::{Binding, Choices, Installed, PrefixId, Provider};
use crate::model::index::Listed;
use crate::model::requirement::Requirement;
use crate::model::skeleton::Source;
use anyhow::{Context, Result};
use std::collections::{HashMap, HashSet};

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

/// A package still to be fetched: its repository, its listing, and the id that stands for it meanwhile.
pub(super) type Download = (usize, std::sync::Arc<Listed>, PrefixId);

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
        let roots: HashSet<&Provider> = self.roots.iter().collect();
        for one in self.packages.iter_mut().filter(|one| roots.contains(&Provider::Package(one.id.clone()))) {
            (one.requested, one.unlinked) = (true, is_unlinked);
        }
    }
}

fn id_of(facts: &Facts, package: PackageId) -> Result<PrefixId> {
    facts
        .prefix_of(package)
        .map_or_else(|| PrefixId::new(facts.identity(package), &format!("to-fetch-{}", package.0)), |id| Ok(id.clone()))
}

fn provider(facts: &Facts, choice: Option<&Choice>) -> Result<Provider> {
    Ok(match choice.context("a need of a chosen package is not met")? {
        Choice::Package(package) => Provider::Package(id_of(facts, *package)?),
        Choice::Machine(machine) => machine.clone(),
        Choice::Distro(packages, _) => Provider::Machine {
            path: format!("the distro's {}", packages.join(" ")),
            version: None,
            commands: Vec::new(),
        },
    })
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
                Root::Request(requirement) => Want::Request(requirement.clone()),
                Root::Need(need) => Want::Dependency { need: need.clone(), bound: None, scope: None },
            })
        };
        let wants: Vec<Want> = goal.roots.iter().map(want).collect::<Result<_>>()?;
        let mut rules = Rules { catalogue: &mut facts, remarks: HashMap::new() };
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

        let mut dependencies: Vec<_> =
            rules.catalogue.known.iter_mut().map(|known| known.dependencies.take()).collect();
        let facts = &*rules.catalogue;
        let roots =
            resolution.roots.iter().map(|&root| provider(facts, resolution.choice(root))).collect::<Result<_>>()?;
        let mut solution = Solution { roots, packages: Vec::new(), downloads: Vec::new(), from_distro: Vec::new() };
        for (choice, needs) in resolution.chosen() {
            let (package, known) = match choice {
                Choice::Package(package) => (*package, &facts.known[package.0]),
                Choice::Distro(packages, _) => {
                    solution.from_distro.extend(packages.iter().cloned());
                    continue;
                }
                Choice::Machine(_) => continue,
            };
            let Some(dependencies) = dependencies[package.0].take() else { continue };
            let bind = |(dependency, &need): (crate::model::dependency::Dependency, _)| {
                Ok(Binding { dependency, to: provider(facts, resolution.choice(need))? })
            };
            let bindings = dependencies.into_iter().zip(needs).map(bind).collect::<Result<Vec<_>>>()?;
            let (id, identity) = (id_of(facts, package)?, facts.identity(package));
            let before = match &known.whereabouts {
                Whereabouts::Installed(one) => Some(*one),
                Whereabouts::Given(_) => installed.iter().find(|one| one.package.has_same_strong_name(identity)),
                Whereabouts::Offered(repository, listed) => {
                    solution
                        .downloads
                        .extend(facts.prefix_of(package).is_none().then(|| (*repository, listed.clone(), id.clone())));
                    None
                }
            };
            let (requested, frozen, unlinked) =
                before.map_or((false, false, false), |one| (one.requested, one.frozen, one.unlinked));
            solution.packages.push(Installed {
                requested,
                frozen,
                unlinked,
                bindings,
                ..Installed::new(id, identity.abridged())
            });
        }
        solution.packages.extend(untouched(facts, installed, &solution.packages));
        Ok(Ok(solution))
    }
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

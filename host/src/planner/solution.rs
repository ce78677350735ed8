//! The resolver's answer, as packages with bindings.

use super::catalogue::{Known, KnownPackages};
use crate::decide::catalogue::{Choice, PackageId, Want};
use crate::decide::providers::Rules;
use crate::decide::resolve::{NeedId, Resolution};
use crate::model::generation::{Binding, Installed, PrefixId, Provider};
use crate::model::index::Candidate;
use anyhow::{Context, Result};
use foldhash::{HashMap, HashSet};
use std::sync::Arc;

/// A package that is still to be fetched.
pub struct Download {
    /// Its repository's place among those that were added.
    pub repository: usize,
    pub candidate: Arc<Candidate>,
}

pub struct Solution {
    /// What meets each root.
    pub roots: Vec<Provider>,
    /// All that is installed or newly chosen. Markers are as they were, and nothing unneeded has
    /// been dropped.
    pub packages: Vec<Installed>,
    pub downloads: Vec<Download>,
    pub from_distro: Vec<String>,
}

impl Solution {
    pub(super) fn of(
        resolution: &Resolution<Rules<KnownPackages>>,
        known: &KnownPackages,
    ) -> Result<Self> {
        let id_of = |at| {
            known
                .prefix_of(PackageId(at))
                .cloned()
                .unwrap_or_else(|| PrefixId::placeholder(at))
        };
        let ids: Vec<PrefixId> = (0..known.known.len()).map(id_of).collect();
        let provider = |need: NeedId| {
            anyhow::Ok(
                match resolution
                    .choice(need)
                    .context("a need of a chosen package is not met")?
                {
                    Choice::Package(package) => Provider::Package(ids[package.0].clone()),
                    Choice::Machine(install) => Provider::Machine(install.clone()),
                    Choice::Distro(packages) => {
                        Provider::in_words(format!("the distro's {}", packages.join(" ")))
                    }
                },
            )
        };
        let is_here = |need| matches!(resolution.choice(need), Some(Choice::Package(to)) if !ids[to.0].is_placeholder());
        let chosen = resolution.chosen();
        let mut solution = Self {
            roots: resolution.roots[..known.problem.roots.len()]
                .iter()
                .copied()
                .map(provider)
                .collect::<Result<_>>()?,
            packages: Vec::with_capacity(chosen.len() + known.snapshot.installed.len()),
            downloads: Vec::new(),
            from_distro: Vec::new(),
        };
        for (choice, needs) in chosen {
            if let Choice::Distro(packages) = choice {
                solution.from_distro.extend(packages.iter().cloned());
            }
            let &Choice::Package(package) = choice else {
                continue;
            };
            if known.is_taken_as_met(package) {
                continue;
            }
            let id = &ids[package.0];
            let mut installed =
                with_former_markers(id, &known.known[package.0], known.snapshot.installed);
            // Until it is fetched, its bindings serve only to keep the packages that are here.
            for &need in needs
                .iter()
                .filter(|&&need| !id.is_placeholder() || is_here(need))
            {
                if let Want::Dependency { dependency, .. } = resolution.need(need) {
                    installed.bindings.push(Binding {
                        dependency: dependency.clone(),
                        to: provider(need)?,
                    });
                }
            }
            if id.is_placeholder()
                && let Known::Offered {
                    repository,
                    candidate,
                } = &known.known[package.0]
            {
                solution.downloads.push(Download {
                    repository: *repository,
                    candidate: candidate.clone(),
                });
            }
            solution.packages.push(installed);
        }
        solution
            .packages
            .extend(untouched(known, &solution.packages));
        Ok(solution)
    }

    pub fn is_at_hand(&self) -> bool {
        self.downloads.is_empty() && self.from_distro.is_empty()
    }

    /// Marks the packages that meet the roots as asked for.
    pub fn mark_requested(&mut self, is_unlinked: bool) {
        let roots: HashSet<&PrefixId> = self.roots.iter().filter_map(Provider::package).collect();
        for installed in self
            .packages
            .iter_mut()
            .filter(|installed| roots.contains(&installed.id))
        {
            installed.requested = true;
            installed.unlinked = is_unlinked;
        }
    }

    /// Where the package that meets a root is not that root's incumbent, it takes over the
    /// incumbent's markers.
    pub fn hand_over_markers(&mut self, incumbents: &[&Installed]) {
        let mut formers: HashMap<&PrefixId, Vec<&Installed>> = HashMap::default();
        let mut leaving = HashSet::default();
        for (former, successor) in incumbents.iter().zip(&self.roots) {
            if let Provider::Package(id) = successor
                && *id != former.id
            {
                formers.entry(id).or_default().push(former);
                leaving.insert(&former.id);
            }
        }
        for installed in &mut self.packages {
            installed.requested &= !leaving.contains(&installed.id);
            for former in formers.get(&installed.id).into_iter().flatten() {
                installed.requested |= former.requested;
                installed.frozen |= former.frozen;
                installed.unlinked = former.unlinked;
            }
        }
    }
}

fn with_former_markers(id: &PrefixId, known: &Known, before: &[Installed]) -> Installed {
    let mut installed = Installed::new(id.clone(), known.identity().abridged());
    let former = match known {
        Known::Installed(former, _) => Some(*former),
        Known::Given(_) => before
            .iter()
            .find(|former| former.package.has_same_strong_name(known.identity())),
        Known::Offered { .. } => None,
    };
    if let Some(former) = former {
        installed.requested = former.requested;
        installed.frozen = former.frozen;
        installed.unlinked = former.unlinked;
    }
    installed
}

/// The installed packages that the resolver had no reason to look at, bound to any replacements of
/// their providers.
fn untouched(known: &KnownPackages, chosen: &[Installed]) -> Vec<Installed> {
    let chosen: HashSet<&PrefixId> = chosen.iter().map(|installed| &installed.id).collect();
    let stands_for = |id: &PrefixId| known.prefix_of(*known.by_prefix.get(id)?);
    // A replacement that was not chosen, as when only a build's needs are resolved, replaces
    // nothing yet.
    let replacement = |id: &PrefixId| stands_for(id).filter(|other| chosen.contains(other));
    let stays = |installed: &&Installed| {
        installed.adopted
            || (stands_for(&installed.id).is_some() && replacement(&installed.id).is_none())
    };
    let mut packages: Vec<Installed> = known
        .snapshot
        .installed
        .iter()
        .filter(stays)
        .cloned()
        .collect();
    for binding in packages
        .iter_mut()
        .flat_map(|installed| &mut installed.bindings)
    {
        if let Provider::Package(id) = &mut binding.to {
            *id = replacement(id).unwrap_or(id).clone();
        }
    }
    packages
}

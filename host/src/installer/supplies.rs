//! Putting within a build's reach what meets its needs, and all else that the store has.

use super::Installer;
use super::needs::MetNeeds;
use crate::builder::needs::{LayerNeed, StoredLibrary, StoredPrefix, Supplies};
use crate::decide::bindings::{self, ById, by_id};
use crate::decide::view::Member;
use crate::disk;
use crate::machine::ARCH;
use crate::model::dependency::{Dependency, Need};
use crate::model::generation::{Binding, Installed, Node, Nodes, Provider};
use crate::model::package::Identity;
use crate::model::requirement::Requirement;
use crate::planner::{Problem, Reach, Resolved, Root};
use crate::store::{Records, State};
use anyhow::Result;
use std::path::Path;

/// The packages that `owner` is bound to, however indirectly, nearest first.
fn providers_of<'p>(owner: &'p Installed, packages: &ById<'p>) -> Vec<&'p Installed> {
    bindings::closure([owner], packages).split_off(1)
}

pub(super) fn this_very(package: &Identity) -> Dependency {
    let Identity {
        name,
        version,
        publisher,
        arch,
        ..
    } = package.clone();
    Need::Fixed {
        name,
        version,
        publisher: Some(publisher.into()),
        arch: Some(arch.into()),
    }
    .into()
}

impl Installer<'_> {
    /// What this command has built already, with all that it needs, if that is here.
    fn built_before(&mut self, state: &State) -> Result<Vec<Installed>> {
        let mut packages = Vec::new();
        for given in self
            .given
            .clone()
            .iter()
            .rev()
            .filter(|given| !given.is_incidental)
        {
            let problem = Problem {
                reach: Reach::Here,
                ..Problem::of([Root::This(given.id.clone())])
            };
            if let Resolved::Solved(solution) =
                self.resolve(&problem, state, &state.generation.choices)?
            {
                let all = by_id(&solution.packages);
                packages.extend(
                    bindings::closure(all.get(&given.id).copied(), &all)
                        .into_iter()
                        .cloned(),
                );
            }
        }
        Ok(packages)
    }

    /// The store's packages that a build may use without having asked for them. Those in the view
    /// come first. An earlier build of its own would hide its headers and libraries.
    fn at_hand(&mut self, own: &Identity, state: &State) -> Result<Vec<Installed>> {
        let mut packages = self.built_before(state)?;
        let loaded = self.store.load(state.packages.all()?)?;
        let view = loaded.view(&state.generation.choices);
        let winners: foldhash::HashSet<usize> = view
            .suppliers
            .values()
            .flatten()
            .filter(|(_, mediator)| mediator.is_some())
            .map(|(member, _)| *member)
            .collect();
        let mut members: Vec<(usize, Member)> = loaded.members().into_iter().enumerate().collect();
        members.sort_by_key(|(at, _)| !winners.contains(at));
        packages.extend(
            members
                .into_iter()
                .map(|(_, member)| member.installed.clone()),
        );
        packages
            .retain(|other| !other.adopted && !other.package.name.eq_ignore_ascii_case(&own.name));
        Ok(packages)
    }

    /// Gives the build, and the packages staged for it, bindings that last until the commit
    /// replaces them.
    pub(super) fn bind(
        &mut self,
        met: &MetNeeds,
        needs: &[LayerNeed],
        own: &Identity,
        prefix: &Path,
    ) -> Result<Supplies> {
        let at_hand = self.at_hand(own, &met.state)?;
        let mut packages = by_id(&at_hand);
        packages.extend(by_id(&met.packages));
        let mut providers = providers_of(&met.build, &packages);
        let declared = providers.len();
        let mut build = met.build.clone();
        let mut seen: foldhash::HashSet<_> =
            providers.iter().map(|provider| &provider.id).collect();
        for other in at_hand.iter().filter(|other| seen.insert(&other.id)) {
            build.bindings.push(Binding {
                dependency: this_very(&other.package).into(),
                to: Provider::Package(other.id.clone()),
            });
            providers.push(other);
        }

        let committed = by_id(met.state.packages.all()?);
        let mut supplies = Supplies::default();
        for (at, provider) in providers.iter().enumerate() {
            let path = self.store.prefix(&provider.id);
            if !committed.contains_key(&provider.id) && !provider.bindings.is_empty() {
                self.bind_for_now(&path, provider, &packages, &met.state)?;
            }
            let entry = self.store.entry(&provider.id)?;
            let is_built_against = |binding: &Binding| {
                binding.to.package() == Some(&provider.id)
                    && binding
                        .dependency
                        .need
                        .requirements()
                        .iter()
                        .any(Requirement::is_built_against)
            };
            let is_whole = at < declared
                && (self.fetching.libraries.contains(&provider.id)
                    || met.build.bindings.iter().any(is_built_against));
            let whole = entry
                .environment
                .as_ref()
                .filter(|_| is_whole)
                .map(|folder| disk::join(&path, folder));
            let is_foreign =
                entry.environment.is_some() && entry.manifest.package.has_key("cmd:pkg-config");
            supplies.has_foreign_pkg_config |= is_foreign && !self.has_fetched_compiler();
            supplies.prefixes.push(StoredPrefix {
                path,
                private: entry.manifest.private.clone(),
                is_declared: at < declared,
                whole,
            });
        }
        let nodes = self.bind_to(prefix, &build, &providers, &met.state)?;
        for (path, node) in &nodes {
            supplies.commands.extend(
                path.strip_prefix("bin/")
                    .map(|name| (name.to_owned(), matches!(node, Node::Stored(..)))),
            );
            if let (Some(soname), Node::Stored(id, _)) = (path.strip_prefix("lib/"), node) {
                let at = providers
                    .iter()
                    .position(|provider| provider.id == *id)
                    .unwrap_or_default();
                let prefix = &supplies.prefixes[at];
                let dependency = if !prefix.private.contains(path) {
                    self.library_need(soname, providers[at], &providers[declared.min(at)..])
                } else if prefix.whole.is_some() {
                    Some(this_very(&providers[at].package))
                } else {
                    supplies
                        .runtime
                        .insert(soname.into(), disk::join(&prefix.path, path));
                    None
                };
                if let Some(dependency) = dependency {
                    supplies.libraries.insert(
                        soname.into(),
                        StoredLibrary {
                            dependency,
                            is_declared: at < declared,
                        },
                    );
                }
            }
        }
        let bindings = self.work.lease()?.folder.join("bindings");
        supplies.readable = [bindings, self.store.prefixes()]
            .into_iter()
            .chain(self.store.trees())
            .collect();

        let look = self.finder.prober.machine.look();
        for install in met
            .build
            .bindings
            .iter()
            .filter_map(|binding| binding.to.machine())
        {
            supplies.programs.extend(look.program_at(&install.path));
        }
        for (need, binding) in needs
            .iter()
            .zip(&met.build.bindings)
            .filter(|(need, _)| need.is_for_run_time)
        {
            let release = match &binding.to {
                Provider::Machine(install) => install.version.as_deref(),
                Provider::Package(id) => {
                    packages.get(id).map(|provider| &*provider.package.version)
                }
            };
            supplies.at_run_time.push(need.tied_to(release)?);
        }
        Ok(supplies)
    }

    /// What a program that loads a store library needs. Where the project named no package and
    /// several have that soname, only the one that it was built against will do.
    fn library_need(
        &self,
        soname: &str,
        supplier: &Installed,
        others: &[&Installed],
    ) -> Option<Dependency> {
        let feature = format!("lib:{soname}");
        let has_it =
            |other: &&&Installed| other.package.provides.iter().any(|own| **own == *feature);
        let is_declared = self
            .built_against
            .iter()
            .any(|declared| declared.id == supplier.id);
        if !is_declared
            && !self.options.build.is_reproducible
            && others.iter().filter(has_it).count() > 1
        {
            return Some(this_very(&supplier.package));
        }
        feature.parse::<Requirement>().ok().map(Dependency::from)
    }

    /// Points a prefix that no generation has yet at its dependencies.
    pub(super) fn bind_for_now(
        &mut self,
        prefix: &Path,
        owner: &Installed,
        packages: &ById,
        state: &State,
    ) -> Result<()> {
        let owner = packages.get(&owner.id).copied().unwrap_or(owner);
        self.bind_to(prefix, owner, &providers_of(owner, packages), state)
            .map(drop)
    }

    fn bind_to(
        &mut self,
        prefix: &Path,
        owner: &Installed,
        providers: &[&Installed],
        state: &State,
    ) -> Result<Nodes> {
        let providers = self.store.load(providers.iter().copied())?;
        let nodes = bindings::derive(
            owner,
            &providers.members(),
            &state.generation.choices.settings,
            ARCH,
        );
        let folder = self
            .work
            .lease()?
            .folder
            .join("bindings")
            .join(disk::random_hex(8));
        self.store.write_bindings(&folder, &nodes)?;
        self.store.bind(prefix, &folder)?;
        Ok(nodes)
    }
}

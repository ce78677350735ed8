//! The resolver's questions, answered from the snapshot. A fact that it lacks is asked for, and
//! meanwhile counts as absent.

use super::catalogue::{Known, KnownPackages, Suggestion};
use super::{Fetched, Query, SkeletonQuery, VerdictQuery};
use crate::decide::catalogue::{Catalogue, Choice, NameOwner, PackageId, Standing, Want};
use crate::decide::implied::drop_implied;
use crate::decide::resolve::Few;
use crate::machine::{ARCH, selector};
use crate::model::dependency::{Dependency, Need};
use crate::model::finding::{Reading, Verdict};
use crate::model::generation::Provider;
use crate::model::index::Head;
use crate::model::package::{Identity, lookup_key};
use crate::model::requirement::Requirement;
use crate::model::skeleton::Source;
use crate::model::{name, text};
use crate::plugin::Plugin;
use smol_str::SmolStr;
use std::collections::BTreeMap;
use std::sync::Arc;

impl<'s> KnownPackages<'s> {
    fn selected_dependencies(&mut self, package: PackageId) -> Vec<Arc<Dependency>> {
        let mut dependencies = match (self.record_of(package), &self.known[package.0]) {
            (Some(entry), _) => entry
                .manifest
                .requires
                .iter()
                .cloned()
                .map(Arc::new)
                .collect(),
            (None, Known::Offered { candidate, .. }) => candidate.requires.clone(),
            (None, _) => Vec::new(),
        };
        let selector = selector(
            &self.snapshot.choices.settings,
            &self.identity(package).name,
        );
        dependencies.retain(|dependency| selector.selects(&dependency.tags));
        dependencies
    }

    /// The skeletons that came with a package.
    fn bundled(&mut self, package: PackageId) -> BTreeMap<String, String> {
        match (self.record_of(package), &self.known[package.0]) {
            (Some(entry), _) => entry.manifest.skeletons.clone(),
            (None, Known::Offered { candidate, .. }) => candidate.skeletons.clone(),
            (None, _) => BTreeMap::new(),
        }
    }

    /// What meets a dependency of an installed package now, if that still counts.
    fn bound(&self, package: PackageId, dependency: &Dependency) -> Option<Choice> {
        let Known::Installed(owner, _) = self.known[package.0] else {
            return None;
        };
        match &owner
            .bindings
            .iter()
            .find(|binding| *binding.dependency == *dependency)?
            .to
        {
            Provider::Package(provider) => {
                self.by_prefix.get(provider).copied().map(Choice::Package)
            }
            Provider::Machine(_) if self.problem.unbound.contains(&owner.id) => None,
            Provider::Machine(install) => Some(Choice::Machine(install.clone())),
        }
    }

    /// `None` if no skeleton can answer to the name.
    fn skeleton_query(&mut self, name: &str, scope: Option<PackageId>) -> Option<SkeletonQuery> {
        let is_known = self
            .snapshot
            .facts
            .skeleton_names
            .contains(&*name::skeleton_key(name));
        if scope.is_none() && !is_known && !name.starts_with('@') {
            return None;
        }
        Some(SkeletonQuery {
            name: name.into(),
            bundled: scope
                .map(|package| self.bundled(package))
                .unwrap_or_default(),
        })
    }

    fn skeleton(&mut self, query: &SkeletonQuery) -> Option<&'s Plugin> {
        let answer = self.snapshot.facts.skeletons.get(query);
        if answer.is_none() {
            self.ask(Query::Skeleton(query.clone()));
        }
        answer?.as_deref()
    }

    fn heads(&self) -> impl Iterator<Item = &'s Head> {
        self.snapshot
            .repositories
            .into_iter()
            .flatten()
            .filter_map(|repository| repository.usable.as_ref())
    }
}

impl Catalogue for KnownPackages<'_> {
    fn arch(&self) -> &str {
        ARCH
    }

    fn look_up(&mut self, key: &str) -> Few<PackageId> {
        self.with_key(key)
    }

    fn identity(&self, package: PackageId) -> &Identity {
        self.known[package.0].identity()
    }

    fn standing(&self, package: PackageId) -> Standing {
        match self.known[package.0] {
            Known::Installed(installed, _) => Standing {
                present: true,
                requested: installed.requested,
                frozen: installed.frozen,
                movable: self.problem.movable.contains(&installed.id),
                withdrawn: self.problem.withdrawn.contains(&installed.id),
            },
            Known::Given(_) => Standing {
                present: true,
                requested: true,
                ..Standing::default()
            },
            Known::Offered { .. } => Standing {
                present: self.asked_for.contains(&package),
                ..Standing::default()
            },
        }
    }

    fn objection(&self, package: PackageId) -> Option<String> {
        let Known::Offered {
            candidate,
            repository,
        } = &self.known[package.0]
        else {
            return None;
        };
        let mut repositories = self.snapshot.repositories.into_iter().flatten().enumerate();
        if let Some(reason) =
            repositories.find_map(|(at, one)| one.withdrawal(&candidate.package, at == *repository))
        {
            return Some(format!("is withdrawn: {reason}"));
        }
        if let Some(block) = self.snapshot.choices.block_on(&candidate.package) {
            return Some(format!("is blocked (`sinew unblock {block}` lifts that)"));
        }
        match self.snapshot.facts.fetched.get(&candidate.key)? {
            Fetched::Failed { reason } => Some(format!("could not be installed: {reason}")),
            Fetched::Staged { .. } => None,
        }
    }

    fn wants(&mut self, package: PackageId) -> Vec<Want> {
        if self.is_taken_as_met(package) {
            return Vec::new();
        }
        let mut dependencies = self.selected_dependencies(package);
        drop_implied(self, &mut dependencies);
        let scope = (!self.bundled(package).is_empty()).then_some(package);
        let want = |dependency: Arc<Dependency>| {
            let bound = self.bound(package, &dependency);
            Want::of(dependency, self.identity(package), bound, scope)
        };
        dependencies.into_iter().map(want).collect()
    }

    fn reading(&mut self, name: &str, scope: Option<PackageId>) -> Reading {
        let skeleton = self
            .skeleton_query(name, scope)
            .and_then(|query| self.skeleton(&query));
        skeleton.map(Plugin::reading).unwrap_or_default()
    }

    fn on_machine(
        &mut self,
        requirement: &Requirement,
        scope: Option<PackageId>,
    ) -> Option<Verdict> {
        let skeleton_query = self.skeleton_query(&requirement.name, scope);
        if skeleton_query.is_none() {
            requirement.part()?;
        }
        let skeleton = skeleton_query
            .as_ref()
            .and_then(|query| self.skeleton(query));
        let query = VerdictQuery {
            requirement: requirement.clone(),
            skeleton: skeleton_query,
        };
        let Some(answer) = self.snapshot.facts.verdicts.get(&query) else {
            self.ask(Query::Verdict(query));
            return None;
        };
        let verdict = answer.clone()?;
        if !verdict.is_met()
            && let Some(skeleton) = skeleton
            && let Some(Source::Repository(source)) = &skeleton.manifest.source
        {
            self.suggestions.push(Suggestion {
                skeleton: skeleton.manifest.name.to_string(),
                source: source.clone(),
            });
        }
        Some(verdict)
    }

    fn distro_offer(
        &mut self,
        requirement: &Requirement,
        verdict: &Verdict,
    ) -> Option<Vec<String>> {
        let first = verdict
            .distro_packages
            .first()
            .filter(|_| self.snapshot.preferences.system)?;
        let Some(release) = self.snapshot.facts.distro_releases.get(first) else {
            self.ask(Query::DistroRelease(first.clone()));
            return None;
        };
        let fits = requirement.admits(
            release.as_ref()?,
            &self.reading(&requirement.name, None).release_prefix,
        );
        fits.then(|| verdict.distro_packages.clone())
    }

    fn name_owner(&mut self, name: &str) -> Option<NameOwner> {
        let repositories = self.repositories();
        if repositories.len() < 2 {
            return None;
        }
        for (number, repository) in repositories.iter().enumerate() {
            let candidates = self.candidates(number, &lookup_key(name));
            let named = candidates
                .iter()
                .filter(|candidate| candidate.package.name.answers_to(name));
            let publishers: Vec<SmolStr> = named
                .map(|candidate| candidate.package.publisher.clone())
                .collect();
            if !publishers.is_empty() {
                return Some(NameOwner {
                    repository: repository.name.clone(),
                    publishers,
                });
            }
        }
        None
    }

    fn preferred(&self) -> &[String] {
        &self.snapshot.preferences.prefer
    }

    fn takes_pre_releases(&self) -> bool {
        self.snapshot.preferences.pre_releases
    }

    fn is_recommended(&self, feature: &str, package: &Identity) -> bool {
        self.heads()
            .filter_map(|head| head.advice.recommended.get(feature))
            .any(|name| package.name.answers_to(name))
    }

    fn dispute(&self, feature: &str, package: &Identity) -> Option<&str> {
        let mut disputes = self
            .heads()
            .filter_map(|head| head.advice.disputed.get(feature))
            .flatten();
        disputes
            .find(|(name, _)| package.name.answers_to(name))
            .map(|(_, reason)| reason.as_str())
    }

    fn consult(&mut self, need: &Need, providers: &mut [PackageId]) {
        if !self.snapshot.preferences.ask {
            return;
        }
        let need = need.to_string();
        let names = text::distinct(
            providers
                .iter()
                .map(|&package| self.identity(package).name.to_string()),
        );
        match self.snapshot.facts.providers.get(&need) {
            Some(chosen) => {
                providers.sort_by_key(|&package| *self.identity(package).name != **chosen)
            }
            None if names.len() > 1 => self.ask(Query::Provider { need, names }),
            None => {}
        }
    }
}

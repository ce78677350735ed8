//! The resolver's questions, answered from the facts.

use super::{Facts, Known};
use crate::decide::catalogue::{Catalogue, Choice, PackageId, Standing, Want};
use crate::decide::implied::drop_implied;
use crate::decide::resolve::Few;
use crate::machine::ARCH;
use crate::model::dependency::{Dependency, Need};
use crate::model::finding::{Reading, Verdict};
use crate::model::generation::Provider;
use crate::model::package::{Identity, is_minor_part};
use crate::model::requirement::Requirement;
use std::sync::Arc;

impl Catalogue for Facts<'_, '_> {
    fn arch(&self) -> &str {
        ARCH
    }

    fn look_up(&mut self, key: &str) -> Few<PackageId> {
        if is_minor_part(key) && !std::mem::replace(&mut self.has_minor_parts, true) {
            let learnt = self.learn_minor_parts();
            self.or_note(learnt);
        }
        let mut packages = match self.offered.get(key) {
            Some(offered) => offered.clone(),
            None if self.goal.is_offline => Few::new(),
            None => {
                let offered = self.on_offer(key);
                let offered = self.or_note(offered);
                self.offered.insert(key.into(), offered.clone());
                offered
            }
        };
        self.local.get(key).inspect(|local| packages.insert_from_slice(0, local));
        packages
    }

    fn identity(&self, package: PackageId) -> &Identity {
        self.known[package.0].identity()
    }

    fn standing(&self, package: PackageId) -> Standing {
        match self.known[package.0] {
            Known::Installed(one, _) => Standing {
                present: true,
                requested: one.requested,
                frozen: one.frozen,
                movable: self.goal.movable.contains(&one.id),
            },
            Known::Given(..) => Standing { present: true, requested: true, ..Standing::default() },
            Known::Offered(..) => Standing { present: self.asked_for.contains(&package), ..Standing::default() },
        }
    }

    fn objection(&self, package: PackageId) -> Option<String> {
        let Known::Offered(_, candidate) = &self.known[package.0] else { return None };
        let failure =
            || Some(format!("could not be installed: {}", self.session.fetched.get(&candidate.key)?.as_ref().err()?));
        self.choices
            .block_on(&candidate.package)
            .map(|block| format!("is blocked (`sinew unblock {block}` lifts that)"))
            .or_else(failure)
    }

    fn wants(&mut self, package: PackageId) -> Vec<Want> {
        let installed = if let Known::Installed(one, _) = self.known[package.0] { Some(one) } else { None };
        if self.is_taken_as_met(package) {
            return Vec::new();
        }
        let selected = self.selected_dependencies(package);
        let (mut dependencies, scope) =
            (self.or_note(selected), (!self.bundled(package).is_empty()).then_some(package));
        drop_implied(self, &mut dependencies);
        let bound = |dependency: &Arc<Dependency>| {
            let owner = installed?;
            match &owner.bindings.iter().find(|binding| binding.dependency == *dependency)?.to {
                Provider::Package(provider) => self.by_prefix.get(provider).copied().map(Choice::Package),
                Provider::Machine(_) if self.goal.unbound.contains(&owner.id) => None,
                Provider::Machine(install) => Some(Choice::Machine(install.clone())),
            }
        };
        let want = |dependency: Arc<Dependency>| {
            let bound = bound(&dependency);
            Want::of(dependency, self.identity(package), bound, scope)
        };
        dependencies.into_iter().map(want).collect()
    }

    fn reading(&mut self, name: &str, scope: Option<PackageId>) -> Reading {
        self.skeleton(name, scope).map(|skeleton| skeleton.reading()).unwrap_or_default()
    }

    fn on_machine(&mut self, requirement: &Requirement, scope: Option<PackageId>) -> Option<Verdict> {
        let skeleton = self.skeleton(&requirement.name, scope);
        let verdict = self.session.judge(requirement, skeleton.as_deref())?;
        let missing = skeleton.filter(|_| !verdict.is_met());
        self.sources.extend(
            missing.and_then(|skeleton| Some((skeleton.manifest.name.to_string(), skeleton.manifest.source.clone()?))),
        );
        Some(verdict)
    }

    fn distro_offer(&mut self, requirement: &Requirement, verdict: &Verdict) -> Option<Vec<String>> {
        let first = verdict
            .distro_packages
            .first()
            .filter(|first| self.session.preferences.system && !self.session.tried.contains(*first))?;
        let release = self.session.app.own_prober().machine.distro().offered_release(first)?;
        requirement
            .admits(&release, &self.reading(&requirement.name, None).release_prefix)
            .then(|| verdict.distro_packages.clone())
    }

    fn preferred(&self) -> &[String] {
        &self.session.preferences.prefer
    }

    fn is_recommended(&self, feature: &str, package: &Identity) -> bool {
        self.heads().filter_map(|head| head.advice.recommended.get(feature)).any(|name| package.name.answers_to(name))
    }

    fn dispute(&self, feature: &str, package: &Identity) -> Option<&str> {
        let mut disputes = self.heads().filter_map(|head| head.advice.disputed.get(feature)).flatten();
        disputes.find(|(name, _)| package.name.answers_to(name)).map(|(_, reason)| reason.as_str())
    }

    fn consult(&mut self, need: &Need, providers: &mut [PackageId]) {
        if self.session.preferences.ask && providers.len() > 1 {
            let names = providers.iter().map(|&package| self.identity(package).name.to_string());
            let chosen = self.session.choose(&need.to_string(), &crate::model::text::distinct(names));
            let chosen = self.or_note(chosen);
            providers.sort_by_key(|&package| *self.identity(package).name != *chosen);
        }
    }
}

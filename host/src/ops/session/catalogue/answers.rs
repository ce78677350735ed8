//! The resolver's questions, answered from the facts.

use super::{Facts, Whereabouts};
use crate::decide::judge::Reading;
use crate::decide::providers::{Catalogue, Choice, PackageId, Standing, Want};
use crate::machine::ARCH;
use crate::model::dependency::{Dependency, Need};
use crate::model::finding::Verdict;
use crate::model::generation::Provider;
use crate::model::package::{Identity, LOCAL, is_minor_part};
use crate::model::requirement::Requirement;

impl Catalogue for Facts<'_, '_> {
    fn arch(&self) -> &str {
        ARCH
    }

    fn look_up(&mut self, key: &str) -> Vec<PackageId> {
        if is_minor_part(key) && !std::mem::replace(&mut self.has_minor_parts, true) {
            let learnt = self.learn_minor_parts();
            self.or_note(learnt);
        }
        if !self.goal.is_offline && !self.offered.contains_key(key) {
            let offered = self.on_offer(key);
            let offered = self.or_note(offered);
            self.offered.insert(key.into(), offered);
        }
        self.local.get(key).into_iter().chain(self.offered.get(key)).flatten().copied().collect()
    }

    fn identity(&self, package: PackageId) -> &Identity {
        &self.known[package.0].identity
    }

    fn standing(&self, package: PackageId) -> Standing {
        match self.known[package.0].whereabouts {
            Whereabouts::Installed(one) => Standing {
                present: true,
                requested: one.requested,
                frozen: one.frozen,
                movable: self.goal.movable.contains(&one.id),
            },
            Whereabouts::Given(_) => Standing { present: true, requested: true, ..Standing::default() },
            Whereabouts::Offered(..) => Standing { present: self.asked_for.contains(&package), ..Standing::default() },
        }
    }

    fn objection(&self, package: PackageId) -> Option<String> {
        let Whereabouts::Offered(_, listed) = &self.known[package.0].whereabouts else { return None };
        let failure =
            || Some(format!("could not be installed: {}", self.session.fetched.get(&listed.key())?.as_ref().err()?));
        self.choices
            .block_on(&listed.package)
            .map(|block| format!("is blocked (`sinew unblock {block}` lifts that)"))
            .or_else(failure)
    }

    fn wants(&mut self, package: PackageId) -> Vec<Want> {
        let installed = if let Whereabouts::Installed(installed) = self.known[package.0].whereabouts {
            Some(installed)
        } else {
            None
        };
        if installed.is_some() && !self.goal.reconsiders {
            return Vec::new();
        }
        let declared = self.declared(package);
        let (mut dependencies, bundled) = self.or_note(declared);
        if dependencies
            .iter()
            .flat_map(|dependency| dependency.need.requirements())
            .any(|requirement| requirement.name.starts_with("lib:"))
        {
            let all = dependencies.clone();
            dependencies.retain(|dependency| !self.comes_with_another(dependency, &all));
        }
        let own_publisher = Some(&self.identity(package).publisher).filter(|publisher| *publisher != LOCAL);
        let want = |dependency: &Dependency| {
            let binding = installed.and_then(|one| {
                Some((&one.id, one.bindings.iter().find(|binding| binding.dependency == *dependency)?))
            });
            let bound = binding.and_then(|(id, binding)| match &binding.to {
                Provider::Package(provider) => self.by_prefix.get(provider).copied().map(Choice::Package),
                machine => (!self.goal.unbound.contains(id)).then(|| Choice::Machine(machine.clone())),
            });
            let mut need = dependency.need.clone();
            if let Need::Fixed { publisher: publisher @ None, .. } = &mut need {
                *publisher = own_publisher.cloned();
            }
            Want::Dependency { need, bound, scope: (!bundled.is_empty()).then_some(package) }
        };
        let wants = dependencies.iter().map(want).collect();
        self.known[package.0].dependencies = Some(dependencies);
        wants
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

//! Where a name that the user typed is got from, if no repository has it.

use super::Installer;
use crate::model::failure::NameHint;
use crate::model::package::Recipe;
use crate::model::requirement::Requirement;
use crate::model::skeleton::Source;
use crate::model::sourcing::{LAST_RESORT, SourceRequest, Supplier};
use crate::planner::{Problem, Root, Suggestion};
use crate::plugin::PluginKind;
use crate::probe::rootless;
use crate::source::SourceOrder;
use anyhow::Result;

impl Installer<'_> {
    /// What its skeleton names, and then the name itself.
    fn suppliers_of(&self, wanted: &Requirement) -> Vec<Supplier> {
        let registry = &self.finder.plugins.registry;
        let machine = &self.finder.prober.machine;
        let skeleton = registry.skeleton(&wanted.name).ok().flatten();
        let mut suppliers = rootless::suppliers(registry, machine, wanted, skeleton.as_deref());
        let is_served = registry.is_enabled(LAST_RESORT) && machine.look().musl_loader().is_none();
        let is_plain = wanted.part().is_none() && !wanted.name.starts_with('@');
        if is_plain
            && is_served
            && suppliers
                .iter()
                .all(|supplier| supplier.request.name != wanted.name)
        {
            let request = SourceRequest {
                bounds: wanted.bounds.clone(),
                ..SourceRequest::new(LAST_RESORT, &wanted.name)
            };
            suppliers.push(Supplier {
                request,
                is_guess: false,
            });
        }
        suppliers.retain(|_| !wanted.is_module());
        suppliers
    }

    /// `None` if the name is left to the resolver. The user is asked when the sources are taken.
    pub fn order_for(
        &mut self,
        wanted: &Requirement,
        recipe: &Recipe,
        pre_releases: bool,
    ) -> Result<Option<SourceOrder>> {
        let state = self.store.state()?;
        let problem = Problem::of([Root::Request(wanted.clone())]);
        if self.finder.repositories.offers(&wanted.name)
            || !self.can_fetch()
            || self.obstacle(&problem, &state)?.is_none()
        {
            return Ok(None);
        }
        if self.catch_up()? && self.finder.repositories.offers(&wanted.name) {
            return Ok(None);
        }
        if let Some(skeleton) = self.finder.plugins.registry.skeleton(&wanted.name)?
            && let Some(Source::Repository(source)) = &skeleton.manifest.source
        {
            self.add_suggested_repository(&[Suggestion {
                skeleton: skeleton.manifest.name.to_string(),
                source: source.clone(),
            }])?;
            return Ok(None);
        }
        let mut suppliers = self.suppliers_of(wanted);
        for supplier in &mut suppliers {
            supplier.request.pre_releases = pre_releases;
        }
        let Some(mut offer) = self.offer_of_source(wanted, &suppliers, false)? else {
            return Ok(None);
        };
        offer
            .proposal
            .needs
            .retain(|need| **need != *offer.proposal.package.name);
        self.proposals.push(offer.proposal);
        Ok(offer.order.map(|mut order| {
            order.origin.recipe = Recipe {
                name: order.origin.recipe.name.clone(),
                ..recipe.clone()
            };
            order.sought.retain(|sought| sought.part().is_some());
            order
        }))
    }

    /// What sources might do, or did not do, for the names that were asked for.
    pub(super) fn hints_about_sources(&mut self, problem: &Problem) -> Vec<NameHint> {
        let mut hints = Vec::new();
        for root in &problem.roots {
            let Root::Request(wanted) = root else {
                continue;
            };
            if self.finder.repositories.offers(&wanted.name) {
                continue;
            }
            let registry = &self.finder.plugins.registry;
            let is_part = |scheme: &str| {
                [
                    "lib", "cmd", "pc", "header", "cmake", "m4", "python", "perl",
                ]
                .contains(&scheme)
            };
            if let Some((scheme, _)) = wanted.part().filter(|(scheme, _)| !is_part(scheme)) {
                let sources = registry
                    .readable(PluginKind::Source)
                    .iter()
                    .map(|source| source.manifest.name.to_string())
                    .collect();
                hints.push(NameHint::NoSource {
                    name: scheme.into(),
                    sources,
                });
                continue;
            }
            let Some(Supplier { request, .. }) = self.suppliers_of(wanted).into_iter().next()
            else {
                continue;
            };
            if self.options.build.is_offline {
                hints.push(NameHint::Offline(request.to_string()));
            }
            let Ok(origin) = self
                .source_for(&request)
                .map(|source| source.title().to_owned())
            else {
                continue;
            };
            if self
                .fetching
                .spent
                .iter()
                .any(|spent| spent.location() == request.location())
            {
                hints.push(NameHint::NotInSource {
                    name: wanted.to_string(),
                    origin,
                });
            } else if !self.console.can_ask() {
                hints.push(NameHint::MayBeFetched {
                    request: request.to_string(),
                    origin,
                });
            }
        }
        hints
    }
}

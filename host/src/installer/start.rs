//! Checking, before the commit, that each new package's commands can start.

use super::Installer;
use crate::decide::bindings::by_id;
use crate::model::failure::Failure;
use crate::model::generation::{Installed, PrefixId};
use crate::model::notice::Notice;
use crate::model::text;
use crate::planner::Fetched;
use crate::probe::start::{Inspector, dangling_links};
use crate::store::State;
use anyhow::{Error, Result};

pub enum Arrivals {
    /// With what is amiss all the same.
    CanStart(Vec<Notice>),
    /// A repository's package cannot, and the resolver must do without it.
    OneIsPassedOver,
}

impl Installer<'_> {
    /// The packages that this command has put into the store.
    fn staged(&self) -> Vec<PrefixId> {
        let fetched = self
            .facts
            .fetched
            .values()
            .filter_map(|fetched| match fetched {
                Fetched::Staged { id, .. } => Some(id),
                Fetched::Failed { .. } => None,
            });
        self.given
            .iter()
            .map(|given| &given.id)
            .chain(fetched)
            .cloned()
            .collect()
    }

    /// Also records on each what the machine supplies.
    pub(super) fn check_arrivals(
        &mut self,
        packages: &mut [Installed],
        state: &State,
    ) -> Result<Arrivals> {
        let mut staged = self.staged();
        let mut notices = Vec::new();
        if staged.is_empty() {
            return Ok(Arrivals::CanStart(notices));
        }
        let committed = by_id(state.packages.all()?);
        staged.retain(|id| !committed.contains_key(id));
        let mut view = vec![text::from_os(self.store.view().join("bin"))];
        let all = by_id(packages);
        for arrival in packages
            .iter()
            .filter(|installed| staged.contains(&installed.id))
        {
            let prefix = self.store.prefix(&arrival.id);
            if !arrival.bindings.is_empty() {
                self.bind_for_now(&prefix, arrival, &all, state)?;
            }
            view.push(text::from_os(prefix.join("bin")));
        }

        for arrival in packages
            .iter_mut()
            .filter(|installed| staged.contains(&installed.id))
        {
            let prefix = self
                .store
                .open(&arrival.id, &state.generation.choices.settings)?;
            let inspector = Inspector {
                registry: &self.finder.plugins.registry,
                prober: &self.finder.prober,
                home: &self.places.home,
                view: &view,
            };
            let startup = inspector.inspect(&prefix);
            let package = || (&arrival.package).into();
            if !startup.vital.is_empty() {
                let failure = Failure::CannotStart {
                    package: package(),
                    hindrances: startup.vital,
                };
                return self.pass_over(arrival, failure.into());
            }
            if !startup.extra.is_empty() {
                notices.push(Notice::ExtraCannotStart {
                    package: package(),
                    hindrances: startup.extra,
                });
            }
            let paths = dangling_links(&prefix);
            if !paths.is_empty() && !prefix.entry.origin.layers.is_empty() {
                notices.push(Notice::DanglingLinks {
                    package: package(),
                    paths,
                });
            }
            arrival.from_machine = startup.from_machine;
        }
        Ok(Arrivals::CanStart(notices))
    }

    /// One that was given has no other to take its place.
    fn pass_over(&mut self, arrival: &Installed, error: Error) -> Result<Arrivals> {
        let is_it = |fetched: &&mut Fetched| matches!(fetched, Fetched::Staged { id, .. } if *id == arrival.id);
        let Some(fetched) = self.facts.fetched.values_mut().find(is_it) else {
            return Err(error);
        };
        *fetched = Fetched::Failed {
            reason: self.console.in_words(&error),
        };
        self.console.notice(Notice::PackagePassedOver {
            package: (&arrival.package).into(),
            error,
        });
        Ok(Arrivals::OneIsPassedOver)
    }
}

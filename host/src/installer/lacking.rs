//! Getting what is missing, with consent: from the tools that are kept, the repositories, what a
//! skeleton names, and last conda-forge.

use super::Installer;
use super::look_up::is_absence;
use super::needs::problem_of;
use crate::builder::Survey;
use crate::builder::needs::LayerNeed;
use crate::model::change::Release;
use crate::model::dependency::Need;
use crate::model::failure::{Failure, is_declined, is_interruption};
use crate::model::finding::{Rootless, Verdict};
use crate::model::notice::Notice;
use crate::model::package::Recipe;
use crate::model::question::Question;
use crate::model::requirement::Requirement;
use crate::model::sourcing::{Proposal, SourceRequest, Supplier};
use crate::planner::Resolved;
use crate::plugin::Plugin;
use crate::source::SourceOrder;
use anyhow::Result;

/// Something that can be had for a requirement.
pub(super) struct Prospect {
    pub proposal: Proposal,
    /// `None` if the resolver can get it from a repository.
    pub order: Option<SourceOrder>,
    sought: Vec<Requirement>,
}

fn tools_of(layer: &Plugin) -> Vec<LayerNeed> {
    let tools = layer
        .manifest
        .layer
        .iter()
        .flat_map(|layer| layer.tools.iter());
    let requirements = tools.filter_map(|tool| format!("cmd:{tool}").parse::<Requirement>().ok());
    requirements
        .map(|requirement| LayerNeed::extra(requirement.into()))
        .collect()
}

fn wanted_by(verdicts: &[Verdict]) -> Vec<Rootless> {
    verdicts
        .iter()
        .filter_map(|verdict| verdict.rootless.clone())
        .collect()
}

impl Installer<'_> {
    /// Whether there is any point in looking for something to fetch.
    pub(super) fn can_fetch(&self) -> bool {
        let is_for_package_file = self.options.build.is_reproducible;
        self.console.can_ask()
            && !self.fetching.is_declined
            && !self.options.build.is_offline
            && !is_for_package_file
    }

    fn offer_of_repository(&mut self, sought: &Requirement) -> Result<Option<Prospect>> {
        let state = self.store.state()?;
        let problem = problem_of([&Need::from(sought.clone())]);
        let Resolved::Solved(solution) =
            self.resolve(&problem, &state, &state.generation.choices)?
        else {
            return Ok(None);
        };
        let Some(download) = solution.downloads.first() else {
            // The distro's tool has a question of its own.
            if !solution.from_distro.is_empty() {
                self.fetching.extras.push(sought.clone().into());
                self.fetching.settled.insert(sought.clone());
            }
            return Ok(None);
        };
        let repository = &mut self.finder.repositories.all()?[download.repository];
        let proposal = Proposal {
            package: (&download.candidate.package).into(),
            size: Some(repository.listing_of(&download.candidate)?.size),
            origin: format!("the repository {}", repository.name),
            needs: vec![sought.to_string()],
        };
        Ok(Some(Prospect {
            proposal,
            order: None,
            sought: vec![sought.clone()],
        }))
    }

    /// From the first of the suppliers that has anything under its name.
    pub(super) fn offer_of_source(
        &mut self,
        sought: &Requirement,
        suppliers: &[Supplier],
        is_for_build: bool,
    ) -> Result<Option<Prospect>> {
        for supplier in suppliers {
            let request = SourceRequest {
                is_for_build,
                ..supplier.request.clone()
            };
            if self.fetching.spent.contains(&request)
                || self.fetching.unreachable_sources.contains(&request.source)
            {
                continue;
            }
            let located = match self.look_up_once(&request) {
                Ok(located) => located,
                Err(error) if is_interruption(&error) => return Err(error),
                Err(error) if is_absence(&error) => {
                    self.fetching.spent.push(request);
                    continue;
                }
                Err(error) => {
                    self.fetching.unreachable_sources.insert(request.source);
                    self.console.notice(Notice::CannotFetch {
                        need: sought.to_string(),
                        error,
                    });
                    continue;
                }
            };
            // A repository is often called otherwise than its program.
            let known_as = self
                .finder
                .plugins
                .registry
                .skeleton(sought.part().map_or(&*sought.name, |(_, name)| name))?;
            let own_name = known_as
                .filter(|_| located.release.has_files())
                .and_then(|skeleton| skeleton.manifest.name.short().parse().ok());
            let proposal = Proposal {
                package: Release {
                    name: own_name.clone().unwrap_or(located.release.name.clone()),
                    version: located.release.version.clone(),
                },
                origin: if located.release.has_files() {
                    request.location().to_string()
                } else {
                    self.source_for(&request)?.title().into()
                },
                size: super::delivery::size_of(&located.release, self.platform()),
                needs: vec![sought.to_string()],
            };
            let order = SourceOrder {
                located: Some(located),
                sought: vec![sought.clone()],
                ..SourceOrder::new(
                    request,
                    Recipe {
                        name: own_name,
                        ..Recipe::default()
                    },
                )
            };
            return Ok(Some(Prospect {
                proposal,
                order: Some(order),
                sought: vec![sought.clone()],
            }));
        }
        Ok(None)
    }

    /// One for each package, however many of the requirements it is for.
    fn offers_for(&mut self, wanted: &[Rootless]) -> Result<Vec<Prospect>> {
        let mut offers: Vec<Prospect> = Vec::new();
        for Rootless {
            sought, suppliers, ..
        } in wanted
        {
            let is_for_build = !self.options.links_what_is_fetched;
            if sought.is_module() && !is_for_build {
                continue;
            }
            let offer = match self.offer_of_repository(sought)? {
                None if self.fetching.settled.contains(sought) => None,
                None => self.offer_of_source(sought, suppliers, is_for_build)?,
                offer => offer,
            };
            let Some(offer) = offer else {
                continue;
            };
            match offers
                .iter_mut()
                .find(|other| other.proposal.package == offer.proposal.package)
            {
                Some(same) => {
                    same.proposal.needs.extend(offer.proposal.needs);
                    same.sought.extend(offer.sought);
                }
                None => offers.push(offer),
            }
        }
        Ok(offers)
    }

    /// A package counts only for what a probe finds in it, and goes again if that is nothing.
    fn take_offer(&mut self, Prospect { order, sought, .. }: Prospect) -> Result<()> {
        let Some(order) = order else {
            self.fetching
                .extras
                .extend(sought.iter().map(|one| one.clone().into()));
            self.fetching.settled.extend(sought);
            return Ok(());
        };
        self.fetching.spent.push(order.request.clone());
        let is_tool = order.request.is_for_build;
        let state = self.store.state()?;
        self.stage_order(
            SourceOrder {
                sought: sought.clone(),
                ..order
            },
            &state,
        )?;
        let Some(mut given) = self.given.pop() else {
            return Ok(());
        };
        let (met, unmet): (Vec<_>, Vec<_>) = sought
            .iter()
            .partition(|one| self.has_part(&given.id, &given.entry, one));
        for one in unmet {
            self.console.notice(Notice::WrongGuess {
                need: one.to_string(),
                package: (&given.entry.manifest.package).into(),
            });
        }
        if met.is_empty() {
            return Ok(());
        }
        for one in met {
            self.add_extra(&given.id, &given.entry, one);
        }
        if is_tool {
            self.store.keep_tool(&given.id, self.work.lease()?)?;
        }
        given.is_incidental = true;
        self.given.push(given);
        Ok(())
    }

    /// Those that are not settled, and that no kept tool meets either.
    fn after_reuse(&mut self, mut wanted: Vec<Rootless>) -> Result<Vec<Rootless>> {
        let mut seen = self.fetching.settled.clone();
        wanted.retain(|one| seen.insert(one.sought.clone()));
        let mut left = Vec::new();
        for one in wanted {
            let names: Vec<&str> = one
                .suppliers
                .iter()
                .map(|supplier| &*supplier.request.name)
                .collect();
            if self.options.build.is_reproducible || !self.reuse_tool(&one.sought, &names)? {
                left.push(one);
            }
        }
        Ok(left)
    }

    /// Gives whether anything was got. A dry run only says what it would ask.
    fn get(&mut self, wanted: Vec<Rootless>) -> Result<bool> {
        let settled_before = self.fetching.settled.len();
        let mut left = self.after_reuse(wanted)?;
        while self.can_fetch() {
            let offers = self.offers_for(&left)?;
            if offers.is_empty() {
                break;
            }
            let question =
                Question::Fetch(offers.iter().map(|offer| offer.proposal.clone()).collect());
            if !self.work.is_in_store() {
                self.console.notice(Notice::WouldAsk(question));
                self.fetching
                    .settled
                    .extend(offers.into_iter().flat_map(|offer| offer.sought));
                break;
            }
            match self.console.consent(question) {
                Err(error) if is_declined(&error) => self.fetching.is_declined = true,
                Err(error) => return Err(error),
                Ok(()) => offers
                    .into_iter()
                    .try_for_each(|offer| self.take_offer(offer))?,
            }
            left = self.after_reuse(left)?;
        }
        Ok(self.fetching.settled.len() > settled_before)
    }

    /// Gives whether anything was got. Where every supplier has been tried, a verdict no longer
    /// names one.
    pub(super) fn get_missing(&mut self, verdicts: &mut [Verdict]) -> Result<bool> {
        let has_got = self.get(wanted_by(verdicts))?;
        let is_spent = |supplier: &Supplier| {
            self.fetching
                .spent
                .iter()
                .any(|spent| spent.location() == supplier.request.location())
        };
        for verdict in verdicts {
            verdict
                .rootless
                .take_if(|rootless| rootless.suppliers.iter().all(is_spent));
        }
        Ok(has_got)
    }

    /// As [`Self::get_missing`], for what a step's failure has shown.
    pub(super) fn get_lacking(&mut self, error: &mut anyhow::Error) -> Result<bool> {
        match error.downcast_mut() {
            Some(Failure::MayLack { lacking, .. }) => self.get_missing(&mut lacking.missing),
            _ => Ok(false),
        }
    }

    /// `None` if the need is met. Of alternatives, the last is usually the newest.
    fn unmet(&mut self, need: &Need) -> Result<Option<Option<Rootless>>> {
        let state = self.store.state()?;
        Ok(self
            .obstacle(&problem_of([need]), &state)?
            .map(|dead_end| wanted_by(&dead_end.explanation.missing).pop()))
    }

    /// If a build cannot start, this gets all that it is known or guessed to need, with one
    /// question. Guesses alone get only the tools that are kept. Gives whether it can start now.
    pub(super) fn get_needs(&mut self, needs: &[&LayerNeed]) -> Result<bool> {
        let state = self.store.state()?;
        if self
            .obstacle(
                &problem_of(needs.iter().map(|need| &need.dependency.need)),
                &state,
            )?
            .is_none()
        {
            return Ok(true);
        }
        let mut vital = Vec::new();
        let mut guessed = Vec::new();
        for need in needs {
            match self.unmet(&need.dependency.need)? {
                Some(Some(wanted)) if need.is_guess => guessed.push(wanted),
                Some(Some(wanted)) => vital.push(wanted),
                Some(None) if !need.is_guess => return Ok(false),
                _ => {}
            }
        }
        let vital = self.after_reuse(vital)?;
        let guessed = self.after_reuse(guessed)?;
        if !vital.is_empty() {
            self.get([vital.clone(), guessed].concat())?;
        }
        Ok(vital
            .iter()
            .all(|one| self.fetching.settled.contains(&one.sought)))
    }

    /// Gets the tools of the layers whose job no other can do, and lets those layers run.
    pub(super) fn equip(&mut self, survey: &mut Survey) -> Result<()> {
        for layer in survey.lacking_tools() {
            let tools = tools_of(&layer);
            let can_run = if survey.misses(&layer) {
                let own = survey.needs_of(&layer, &self.finder.plugins.registry)?;
                let all: Vec<&LayerNeed> = own.iter().chain(&tools).collect();
                self.get_needs(&all)?
            } else {
                let state = self.store.state()?;
                let here = crate::planner::Problem {
                    reach: crate::planner::Reach::Here,
                    ..problem_of(tools.iter().map(|tool| &tool.dependency.need))
                };
                self.obstacle(&here, &state)?.is_none()
            };
            if can_run {
                survey.count_tools_as_here(&layer);
            }
        }
        Ok(())
    }

    /// What the layers lack that cannot run for want of a tool, for the error that says so.
    pub(super) fn absent_tools(&mut self, survey: &Survey) -> Result<Vec<Verdict>> {
        let Some(layer) = survey.lacking_tools().into_iter().next() else {
            return Ok(Vec::new());
        };
        let needs = survey.needs_of(&layer, &self.finder.plugins.registry)?;
        let state = self.store.state()?;
        let dead_end = self.obstacle(
            &problem_of(needs.iter().map(|need| &need.dependency.need)),
            &state,
        )?;
        Ok(dead_end
            .map(|dead_end| dead_end.explanation.missing)
            .unwrap_or_default())
    }
}

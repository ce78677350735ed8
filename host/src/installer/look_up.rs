//! Asking a source which releases it has.

use super::Installer;
use super::needs::problem_of;
use crate::builder::LayerBuild;
use crate::builder::needs::{StoredPrefix, Supplies};
use crate::decide::releases::{self, Chosen};
use crate::machine::ARCH;
use crate::model::failure::{Failure, is_declined, is_interruption};
use crate::model::generation::Provider;
use crate::model::package::{Identity, Origin, Recipe};
use crate::model::sourcing::{Published, SourceRequest};
use crate::model::version::Version;
use crate::model::{spelling, text};
use crate::plugin::PluginKind;
use crate::plugin::layer::BuildPlan;
use crate::plugin::source::{Answer, Listing, Request, SourceInstance};
use crate::source::{Checkout, Located, Remote};
use anyhow::{Error, Result, bail};

const MOST_PAGES: usize = 20;
const MOST_OTHERS: usize = 6;

/// What a source has told.
struct Told {
    releases: Vec<Published>,
    remote: Remote,
}

pub(super) fn outline_of(request: &SourceRequest) -> Identity {
    Identity {
        publisher: (&*request.source).into(),
        ..Identity::local(request.likely_name(), Version::zero(), ARCH)
    }
}

fn failed(request: &SourceRequest, source: Error) -> Error {
    if is_interruption(&source)
        || is_declined(&source)
        || source.is::<crate::model::error::BadInput>()
    {
        return source;
    }
    Failure::SourceFailed {
        request: request.to_string(),
        source,
    }
    .into()
}

impl Installer<'_> {
    pub(super) fn source_for(&self, request: &SourceRequest) -> Result<SourceInstance> {
        let plugins = &self.finder.plugins;
        let Some(plugin) = plugins.registry.source(&request.source) else {
            let sources = plugins.registry.readable(PluginKind::Source);
            let hint = spelling::did_you_mean(
                &request.source,
                sources.iter().map(|source| &*source.manifest.name),
            );
            bail!("there is no source {}{hint}", request.source);
        };
        if !self.config.is_enabled(&request.source) {
            bail!(Failure::SourceDisabled(request.source.clone()));
        }
        if self.finder.repositories.client.is_offline {
            bail!(Failure::Offline(request.to_string()));
        }
        let machine = self.finder.prober.machine.clone();
        Ok(SourceInstance::new(
            plugins.runtime.clone(),
            machine,
            plugin,
            request,
            self.config.url_of(&request.source),
        ))
    }

    /// What a source's steps start from.
    pub(super) fn empty_checkout(&mut self, origin: Origin) -> Result<Checkout> {
        let environment = self.finder.prober.machine.environment;
        let title = origin
            .request
            .as_ref()
            .map(|request| request.likely_name().to_string());
        let recipe = Recipe {
            subfolder: None,
            commands: Vec::new(),
            ..origin.recipe.clone()
        };
        Checkout::read(
            environment,
            self.work.scratch("empty")?,
            &title.unwrap_or_default(),
            Origin { recipe, ..origin },
            &[],
        )
    }

    /// What meets the needs of steps that install nothing, and so have no bindings.
    fn clients_for(&mut self, build: &LayerBuild) -> Result<Supplies> {
        let state = self.store.state()?;
        let choices = &state.generation.choices;
        let problem = problem_of(build.needs.iter().map(|need| &need.dependency.need));
        let solution = if self.work.is_in_store() {
            self.supply(&problem, &state, choices)?
        } else {
            self.solve(&problem, &state, choices)?
        };
        let mut supplies = Supplies {
            readable: vec![self.store.prefixes()],
            ..Supplies::default()
        };
        supplies.readable.extend(self.store.trees());
        for provider in solution.roots {
            match provider {
                Provider::Machine(install) => supplies
                    .programs
                    .extend(self.finder.prober.machine.look().program_at(&install.path)),
                Provider::Package(id) => supplies.prefixes.push(StoredPrefix {
                    path: self.store.prefix(&id),
                    private: Vec::new(),
                    is_declared: true,
                    whole: None,
                }),
            }
        }
        Ok(supplies)
    }

    /// Gives the steps' report.
    fn run_look_up(
        &mut self,
        source: &SourceInstance,
        request: &SourceRequest,
        plan: BuildPlan,
    ) -> Result<String> {
        self.check_confinement()?;
        let checkout =
            self.empty_checkout(Origin::of_request(request.clone(), Recipe::default()))?;
        let prefix = self.work.scratch("prefix")?;
        let work = self.work.scratch("look-up")?;
        let job = self.job(&checkout, &prefix, &work);
        let build = LayerBuild::new(
            &job,
            &source.plugin,
            outline_of(request),
            &self.finder.plugins.registry,
            |_| Ok(plan),
        )?;
        let supplies = self.clients_for(&build)?;
        Ok(build.run(supplies)?.report())
    }

    /// Goes through the pages until `is_enough`.
    fn list(
        &mut self,
        request: &SourceRequest,
        listing: Listing,
        is_enough: impl Fn(&[Published]) -> bool,
    ) -> Result<Told> {
        let source = self.source_for(request)?;
        let environment = self.finder.prober.machine.environment;
        let remote = Remote::new(
            &self.finder.repositories.client,
            environment,
            &source,
            request,
            self.config.url_of(&request.source),
        );
        let mut listed = Told {
            releases: Vec::new(),
            remote,
        };
        let mut next = source.page(listing, None).map(|page| {
            listed.releases = page.releases;
            page.next
        })?;
        for _ in 0..MOST_PAGES {
            let mut step_failure = None;
            let answer = match next.filter(|_| !is_enough(&listed.releases)) {
                None => break,
                Some(Request::Get(url)) => listed.remote.get(&url)?,
                Some(Request::Run(plan)) => match self.run_look_up(&source, request, plan) {
                    Ok(body) => Some(Answer {
                        body,
                        next_page: None,
                        failure: None,
                    }),
                    Err(error) => {
                        let Some(Failure::StepFailed(step)) = error.downcast_ref() else {
                            return Err(error);
                        };
                        let failure = Some(step.output.clone());
                        step_failure = Some(error);
                        Some(Answer {
                            body: String::new(),
                            next_page: None,
                            failure,
                        })
                    }
                },
            };
            let Some(answer) = answer else {
                break;
            };
            // The client's own words say more than the source's.
            let page = source
                .page(listing, Some(&answer))
                .map_err(|error| step_failure.unwrap_or(error))?;
            listed.remote.grant_hosts_named_in(&answer, &page.releases);
            listed.releases.extend(page.releases);
            next = page.next;
        }
        Ok(listed)
    }

    /// As [`Self::look_up`], but a release that this command has found already will do.
    pub(super) fn look_up_once(&mut self, request: &SourceRequest) -> Result<Located> {
        let will_do = |(earlier, Located { release, .. }): &&(SourceRequest, Located)| {
            earlier.location() == request.location()
                && releases::fits(request, &release.version, release.is_pre_release)
        };
        if let Some((_, located)) = self.fetching.located.iter().find(will_do) {
            return Ok(located.clone());
        }
        let located = self.look_up(request)?;
        self.fetching
            .located
            .push((request.clone(), located.clone()));
        Ok(located)
    }

    /// The best release that fits.
    pub fn look_up(&mut self, request: &SourceRequest) -> Result<Located> {
        let is_enough = |releases: &[Published]| {
            matches!(releases::choose(request, releases, false), Chosen::This(_))
        };
        let Told {
            mut releases,
            remote,
        } = self
            .list(request, Listing::Releases, is_enough)
            .map_err(|error| failed(request, error))?;
        match releases::choose(request, &releases, true) {
            Chosen::This(release) => {
                let name = request
                    .product
                    .as_ref()
                    .map_or(release.name.clone(), |_| request.likely_name());
                Ok(Located {
                    release: Published {
                        name,
                        ..release.clone()
                    },
                    remote,
                })
            }
            Chosen::Ambiguous(products) => bail!(Failure::SeveralProducts {
                location: request.location().to_string(),
                products
            }),
            Chosen::Nothing => {
                releases.sort_by(|left, right| right.version.cmp(&left.version));
                let tags = releases.iter().map(|release| {
                    format!("{} {}", release.product, release.version)
                        .trim()
                        .to_owned()
                });
                bail!(Failure::NoRelease {
                    request: request.to_string(),
                    origin: self.source_for(request)?.title().into(),
                    others: text::distinct(tags).into_iter().take(MOST_OTHERS).collect(),
                    token: remote.unset_token.filter(|_| releases.is_empty()),
                })
            }
        }
    }

    /// The newest release of each package whose name holds the word.
    pub fn search_source(&mut self, source: &str, word: &str) -> Result<Vec<Published>> {
        let mut releases = self
            .list(&SourceRequest::new(source, word), Listing::Search, |_| {
                false
            })?
            .releases;
        releases.sort_by(|left, right| {
            (&*left.name, &right.version).cmp(&(&*right.name, &left.version))
        });
        releases.dedup_by(|later, earlier| later.name == earlier.name);
        Ok(releases)
    }
}

pub(super) fn is_absence(error: &Error) -> bool {
    matches!(error.downcast_ref(), Some(Failure::NoRelease { .. }))
}

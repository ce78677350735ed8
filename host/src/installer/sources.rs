//! Making packages of the sources that a command names, so that they can be resolved like any
//! other.

use super::needs::problem_of;
use super::{Installer, SourceGroup, Succession};
use crate::builder::Survey;
use crate::decide::build_order::build_order;
use crate::decide::judge::package_serves;
use crate::decide::select::runs_on;
use crate::decide::succession;
use crate::machine::ARCH;
use crate::model::dependency::Need;
use crate::model::failure::{Failure, Objection, is_interruption};
use crate::model::generation::{Choices, Installed, PrefixId};
use crate::model::notice::Notice;
use crate::model::package::{Entry, Identity, Origin, OriginKind};
use crate::model::question::Question;
use crate::planner::{Given, Problem, Root};
use crate::repo::package_file::PackageFile;
use crate::source::{Draft, Opened, SourceOrder};
use crate::store::{self, State};
use anyhow::{Result, bail};
use std::path::PathBuf;
use std::rc::Rc;

/// A source whose package is known by name.
enum Arrival {
    Draft(Box<Draft>),
    Package {
        file: Box<PackageFile>,
        origin: Box<Origin>,
        needs_trust: bool,
    },
    /// `coming` is its own package, and the others of this command that are not built yet.
    Build {
        survey: Box<Survey>,
        coming: Vec<Identity>,
    },
    Order(Box<SourceOrder>),
}

/// A package whose files are ready for the prefix that was reserved for it.
pub(super) struct Staged {
    pub id: PrefixId,
    pub draft: Draft,
    /// Where it was built.
    pub work: Option<PathBuf>,
    /// Set if the distro's tool stopped after it had installed some of the packages.
    pub failure: Option<Failure>,
}

/// The way in which an arrival joins the given packages.
type Taker<'a> = fn(&mut Installer<'a>, Arrival, &State) -> Result<()>;

fn check_wanted(package: &Identity, choices: &Choices) -> Result<()> {
    if !runs_on(&package.arch, ARCH) {
        bail!(Failure::WrongArchitecture {
            package: package.into(),
            built_for: package.arch.to_string(),
            own: ARCH
        });
    }
    if let Some(block) = choices.block_on(package) {
        bail!(Failure::Blocked {
            package: package.into(),
            block: block.to_string()
        });
    }
    Ok(())
}

/// Each build comes after those that it needs.
fn in_build_order(surveys: Vec<Survey>) -> Vec<Arrival> {
    let surveys = build_order(surveys, Survey::standing);
    let packages: Vec<Identity> = surveys
        .iter()
        .map(|survey| survey.outline().package)
        .collect();
    let arrival = |(at, survey): (usize, Survey)| Arrival::Build {
        survey: survey.into(),
        coming: packages[at..].to_vec(),
    };
    surveys.into_iter().enumerate().map(arrival).collect()
}

impl<'a> Installer<'a> {
    fn propose(&mut self) -> Result<()> {
        let proposals = std::mem::take(&mut self.proposals);
        if proposals.is_empty() {
            return Ok(());
        }
        self.ask_unless_previewing(Question::Fetch(proposals))
    }

    pub(super) fn build_sources(&mut self) -> Result<()> {
        self.propose()?;
        self.take_sources(Self::stage_arrival)
    }

    pub(super) fn outline_sources(&mut self) -> Result<()> {
        self.propose()?;
        self.take_sources(Self::outline_arrival)
    }

    fn take_sources(&mut self, take: Taker<'a>) -> Result<()> {
        for SourceGroup {
            opened,
            keys_need_trust,
            succession,
        } in std::mem::take(&mut self.sources)
        {
            let state = self.store.state()?;
            let given_before = self.given.clone();
            let layers_before = self.outcome.layers.len();
            let taken = self
                .arrivals_of(opened, keys_need_trust, &state.generation.choices)
                .and_then(|arrivals| {
                    arrivals
                        .into_iter()
                        .try_for_each(|arrival| take(self, arrival, &state))
                });
            let Some(succession) = succession else {
                taken?;
                continue;
            };
            let Err(error) = taken.and_then(|()| self.succeed(&succession, &state)) else {
                continue;
            };
            if is_interruption(&error) {
                return Err(error);
            }
            self.given.retain(|given| given.is_incidental);
            self.given.splice(
                ..0,
                given_before
                    .into_iter()
                    .filter(|given| !given.is_incidental),
            );
            self.outcome.layers.truncate(layers_before);
            self.outcome.is_incomplete = true;
            self.console.notice(match succession {
                Succession::Update(former) => Notice::BuildStays {
                    package: (&former.package).into(),
                    error,
                },
                Succession::Repair(former) => Notice::CannotMend {
                    package: (&former.package).into(),
                    error,
                },
            });
        }
        Ok(())
    }

    /// Ready-made packages go first.
    fn arrivals_of(
        &mut self,
        sources: Vec<Opened>,
        needs_trust: bool,
        choices: &Choices,
    ) -> Result<Vec<Arrival>> {
        let mut arrivals = Vec::new();
        let mut surveys = Vec::new();
        for opened in sources {
            match opened {
                Opened::Draft(draft) => {
                    check_wanted(&draft.manifest.package, choices)?;
                    arrivals.push(Arrival::Draft(draft));
                }
                Opened::Package(mut file, origin) => {
                    self.check_against_repositories(&mut file, &origin, needs_trust)?;
                    check_wanted(&file.manifest.package, choices)?;
                    arrivals.push(Arrival::Package {
                        file,
                        origin,
                        needs_trust,
                    });
                }
                Opened::Order(order) => arrivals.push(Arrival::Order(order)),
                Opened::Checkout(mut checkout) => {
                    self.finder.add_layers_for(&mut checkout)?;
                    let allows_system = self.options.preferences.system;
                    let survey = Survey::new(
                        *checkout,
                        &self.finder.plugins,
                        self.places,
                        allows_system,
                        self.console,
                    )?;
                    // One whose tools may yet be got is checked when its turn comes.
                    if survey.lacking_tools().is_empty() {
                        survey.check(self.console)?;
                    }
                    check_wanted(&survey.outline().package, choices)?;
                    surveys.push(survey);
                }
            }
        }
        arrivals.extend(in_build_order(surveys));
        Ok(arrivals)
    }

    /// A lone package is its publisher's, and is subject to what that one's repository says.
    fn check_against_repositories(
        &mut self,
        file: &mut PackageFile,
        origin: &Origin,
        needs_trust: bool,
    ) -> Result<()> {
        let repositories = &mut self.finder.repositories;
        let package = &mut file.manifest.package;
        if let Some(repository) = repositories
            .that_retired(&file.key)?
            .filter(|_| needs_trust)
        {
            bail!(Failure::RetiredKey {
                package: (&*package).into(),
                repository
            });
        }
        if let Some(publisher) = repositories.publisher_with(&file.key)? {
            package.publisher = publisher.into();
            if let Some(reason) = repositories.withdrawal(package, origin)? {
                self.console.notice(Notice::InstallingWithdrawn {
                    package: (&*package).into(),
                    reason,
                });
            }
        }
        Ok(())
    }

    fn equip_and_check(&mut self, survey: &mut Survey) -> Result<()> {
        if survey.lacking_tools().is_empty() {
            return Ok(());
        }
        self.equip(survey)?;
        let mut checked = survey.check(self.console);
        if let Err(error) = &mut checked
            && let Some(Failure::NoLayer { missing, .. }) = error.downcast_mut()
        {
            *missing = self.absent_tools(survey)?;
        }
        checked
    }

    fn stage_arrival(&mut self, arrival: Arrival, state: &State) -> Result<()> {
        let package = match arrival {
            Arrival::Order(order) => return self.stage_order(*order, state),
            Arrival::Draft(ref draft) => draft.manifest.package.clone(),
            Arrival::Package { ref file, .. } => file.manifest.package.clone(),
            Arrival::Build { ref survey, .. } => survey.outline().package,
        };
        let id = self.reserve_prefix(&package)?;
        let staged = self.prepare(arrival, id)?;
        self.stage_given(staged, state)
    }

    /// For what a source delivered.
    pub(super) fn make_package(
        &mut self,
        opened: Opened,
        id: PrefixId,
        state: &State,
    ) -> Result<Staged> {
        let arrival = self
            .arrivals_of(vec![opened], true, &state.generation.choices)?
            .remove(0);
        self.prepare(arrival, id)
    }

    fn prepare(&mut self, arrival: Arrival, id: PrefixId) -> Result<Staged> {
        let draft = match arrival {
            Arrival::Order(order) => bail!("{} was not fetched", order.request),
            Arrival::Draft(draft) => *draft,
            Arrival::Package {
                file,
                origin,
                needs_trust,
            } => {
                let admission = self.finder.admission_of(&file, needs_trust)?;
                self.finder.admit(admission)?;
                let mut draft = Draft::unpack(*file, *origin, &self.work.scratch("unpacked")?)?;
                draft.relocate(&self.store.prefix(&id))?;
                draft
            }
            Arrival::Build { mut survey, coming } => {
                self.equip_and_check(&mut survey)?;
                let work = self.work.scratch("build")?;
                let built = self.build(&mut survey, &self.store.prefix(&id), &work, &coming)?;
                self.fetching.built.insert(id.clone(), survey);
                return Ok(Staged {
                    id,
                    draft: built.draft,
                    work: Some(work),
                    failure: built.failure,
                });
            }
        };
        Ok(Staged {
            id,
            draft,
            work: None,
            failure: None,
        })
    }

    pub(super) fn stage_given(
        &mut self,
        Staged {
            id,
            mut draft,
            work,
            failure,
        }: Staged,
        state: &State,
    ) -> Result<()> {
        let choices = &state.generation.choices;
        if work.is_some() {
            succession::keep_spelling(&mut draft.manifest.package, state.packages.all()?);
        }
        // What the distro's tool has installed is recorded, whatever it turned out to be.
        match &mut draft.system {
            Some(system) => self.take_over_earlier(&draft.manifest.package, system)?,
            None => check_wanted(&draft.manifest.package, choices)?,
        }
        let entry = self.stage(&id, &draft, &choices.settings)?;
        // The check before the commit must not find what will be gone after it.
        if let Some(work) = work {
            self.work.discard(&work)?;
        }
        if let Some(survey) = self
            .fetching
            .built
            .get(&id)
            .filter(|_| draft.origin.request.is_none())
        {
            self.outcome.layers.extend(survey.choices());
        }
        self.give(Given::new(id, entry));
        failure.map_or(Ok(()), |failure| Err(failure.into()))
    }

    /// Puts a new build in the place of one that was given.
    pub(super) fn build_again(&mut self, given: Given) -> Result<()> {
        let Some(survey) = self.fetching.built.remove(&given.id) else {
            return Ok(());
        };
        let state = self.store.state()?;
        let package = &given.entry.manifest.package;
        let id = self.reserve_prefix(package)?;
        let mut staged = self.prepare(
            Arrival::Build {
                survey,
                coming: Vec::new(),
            },
            id,
        )?;
        staged
            .draft
            .manifest
            .package
            .publisher
            .clone_from(&package.publisher);
        if given.entry.origin.request.is_some() {
            staged.draft.origin = self.store.origin(&given.id)?;
        }
        let layers = self.outcome.layers.len();
        self.stage_given(staged, &state)?;
        self.outcome.layers.truncate(layers);
        Ok(())
    }

    /// Fails unless a package that was given can start, with what it needs.
    pub(super) fn check_start(&mut self, id: &PrefixId, state: &State) -> Result<()> {
        let mut solution = self.supply(
            &Problem::of([Root::This(id.clone())]),
            state,
            &state.generation.choices,
        )?;
        self.check_arrivals(&mut solution.packages, state).map(drop)
    }

    fn outline_arrival(&mut self, arrival: Arrival, state: &State) -> Result<()> {
        let is_outline = matches!(arrival, Arrival::Build { .. });
        let entry = match arrival {
            Arrival::Order(order) => return self.outline_order(*order),
            Arrival::Draft(draft) => self.entry_for(
                &store::new_id(&draft.manifest.package)?,
                &draft,
                &state.generation.choices.settings,
            )?,
            Arrival::Package {
                file,
                origin,
                needs_trust,
            } => {
                let admission = self.finder.admission_of(&file, needs_trust)?;
                match admission.question {
                    Some(question @ Question::TrustKey { .. }) => {
                        self.console.notice(Notice::WouldAsk(question))
                    }
                    _ => self.finder.admit(admission)?,
                }
                Entry::new(file.manifest, *origin)
            }
            Arrival::Build { mut survey, coming } => {
                self.equip_and_check(&mut survey)?;
                let mut outline = survey.outline();
                succession::keep_spelling(&mut outline.package, state.packages.all()?);
                self.foresee(&survey, &coming, state)?;
                self.outcome.layers.extend(survey.choices());
                Entry::new(outline, survey.checkout.origin.clone())
            }
        };
        let id = store::new_id(&entry.manifest.package)?;
        self.give(Given {
            is_outline,
            ..Given::new(id, Rc::new(entry))
        });
        Ok(())
    }

    /// Says what a build lacks, as the real run would find it.
    fn foresee(&mut self, survey: &Survey, coming: &[Identity], state: &State) -> Result<()> {
        let package = || (&survey.outline().package).into();
        let is_coming = |need: &Need| coming.iter().any(|other| package_serves(other, need));
        let mut needs = survey.needs(&self.finder.plugins.registry)?;
        needs.retain(|need| !need.is_for_absent_layer && !is_coming(&need.dependency.need));
        self.get_needs(&needs.iter().collect::<Vec<_>>())?;
        let would_be_fetched = |need: &Need| {
            need.requirements()
                .iter()
                .any(|one| self.fetching.settled.contains(one))
        };
        needs.retain(|need| !would_be_fetched(&need.dependency.need));
        if let Some(unmet) = self.drop_unmet_guesses(&mut needs)? {
            self.console.notice(Notice::BuildMayLack {
                package: package(),
                explanation: unmet.text,
            });
        }
        let stated = survey.checkout.project.package.build_requires.iter();
        let needs = needs
            .iter()
            .map(|need| &need.dependency)
            .chain(stated)
            .map(|dependency| &dependency.need);
        if let Some(dead_end) =
            self.obstacle(&problem_of(needs.filter(|need| !is_coming(need))), state)?
        {
            self.console.notice(Notice::BuildCouldNotStart {
                package: package(),
                obstacle: dead_end.explanation.text,
            });
        }
        Ok(())
    }

    /// A package given twice counts once, as its later copy.
    pub(super) fn give(&mut self, mut new: Given) {
        let is_same = |other: &mut Given| {
            other
                .entry
                .manifest
                .package
                .has_same_strong_name(&new.entry.manifest.package)
        };
        let earlier: Vec<Given> = self.given.extract_if(.., is_same).collect();
        new.succeeds
            .extend(earlier.into_iter().flat_map(|given| given.succeeds));
        self.given.push(new);
    }

    /// Lets the package that was given last take an installed one's place, if it is fit to.
    fn succeed(&mut self, succession: &Succession, state: &State) -> Result<()> {
        let Some(new) = self.given.last().cloned() else {
            return Ok(());
        };
        let package = &new.entry.manifest.package;
        let former = match succession {
            Succession::Repair(former) if package.has_same_strong_name(&former.package) => former,
            Succession::Repair(_) => bail!(Failure::NotASuccessor(Objection::AnotherRelease(
                package.into()
            ))),
            Succession::Update(former) => {
                self.check_update(former, &new, state)?;
                former
            }
        };
        if let Some(new) = self.given.last_mut() {
            new.succeeds.push(former.id.clone());
        }
        Ok(())
    }

    fn check_update(&mut self, former: &Installed, new: &Given, state: &State) -> Result<()> {
        let mut problem = Problem::of([Root::This(new.id.clone())]);
        if !new.is_outline {
            if let Some(objection) =
                succession::objection(&self.store.entry(&former.id)?.manifest, &new.entry.manifest)
            {
                bail!(Failure::NotASuccessor(objection));
            }
            problem.dependents = succession::dependents_of_replaced(
                &[&new.entry.manifest.package],
                state.packages.all()?,
            );
        }
        match self.obstacle(&problem, state)? {
            Some(dead_end) => bail!(Failure::from(dead_end)),
            None if !self.work.is_in_store() => Ok(()),
            None => {
                let mut solution = self.supply(&problem, state, &state.generation.choices)?;
                self.check_arrivals(&mut solution.packages, state).map(drop)
            }
        }
    }

    /// Lets this command's further builds use a package, which is not installed.
    pub fn lend(&mut self, file: PackageFile) -> Result<()> {
        let state = self.store.state()?;
        let id = self.reserve_prefix(&file.manifest.package)?;
        let origin = Origin {
            kind: OriginKind::Package,
            ..Origin::default()
        };
        let arrival = Arrival::Package {
            file: file.into(),
            origin: origin.into(),
            needs_trust: false,
        };
        let staged = self.prepare(arrival, id)?;
        self.stage_given(staged, &state)
    }
}

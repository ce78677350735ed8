//! Reaching a goal, or showing what that would do.

use super::start::Arrivals;
use super::{Goal, Installer, Situation, Wanted};
use crate::decide::bindings::without_unneeded;
use crate::model::change::{Change, Outcome, Release};
use crate::model::failure::Failure;

use crate::model::generation::{Choices, PrefixId};
use crate::model::notice::Notice;
use crate::planner::{self, Given, Plan, Problem, Reach, Resolved, Solution, Target};
use crate::store::{self, Applied, State};
use anyhow::{Result, bail};

/// The way in which a problem's solution is come by.
type Solver<'a> = fn(&mut Installer<'a>, &Problem, &State, &Choices) -> Result<Solution>;

/// A goal, made definite for one state.
struct Settled {
    target: Target,
    /// New packages that have no files of their own.
    records: Vec<Given>,
    from_distro: Vec<String>,
}

impl<'a> Installer<'a> {
    /// Builds, fetches and commits. Probes, questions and downloads all come before the lock.
    pub fn commit(&mut self, goal: &dyn Goal) -> Result<Outcome> {
        let outcome = self
            .take_plugins()
            .and_then(|()| self.build_sources())
            .and_then(|()| self.reach_with_what_it_lacks(goal));
        if outcome.is_err() {
            // What the distro's tool installed stays installed, so it is recorded all the same.
            for unrecorded in self.unrecorded_system_installs() {
                self.reach(&unrecorded)?;
                self.console.notice(Notice::SystemInstallRecorded(
                    (&unrecorded.installed.package).into(),
                ));
            }
        }
        outcome
    }

    /// A build that cannot start is made again if what it lacks can be got.
    fn reach_with_what_it_lacks(&mut self, goal: &dyn Goal) -> Result<Outcome> {
        loop {
            let error = match self.reach(goal) {
                Ok(outcome) => return Ok(outcome),
                Err(error) => error,
            };
            let Some(Failure::CannotStart {
                package,
                hindrances,
            }) = error.downcast_ref()
            else {
                return Err(error);
            };
            let is_it = |given: &Given| {
                Release::from(&given.entry.manifest.package) == *package
                    && self.fetching.built.contains_key(&given.id)
            };
            let mut missing: Vec<_> = hindrances
                .iter()
                .map(|hindrance| hindrance.verdict.clone())
                .collect();
            match self.given.iter().find(|given| is_it(given)).cloned() {
                Some(given) if self.get_missing(&mut missing)? => self.build_again(given)?,
                _ => return Err(error),
            }
        }
    }

    fn reach(&mut self, goal: &dyn Goal) -> Result<Outcome> {
        let mut commands_run = Vec::new();
        loop {
            let state = self.store.state()?;
            let Settled {
                mut target,
                records,
                ..
            } = self.settle(goal, &state, Self::supply)?;
            if let Some(packages) = &mut target.packages {
                match self.check_arrivals(packages, &state)? {
                    Arrivals::CanStart(notices) => notices
                        .into_iter()
                        .for_each(|notice| self.console.notice(notice)),
                    Arrivals::OneIsPassedOver => continue,
                }
            }
            for Given { id, entry, .. } in records {
                self.work.lease()?.reserve_prefix(&id)?;
                self.store.add_package(
                    &id,
                    (*entry).clone(),
                    &store::Sources::default(),
                    &target.choices.settings,
                )?;
            }
            let mut plan = planner::plan(self.store, &state, target.clone())?;
            target.indexes = self.new_indexes(&plan, &state)?;
            if target.indexes.is_some() {
                plan = planner::plan(self.store, &state, target)?;
            }
            // The distro's tool cannot be undone, so it runs only once the change is known to be
            // sound.
            for command in self.removal_commands(goal, &plan)? {
                if !commands_run.contains(&command) {
                    self.run_with_consent(&command)?;
                    commands_run.push(command);
                }
            }
            self.finder.save()?;
            if let Some(transition) = plan.transition.take() {
                match self.store.apply(transition, &plan.outcome.changes)? {
                    Applied::Generation(number) => plan.outcome.generation = Some(number),
                    Applied::Stale => continue,
                }
            }
            return Ok(self.report(plan));
        }
    }

    /// Plans as [`Self::commit`] would, and stops. It builds and fetches no package, and writes
    /// nothing to the store.
    pub fn preview(&mut self, goal: &dyn Goal) -> Result<Outcome> {
        self.preview_plugins()?;
        self.outline_sources()?;
        let state = self.store.state()?;
        let Settled {
            target,
            mut records,
            from_distro,
        } = self.settle(goal, &state, Self::solve)?;
        records.extend(self.given.iter().cloned());
        let mut plan = planner::preview(self.store, &state, target, &records)?;
        plan.outcome
            .changes
            .extend(from_distro.into_iter().map(Change::InstallFromDistro));
        for command in self.removal_commands(goal, &plan)? {
            plan.notices.push(Notice::WouldRun(command));
        }
        Ok(self.report(plan))
    }

    fn settle(&mut self, goal: &dyn Goal, state: &State, solver: Solver<'a>) -> Result<Settled> {
        let mut target = Target::same_as(state);
        let mut solution = match goal.wanted(&mut self.situation(state))? {
            Wanted::Exactly(target) => {
                return Ok(Settled {
                    target,
                    records: Vec::new(),
                    from_distro: Vec::new(),
                });
            }
            Wanted::WithRecords(target, records) => {
                return Ok(Settled {
                    target,
                    records,
                    from_distro: Vec::new(),
                });
            }
            Wanted::Solution { problem, choices } => {
                target.choices = choices;
                solver(self, &problem, state, &target.choices)?
            }
            Wanted::SolutionOr { problem, refusal } => {
                match self.resolve(
                    &Problem {
                        reach: Reach::Here,
                        ..problem
                    },
                    state,
                    &target.choices,
                )? {
                    Resolved::Solved(solution) => solution,
                    Resolved::Unsatisfiable(_) => bail!(refusal),
                }
            }
        };
        let is_for_build = |id: &PrefixId| {
            self.given
                .iter()
                .any(|given| given.id == *id && given.entry.origin.is_for_build())
        };
        for installed in solution
            .packages
            .iter_mut()
            .filter(|installed| is_for_build(&installed.id))
        {
            installed.unlinked |= !installed.requested;
        }
        goal.mark(&mut solution, &mut self.situation(state))?;
        for given in &self.given {
            super::system::drop_superseded(self.store, given, &self.given, &mut solution.packages)?;
        }
        target.packages = Some(without_unneeded(solution.packages));
        target.others.clone_from(&self.built_against);
        Ok(Settled {
            target,
            records: Vec::new(),
            from_distro: solution.from_distro,
        })
    }

    /// Resolves a problem and gets all that the solution needs. After each failure it resolves
    /// again.
    pub fn supply(
        &mut self,
        problem: &Problem,
        state: &State,
        choices: &Choices,
    ) -> Result<Solution> {
        loop {
            match self.resolve(problem, state, choices)? {
                Resolved::Solved(solution) if solution.is_at_hand() => return Ok(solution),
                Resolved::Solved(solution) if solution.from_distro.is_empty() => {
                    self.fetch(&solution.downloads, choices)?
                }
                Resolved::Solved(solution) => self.install_from_distro(solution.from_distro)?,
                Resolved::Unsatisfiable(_) if self.catch_up()? => {}
                Resolved::Unsatisfiable(mut dead_end) => {
                    match self.add_suggested_repository(&dead_end.suggestions) {
                        Ok(true) => {}
                        Ok(false) if self.get_missing(&mut dead_end.explanation.missing)? => {}
                        added => bail!(self.unresolvable(problem, dead_end, added.err())),
                    }
                }
            }
        }
    }

    /// Resolves a problem, and gets nothing.
    pub(super) fn solve(
        &mut self,
        problem: &Problem,
        state: &State,
        choices: &Choices,
    ) -> Result<Solution> {
        match self.resolve(problem, state, choices)? {
            Resolved::Solved(solution) => Ok(solution),
            Resolved::Unsatisfiable(_) if self.catch_up()? => self.solve(problem, state, choices),
            Resolved::Unsatisfiable(dead_end) => bail!(self.unresolvable(problem, dead_end, None)),
        }
    }

    fn situation<'s>(&'s mut self, state: &'s State) -> Situation<'s> {
        Situation {
            store: self.store,
            state,
            given: &self.given,
            registry: &self.finder.plugins.registry,
            reporter: self.console,
        }
    }

    fn report(
        &mut self,
        Plan {
            mut outcome,
            notices,
            ..
        }: Plan,
    ) -> Outcome {
        for notice in notices {
            self.console.notice(notice);
        }
        let besides = std::mem::take(&mut self.outcome);
        outcome.changes.extend(besides.changes);
        Outcome {
            layers: besides.layers,
            is_incomplete: besides.is_incomplete,
            ..outcome
        }
    }
}

//! Running the planner, and answering its queries in between.

use super::Installer;
use super::finder::Lookup;

use crate::model::failure::{Failure, NameHint};
use crate::model::generation::Choices;
use crate::model::spelling;
use crate::planner::{
    self, DeadEnd, Problem, Query, Reach, Resolved, Root, Snapshot, SolveStep, VerdictQuery,
};
use crate::probe::judge::{self, Inquiry};
use crate::store::State;
use anyhow::{Error, Result};

impl Installer<'_> {
    pub(super) fn resolve(
        &mut self,
        problem: &Problem,
        state: &State,
        choices: &Choices,
    ) -> Result<Resolved> {
        if self.facts.skeleton_names.is_empty() {
            self.learn_skeleton_names();
        }
        if problem.reach == Reach::HereFirst
            && let Resolved::Solved(solution) = self.resolve(
                &Problem {
                    reach: Reach::Here,
                    ..problem.clone()
                },
                state,
                choices,
            )?
            && solution.is_at_hand()
        {
            return Ok(Resolved::Solved(solution));
        }
        loop {
            let snapshot = Snapshot {
                installed: state.packages.all()?,
                choices,
                given: &self.given,
                preferences: &self.options.preferences,
                repositories: self.finder.repositories.checked(),
                facts: &self.facts,
            };
            match planner::solve(problem, snapshot)? {
                SolveStep::Done(resolved) => return Ok(resolved),
                SolveStep::NeedsFacts(queries) => self.learn(queries, state)?,
            }
        }
    }

    /// Why a problem cannot be solved, if it cannot. Nothing is fetched.
    pub fn obstacle(&mut self, problem: &Problem, state: &State) -> Result<Option<DeadEnd>> {
        Ok(
            match self.resolve(problem, state, &state.generation.choices)? {
                Resolved::Solved(_) => None,
                Resolved::Unsatisfiable(dead_end) => Some(dead_end),
            },
        )
    }

    fn learn_skeleton_names(&mut self) {
        self.facts.skeleton_names = self
            .finder
            .plugins
            .registry
            .skeleton_names()
            .into_iter()
            .map(str::to_owned)
            .collect();
        self.facts
            .skeleton_names
            .extend(self.finder.repositories.skeleton_names());
    }

    /// The queries rest on guesses at the answers to those before them. So what only reads comes
    /// first, and the user is asked one thing at a time, when nothing else is left.
    fn learn(&mut self, queries: Vec<Query>, state: &State) -> Result<()> {
        if self.read_records_and_indexes(&queries, state)? || self.probe(&queries)? {
            return Ok(());
        }
        let urgency = |query: &&Query| match query {
            Query::Skeleton(_) => 0,
            Query::DistroRelease(_) => 1,
            Query::Provider { .. } => 2,
            _ => 3,
        };
        match queries.iter().min_by_key(urgency) {
            Some(Query::Skeleton(query)) => {
                let skeleton = self.finder.skeleton(&query.name, &query.bundled)?;
                self.facts.skeletons.insert(query.clone(), skeleton);
            }
            Some(Query::DistroRelease(package)) => {
                let release = self.finder.prober.machine.distro().offered_release(package);
                self.facts.distro_releases.insert(package.clone(), release);
            }
            Some(Query::Provider { need, names }) => {
                self.facts
                    .providers
                    .insert(need.clone(), self.console.choose_provider(need, names)?);
            }
            _ => anyhow::bail!("the resolver asks for something that cannot be learnt"),
        }
        Ok(())
    }

    /// Gives whether it learnt anything.
    fn read_records_and_indexes(&mut self, queries: &[Query], state: &State) -> Result<bool> {
        let mut has_learnt = false;
        for query in queries {
            match query {
                Query::Records => {
                    for installed in state
                        .packages
                        .all()?
                        .iter()
                        .filter(|installed| !installed.adopted)
                    {
                        self.facts
                            .records
                            .insert(installed.id.clone(), self.store.entry(&installed.id)?);
                    }
                }
                Query::Indexes => self.finder.repositories.check()?,
                Query::Table(number) => self.finder.repositories.all()?[*number].rebuild_table()?,
                _ => continue,
            }
            has_learnt = true;
        }
        Ok(has_learnt)
    }

    /// Runs the skeletons that need no consent, all at once. Gives whether it learnt anything.
    fn probe(&mut self, queries: &[Query]) -> Result<bool> {
        let mut has_learnt = false;
        for query in queries {
            if let Query::Skeleton(query) = query
                && let Lookup::Settled(skeleton) =
                    self.finder.look_up(&query.name, &query.bundled)?
            {
                self.facts.skeletons.insert(query.clone(), skeleton);
                has_learnt = true;
            }
        }
        let mut ready: Vec<&VerdictQuery> = Vec::new();
        let mut inquiries = Vec::new();
        for query in queries {
            let Query::Verdict(query) = query else {
                continue;
            };
            let skeleton = match query
                .skeleton
                .as_ref()
                .map(|skeleton| self.facts.skeletons.get(skeleton))
            {
                Some(Some(skeleton)) => skeleton.as_deref(),
                Some(None) => continue,
                None => None,
            };
            ready.push(query);
            inquiries.push(Inquiry {
                requirement: &query.requirement,
                skeleton,
            });
        }
        let verdicts = judge::verdicts(
            &self.finder.plugins.registry,
            &self.finder.prober,
            &inquiries,
        );
        has_learnt |= !ready.is_empty();
        self.facts
            .verdicts
            .extend(ready.into_iter().cloned().zip(verdicts));
        Ok(has_learnt)
    }

    pub(super) fn unresolvable(
        &mut self,
        problem: &Problem,
        dead_end: DeadEnd,
        source: Option<Error>,
    ) -> Failure {
        let explanation = dead_end.explanation;
        Failure::Unresolvable {
            explanation: explanation.text,
            missing: explanation.missing,
            hints: self
                .hints(problem)
                .into_iter()
                .chain(self.hints_about_sources(problem))
                .collect(),
            source,
        }
    }

    /// What is known of the requested names that no repository has. An index that cannot be read
    /// has been reported.
    fn hints(&mut self, problem: &Problem) -> Vec<NameHint> {
        let mut requested = Vec::new();
        for root in &problem.roots {
            if let Root::Request(requirement) = root {
                requested.push(requirement.name.to_string());
            }
        }
        if requested.is_empty() {
            return Vec::new();
        }
        let Ok(repositories) = self.finder.repositories.all() else {
            return Vec::new();
        };
        let may_be_stale = repositories
            .iter()
            .any(|repository| !repository.is_just_fetched());
        let offered: Vec<_> = repositories
            .iter_mut()
            .flat_map(|repository| repository.packages().unwrap_or_default())
            .collect();
        let names = || offered.iter().map(|listed| &*listed.package.name);
        let hint = |name: String| {
            let near = spelling::near(&name, names());
            if !near.is_empty() {
                NameHint::Near { name, near }
            } else if matches!(self.finder.plugins.registry.skeleton(&name), Ok(Some(_))) {
                NameHint::HasSkeleton(name)
            } else if may_be_stale {
                NameHint::MayBeStale
            } else {
                NameHint::NoFile(name)
            }
        };
        requested
            .into_iter()
            .filter(|wanted| !wanted.contains(':') && names().all(|name| name != wanted))
            .map(hint)
            .collect()
    }
}

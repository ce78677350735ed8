//! `sinew require` and `sinew probe`.

use crate::decide::judge::verdict;
use crate::installer::{Finder, Goal, Situation, Wanted};
use crate::model::console::Reporter;
use crate::model::finding::{Status, Verdict};
use crate::model::notice::{Notice, Task};
use crate::model::requirement::Requirement;
use crate::planner::{Problem, Root, Solution};
use crate::plugin::PluginKind;
use crate::plugin::prober::{self, Probe, Prober};
use crate::plugin::registry::Registry;
use crate::probe::judge::{self, Inquiry};
use crate::probe::{self, Answers};
use crate::store::{State, Store};
use anyhow::Result;

/// Judges requirements against one tree. For the running machine, the store counts too.
pub struct Judge<'a> {
    pub finder: &'a mut Finder,
    pub store: &'a mut Store,
    pub prober: Prober,
    pub reporter: &'a dyn Reporter,
}

impl Judge<'_> {
    pub fn require(&mut self, requirements: &[Requirement]) -> Result<Answers> {
        let mut verdicts = self.verdicts(requirements)?;
        for (verdict, requirement) in verdicts.iter_mut().zip(requirements) {
            if !verdict.is_met()
                && let Some(meant) =
                    judge::as_meant(&self.finder.plugins.registry, requirement, verdict)
            {
                *verdict = Verdict {
                    requirement: requirement.to_string(),
                    read_as: Some(meant.to_string()),
                    ..self.verdicts(&[meant])?.remove(0)
                };
            }
        }
        Ok(Answers::new(verdicts, &self.prober.machine))
    }

    pub(super) fn verdicts(&mut self, requirements: &[Requirement]) -> Result<Vec<Verdict>> {
        let skeletons: Vec<_> = requirements
            .iter()
            .map(|requirement| self.finder.skeleton_to_probe(&requirement.name))
            .collect();
        let inquiries: Vec<Inquiry> = requirements
            .iter()
            .zip(&skeletons)
            .map(|(requirement, skeleton)| Inquiry {
                requirement,
                skeleton: skeleton.as_ref().ok().and_then(Option::as_deref),
            })
            .collect();
        let probed = judge::verdicts(&self.finder.plugins.registry, &self.prober, &inquiries);
        let mut state = None;
        let mut verdicts = Vec::new();
        for ((inquiry, looked_up), probed) in inquiries.iter().zip(&skeletons).zip(probed) {
            let requirement = inquiry.requirement;
            let mut verdict = match (looked_up, probed) {
                (Err(error), _) => Verdict::new(
                    requirement,
                    &requirement.name,
                    Status::Error,
                    Some(self.reporter.in_words(error)),
                ),
                (Ok(_), Some(verdict)) => verdict,
                (Ok(_), None)
                    if requirement.part().is_none()
                        && self.finder.repositories.offers(&requirement.name) =>
                {
                    judge::on_offer(requirement)
                }
                (Ok(_), None) => judge::unknown(&self.finder.plugins.registry, requirement),
            };
            if self.prober.machine.root().is_none() {
                probe::store::credit_packages(self.store, &mut verdict);
                if !verdict.is_met() {
                    let state = state.get_or_insert_with(|| self.state_or_empty());
                    let reading = inquiry
                        .skeleton
                        .map(|skeleton| skeleton.reading())
                        .unwrap_or_default();
                    verdict = probe::store::judge_again(
                        self.store,
                        state,
                        requirement,
                        &reading,
                        verdict,
                    )?;
                }
            }
            verdicts.push(verdict);
        }
        Ok(verdicts)
    }

    fn state_or_empty(&self) -> State {
        self.store.state().unwrap_or_else(|error| {
            self.reporter.notice(Notice::StoreNotCounted(error));
            State::default()
        })
    }

    /// Every install of every skeleton.
    pub fn probe_all(&mut self) -> Result<Answers> {
        let registry: &Registry = &self.finder.plugins.registry;
        let mut skeletons = registry.all(PluginKind::Skeleton, self.reporter);
        skeletons.retain(|skeleton| skeleton.manifest.scheme.is_none());
        let each: Vec<Vec<Probe>> = skeletons
            .iter()
            .map(|skeleton| {
                prober::probes(
                    skeleton,
                    skeleton.manifest.main_parts(),
                    skeleton.manifest.name.short(),
                )
            })
            .collect();
        let activity = self.reporter.start(Task::Probe {
            skeletons: skeletons.len(),
        });
        let mut findings = self.prober.findings(&each.concat()).into_iter();
        drop(activity);
        let mut results = Vec::new();
        for (skeleton, probes) in skeletons.iter().zip(&each) {
            let merged = prober::merged(findings.by_ref().take(probes.len()));
            let mut result = verdict(
                &skeleton.manifest.name.short().parse()?,
                merged,
                &skeleton.reading(),
            );
            probe::store::credit_packages(self.store, &mut result);
            results.push(result);
        }
        Ok(Answers {
            ok: results.iter().all(|result| result.status != Status::Error),
            results,
            fix: None,
            rootless_fix: None,
        })
    }
}

/// The `--install` of `require` and `check`.
pub struct GetMissing(Vec<Requirement>);

impl GetMissing {
    /// `None` if all are met, or nothing that is missing can be asked for.
    pub fn among(answers: &Answers) -> Option<Self> {
        let unmet = answers.results.iter().filter(|verdict| !verdict.is_met());
        let requirement = |verdict: &Verdict| {
            let written = verdict.read_as.as_ref().unwrap_or(&verdict.requirement);
            written
                .parse()
                .ok()
                .or_else(|| Some(verdict.rootless.as_ref()?.sought.clone()))
        };
        let missing: Vec<Requirement> = unmet.filter_map(requirement).collect();
        (!missing.is_empty()).then_some(Self(missing))
    }
}

impl Goal for GetMissing {
    fn wanted(&self, situation: &mut Situation) -> Result<Wanted> {
        Ok(situation.solution_of(Problem::of(
            self.0
                .iter()
                .map(|requirement| Root::Need(requirement.clone().into())),
        )))
    }

    fn mark(&self, solution: &mut Solution, _: &mut Situation) -> Result<()> {
        solution.mark_requested(false);
        Ok(())
    }
}

//! One run of the resolver over a snapshot.

use super::catalogue::{KnownPackages, Suggestion};
use super::{Problem, Query, Root, Snapshot, Solution};
use crate::decide::catalogue::{Choice, PackageId, Want};
use crate::decide::explain::{Explanation, explain};
use crate::decide::providers::Rules;
use crate::decide::resolve::{Universe, resolve};
use crate::model::failure::Failure;
use crate::model::generation::PrefixId;
use anyhow::{Context, Result};
use std::sync::Arc;

pub enum SolveStep {
    Done(Resolved),
    /// Solve it again once at least one of these is answered.
    NeedsFacts(Vec<Query>),
}

pub enum Resolved {
    Solved(Solution),
    Unsatisfiable(DeadEnd),
}

pub struct DeadEnd {
    pub explanation: Explanation,
    pub suggestions: Vec<Suggestion>,
}

impl From<DeadEnd> for Failure {
    fn from(DeadEnd { explanation, .. }: DeadEnd) -> Self {
        Self::Unresolvable {
            explanation: explanation.text,
            missing: explanation.missing,
            hints: Vec::new(),
            source: None,
        }
    }
}

fn wants_of(problem: &Problem, packages: &KnownPackages) -> Result<Vec<Want>> {
    let known = |id: &PrefixId| {
        packages
            .by_prefix
            .get(id)
            .copied()
            .with_context(|| format!("{id} is no longer installed"))
    };
    let mut wants = Vec::new();
    for root in &problem.roots {
        wants.push(match root {
            Root::This(id) => Want::Package(known(id)?),
            Root::Update(id) => Want::Update(known(id)?),
            Root::Request(requirement) => Want::Request(requirement.clone().into()),
            Root::Need(need) => Want::Dependency {
                dependency: Arc::new(need.clone().into()),
                owner: None,
            },
        });
    }
    for id in &problem.dependents {
        wants.push(Want::Package(known(id)?));
    }
    Ok(wants)
}

pub fn solve(problem: &Problem, snapshot: Snapshot) -> Result<SolveStep> {
    let mut packages = KnownPackages::new(problem, snapshot);
    let wants = wants_of(problem, &packages)?;
    let mut rules = Rules {
        catalogue: &mut packages,
        remarks: Default::default(),
    };
    let mut asked_for: Vec<PackageId> = Vec::new();
    for request in wants.iter().filter(|want| matches!(want, Want::Request(_))) {
        if let Some(Choice::Package(package)) = rules.choices(request).first() {
            asked_for.push(*package);
        }
    }
    rules.catalogue.asked_for = asked_for;
    let resolution = resolve(&mut rules, wants);
    if !rules.catalogue.queries.is_empty() {
        return Ok(SolveStep::NeedsFacts(packages.queries));
    }
    if resolution.unmet_roots().next().is_some() {
        let explanation = explain(&resolution, &rules);
        return Ok(SolveStep::Done(Resolved::Unsatisfiable(DeadEnd {
            explanation,
            suggestions: packages.suggestions,
        })));
    }
    Ok(SolveStep::Done(Resolved::Solved(Solution::of(
        &resolution,
        rules.catalogue,
    )?)))
}

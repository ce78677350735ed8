//! `sinew remove`.

use crate::decide::bindings::without_unneeded;
use crate::decide::pick::pick_all;
use crate::installer::{Goal, Situation, Wanted};
use crate::model::failure::Failure;
use crate::model::generation::{Installed, PrefixId};
use crate::model::requirement::Requirement;
use crate::planner::{Problem, Root, Target};
use anyhow::Result;
use foldhash::HashSet;

pub struct Remove(pub Vec<Requirement>);

impl Goal for Remove {
    fn wanted(&self, situation: &mut Situation) -> Result<Wanted> {
        let all = situation.state.packages.all()?;
        let leaving = pick_all(all, &self.0)?;
        let without: HashSet<PrefixId> = leaving
            .iter()
            .map(|installed| installed.id.clone())
            .collect();
        let staying = without_unneeded(
            all.iter()
                .filter(|installed| !without.contains(&installed.id))
                .cloned()
                .collect(),
        );
        let dependents: Vec<&Installed> = staying
            .iter()
            .filter(|owner| owner.providers().any(|id| without.contains(id)))
            .collect();
        if dependents.is_empty() {
            return Ok(Wanted::Exactly(Target::with_packages(
                situation.state,
                staying,
            )));
        }
        // Something else that is already here may serve them as well.
        let roots = dependents.iter().map(|owner| Root::This(owner.id.clone()));
        Ok(Wanted::SolutionOr {
            problem: Problem {
                without,
                reconsiders: true,
                ..Problem::of(roots)
            },
            refusal: Failure::StillNeeded {
                needed: leaving
                    .iter()
                    .map(|installed| (&installed.package).into())
                    .collect(),
                dependents: dependents
                    .iter()
                    .map(|owner| (&owner.package).into())
                    .collect(),
            },
        })
    }

    fn undoes_system_installs(&self) -> bool {
        true
    }
}

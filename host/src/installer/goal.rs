//! What a command wants of the store.

use crate::model::console::Reporter;
use crate::model::failure::Failure;
use crate::model::generation::{Choices, PrefixId};
use crate::model::package::Entry;
use crate::planner::{Given, Problem, Solution, Target};
use crate::plugin::registry::Registry;
use crate::store::{State, Store};
use anyhow::Result;
use std::rc::Rc;

/// If another run changes the store first, a goal is asked again about the new state.
pub trait Goal {
    fn wanted(&self, situation: &mut Situation) -> Result<Wanted>;

    /// Sets the markers of a solution's packages.
    fn mark(&self, _solution: &mut Solution, _situation: &mut Situation) -> Result<()> {
        Ok(())
    }

    /// Whether the distro's tool is to remove what it installed for the packages that leave.
    fn undoes_system_installs(&self) -> bool {
        false
    }
}

pub enum Wanted {
    Exactly(Target),
    /// The target, with new packages that have no files of their own.
    WithRecords(Target, Vec<Given>),
    Solution {
        problem: Problem,
        choices: Choices,
    },
    /// A solution among what is here, or else this refusal.
    SolutionOr {
        problem: Problem,
        refusal: Failure,
    },
}

pub struct Situation<'a> {
    pub store: &'a mut Store,
    pub state: &'a State,
    pub given: &'a [Given],
    pub registry: &'a Registry,
    pub reporter: &'a dyn Reporter,
}

impl Situation<'_> {
    /// A solution under the choices as they are.
    pub fn solution_of(&self, problem: Problem) -> Wanted {
        Wanted::Solution {
            problem,
            choices: self.state.generation.choices.clone(),
        }
    }

    pub fn record(&mut self, id: &PrefixId) -> Result<Rc<Entry>> {
        match self.given.iter().find(|given| given.id == *id) {
            Some(given) => Ok(given.entry.clone()),
            None => self.store.entry(id),
        }
    }

    /// The package that was made from an installed one's source.
    pub fn successor_of(&self, id: &PrefixId) -> Option<PrefixId> {
        self.given
            .iter()
            .find(|given| given.succeeds.contains(id))
            .map(|given| given.id.clone())
    }

    /// The installed packages that have successors.
    pub fn succeeded(&self) -> Vec<PrefixId> {
        self.given
            .iter()
            .flat_map(|given| given.succeeds.clone())
            .collect()
    }
}

//! Meeting a build's needs before it starts.

use super::Installer;
use crate::builder::needs::LayerNeed;
use crate::decide::bindings::{self, by_id};
use crate::decide::explain::Explanation;
use crate::decide::{coherence, judge};
use crate::machine::selector;
use crate::model::dependency::{Dependency, Need};
use crate::model::failure::Failure;
use crate::model::generation::{Binding, Installed};
use crate::model::package::Identity;
use crate::planner::{Problem, Root};
use crate::source::Checkout;
use crate::store::State;
use anyhow::{Result, bail};

pub struct MetNeeds {
    /// The build, as if it were a package. Its first bindings are those of the layer's needs.
    pub(super) build: Installed,
    pub(super) packages: Vec<Installed>,
    pub(super) state: State,
}

pub(super) fn problem_of<'n>(needs: impl IntoIterator<Item = &'n Need>) -> Problem {
    Problem::of(needs.into_iter().cloned().map(Root::Need))
}

impl Installer<'_> {
    /// Takes out the guesses that nothing can meet, and says why nothing can.
    pub(super) fn drop_unmet_guesses(
        &mut self,
        needs: &mut Vec<LayerNeed>,
    ) -> Result<Option<Explanation>> {
        let state = self.store.state()?;
        let guesses = needs
            .iter()
            .filter(|need| need.is_guess)
            .map(|need| &need.dependency.need);
        if guesses.clone().next().is_none()
            || self.obstacle(&problem_of(guesses), &state)?.is_none()
        {
            return Ok(None);
        }
        let mut unmet = Vec::new();
        for need in std::mem::take(needs) {
            if need.is_guess
                && self
                    .obstacle(&problem_of([&need.dependency.need]), &state)?
                    .is_some()
            {
                unmet.push(need.dependency.need);
            } else {
                needs.push(need);
            }
        }
        Ok(self
            .obstacle(&problem_of(&unmet), &state)?
            .map(|dead_end| dead_end.explanation))
    }

    pub(super) fn meet(
        &mut self,
        checkout: &Checkout,
        needs: &[LayerNeed],
        coming: &[Identity],
    ) -> Result<MetNeeds> {
        let state = self.store.state()?;
        let choices = &state.generation.choices;
        let outline = checkout.outline(None, None);
        let own = selector(&choices.settings, &outline.package.name);
        let is_coming = |dependency: &Dependency| {
            coming
                .iter()
                .any(|package| judge::package_serves(package, &dependency.need))
        };
        let mut dependencies: Vec<Dependency> =
            needs.iter().map(|need| need.dependency.clone()).collect();
        dependencies.extend(own.dependencies(&checkout.project.package.build_requires));
        dependencies.extend(
            own.dependencies(&outline.requires)
                .filter(|dependency| !is_coming(dependency)),
        );

        let problem = problem_of(dependencies.iter().map(|dependency| &dependency.need));
        let solution = match self.supply(&problem, &state, choices) {
            Ok(solution) => solution,
            Err(source) if source.is::<Failure>() => bail!(Failure::BuildCannotStart { source }),
            Err(error) => return Err(error),
        };
        let mut build = Installed::new("build".parse()?, outline.package);
        for (dependency, to) in dependencies.into_iter().zip(solution.roots) {
            build.bindings.push(Binding {
                dependency: dependency.into(),
                to,
            });
        }

        let packages = by_id(&solution.packages);
        for Installed { id, package, .. } in coherence::devel_providers(&build, &packages) {
            if selector(&choices.settings, &package.name)
                .lacks_devel(&self.store.entry(id)?.manifest)
            {
                bail!(Failure::DevelDeselected {
                    owner: None,
                    provider: package.name.to_string()
                });
            }
        }
        self.built_against.extend(
            bindings::closure([&build], &packages)
                .into_iter()
                .skip(1)
                .cloned(),
        );
        Ok(MetNeeds {
            build,
            packages: solution.packages,
            state,
        })
    }
}

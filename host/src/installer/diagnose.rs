//! What a build that failed really lacks.

use super::Installer;
use crate::machine::Machine;
use crate::model::action::file_name;
use crate::model::failure::{Failure, Lacking};
use crate::model::finding::{Status, Verdict};
use crate::model::requirement::Requirement;
use crate::model::text;
use crate::planner::Given;
use crate::plugin::layer::Clue;
use crate::plugin::layer::LayerInstance;
use crate::plugin::{Plugin, registry};
use crate::probe::judge::{self, Inquiry};
use crate::probe::rootless;
use crate::probe::{self, Answers, fix};
use crate::source::Checkout;
use anyhow::{Error, Result};
use std::collections::HashSet;

const MOST_CLUES: usize = 64;
const MOST_ALTERNATIVES: usize = 8;
const LONGEST_LINE: usize = 300;

/// Something missing, and the line of the log that shows it, if one does.
struct Lack {
    verdict: Verdict,
    line: String,
}

/// Whether the project has or makes the part itself, so that its build is at fault and nothing is
/// missing.
fn is_projects_own(checkout: &Checkout, requirement: &Requirement) -> bool {
    let Some(("header" | "cmd", name)) = requirement.part() else {
        return false;
    };
    let endings = [format!("/{name}"), format!("/{name}.in")];
    let mut files = checkout
        .listing()
        .iter()
        .filter(|item| !item.metadata.is_dir());
    files.any(|item| {
        endings
            .iter()
            .any(|ending| format!("/{}", item.path).ends_with(ending))
    })
}

/// Of alternatives that are all unmet, the one about which most can be said.
fn most_telling(verdicts: Vec<Verdict>) -> Option<Verdict> {
    verdicts.into_iter().min_by_key(|verdict| {
        (
            verdict.status != Status::Mismatch,
            verdict.distro_packages.is_empty(),
        )
    })
}

fn shortened(line: &str) -> String {
    line.chars().take(LONGEST_LINE).collect()
}

impl Installer<'_> {
    /// By the machine and the store together, as a build sees them. `None` if nothing can look for
    /// it.
    fn verdict_for_build(&mut self, requirement: &Requirement) -> Result<Option<Verdict>> {
        let registry = &self.finder.plugins.registry;
        let skeleton = registry.skeleton(&requirement.name)?;
        let inquiry = Inquiry {
            requirement,
            skeleton: skeleton.as_deref(),
        };
        let Some(verdict) = judge::verdicts(registry, &self.finder.prober, &[inquiry]).remove(0)
        else {
            return Ok(None);
        };
        let verdict = if verdict.is_met()
            && requirement.is_built_against()
            && !requirement.is_module()
            && self.has_fetched_compiler()
        {
            let reason =
                "the machine has it, but the fetched compiler sees only what is fetched too";
            let mut unseen = Verdict::new(
                requirement,
                &verdict.name,
                Status::Missing,
                Some(reason.into()),
            );
            rootless::offer(
                &mut unseen,
                registry,
                &self.finder.prober.machine,
                requirement,
                skeleton.as_deref(),
            );
            unseen
        } else {
            verdict
        };
        if verdict.is_met() {
            return Ok(Some(verdict));
        }
        let is_given = |given: &Given| self.has_part(&given.id, &given.entry, requirement);
        if self
            .given
            .iter()
            .filter(|given| given.is_incidental && self.is_in_builds(given, requirement))
            .any(is_given)
        {
            return Ok(Some(Verdict::new(
                requirement,
                &verdict.name,
                Status::Met,
                None,
            )));
        }
        let reading = skeleton
            .map(|skeleton| skeleton.reading())
            .unwrap_or_default();
        let state = self.store.state()?;
        probe::store::judge_again(self.store, &state, requirement, &reading, verdict).map(Some)
    }

    /// A build gets only the commands of a package that was fetched for a command.
    fn is_in_builds(&self, given: &Given, requirement: &Requirement) -> bool {
        !requirement.is_built_against() || self.fetching.libraries.contains(&given.id)
    }

    /// A header that only wants a compiler's option, as GLib's do, is here all the same.
    fn is_in_inner_folder(&self, requirement: &Requirement) -> bool {
        let Some(("header", name)) = requirement.part() else {
            return false;
        };
        let look = self.finder.prober.machine.look();
        let is_versioned = |path: &String| {
            path.trim_end_matches(name)
                .contains(|c: char| c.is_ascii_digit())
        };
        let inner = look.expand("/usr/include", &format!("*/{name}"));
        inner
            .iter()
            .any(|path| look.is_file(path) && (name != file_name(name) || is_versioned(path)))
    }

    fn lack_behind(&mut self, clue: Clue, checkout: &Checkout) -> Result<Option<Lack>> {
        let any_of: Vec<Requirement> = clue
            .any_of
            .iter()
            .take(MOST_ALTERNATIVES)
            .filter_map(|text| text.parse().ok())
            .collect();
        let line = shortened(&clue.line);
        if let Some((remedy, first)) = clue.remedy.zip(any_of.first()) {
            let verdict = Verdict::new(
                first,
                &first.name,
                Status::Missing,
                Some(shortened(&remedy)),
            );
            return Ok(Some(Lack { verdict, line }));
        }
        let mut verdicts = Vec::new();
        for requirement in &any_of {
            let only_wants_option =
                !self.has_fetched_compiler() && self.is_in_inner_folder(requirement);
            if is_projects_own(checkout, requirement) || only_wants_option {
                return Ok(None);
            }
            match self.verdict_for_build(requirement)? {
                Some(verdict) if matches!(verdict.status, Status::Met | Status::Unverified) => {
                    return Ok(None);
                }
                Some(verdict)
                    if verdict.status != Status::Error
                        && (clue.is_sure || fix::is_known(requirement)) =>
                {
                    verdicts.push(verdict)
                }
                _ => {}
            }
        }
        Ok(most_telling(verdicts).map(|verdict| Lack { verdict, line }))
    }

    fn lacks_in(&mut self, output: &str, checkout: &Checkout, layer: &Plugin) -> Result<Vec<Lack>> {
        let mut clues = Vec::new();
        for reader in [layer, &*registry::log_reader()?] {
            let instance = LayerInstance {
                runtime: &self.finder.plugins.runtime,
                machine: &Machine::running(checkout.environment),
                layer: reader,
                checkout: &checkout.folder,
                subfolder: &checkout.subfolder,
                hidden: &checkout.hidden(self.places),
                canned: None,
            };
            // A reader that fails must not hide the build's own failure.
            clues.extend(instance.diagnose(output).unwrap_or_default());
        }
        let mut seen = HashSet::new();
        clues.retain(|clue| seen.insert(clue.any_of.clone()));
        let mut lacks = Vec::new();
        for clue in clues.into_iter().take(MOST_CLUES) {
            lacks.extend(self.lack_behind(clue, checkout)?);
        }
        Ok(lacks)
    }

    /// Adds to a step's failure what its output shows to be missing, and the `guesses` from the
    /// build files that are unmet.
    pub(super) fn diagnose(
        &mut self,
        mut error: Error,
        checkout: &Checkout,
        layer: &Plugin,
        guesses: Vec<Verdict>,
    ) -> Error {
        let Some(Failure::StepFailed(step)) = error.downcast_mut() else {
            return error;
        };
        let lacks = self
            .lacks_in(&step.output, checkout, layer)
            .unwrap_or_default();
        let is_shown_by_log = !lacks.is_empty();
        let telling = text::distinct(
            lacks
                .iter()
                .map(|lack| lack.line.clone())
                .filter(|line| !line.is_empty()),
        );
        if !telling.is_empty() {
            step.tail = telling;
        }
        let mut verdicts: Vec<Verdict> = lacks.into_iter().map(|lack| lack.verdict).collect();
        verdicts.extend(guesses);
        // A header and its pkg-config file are one thing to get.
        let mut seen = HashSet::new();
        verdicts.retain(|verdict| {
            seen.insert(
                verdict
                    .fix
                    .clone()
                    .unwrap_or_else(|| verdict.requirement.clone()),
            )
        });
        if verdicts.is_empty() {
            return error;
        }
        let Answers { results, fix, .. } = Answers::new(verdicts, &self.finder.prober.machine);
        Failure::MayLack {
            source: error,
            lacking: Lacking {
                missing: results,
                fix,
                is_shown_by_log,
            },
        }
        .into()
    }
}

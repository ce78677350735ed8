//! Reports on what the machine has.

use super::{Report, or_dash, or_hint};
use crate::cli::table::{lines, table};
use crate::model::finding::{Found, Status, Verdict};
use crate::model::{name, text};
use crate::ops::require::Answers;
use crate::ops::search::Hit;
use serde::Serialize;

fn release(found: &Found) -> String {
    found.version.clone().unwrap_or_else(|| "unknown".into())
}

/// Why each verdict is not met, in full: these lines are never cut to fit.
fn explanations<'a>(verdicts: impl Iterator<Item = &'a Verdict>) -> String {
    let explain = |verdict: &Verdict| {
        let reason =
            text::escape_lines(&format!("{}: {}", verdict.requirement, verdict.reason.as_deref().unwrap_or_default()));
        format!("{reason}\n{}", lines(verdict.notes.iter().map(|note| format!("  {note}"))))
    };
    verdicts.map(explain).collect()
}

impl Report for Answers {
    fn text(&self) -> String {
        let row = |verdict: &Verdict| {
            let [version, path, evidence] = match verdict.found.first() {
                Some(found) => {
                    [found.version.clone().unwrap_or_default(), found.path.clone(), format!("({})", found.evidence)]
                }
                None => Default::default(),
            };
            [verdict.status.word().into(), verdict.requirement.clone(), version, path, evidence]
        };
        let own_fixes = self
            .results
            .iter()
            .filter(|verdict| verdict.distro_packages.is_empty())
            .filter_map(|verdict| verdict.fix.clone());
        let fixes = lines(
            text::distinct(self.fix.clone().into_iter().chain(own_fixes)).iter().map(|fix| format!("fix: {fix}")),
        );
        let trouble = explanations(self.results.iter().filter(|verdict| !verdict.is_met())) + &fixes;
        let table = or_hint(table(None, &[4], self.results.iter().map(row)), "it needs nothing");
        if trouble.is_empty() { table } else { format!("{table}\n{trouble}") }
    }

    fn is_ok(&self) -> bool {
        self.ok
    }
}

/// The answers of `probe`, and whether they are for every skeleton.
#[derive(Serialize)]
#[serde(transparent)]
pub struct Survey(pub Answers, #[serde(skip)] pub bool);

impl Report for Survey {
    fn text(&self) -> String {
        let Self(Answers { results, .. }, is_whole) = self;
        let rows = results.iter().flat_map(|verdict| {
            let name = name::short(&verdict.requirement);
            verdict.found.iter().map(move |found| {
                [name.into(), release(found), found.interfaces.join(","), found.path.clone(), found.evidence.clone()]
            })
        });
        let trouble =
            results.iter().filter(|verdict| verdict.status == Status::Error || !(*is_whole || verdict.is_met()));
        let found = results.iter().filter(|verdict| !verdict.found.is_empty()).count();
        let total = is_whole.then(|| format!("\n{found} of {} skeletons found something\n", results.len()));
        table(Some(["NAME", "RELEASE", "INTERFACE", "PATH", "EVIDENCE"]), &[4, 2], rows)
            + &explanations(trouble)
            + &total.unwrap_or_default()
    }

    /// Absence is an answer here. Only a named skeleton that cannot answer is a failure.
    fn is_ok(&self) -> bool {
        self.1 || self.0.results.iter().all(|verdict| verdict.status != Status::Error)
    }
}

impl Report for Vec<Hit> {
    fn text(&self) -> String {
        let row = |hit: &Hit| {
            [hit.name.clone(), or_dash(&hit.version), hit.kind.into(), hit.origin.clone(), hit.summary.clone()]
        };
        or_hint(
            table(Some(["NAME", "VERSION", "KIND", "FROM", "SUMMARY"]), &[2, 3], self.iter().map(row)),
            "nothing matches; try a shorter word",
        )
    }
}

//! Reports on what changed, or would.

use super::{Report, or_dash, or_hint};
use crate::cli::table::{lines, size, table};
use crate::model::layer::{LayerChoice, LayerStatus};
use crate::model::text::some_of;
use crate::ops::gc::Collected;
use crate::ops::history;
use crate::ops::repair::Repaired;
use crate::ops::transaction::Outcome;
use crate::ops::verify::Findings;
use serde::Serialize;

const MOST_PATHS: usize = 20;

/// A change that makes no generation.
#[derive(Serialize)]
#[serde(rename_all = "kebab-case")]
pub struct Changes {
    pub dry_run: bool,
    pub changes: Vec<String>,
}

fn counted(count: usize, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}

fn change_lines(changes: &[String], is_dry_run: bool) -> String {
    let would = if is_dry_run { "would " } else { "" };
    let text = lines(changes.iter().map(|change| [would, change].concat()));
    if text.is_empty() { "nothing to do\n".into() } else { text }
}

impl Report for Changes {
    fn text(&self) -> String {
        change_lines(&self.changes, self.dry_run)
    }
}

impl Report for Outcome {
    fn text(&self) -> String {
        let row = |layer: &LayerChoice| {
            [layer.name.clone(), layer.status.word().into(), layer.capabilities.join(","), layer.reason.clone()]
        };
        let layers = match self.dry_run && !self.layers.is_empty() {
            true => {
                table(Some(["LAYER", "STATUS", "CAPABILITIES", "REASON"]), &[2], self.layers.iter().map(row)) + "\n"
            }
            false => lines(
                self.layers
                    .iter()
                    .filter(|layer| layer.status == LayerStatus::Run)
                    .map(|layer| format!("built with the {} layer", layer.name)),
            ),
        };
        let verb = if self.dry_run { "would disappear" } else { "disappeared" };
        // Commands are what people miss first.
        let (commands, rest): (Vec<&String>, Vec<&String>) =
            self.disappear.iter().partition(|path| path.starts_with("bin/"));
        let paths = (!self.disappear.is_empty())
            .then(|| format!("{verb} from the view: {}", some_of(commands.into_iter().chain(rest), MOST_PATHS)));
        layers
            + &change_lines(&self.changes, self.dry_run)
            + &lines(paths)
            + &lines(self.generation.map(|number| format!("now at generation {number}")))
    }
}

impl Report for Vec<history::Row> {
    fn text(&self) -> String {
        let entry = |row: &history::Row| {
            let heading = format!(
                "{}{}  {}  {}",
                row.generation,
                if row.current { " (current)" } else { "" },
                or_dash(&row.time),
                row.command
            );
            lines([heading].into_iter().chain(row.changes.iter().map(|change| format!("    {change}"))))
        };
        or_hint(self.iter().map(entry).collect(), "nothing has been changed yet")
    }
}

impl Report for Collected {
    fn text(&self) -> String {
        let verb = if self.dry_run { "would delete" } else { "deleted" };
        let (generations, prefixes) = (
            counted(self.generations.len(), "generation", "generations"),
            counted(self.prefixes.len(), "prefix", "prefixes"),
        );
        let summary = format!("{verb} {generations} and {prefixes}, {}", size(self.bytes));
        lines([
            summary,
            format!("kept: the current generation, up to {} before it (--keep), and all that they use", self.keep),
        ])
    }
}

impl Report for Findings {
    fn text(&self) -> String {
        let problems = self.problems.iter().map(|problem| {
            format!("{}: {}: {}", problem.package.as_deref().unwrap_or("the view"), problem.path, problem.detail)
        });
        let own = self.user_files.iter().map(|path| format!("your own file, left alone: {path}"));
        let verdict = match self.problems.len() {
            0 => format!("{} checked, and all is as recorded", counted(self.packages, "package", "packages")),
            count => format!("{}; `sinew repair` mends what it can", counted(count, "problem", "problems")),
        };
        lines(problems.chain(own).chain([verdict]))
    }

    fn is_ok(&self) -> bool {
        self.ok
    }
}

impl Report for Repaired {
    fn text(&self) -> String {
        self.outcome.text() + &if self.left.ok || self.outcome.dry_run { String::new() } else { self.left.text() }
    }

    fn is_ok(&self) -> bool {
        self.left.ok || self.outcome.dry_run
    }
}

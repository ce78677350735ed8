//! `sinew probe`.

use super::require::{explanations, parse_all};
use crate::cli::options::Tree;
use crate::cli::report::Report;
use crate::cli::setup::Setup;
use crate::cli::table::table;
use crate::model::finding::Status;
use crate::model::name;
use crate::probe::Answers;
use anyhow::Result;
use serde::Serialize;

#[derive(clap::Args)]
pub struct Args {
    /// Only these skeletons
    names: Vec<String>,
    #[command(flatten)]
    tree: Tree,
}

#[derive(Serialize)]
#[serde(transparent)]
struct Inventory {
    answers: Answers,
    /// Whether they are for every skeleton.
    #[serde(skip)]
    is_whole: bool,
}

pub fn run(setup: &Setup, args: Args) -> Result<bool> {
    let names = parse_all(&args.names)?;
    let is_whole = names.is_empty();
    let answers = setup.with_judge(args.tree.root.as_deref(), |judge| {
        if is_whole {
            judge.probe_all()
        } else {
            judge.require(&names)
        }
    })?;
    setup.print(&Inventory { answers, is_whole })
}

impl Report for Inventory {
    fn text(&self) -> String {
        let results = &self.answers.results;
        let mut rows = Vec::new();
        for verdict in results {
            for found in &verdict.found {
                let release = found.version.as_deref().unwrap_or("unknown");
                rows.push(
                    [
                        name::short(&verdict.requirement),
                        release,
                        &found.interfaces.join(","),
                        &found.path,
                        &found.evidence,
                    ]
                    .map(str::to_owned),
                );
            }
        }
        let mut text = table(
            Some(["NAME", "RELEASE", "INTERFACE", "PATH", "EVIDENCE"]),
            &[4, 2],
            rows,
        );
        text += &explanations(results.iter().filter(|verdict| {
            verdict.status == Status::Error || !(self.is_whole || verdict.is_met())
        }));
        if self.is_whole {
            let found = results
                .iter()
                .filter(|verdict| !verdict.found.is_empty())
                .count();
            text += &format!("\n{found} of {} skeletons found something\n", results.len());
        }
        text
    }

    /// Absence is an answer here. Only a named skeleton that cannot answer is a failure.
    fn is_ok(&self) -> bool {
        self.is_whole
            || self
                .answers
                .results
                .iter()
                .all(|verdict| verdict.status != Status::Error)
    }
}

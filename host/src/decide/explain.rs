//! Why nothing works, in plain words: the chain from each request to its dead ends.

use super::catalogue::{Catalogue, Choice, Want};
use super::providers::{Remarks, Rules};
use super::resolve::{NeedId, Resolution};
use crate::model::finding::{Verdict, rootless_fix};
use std::collections::HashSet;

const MOST_DEAD_ENDS: usize = 5;
const MOST_LINKS: usize = 8;
const MOST_REMARKS: usize = 6;

pub struct Explanation {
    pub text: String,
    /// What the machine lacks at the dead ends.
    pub missing: Vec<Verdict>,
}

/// A need on the way to a dead end. Chains share their beginnings.
struct Step {
    need: NeedId,
    from: Option<Dependent>,
}

/// The package that has a need, and the step that led to that package.
struct Dependent {
    owner: String,
    step: usize,
}

pub fn explain<'c, C: Catalogue>(
    resolution: &Resolution<Rules<'c, C>>,
    rules: &Rules<'c, C>,
) -> Explanation {
    let mut steps: Vec<Step> = resolution
        .unmet_roots()
        .map(|need| Step { need, from: None })
        .collect();
    let mut seen: HashSet<NeedId> = steps.iter().map(|step| step.need).collect();
    let mut paragraphs = Vec::new();
    let mut missing = Vec::new();
    let mut at = 0;
    while let Some(&Step { need, .. }) = steps.get(at) {
        let mut failures = resolution.failures(need).peekable();
        if failures.peek().is_none() {
            let remarks = rules.remarks.get(resolution.need(need));
            paragraphs.push(dead_end(
                chain(&steps, at, resolution),
                resolution.need(need),
                remarks,
            ));
            missing.extend(
                remarks
                    .into_iter()
                    .flat_map(|remarks| remarks.machine.clone()),
            );
        }
        for (choice, cause) in failures {
            if seen.insert(cause)
                && let Choice::Package(package) = choice
            {
                let owner = rules.catalogue.identity(*package).to_string();
                steps.push(Step {
                    need: cause,
                    from: Some(Dependent { owner, step: at }),
                });
            }
        }
        at += 1;
    }
    if paragraphs.len() > MOST_DEAD_ENDS {
        let more = paragraphs.split_off(MOST_DEAD_ENDS).len();
        paragraphs.push(format!("and {more} more dead ends"));
    }
    Explanation {
        text: paragraphs.join("\n"),
        missing,
    }
}

fn wanted(want: &Want) -> String {
    match want {
        Want::Request(requirement) => requirement.to_string(),
        Want::Dependency { dependency, .. } => dependency.need.to_string(),
        Want::Package(_) | Want::Update(_) => "it".into(),
    }
}

fn chain<C: Catalogue>(
    steps: &[Step],
    mut at: usize,
    resolution: &Resolution<Rules<C>>,
) -> Vec<String> {
    let mut links = Vec::new();
    while let Step {
        need,
        from: Some(Dependent {
            owner,
            step: before,
        }),
    } = &steps[at]
    {
        links.push(format!("{owner} needs {}", wanted(resolution.need(*need))));
        at = *before;
    }
    links.reverse();
    if links.len() > MOST_LINKS {
        let skipped = links.len() - MOST_LINKS;
        links.splice(
            MOST_LINKS / 2..MOST_LINKS / 2 + skipped,
            [format!("… {skipped} more steps …")],
        );
    }
    links
}

fn dead_end(mut lines: Vec<String>, want: &Want, remarks: Option<&Remarks>) -> String {
    lines.push(format!("nothing provides {}", wanted(want)));
    let none = Remarks::default();
    let Remarks {
        machine,
        passed_over,
    } = remarks.unwrap_or(&none);
    for verdict in machine {
        lines.push(format!(
            "  on this machine: {}",
            verdict.reason.as_deref().unwrap_or_default()
        ));
    }
    lines.extend(
        passed_over
            .iter()
            .take(MOST_REMARKS)
            .map(|remark| format!("  {remark}")),
    );
    let fix = machine.iter().find_map(|verdict| verdict.fix.clone());
    let fix = fix.or_else(|| machine.iter().find_map(super::remedy::for_other_release));
    lines.extend(fix.map(|fix| format!("  to get it: {fix}")));
    lines.extend(rootless_fix(machine.first()).map(|fix| format!("  without root: {fix}")));
    lines
        .iter()
        .map(|line| format!("  {line}"))
        .collect::<Vec<_>>()
        .join("\n")
}

//! Why nothing works, in plain words: the chain from each request to its dead ends.

use super::catalogue::{Catalogue, Choice, Want};
use super::providers::{Remarks, Rules};
use super::resolve::{NeedId, Resolution};
use std::collections::HashSet;

const MOST_DEAD_ENDS: usize = 5;
const MOST_LINKS: usize = 8;
const MOST_REMARKS: usize = 6;

pub fn explain<'c, C: Catalogue>(resolution: &Resolution<Rules<'c, C>>, rules: &Rules<'c, C>) -> String {
    // Each step is a need, the package that has it, and the step before: chains share their beginnings.
    let mut steps: Vec<(NeedId, Option<(String, usize)>)> = resolution.unmet_roots().map(|root| (root, None)).collect();
    let mut seen: HashSet<NeedId> = steps.iter().map(|(need, _)| *need).collect();
    let mut paragraphs = Vec::new();
    let mut at = 0;
    while let Some(&(need, _)) = steps.get(at) {
        let remarks = rules.remarks.get(resolution.need(need));
        let mut failures = resolution.failures(need).peekable();
        if failures.peek().is_none() {
            paragraphs.push(dead_end(chain(&steps, at, resolution), resolution.need(need), remarks));
        }
        for (choice, cause) in failures {
            if let (Choice::Package(package), true) = (choice, seen.insert(cause)) {
                steps.push((cause, Some((rules.catalogue.identity(*package).to_string(), at))));
            }
        }
        at += 1;
    }
    let more = paragraphs.len().saturating_sub(MOST_DEAD_ENDS);
    paragraphs.truncate(MOST_DEAD_ENDS);
    paragraphs.extend((more > 0).then(|| format!("and {more} more dead ends")));
    paragraphs.join("\n")
}

fn wanted(want: &Want) -> String {
    match want {
        Want::Request(requirement) => requirement.to_string(),
        Want::Dependency { dependency, .. } => dependency.need.to_string(),
        Want::Package(_) | Want::Update(_) => "it".into(),
    }
}

fn chain<C: Catalogue>(
    steps: &[(NeedId, Option<(String, usize)>)],
    mut at: usize,
    resolution: &Resolution<Rules<C>>,
) -> Vec<String> {
    let mut links = Vec::new();
    while let (need, Some((owner, before))) = &steps[at] {
        links.push(format!("{owner} needs {}", wanted(resolution.need(*need))));
        at = *before;
    }
    links.reverse();
    if links.len() > MOST_LINKS {
        let skipped = links.len() - MOST_LINKS;
        links.splice(MOST_LINKS / 2..MOST_LINKS / 2 + skipped, [format!("… {skipped} more steps …")]);
    }
    links
}

fn dead_end(mut lines: Vec<String>, want: &Want, remarks: Option<&Remarks>) -> String {
    lines.push(format!("nothing provides {}", wanted(want)));
    let (machine, passed_over) = remarks.map_or((&[][..], &[][..]), |remarks| (&remarks.machine, &remarks.passed_over));
    for verdict in machine {
        lines.push(format!("  on this machine: {}", verdict.reason.as_deref().unwrap_or_default()));
    }
    lines.extend(passed_over.iter().take(MOST_REMARKS).map(|remark| format!("  {remark}")));
    match machine.iter().find_map(|verdict| verdict.fix.as_ref()) {
        Some(fix) => lines.push(format!("  to get it: {fix}")),
        None => lines
            .push("  to get it: install a package that has it, or try `sinew repo refresh` or `sinew repo add`".into()),
    }
    lines.iter().map(|line| format!("  {line}")).collect::<Vec<_>>().join("\n")
}

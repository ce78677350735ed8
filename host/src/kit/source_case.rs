//! What a source makes of the answers that a test case gives it.

use crate::decide::asset::{self, Platform};
use crate::decide::releases::{self, Chosen};
use crate::model::sourcing::{Published, SourceRequest};
use crate::plugin::layer::{BuildPlan, Context, Step};
use crate::plugin::source::{Answer, Contents, Listing, Request, SourceInstance};
use anyhow::Result;
use serde::Deserialize;
use serde_json::{Value, json};
use std::path::Path;

/// The table form of an answer.
#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct CannedAnswer {
    pub body: String,
    pub next_page: Option<String>,
    pub failure: Option<String>,
}

pub fn steps_of(plan: &BuildPlan) -> String {
    let line = |step: &Step| match step {
        Step::Run(command) => format!("{} {}", command.program, command.args.join(" ")),
        Step::Write(script) => format!("write {}", script.path),
    };
    plan.steps.iter().map(line).collect::<Vec<_>>().join("\n")
}

/// `prefix` has the case's files, as if the steps had left them.
pub fn run(
    source: &SourceInstance,
    request: &SourceRequest,
    answers: &[CannedAnswer],
    prefix: &Path,
) -> Result<Value> {
    let mut requests = Vec::new();
    let mut all: Vec<Published> = Vec::new();
    let mut answers = answers.iter().cloned();
    let mut page = source.page(Listing::Releases, None)?;
    loop {
        all.append(&mut page.releases);
        match page
            .next
            .filter(|_| !matches!(releases::choose(request, &all, false), Chosen::This(_)))
        {
            Some(Request::Get(url)) => requests.push(url),
            Some(Request::Run(plan)) => requests.push(steps_of(&plan)),
            None => break,
        }
        let Some(CannedAnswer {
            body,
            next_page,
            failure,
        }) = answers.next()
        else {
            break;
        };
        page = source.page(
            Listing::Releases,
            Some(&Answer {
                body,
                next_page,
                failure,
            }),
        )?;
    }
    let mut outcome = json!({ "requests": requests, "version": "none" });
    if let Chosen::This(release) = releases::choose(request, &all, true) {
        let names: Vec<&str> = release.files.iter().map(|file| &*file.name).collect();
        let candidates = asset::candidates(
            &names,
            &release.name,
            Platform {
                arch: "x86_64",
                is_musl: false,
            },
        );
        outcome["name"] = json!(release.name);
        outcome["version"] = json!(release.version);
        outcome["size"] = json!(release.size);
        outcome["files"] = candidates.iter().map(|&at| json!(names[at])).collect();
        outcome["urls"] = candidates
            .iter()
            .map(|&at| json!(release.files[at].location))
            .collect();
    }
    if let Ok(plan) = source.plan(&Context::for_preview(Vec::new())) {
        outcome["needs"] = plan
            .needs
            .iter()
            .map(|need| json!(need.requirement))
            .collect();
        outcome["steps"] = json!(steps_of(&plan));
    }
    if let Ok(Contents::Environment(environment)) = source.inspect(prefix) {
        outcome["public"] = json!(environment.public);
    }
    Ok(outcome)
}

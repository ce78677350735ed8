//! The script layer, for a project that states its own commands.

use layer_common::{MAKE_INSTALL, parsed, usual_folders, without_ldconfig};
use sinew_sdk::layer::{BuildPlan, CapabilitySet, Command, Context, Layer, Support};
use sinew_sdk::{Error, Result};
use toml::{Table, Value};

/// What the project's own commands take the place of. No layer takes theirs if they fail.
const REPLACED: [&str; 8] = [
    "nix-flake",
    "python-runtime",
    "cargo-install",
    "npm-install",
    "go-install",
    "perl-install",
    "gem-install",
    MAKE_INSTALL,
];

pub struct Script;

enum Step {
    Words(Vec<String>),
    Line(String),
}

fn words(items: &[Value]) -> Option<Vec<String>> {
    let words: Option<Vec<String>> = items
        .iter()
        .map(|item| item.as_str().map(str::to_owned))
        .collect();
    words.filter(|words| !words.is_empty())
}

/// Whether a list of strings is lines for the shell, and not the words of one command.
fn are_lines(texts: &[String]) -> bool {
    texts.iter().any(|text| text.contains(' ')) && !texts.iter().any(|text| text.starts_with('-'))
}

fn steps_of(run: &Value) -> Option<Vec<Step>> {
    if let Some(line) = run.as_str() {
        return Some(vec![Step::Line(line.into())]);
    }
    let items = run.as_array().filter(|items| !items.is_empty())?;
    match words(items) {
        Some(lines) if are_lines(&lines) => Some(lines.into_iter().map(Step::Line).collect()),
        Some(words) => Some(vec![Step::Words(words)]),
        None => items
            .iter()
            .map(|item| words(item.as_array()?).map(Step::Words))
            .collect(),
    }
}

fn steps() -> Result<Vec<Step>> {
    let project: Table = parsed("sinew.toml")?;
    let Some(run) = project.get("build").and_then(|build| build.get("run")) else {
        return Ok(Vec::new());
    };
    steps_of(run)
        .ok_or_else(|| Error::new("sinew.toml: `run` is a command's words, or a list of commands"))
}

impl Layer for Script {
    fn supports() -> Result<Support> {
        Ok(if steps()?.is_empty() {
            Support::no("sinew.toml has no [build] run")
        } else {
            Support::unnamed()
        })
    }

    fn capabilities() -> Result<CapabilitySet> {
        Ok(REPLACED.into_iter().fold(
            CapabilitySet::offering("own-script"),
            CapabilitySet::guaranteeing,
        ))
    }

    fn plan(context: &Context) -> Result<BuildPlan> {
        let jobs = context.jobs.to_string();
        let filled = |text: &String| {
            text.replace("{prefix}", &context.prefix)
                .replace("{stage}", &context.stage)
                .replace("{jobs}", &jobs)
        };
        let mut plan = without_ldconfig(BuildPlan::new()).run(usual_folders(context));
        for step in steps()? {
            let command = match &step {
                Step::Words(words) => {
                    Command::new(&words.join(" "), "env").args(words.iter().map(filled))
                }
                Step::Line(line) => {
                    plan = plan.plain_paths();
                    Command::shell(line, &filled(line))
                }
            };
            plan = plan.run(command.env("PREFIX", &context.prefix));
        }
        Ok(plan)
    }
}

sinew_sdk::export_layer!(Script);

//! A vendor's layer, for a format of one statement a line:
//!
//! ```text
//! project NAME VERSION
//! needs REQUIREMENT
//! fire COMMAND ARGUMENT…
//! ship FILE PATH
//! ```

use sinew_sdk::diagnosis::{Clue, Diagnoser};
use sinew_sdk::layer::{BuildPlan, CapabilitySet, Command, Context, Layer, Need, Support};
use sinew_sdk::{Error, Result, files};

pub struct Kiln;

/// Each statement's line number and words.
fn statements(text: &str) -> impl Iterator<Item = (usize, Vec<&str>)> {
    let lines = (1..)
        .zip(text.lines())
        .filter(|(_, line)| !line.trim().is_empty() && !line.starts_with('#'));
    lines.map(|(number, line)| (number, line.split_whitespace().collect()))
}

impl Layer for Kiln {
    fn supports() -> Result<Support> {
        let text = files::read_text("Kilnfile")?;
        let project = statements(&text).find_map(|(_, words)| match words[..] {
            ["project", name, version] => Some(Support::project(Some(name), Some(version))),
            _ => None,
        });
        Ok(project.unwrap_or_else(|| Support::no("the Kilnfile has no `project` line")))
    }

    /// A Kilnfile ships all that the project's Makefile would install, so the make layer need not
    /// run.
    fn capabilities() -> Result<CapabilitySet> {
        Ok(CapabilitySet::offering("kiln-install").guaranteeing("make-install"))
    }

    fn plan(context: &Context) -> Result<BuildPlan> {
        statements(&files::read_text("Kilnfile")?).try_fold(
            BuildPlan::new(),
            |plan, (line, words)| match &words[..] {
                ["project", ..] => Ok(plan),
                ["needs", requirement] => Ok(plan.needs([Need::build(*requirement)])),
                ["fire", program, arguments @ ..] => {
                    Ok(plan.run(Command::new("firing", program).args(arguments)))
                }
                ["ship", file, path] => Ok(plan.run(Command::new("shipping", "install").args([
                    "-D",
                    "--",
                    file,
                    &format!("{}/{path}", context.prefix),
                ]))),
                _ => Err(Error::new(format!(
                    "Kilnfile:{line}: cannot understand `{}`",
                    words.join(" ")
                ))),
            },
        )
    }
}

impl Diagnoser for Kiln {
    /// The vendor's own tools say `kiln: needs REQUIREMENT`.
    fn diagnose(log: &str) -> Vec<Clue> {
        let clue = |line: &str| Some(Clue::new([line.strip_prefix("kiln: needs ")?], line));
        log.lines().filter_map(clue).collect()
    }
}

sinew_sdk::export_layer!(Kiln);
sinew_sdk::export_diagnoser!(Kiln);

//! Reads the log of a failed build for what may be missing.

mod context;
mod lines;
mod patterns;

use patterns::Found;
use sinew_sdk::Result;
use sinew_sdk::diagnosis::{Clue, Diagnoser};
use sinew_sdk::layer::{BuildPlan, CapabilitySet, Context, Layer, Support};

/// Headers that a build makes for itself.
const GENERATED: [&str; 6] = [
    "config.h",
    "version.h",
    "parser.h",
    "parse.h",
    "lexer.h",
    "y.tab.h",
];
const ISOLATED: &str =
    "pip builds in isolation, so the project must list it under build-system.requires";

pub struct Logs;

/// Whether make went on after the line, as its rule told it to.
fn was_ignored(lines: &[String], at: usize) -> bool {
    lines[at + 1..]
        .iter()
        .take(4)
        .find(|line| line.contains("] Error "))
        .is_some_and(|line| line.ends_with("(ignored)"))
}

/// Whether a compiler found fault with the source after the line, which the build therefore
/// survived.
fn was_survived(lines: &[String], at: usize) -> bool {
    let is_fault = |line: &String| {
        line.contains(": error: ")
            && line
                .split(':')
                .nth(1)
                .is_some_and(|number| number.parse::<u32>().is_ok())
    };
    lines[at + 1..]
        .iter()
        .any(|line| is_fault(line) || line.starts_with("error[E"))
}

impl Diagnoser for Logs {
    fn diagnose(log: &str) -> Vec<Clue> {
        let lines = lines::of(log);
        let mut found = patterns::find(&lines);
        found.retain(|Found { clue, at, .. }| {
            !was_ignored(&lines, *at)
                && !GENERATED
                    .iter()
                    .any(|name| clue.any_of[0].strip_prefix("header:") == Some(name))
        });
        let has_strong = found.iter().any(|one| !one.is_weak);
        found.retain(|one| !one.is_weak || has_strong || !was_survived(&lines, one.at));
        let mut clues: Vec<Clue> = found.into_iter().map(|one| one.clue).collect();
        clues.extend(context::find(&lines));
        if clues.is_empty() {
            clues.extend(context::failed_checks(&lines));
        }
        if log.contains("pip-build-env") {
            for clue in clues
                .iter_mut()
                .filter(|clue| clue.any_of[0].starts_with("python:"))
            {
                clue.remedy = Some(ISOLATED.into());
            }
        }
        clues
    }
}

impl Layer for Logs {
    fn supports() -> Result<Support> {
        Ok(Support::no("it only reads logs"))
    }

    fn capabilities() -> Result<CapabilitySet> {
        Ok(CapabilitySet::offering("diagnosis"))
    }

    fn plan(_: &Context) -> Result<BuildPlan> {
        Ok(BuildPlan::new())
    }
}

sinew_sdk::export_layer!(Logs);
sinew_sdk::export_diagnoser!(Logs);

#[cfg(test)]
#[path = "../../../../tests/fuzz.rs"]
#[allow(dead_code, reason = "the host uses the rest")]
mod fuzz;

#[cfg(test)]
mod tests {
    #[test]
    fn every_pattern_compiles() {
        let table: toml::Table = include_str!("patterns.toml").parse().expect("TOML");
        for pattern in table["pattern"].as_array().expect("a list") {
            regex_lite::Regex::new(pattern["line"].as_str().expect("text")).expect("a pattern");
        }
    }

    #[test]
    fn any_log_can_be_read() {
        let samples = [
            "checking for z.h... no\nconfigure: error: no z\n",
            "\x1b[1mCMake Error at x:1 (message):\n  Could NOT find PNG\n",
            "a.c:1:2: fatal error: z.h: No such file or directory\nmake: [x] Error 1 (ignored)\n",
        ];
        crate::fuzz::mutated_texts(&samples, |text| {
            let lines = super::lines::of(text);
            super::context::failed_checks(&lines);
            for found in super::patterns::find(&lines) {
                super::was_ignored(&lines, found.at);
                super::was_survived(&lines, found.at);
            }
        });
    }
}

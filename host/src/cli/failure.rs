//! Reporting a failure, and choosing the exit code.

use super::options::GlobalOptions;
use super::report::ChangeReport;
use super::{terminal, wording};
use crate::model::change::Outcome;
use crate::model::error::{BadInput, Damaged};
use crate::model::failure::{Failure, is_interruption};
use crate::model::finding::Verdict;
use crate::model::{secret, text};
use crate::net::Refusal;
use anyhow::Error;
use serde::Serialize;
use std::io::{self, ErrorKind};
use std::process::ExitCode;

const FAILED: u8 = 1;
const BAD_INPUT: u8 = 2;
const INTERRUPTED: u8 = 130;

#[derive(Serialize)]
struct FailureReport<'a> {
    /// Where no layer can run, the status of each.
    #[serde(flatten)]
    layers: Option<ChangeReport>,
    error: ErrorObject<'a>,
}

#[derive(Default, Serialize)]
struct ErrorObject<'a> {
    kind: String,
    message: String,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    missing: Vec<&'a Verdict>,
    #[serde(skip_serializing_if = "Option::is_none")]
    fix: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    log: Option<String>,
}

fn io_kind(error: &Error) -> Option<ErrorKind> {
    error
        .chain()
        .find_map(|cause| cause.downcast_ref::<io::Error>())
        .map(io::Error::kind)
}

fn kind_of(error: &Error) -> String {
    if Refusal::of(error).is_some_and(|refusal| refusal.is_rate_limit) {
        "rate-limit".into()
    } else if let Some(failure) = Failure::among(error).next() {
        failure.to_string()
    } else if error.is::<BadInput>() {
        "bad-input".into()
    } else if error.is::<Damaged>() {
        "damaged".into()
    } else if io_kind(error).is_some() {
        "io".into()
    } else {
        "failed".into()
    }
}

/// What to do about the failures that any command can meet.
fn advice(error: &Error) -> &'static str {
    match io_kind(error) {
        Some(ErrorKind::StorageFull | ErrorKind::QuotaExceeded) => {
            "\n  the disk is full; free some space, perhaps with `sinew gc`, and try again"
        }
        Some(ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem) => {
            "\n  \
             check its permissions; sinew writes only under SINEW_HOME and SINEW_CACHE, which \
             you can set"
        }
        _ => "",
    }
}

fn as_data<'a>(error: &'a Error, message: &str, is_dry_run: bool) -> FailureReport<'a> {
    let object = ErrorObject {
        kind: kind_of(error),
        message: secret::hide(message).into(),
        ..ErrorObject::default()
    };
    let mut report = FailureReport {
        layers: None,
        error: object,
    };
    for failure in Failure::among(error) {
        match failure {
            Failure::Unresolvable { missing, .. } => report.error.missing.extend(missing),
            Failure::MayLack { lacking, .. } => {
                report.error.missing.extend(&lacking.missing);
                report.error.fix = lacking.fix.as_deref();
            }
            Failure::CannotStart { hindrances, .. } => report
                .error
                .missing
                .extend(hindrances.iter().map(|one| &one.verdict)),
            Failure::StepFailed(step) => report.error.log = Some(text::from_os(&step.log)),
            Failure::NothingInstalled { log } => report.error.log = Some(text::from_os(log)),
            Failure::NoLayer {
                layers, missing, ..
            } => {
                report.error.missing.extend(missing);
                report.layers = Some(ChangeReport::new(
                    Outcome {
                        layers: layers.clone(),
                        ..Outcome::default()
                    },
                    is_dry_run,
                ));
            }
            _ => {}
        }
    }
    report
}

pub fn report(error: &Error, global: GlobalOptions) -> ExitCode {
    let message = wording::error(error) + advice(error);
    terminal::print_error(&message);
    if global.json {
        // The exit code and standard error tell of the failure either way.
        let _ = terminal::print_json(&as_data(error, &message, global.dry_run));
    }
    if is_interruption(error) {
        INTERRUPTED.into()
    } else if error.is::<BadInput>() {
        BAD_INPUT.into()
    } else {
        FAILED.into()
    }
}

/// For a mistake in the arguments, and also for `--help`.
pub fn report_usage(usage: &clap::Error, words: &[String]) -> ExitCode {
    let shown = usage.to_string();
    let message = shown.trim_start_matches("error: ").trim_end();
    if words
        .iter()
        .all(|word| text::escape(word) == *word && secret::hide(word) == *word)
    {
        let _ = usage.print();
    } else {
        terminal::print_error(message);
    }
    if !usage.use_stderr() {
        return ExitCode::SUCCESS;
    }
    if words.iter().any(|word| word == "--json") {
        let error = ErrorObject {
            kind: "bad-input".into(),
            message: secret::hide(message).into(),
            ..ErrorObject::default()
        };
        let _ = terminal::print_json(&FailureReport {
            layers: None,
            error,
        });
    }
    BAD_INPUT.into()
}

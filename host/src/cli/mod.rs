//! The command line: arguments in, and tables, JSON and progress out.

mod arguments;
mod dispatch;
mod help;
mod options;
mod report;
mod shell;
mod subcommands;
mod table;
mod terminal;

use crate::model::error::BadInput;
use crate::model::text;
use crate::ops::{self, App, Manner};
use anyhow::Result;
use arguments::Arguments;
use clap::{FromArgMatches, Parser};
use report::Report;
use std::process::ExitCode;
use terminal::Terminal;

const FAILED: u8 = 1;
const BAD_INPUT: u8 = 2;
const INTERRUPTED: u8 = 130;

/// Installs the package that this file carries. With a command first, as in `FILE list`, it is sinew itself.
#[derive(Parser)]
struct SelfInstaller {
    #[command(flatten)]
    global: options::Global,
    #[command(flatten)]
    providers: options::Providers,
}

/// Where a command's results go.
struct Output {
    is_json: bool,
}

impl Output {
    /// Prints a report, and gives whether it is good news.
    fn print(&self, report: &impl Report) -> Result<bool> {
        let shown =
            if self.is_json { text::escape_json(serde_json::to_string_pretty(report)?) + "\n" } else { report.text() };
        terminal::print(shown.as_bytes()).map(|()| report.is_ok())
    }
}

fn start(global: &options::Global, words: &[String]) -> Result<(App, Output)> {
    let shown: Vec<String> =
        ["sinew".into()].into_iter().chain(words.iter().skip(1).map(|word| ops::without_password(word))).collect();
    let manner = Manner {
        dry_run: global.dry_run,
        yes: global.yes,
        no_cache: global.no_cache,
        tracer: global.trace.then_some(terminal::trace as fn(&str)),
        command_line: text::command_line(&shown),
    };
    Ok((App::new(&Terminal, manner)?, Output { is_json: global.json }))
}

fn run(words: &[String]) -> Result<bool> {
    if words.get(1).is_none_or(|first| first.starts_with('-')) && ops::install::carries_package() {
        let SelfInstaller { global, providers } = SelfInstaller::try_parse_from(words)?;
        let (app, output) = start(&global, words)?;
        let request =
            ops::install::Request { preferences: providers.into(), is_self_installing: true, ..Default::default() };
        return output.print(&ops::install::install_own_package(&app, &request)?);
    }
    // The help texts are put together only when they are about to be shown.
    let matches =
        help::bare_command().try_get_matches_from(words).or_else(|_| help::command().try_get_matches_from(words))?;
    let Arguments { global, command } = Arguments::from_arg_matches(&matches)?;
    let (app, output) = start(&global, words)?;
    let outcome = dispatch::dispatch(&app, command, &matches, &output);
    // The process is about to end, and freeing compiled code piece by piece would only delay that.
    std::mem::forget(app);
    outcome
}

pub fn main() -> ExitCode {
    // As text in which bytes that are not UTF-8 survive; `options::path` turns them back.
    let words: Vec<String> = std::env::args_os().map(text::from_os).collect();
    let error = match run(&words) {
        Ok(is_ok) => return ExitCode::from(if is_ok { 0 } else { FAILED }),
        Err(error) => error,
    };
    if let Some(usage) = error.downcast_ref::<clap::Error>() {
        let is_plain = words.iter().all(|word| text::escape(word) == *word);
        if is_plain {
            drop(usage.print())
        } else {
            terminal::print_error(usage.to_string().trim_start_matches("error: "))
        }
        return ExitCode::from(if usage.use_stderr() { BAD_INPUT } else { 0 });
    }
    terminal::print_error(&format!("{error:#}{}", advice(&error)));
    ExitCode::from(match () {
        () if ops::is_interruption(&error) => INTERRUPTED,
        () if error.is::<BadInput>() => BAD_INPUT,
        () => FAILED,
    })
}

/// What to do about the failures that any command can meet.
fn advice(error: &anyhow::Error) -> &'static str {
    use std::io::ErrorKind::{PermissionDenied, QuotaExceeded, ReadOnlyFilesystem, StorageFull};
    match error.chain().find_map(|cause| cause.downcast_ref::<std::io::Error>()).map(std::io::Error::kind) {
        Some(StorageFull | QuotaExceeded) => {
            "\n  the disk is full; free some space, perhaps with `sinew gc`, and try again"
        }
        Some(PermissionDenied | ReadOnlyFilesystem) => {
            "\n  check its permissions; sinew writes only under SINEW_HOME and SINEW_CACHE, which you can set"
        }
        _ => "",
    }
}

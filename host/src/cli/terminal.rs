//! Standard input, output and error. All that goes to standard error is escaped, and has its URLs'
//! credentials hidden.

use super::process::environment;
use crate::model::console::{Activity, Advance};
use crate::model::secret;
use crate::model::text::{escape, escape_json, escape_lines};
use anstream::stream::RawStream;
use anstream::{AutoStream, ColorChoice};
use anstyle::{AnsiColor, Style};
use anyhow::{Context, Result};
use indicatif::{MultiProgress, ProgressBar, ProgressFinish, ProgressStyle};
use serde::Serialize;
use std::io::{self, IsTerminal, Write};
use std::sync::OnceLock;
use std::time::Duration;

pub const RED: Style = AnsiColor::Red.on_default();
pub const GREEN: Style = AnsiColor::Green.on_default();
pub const BOLD: Style = Style::new().bold();

const WITH_TOTAL: &str = "{spinner} {prefix} {wide_bar} {bytes}/{total_bytes}";

static BARS: OnceLock<MultiProgress> = OnceLock::new();

/// What a piece of long work counts.
pub enum Measure {
    Time,
    Bytes,
    BytesOf(u64),
}

pub fn has_colour(stream: &impl RawStream) -> bool {
    AutoStream::choice(stream) != ColorChoice::Never
}

pub fn paint(text: &str, style: Style, has_colour: bool) -> String {
    if has_colour {
        format!("{style}{text}{style:#}")
    } else {
        text.into()
    }
}

/// How wide results may be; `None` when they go to a pipe or a file.
pub fn width() -> Option<usize> {
    let size = rustix::termios::tcgetwinsize(io::stdout()).ok()?;
    let stated = environment()
        .text("COLUMNS")
        .and_then(|columns| columns.parse().ok());
    stated
        .or(Some(size.ws_col.into()))
        .filter(|&columns| columns > 0)
}

/// A reader that has seen enough and closed the pipe is no error.
pub fn print(bytes: &[u8]) -> Result<()> {
    match io::stdout()
        .write_all(bytes)
        .and_then(|()| io::stdout().flush())
    {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        written => written.context("cannot write the result"),
    }
}

pub fn print_json(value: &impl Serialize) -> Result<()> {
    print((escape_json(serde_json::to_string_pretty(value)?) + "\n").as_bytes())
}

fn below_bars<T>(work: impl FnOnce() -> T) -> T {
    match BARS.get() {
        Some(bars) => bars.suspend(work),
        None => work(),
    }
}

fn tell(text: &str) {
    // Other programs' messages pass through here, and may quote a URL.
    let _ = below_bars(|| io::stderr().write_all(secret::hide(text).as_bytes()));
}

fn tell_as(label: &str, style: Style, message: &str) {
    tell(&format!(
        "{} {}\n",
        paint(label, style, has_colour(&io::stderr())),
        escape_lines(message.trim_end())
    ));
}

pub fn print_error(message: &str) {
    tell_as("error:", RED, message);
}

pub fn print_note(message: &str) {
    tell_as("note:", BOLD, message);
}

pub fn trace(line: &str) {
    tell(&format!("trace: {}\n", escape(line)));
}

pub fn can_ask() -> bool {
    io::stdin().is_terminal() && io::stderr().is_terminal()
}

/// One line typed in answer; `None` if there is no terminal to ask on.
pub fn ask(prompt: &str) -> Option<String> {
    if !can_ask() {
        return None;
    }
    below_bars(|| {
        io::stderr()
            .write_all(secret::hide(&escape_lines(prompt)).as_bytes())
            .ok()?;
        io::stdin().lines().next()?.ok()
    })
}

pub fn ask_secret(prompt: &str) -> Option<String> {
    if can_ask() {
        rpassword::prompt_password(escape(prompt)).ok()
    } else {
        None
    }
}

pub fn progress(title: &str, measure: Measure) -> ProgressBar {
    if !io::stderr().is_terminal() || environment().get("TERM").is_some_and(|name| name == "dumb") {
        tell(&format!("{}\n", escape(title)));
        return ProgressBar::hidden();
    }
    let (template, total) = match measure {
        Measure::Time => ("{spinner} {prefix} {elapsed} {wide_msg}", 0),
        Measure::Bytes => ("{spinner} {prefix} {bytes}", 0),
        Measure::BytesOf(total) => (WITH_TOTAL, total),
    };
    let style =
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_spinner());
    let bar = ProgressBar::new(total)
        .with_style(style)
        .with_prefix(escape(title).into_owned());
    let bar = BARS
        .get_or_init(MultiProgress::new)
        .add(bar.with_finish(ProgressFinish::AndClear));
    bar.enable_steady_tick(Duration::from_millis(120));
    bar
}

impl Activity for ProgressBar {
    fn advance(&self, Advance { bytes, total }: Advance) {
        if self.length() == Some(0)
            && let Some(total) = total
            && let Ok(style) = ProgressStyle::with_template(WITH_TOTAL)
        {
            self.set_length(total);
            self.set_style(style);
        }
        self.inc(bytes);
    }

    fn show(&self, detail: &str) {
        self.set_message(escape(&secret::hide(detail.trim())).into_owned());
    }
}

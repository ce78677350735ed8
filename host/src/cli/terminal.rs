//! Standard output and error, questions, and progress.

use crate::model::text::{escape, escape_lines};
use crate::ops::{Activity, Console};
use anyhow::{Context, Result};
use indicatif::{MultiProgress, ProgressBar, ProgressFinish, ProgressStyle};
use std::io::{self, IsTerminal, Write};
use std::sync::OnceLock;
use std::time::Duration;

pub const RED: &str = "31";
pub const GREEN: &str = "32";
pub const BOLD: &str = "1";

static BARS: OnceLock<MultiProgress> = OnceLock::new();

pub struct Terminal;

fn is_fancy(stream: &impl IsTerminal) -> bool {
    stream.is_terminal() && std::env::var_os("TERM").is_none_or(|name| name != "dumb")
}

pub fn paint(text: &str, colour: &str, stream: &impl IsTerminal) -> String {
    let has_colour = is_fancy(stream) && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    if has_colour { format!("\x1b[{colour}m{text}\x1b[0m") } else { text.into() }
}

/// How wide results may be; `None` when they go to a pipe or a file.
pub fn width() -> Option<usize> {
    let size = rustix::termios::tcgetwinsize(io::stdout()).ok()?;
    let stated = std::env::var("COLUMNS").ok().and_then(|columns| columns.parse().ok());
    stated.or(Some(size.ws_col.into())).filter(|&columns| columns > 0)
}

/// A reader that has seen enough and closed the pipe is no error.
pub fn print(bytes: &[u8]) -> Result<()> {
    match io::stdout().write_all(bytes).and_then(|()| io::stdout().flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        written => written.context("cannot write the result"),
    }
}

fn tell(text: &str) {
    let write = || drop(io::stderr().write_all(text.as_bytes()));
    BARS.get().map_or_else(write, |bars| bars.suspend(write));
}

pub fn print_error(message: &str) {
    tell(&format!("{} {}\n", paint("error:", RED, &io::stderr()), escape_lines(message.trim_end())));
}

pub fn trace(line: &str) {
    tell(&format!("trace: {}\n", escape(line)));
}

fn can_ask() -> bool {
    io::stdin().is_terminal() && io::stderr().is_terminal()
}

impl Console for Terminal {
    fn notice(&self, text: &str) {
        tell(&format!("{} {}\n", paint("note:", BOLD, &io::stderr()), escape_lines(text)));
    }

    fn activity(&self, title: &str, total_bytes: Option<u64>) -> Box<dyn Activity> {
        if !is_fancy(&io::stderr()) {
            tell(&format!("{}\n", escape(title)));
            return Box::new(ProgressBar::hidden());
        }
        let template = match total_bytes {
            None => "{spinner} {prefix} {elapsed} {wide_msg}",
            Some(0) => "{spinner} {prefix} {bytes}",
            Some(_) => "{spinner} {prefix} {wide_bar} {bytes}/{total_bytes}",
        };
        let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_spinner());
        let bar = ProgressBar::new(total_bytes.unwrap_or(0)).with_style(style).with_prefix(escape(title).into_owned());
        let bar = BARS.get_or_init(MultiProgress::new).add(bar.with_finish(ProgressFinish::AndClear));
        bar.enable_steady_tick(Duration::from_millis(120));
        Box::new(bar)
    }

    fn ask(&self, prompt: &str) -> Option<String> {
        let ask = || {
            let _ = io::stderr().write_all(escape_lines(prompt).as_bytes());
            io::stdin().lines().next()?.ok()
        };
        can_ask().then(|| BARS.get().map_or_else(ask, |bars| bars.suspend(ask)))?
    }

    fn ask_secret(&self, prompt: &str) -> Option<String> {
        can_ask().then(|| rpassword::prompt_password(escape(prompt)).ok())?
    }
}

impl Activity for ProgressBar {
    fn advance(&self, bytes: u64) {
        self.inc(bytes);
    }

    fn show(&self, detail: &str) {
        self.set_message(escape(detail.trim()).into_owned());
    }
}

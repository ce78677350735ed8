//! The user, as the other modules reach them.

use super::process::environment;
use super::terminal::{self, Measure};
use super::wording;
use crate::model::change::Change;
use crate::model::console::{Activity, Console, HistoryEntry, Reporter};
use crate::model::error::bad_input;
use crate::model::failure::Failure;
use crate::model::notice::{Notice, Task};
use crate::model::question::{PasswordFor, Question};
use crate::model::{secret, text};
use anyhow::{Error, Result, bail};

const PASSWORD: &str = "SINEW_KEY_PASSWORD";

pub struct Terminal {
    /// Whether every question is answered with yes.
    yes: bool,
    command_line: String,
}

impl Terminal {
    pub fn new(yes: bool, words: &[String]) -> Self {
        let mut shown = vec!["sinew".into()];
        shown.extend(words.iter().skip(1).map(|word| secret::hide(word)));
        Self {
            yes,
            command_line: text::command_line(&shown),
        }
    }
}

impl Reporter for Terminal {
    fn notice(&self, notice: Notice) {
        terminal::print_note(&wording::notice(&notice));
    }

    fn start(&self, task: Task) -> Box<dyn Activity> {
        let measure = match task {
            Task::Download { bytes: None, .. } => Measure::Bytes,
            Task::Download {
                bytes: Some(bytes), ..
            }
            | Task::FetchPackages { bytes, .. }
            | Task::Mirror { bytes, .. } => Measure::BytesOf(bytes),
            _ => Measure::Time,
        };
        Box::new(terminal::progress(&wording::task(&task), measure))
    }

    fn history_entry(&self, changes: &[Change]) -> HistoryEntry {
        HistoryEntry {
            command: self.command_line.clone(),
            changes: changes.iter().map(wording::change).collect(),
        }
    }

    fn in_words(&self, error: &Error) -> String {
        wording::error(error)
    }
}

impl Console for Terminal {
    fn consent(&self, question: Question) -> Result<()> {
        let terms = wording::terms(&question);
        if self.yes {
            terminal::print_note(&terms);
            return Ok(());
        }
        match terminal::ask(&format!(
            "{terms}Do you want to {}? [y/N] ",
            wording::request(&question)
        )) {
            Some(answer) if ["y", "yes"].contains(&&*answer.trim().to_lowercase()) => Ok(()),
            Some(_) => bail!(Failure::Declined),
            None => bail!(Failure::NeedsConsent(question)),
        }
    }

    fn can_ask(&self) -> bool {
        self.yes || terminal::can_ask()
    }

    fn choose_provider(&self, need: &str, names: &[String]) -> Result<String> {
        let menu: String = names
            .iter()
            .zip(1..)
            .map(|(name, number)| format!("  {number}. {name}\n"))
            .collect();
        loop {
            let typed = if self.yes {
                Some(String::new())
            } else {
                terminal::ask(&format!("These provide {need}:\n{menu}Which one? [1] "))
            };
            let Some(typed) = typed else {
                bail!(Failure::NeedsChoice(names.to_vec()))
            };
            let typed = if typed.trim().is_empty() {
                "1"
            } else {
                typed.trim()
            };
            if let Some((name, _)) = names
                .iter()
                .zip(1..)
                .find(|(name, number)| *name == typed || number.to_string() == typed)
            {
                return Ok(name.clone());
            }
        }
    }

    fn password(&self, purpose: PasswordFor) -> Result<String> {
        if let Some(given) = environment()
            .variables
            .get(std::ffi::OsStr::new(PASSWORD))
            .and_then(|given| given.to_str())
        {
            return Ok(given.into());
        }
        let prompt = match &purpose {
            PasswordFor::Key(file) => format!("Password for {}: ", file.display()),
            PasswordFor::NewKey => "Password for the new key: ".into(),
            PasswordFor::NewKeyAgain => "The same again: ".into(),
        };
        let otherwise = if let PasswordFor::Key(_) = purpose {
            ""
        } else {
            ", or use --no-password"
        };
        terminal::ask_secret(&prompt).ok_or_else(|| {
            bad_input!(
                "there is no terminal to ask for the key's password on; set {PASSWORD}{otherwise}"
            )
        })
    }
}

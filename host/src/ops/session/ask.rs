//! Letting the user choose among providers, under `--ask`.

use super::Session;
use anyhow::{Result, bail};

impl Session<'_> {
    pub(super) fn choose(&self, need: &str, names: &[String]) -> Result<String> {
        if let Some(answer) =
            self.answers.borrow().get(need).or(names.first().filter(|_| names.len() == 1 || self.app.manner.yes))
        {
            return Ok(answer.clone());
        }
        let menu: String = names.iter().enumerate().map(|(at, name)| format!("  {}. {name}\n", at + 1)).collect();
        loop {
            let Some(typed) = self.app.console.ask(&format!("These provide {need}:\n{menu}Which one? [1] ")) else {
                bail!(
                    "--ask needs a terminal; choose among {} with --prefer PACKAGE, or take the first with --yes",
                    names.join(", ")
                );
            };
            let typed = if typed.trim().is_empty() { "1" } else { typed.trim() };
            if let Some((_, name)) =
                names.iter().enumerate().find(|(at, name)| *name == typed || (at + 1).to_string() == typed)
            {
                self.answers.borrow_mut().insert(need.into(), name.clone());
                return Ok(name.clone());
            }
        }
    }
}

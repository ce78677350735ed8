//! `sinew run`.

use crate::cli::setup::Setup;
use crate::model::change::Change;
use crate::model::requirement::Requirement;
use crate::model::text;
use crate::ops;
use anyhow::{Context, Result};
use std::os::unix::process::CommandExt;

#[derive(clap::Args)]
pub struct Args {
    /// NAME or NAME=VERSION
    package: Requirement,
    #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
    command: Vec<String>,
}

/// Puts `--` after the package, so that the options which follow go to its command. Those that
/// stand before a `--` of the user's own are still sinew's.
pub fn protect_options(words: &mut Vec<String>) {
    let mut plain = words
        .iter()
        .enumerate()
        .skip(1)
        .filter(|(_, word)| !word.starts_with('-'));
    let Some(((_, command), (package, _))) = plain.next().zip(plain.next()) else {
        return;
    };
    let (before, after) = words.split_at(package + 1);
    let mut options = after.iter().take_while(|word| word.starts_with('-'));
    if command == "run"
        && !before.iter().any(|word| word == "--")
        && !options.any(|word| word == "--")
    {
        words.insert(package + 1, "--".into());
    }
}

pub fn run(setup: &Setup, args: Args) -> Result<bool> {
    let mut command = ops::run::command(
        &mut setup.store(),
        setup.environment,
        &args.package,
        &args.command,
    )?;
    if setup.global.dry_run {
        let words = [command.get_program()]
            .into_iter()
            .chain(command.get_args())
            .map(text::from_os);
        return setup.print_changes([Change::Run(words.collect())]);
    }
    Err(command.exec()).with_context(|| {
        format!(
            "cannot run {}, since the first word after {} names the command",
            command.get_program().display(),
            args.package.name
        )
    })
}

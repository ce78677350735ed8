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
            "cannot run {}; `sinew show {}` lists its files",
            command.get_program().display(),
            args.package.name
        )
    })
}

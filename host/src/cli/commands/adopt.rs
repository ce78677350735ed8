//! `sinew adopt`.

use super::install::reach_with_advice;
use crate::cli::setup::Setup;
use crate::installer::InstallOptions;
use crate::ops::adopt::{Adopt, LetGo};
use anyhow::Result;

#[derive(clap::Args)]
pub struct Args {
    /// Stop doing so
    #[arg(long)]
    undo: bool,
    #[arg(required = true)]
    names: Vec<String>,
}

pub fn run(setup: &Setup, args: Args) -> Result<bool> {
    if args.undo {
        return setup.change(&LetGo(args.names));
    }
    let outcome = setup.with_installer(InstallOptions::default(), |installer| {
        let goal = Adopt::prepare(installer.finder, &args.names, setup.console)?;
        reach_with_advice(setup, installer, &goal)
    })?;
    setup.print_outcome(outcome)
}

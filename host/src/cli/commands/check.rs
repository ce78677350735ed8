//! `sinew check`.

use crate::cli::options::{InstallArgs, Tree, path};
use crate::cli::setup::Setup;
use crate::ops::check::check;
use anyhow::Result;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Args {
    /// A project's folder, an ELF file or a script
    #[arg(default_value = ".", value_parser = path)]
    path: PathBuf,
    /// Get what is missing, without root
    #[arg(long, conflicts_with = "root")]
    install: bool,
    #[command(flatten)]
    tree: Tree,
    #[command(flatten)]
    getting: InstallArgs,
}

pub fn run(setup: &Setup, args: Args) -> Result<bool> {
    let judge = || {
        setup.with_judge(args.tree.root.as_deref(), |judge| {
            check(judge, &setup.places, &args.path)
        })
    };
    let mut answers = judge()?;
    if args.install && !answers.ok {
        super::require::get_missing(setup, &answers, args.getting)?;
        answers = judge()?;
    }
    setup.print(&answers)
}

//! `sinew check`.

use crate::cli::options::{Tree, path};
use crate::cli::setup::Setup;
use crate::ops::check::check;
use anyhow::Result;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Args {
    /// A project's folder, an ELF file or a script
    #[arg(default_value = ".", value_parser = path)]
    path: PathBuf,
    #[command(flatten)]
    tree: Tree,
}

pub fn run(setup: &Setup, args: Args) -> Result<bool> {
    setup.print(&setup.with_judge(args.tree.root.as_deref(), |judge| {
        check(judge, &setup.places, &args.path)
    })?)
}

//! `sinew pack`.

use crate::cli::options::{InstallArgs, Sourcing, path};
use crate::cli::report::Report;
use crate::cli::setup::Setup;
use crate::cli::table::lines;
use crate::ops::pack::{self, PackRequest, Packed};
use anyhow::Result;
use serde::Serialize;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Args {
    /// Folders, archives or files, which may need each other
    #[arg(required = true)]
    sources: Vec<String>,
    /// The secret key to sign with
    #[arg(long, value_name = "FILE", value_parser = path)]
    key: PathBuf,
    /// The folder to write to
    #[arg(short, long, value_name = "DIR", default_value = ".", value_parser = path)]
    output: PathBuf,
    /// Also write an executable that installs it where there is no sinew
    #[arg(long)]
    standalone: bool,
    #[command(flatten)]
    sourcing: Sourcing,
    #[command(flatten)]
    install: InstallArgs,
}

#[derive(Serialize)]
#[serde(rename_all = "kebab-case")]
struct PackReport {
    dry_run: bool,
    /// With one source, its keys also stand at the top.
    #[serde(flatten)]
    sole: Option<Packed>,
    packages: Vec<Packed>,
}

pub fn run(setup: &Setup, args: Args) -> Result<bool> {
    let dry_run = setup.global.dry_run;
    let request = PackRequest {
        sources: args.sources,
        recipe: args.sourcing.into(),
        key_file: args.key,
        output: args.output,
        is_standalone: args.standalone,
    };
    let work = if dry_run { pack::preview } else { pack::write };
    let packages = setup.with_installer(args.install.into_options()?, |installer| {
        work(installer, &request)
    })?;
    let sole = packages.first().filter(|_| packages.len() == 1).cloned();
    setup.print(&PackReport {
        dry_run,
        sole,
        packages,
    })
}

impl Report for PackReport {
    fn text(&self) -> String {
        let would = if self.dry_run { "would write " } else { "" };
        let paths = self
            .packages
            .iter()
            .flat_map(|packed| [&packed.path].into_iter().chain(&packed.standalone));
        lines(paths.map(|path| format!("{would}{path}")))
    }
}

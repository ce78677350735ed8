//! `sinew pack`.

use crate::cli::options::{InstallArgs, Sourcing, path};
use crate::cli::report::Report;
use crate::cli::setup::Setup;
use crate::cli::table::lines;
use crate::ops::pack::{PackRequest, Packed, Packing};
use anyhow::Result;
use serde::Serialize;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Args {
    /// Any source that `install` takes
    source: String,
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
    #[serde(flatten)]
    packed: Packed,
}

pub fn run(setup: &Setup, args: Args) -> Result<bool> {
    let dry_run = setup.global.dry_run;
    let request = PackRequest {
        source: args.source,
        recipe: args.sourcing.into(),
        key_file: args.key,
        output: args.output,
        is_standalone: args.standalone,
    };
    let packed = setup.with_installer(args.install.into_options()?, |installer| {
        let packing = Packing::prepare(installer, request)?;
        if dry_run {
            packing.preview(installer)
        } else {
            packing.write(installer)
        }
    })?;
    setup.print(&PackReport { dry_run, packed })
}

impl Report for PackReport {
    fn text(&self) -> String {
        let would = if self.dry_run { "would write " } else { "" };
        lines(
            [&self.packed.path]
                .into_iter()
                .chain(&self.packed.standalone)
                .map(|path| format!("{would}{path}")),
        )
    }
}

//! `sinew gc`.

use crate::builder::cache;
use crate::cli::report::{Report, counted};
use crate::cli::setup::Setup;
use crate::cli::table::{lines, size};
use crate::model::generation::PrefixId;
use crate::store::Garbage;
use anyhow::Result;
use serde::Serialize;

#[derive(clap::Args)]
pub struct Args {
    /// How many generations to keep besides the current one
    #[arg(long, value_name = "N", default_value_t = 5)]
    keep: usize,
}

#[derive(Serialize)]
#[serde(rename_all = "kebab-case")]
struct Collected {
    dry_run: bool,
    keep: usize,
    generations: Vec<u64>,
    prefixes: Vec<PrefixId>,
    bytes: u64,
}

pub fn run(setup: &Setup, Args { keep }: Args) -> Result<bool> {
    let dry_run = setup.global.dry_run;
    let Garbage {
        generations,
        prefixes,
        bytes,
        ..
    } = if dry_run {
        setup.store().find_garbage(keep)?
    } else {
        let garbage = setup.store().collect_garbage(keep)?;
        cache::remove_stale(&setup.places.cache);
        garbage
    };
    setup.print(&Collected {
        dry_run,
        keep,
        generations,
        prefixes,
        bytes,
    })
}

impl Report for Collected {
    fn text(&self) -> String {
        let verb = if self.dry_run {
            "would delete"
        } else {
            "deleted"
        };
        let generations = counted(self.generations.len(), "generation", "generations");
        let prefixes = counted(self.prefixes.len(), "prefix", "prefixes");
        lines([
            format!("{verb} {generations} and {prefixes}, {}", size(self.bytes)),
            format!(
                "kept: the current generation, up to {} before it (--keep), and all that they use",
                self.keep
            ),
        ])
    }
}

//! `sinew gc` and `sinew cache`.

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
        cache::remove(&cache::contents(&setup.places.cache, cache::MONTH));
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

#[derive(clap::Subcommand)]
pub enum CacheCommand {
    /// Delete the downloads, logs, probes' answers and compiled plugins
    #[command(visible_alias = "clear")]
    Clean,
}

#[derive(Serialize)]
#[serde(rename_all = "kebab-case")]
struct Cleaned {
    dry_run: bool,
    path: String,
    bytes: u64,
}

pub fn cache(setup: &Setup, CacheCommand::Clean: CacheCommand) -> Result<bool> {
    let folder = &setup.places.cache;
    let size = || {
        cache::everything(folder)
            .iter()
            .map(cache::Cached::bytes)
            .sum::<u64>()
    };
    let mut bytes = size();
    if !setup.global.dry_run {
        cache::remove(&cache::everything(folder));
        bytes = bytes.saturating_sub(size());
    }
    setup.print(&Cleaned {
        dry_run: setup.global.dry_run,
        path: crate::model::text::from_os(folder),
        bytes,
    })
}

impl Report for Cleaned {
    fn text(&self) -> String {
        let verb = if self.dry_run {
            "would delete"
        } else {
            "deleted"
        };
        lines([format!("{verb} {} from {}", size(self.bytes), self.path)])
    }
}

//! `sinew rollback`.

use crate::cli::setup::Setup;
use crate::model::console::Reporter;
use crate::model::notice::Notice;
use crate::ops::history::Rollback;
use anyhow::Result;

#[derive(clap::Args)]
pub struct Args {
    #[arg(value_name = "N")]
    generation: Option<u64>,
}

pub fn run(setup: &Setup, args: Args) -> Result<bool> {
    // Leaving a damaged generation is itself a step back.
    let mut store = setup.store();
    let escape = if setup.global.dry_run {
        store.preview_leaving_damage()?
    } else {
        store.leave_damaged_generation()?
    };
    if let Some(outcome) = escape {
        if args.generation.is_none() || setup.global.dry_run {
            return setup.print_outcome(outcome);
        }
        for change in outcome.changes {
            setup.console.notice(Notice::AlsoChanged(change));
        }
    }
    setup.change(&Rollback(args.generation))
}

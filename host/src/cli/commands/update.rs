//! `sinew update`.

use crate::cli::options::Upkeep;
use crate::cli::setup::Setup;
use crate::ops::update::Update;
use anyhow::Result;

pub fn run(setup: &Setup, args: Upkeep) -> Result<bool> {
    let outcome = setup.with_installer(args.install.into_options()?, |installer| {
        let goal = Update::prepare(installer, args.packages)?;
        setup.reach(installer, &goal)
    })?;
    setup.print_outcome(outcome)
}

//! `sinew remove`.

use crate::cli::options::Packages;
use crate::cli::setup::Setup;
use crate::ops::remove::Remove;
use anyhow::Result;

pub fn run(setup: &Setup, named: Packages) -> Result<bool> {
    setup.change(&Remove(named.packages))
}

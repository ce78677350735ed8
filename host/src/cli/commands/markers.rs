//! `sinew freeze`, `block` and their opposites.

use crate::cli::options::{AnyPackages, Packages};
use crate::cli::report::Report;
use crate::cli::setup::Setup;
use crate::cli::table::lines;
use crate::model::requirement::Requirement;
use crate::ops::markers::{Block, SetFrozen, Unblock};
use anyhow::Result;

pub fn set_frozen(setup: &Setup, named: Packages, is_frozen: bool) -> Result<bool> {
    setup.change(&SetFrozen {
        names: named.packages,
        is_frozen,
    })
}

pub fn block(setup: &Setup, named: AnyPackages) -> Result<bool> {
    if named.packages.is_empty() {
        return setup.print(&setup.store().state()?.generation.choices.blocked);
    }
    setup.change(&Block(named.packages))
}

pub fn unblock(setup: &Setup, named: Packages) -> Result<bool> {
    setup.change(&Unblock(named.packages))
}

impl Report for Vec<Requirement> {
    fn text(&self) -> String {
        lines(self.iter().map(Requirement::to_string))
    }
}

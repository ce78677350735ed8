//! `sinew search`.

use crate::cli::report::{Report, or_dash, or_hint};
use crate::cli::setup::Setup;
use crate::cli::table::table;
use crate::ops::search::{Hit, search};
use anyhow::Result;

pub fn run(setup: &Setup, word: &str) -> Result<bool> {
    setup.print(&setup.with_reader(Default::default(), |installer| search(installer, word))?)
}

impl Report for Vec<Hit> {
    fn text(&self) -> String {
        let row = |hit: &Hit| {
            [
                hit.name.clone(),
                or_dash(hit.version.as_ref()),
                hit.kind.into(),
                hit.origin.clone(),
                hit.summary.clone(),
            ]
        };
        or_hint(
            table(
                Some(["NAME", "VERSION", "KIND", "FROM", "SUMMARY"]),
                &[2, 3],
                self.iter().map(row),
            ),
            "nothing matches; try a shorter word",
        )
    }
}

//! `sinew history`.

use crate::cli::report::{Report, or_dash, or_hint};
use crate::cli::setup::Setup;
use crate::cli::table::lines;
use crate::ops::history::{HistoryRow, history};
use anyhow::Result;

pub fn run(setup: &Setup) -> Result<bool> {
    setup.print(&history(&setup.store())?)
}

impl Report for Vec<HistoryRow> {
    fn text(&self) -> String {
        let mut all = Vec::new();
        for row in self {
            let mark = if row.current { " (current)" } else { "" };
            all.push(format!(
                "{}{mark}  {}  {}",
                row.generation,
                or_dash(row.time.as_ref()),
                row.command
            ));
            all.extend(row.changes.iter().map(|change| format!("    {change}")));
        }
        or_hint(lines(all), "nothing has been changed yet")
    }
}

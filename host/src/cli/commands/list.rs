//! `sinew list`.

use crate::cli::options::AnyPackages;
use crate::cli::report::Report;
use crate::cli::setup::Setup;
use crate::cli::table::table;
use crate::model::console::Reporter;
use crate::model::notice::Notice;
use crate::ops::list::{PackageRow, list};
use anyhow::Result;

pub fn run(setup: &Setup, named: AnyPackages) -> Result<bool> {
    let rows = list(&mut setup.store(), &named.packages)?;
    if rows.is_empty() && !setup.global.json {
        setup.console.notice(Notice::StoreIsEmpty);
    }
    setup.print(&rows)
}

pub(super) fn markers(row: &PackageRow, separator: &str) -> String {
    let mut markers = row.markers.clone();
    if !row.linked {
        markers.push("unlinked");
    }
    if row.active {
        markers.push("active");
    }
    markers.join(separator)
}

impl Report for Vec<PackageRow> {
    fn text(&self) -> String {
        let row = |row: &PackageRow| {
            [
                row.name.clone(),
                row.version.clone(),
                row.publisher.clone(),
                markers(row, ","),
                row.prefix.clone(),
            ]
        };
        table(
            Some(["NAME", "VERSION", "PUBLISHER", "MARKERS", "PREFIX"]),
            &[4],
            self.iter().map(row),
        )
    }
}

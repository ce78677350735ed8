//! `sinew list`.

use crate::cli::options::AnyPackages;
use crate::cli::report::{Report, or_hint};
use crate::cli::setup::Setup;
use crate::cli::table::table;
use crate::ops::list::{PackageRow, list};
use anyhow::Result;

pub fn run(setup: &Setup, named: AnyPackages) -> Result<bool> {
    setup.print(&list(&setup.store(), &named.packages)?)
}

pub(super) fn markers(row: &PackageRow, separator: &str) -> String {
    let mut markers = row.markers.clone();
    if !row.linked {
        markers.push("unlinked");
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
        or_hint(
            table(
                Some(["NAME", "VERSION", "PUBLISHER", "MARKERS", "PREFIX"]),
                &[4],
                self.iter().map(row),
            ),
            "nothing is installed; try `sinew install DIR`",
        )
    }
}

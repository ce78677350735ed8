//! Reports on keys, package files, repositories and plugins.

use super::{Report, or_dash, or_hint};
use crate::cli::table::{lines, table};
use crate::ops::pack::Packed;
use crate::ops::plugins::kit::{Built, Tested};
use crate::ops::plugins::new::Kind;
use crate::ops::{keys, plugins, repos};

impl Report for Vec<keys::Row> {
    fn text(&self) -> String {
        let entry = |row: &keys::Row| {
            [row.source.clone(), format!("  key: {}", row.key), format!("  publisher: {}", row.publisher)]
        };
        or_hint(lines(self.iter().flat_map(entry)), "no keys")
    }
}

impl Report for Packed {
    fn text(&self) -> String {
        lines(
            [&self.path]
                .into_iter()
                .chain(&self.standalone)
                .map(|path| format!("{}{path}", if self.dry_run { "would write " } else { "" })),
        )
    }
}

impl Report for Vec<repos::Row> {
    fn text(&self) -> String {
        let row = |row: &repos::Row| {
            [
                row.name.clone(),
                row.url.clone(),
                or_dash(&row.packages.map(|count| count.to_string())),
                row.serial.to_string(),
                or_dash(&row.expires),
            ]
        };
        or_hint(
            table(Some(["NAME", "LOCATION", "PACKAGES", "SERIAL", "EXPIRES"]), &[3, 2], self.iter().map(row)),
            "there are no repositories; `sinew repo add` adds one",
        )
    }
}

/// Sentences that differ only in their last word become one.
fn abridged(sentences: &[String]) -> String {
    let split: Vec<_> = sentences.iter().map(|sentence| sentence.rsplit_once(' ').unwrap_or((sentence, ""))).collect();
    let merged = split
        .chunk_by(|left, right| left.0 == right.0 && !left.0.contains('`'))
        .map(|group| format!("{} {}", group[0].0, group.iter().map(|(_, last)| *last).collect::<Vec<_>>().join(", ")));
    merged.collect::<Vec<_>>().join("; ")
}

impl Report for Vec<plugins::Row> {
    fn text(&self) -> String {
        let row = |row: &plugins::Row| {
            let origin = row.source.as_ref().map_or(row.origin.clone(), |source| format!("{} ({source})", row.origin));
            [
                row.name.clone(),
                if row.kind == Kind::Layer { "layer" } else { "skeleton" }.into(),
                row.revision.to_string(),
                origin,
                abridged(&row.grants),
            ]
        };
        or_hint(
            table(Some(["NAME", "KIND", "REVISION", "ORIGIN", "GRANTS"]), &[2, 1], self.iter().map(row)),
            "no plugin has that name",
        )
    }
}

impl Report for Vec<Built> {
    fn text(&self) -> String {
        lines(self.iter().map(|built| &built.path))
    }
}

impl Report for Tested {
    fn text(&self) -> String {
        let each = self.cases.iter().flat_map(|case| {
            let heading = format!("{} {}", if case.failures.is_empty() { "ok    " } else { "FAILED" }, case.name);
            [heading].into_iter().chain(case.failures.iter().map(|failure| format!("    {failure}")))
        });
        let passed = self.cases.iter().filter(|case| case.failures.is_empty()).count();
        lines(each.chain([format!("{passed} of {} cases passed", self.cases.len())]))
    }

    fn is_ok(&self) -> bool {
        self.ok
    }
}

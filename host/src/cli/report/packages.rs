//! Reports on what is installed.

use super::{Report, or_dash, or_hint};
use crate::cli::table::{lines, size, table};
use crate::model::p5m::{Action, Document};
use crate::model::settings::TagKind;
use crate::model::text::{quote, some_of};
use crate::ops::show::{Description, Shown};
use crate::ops::why::{Place, Supply, Why};
use crate::ops::{facets, list, mediator};
use serde::Serialize;
use std::collections::HashSet;

fn markers(row: &list::Row) -> String {
    row.markers.iter().copied().chain((!row.linked).then_some("unlinked")).collect::<Vec<_>>().join(",")
}

impl Report for Vec<list::Row> {
    fn text(&self) -> String {
        let row = |row: &list::Row| {
            [row.name.clone(), row.version.clone(), row.publisher.clone(), markers(row), row.prefix.clone()]
        };
        or_hint(
            table(Some(["NAME", "VERSION", "PUBLISHER", "MARKERS", "PREFIX"]), &[4], self.iter().map(row)),
            "nothing is installed; try `sinew install DIR`",
        )
    }
}

/// The rows, and whether they have a heading.
#[derive(Serialize)]
#[serde(transparent)]
pub struct Mediators(pub Vec<mediator::Row>, #[serde(skip)] pub bool);

impl Report for Mediators {
    fn text(&self) -> String {
        let losers: HashSet<&String> = self.0.iter().filter(|row| !row.selected).map(|row| &row.mediator).collect();
        let has_rivals = |row: &mediator::Row| losers.contains(&row.mediator);
        let row = |row: &mediator::Row| {
            let note = match (row.missing, row.rule) {
                (true, _) => "(missing: it has vanished from this machine)".into(),
                (_, Some(rule)) if row.packages.is_empty() => format!("({rule})"),
                (_, Some(rule)) if has_rivals(row) => format!("{} (selected): {rule}", row.packages.join(", ")),
                (_, Some(rule)) => format!("{}: {rule}", row.packages.join(", ")),
                _ => row.packages.join(", "),
            };
            [
                row.mediator.clone(),
                row.version_source.into(),
                or_dash(&row.version),
                row.implementation_source.into(),
                or_dash(&row.implementation),
                note,
            ]
        };
        let headings = self.1.then_some(["MEDIATOR", "VER. SRC.", "VERSION", "IMPL. SRC.", "IMPLEMENTATION", "FROM"]);
        or_hint(
            table(headings, &[3, 1], self.0.iter().map(row)),
            "there are no mediators; install a package, or try `sinew adopt python`",
        )
    }
}

#[derive(Serialize)]
#[serde(transparent)]
pub struct Tags(pub Vec<facets::Row>, #[serde(skip)] pub TagKind);

impl Report for Tags {
    fn text(&self) -> String {
        let row = |row: &facets::Row| {
            let pattern = row
                .set_by
                .as_ref()
                .filter(|key| **key != row.name)
                .map(|pattern| format!(" ({pattern})"))
                .unwrap_or_default();
            let source =
                row.package.as_ref().map_or(row.source.into(), |package| format!("package {package}")) + &pattern;
            [
                row.name.clone(),
                row.value.clone(),
                source,
                format!("{} of {}", size(row.bytes), size(row.total_bytes)),
                some_of(&row.values, 8),
            ]
        };
        let name = self.1.word().to_uppercase();
        or_hint(
            table(Some([&name, "VALUE", "SET FOR", "ON DISK", "ON OFFER"]), &[2], self.0.iter().map(row)),
            "no installed package has any",
        )
    }
}

fn place_lines(place: &Place) -> impl Iterator<Item = String> {
    let chain = (place.chain.len() > 2).then(|| format!("  reached by: {}", place.chain.join(" -> ")));
    let dependents = place.needed_by.iter().map(|dependent| format!("  needed by {dependent}"));
    dependents.chain(chain).chain(place.needs.iter().map(|bound| format!("  needs {}: {}", bound.need, bound.provider)))
}

fn supply_lines(supply: &Supply) -> [String; 3] {
    let decision = supply
        .mediator
        .as_ref()
        .map(|mediator| format!("mediator {mediator} selected {}: ", or_dash(&supply.selected)));
    [
        format!("{}{}", supply.path, supply.target.as_ref().map(|target| format!(" -> {target}")).unwrap_or_default()),
        format!("  supplied by {}", supply.packages.join(" and ")),
        format!("  {}{}", decision.unwrap_or_default(), supply.rule),
    ]
}

impl Report for Why {
    fn text(&self) -> String {
        let heading = |place: &Place| {
            format!(
                "{} {} is {}",
                place.package.name,
                place.package.version,
                markers(&place.package).replace(',', ", ")
            )
        };
        match self {
            Self::Path(supplies) => lines(supplies.iter().flat_map(supply_lines)),
            Self::Packages(places) => {
                lines(places.iter().flat_map(|place| [heading(place)].into_iter().chain(place_lines(place))))
            }
        }
    }
}

fn description_text(package: &Description) -> String {
    let optional = |value: &Option<String>| value.clone().unwrap_or_default();
    let fields = [
        ("summary", package.summary.clone()),
        ("from", package.source.clone()),
        ("fingerprint", package.origin.as_ref().map(|origin| origin.fingerprint.clone()).unwrap_or_default()),
        ("layers", package.origin.as_ref().map(|origin| origin.layers.join(", ")).unwrap_or_default()),
        ("publisher", optional(&package.publisher)),
        ("arch", optional(&package.arch)),
        ("compatible", optional(&package.compatible)),
        ("prefix", package.installed.as_ref().map(|place| place.package.prefix.clone()).unwrap_or_default()),
        ("markers", package.installed.as_ref().map(|place| markers(&place.package)).unwrap_or_default()),
        ("provides", some_of(&package.provides, 20)),
        ("requires", package.requires.join(", ")),
        ("skeletons", package.skeletons.join(", ")),
        ("may", package.grants.join("; ")),
        ("paths", some_of(&package.paths, 20)),
    ];
    let fields =
        fields.into_iter().filter(|(_, value)| !value.is_empty()).map(|(name, value)| format!("  {name}: {value}"));
    let heading =
        format!("{} ({})", format!("{} {}", package.name, optional(&package.version)).trim_end(), package.state);
    lines([heading].into_iter().chain(fields).chain(package.installed.iter().flat_map(place_lines)))
}

fn manifest_text(document: &Document) -> String {
    let line = |action: &Action| {
        let attributes = action
            .attributes
            .iter()
            .flat_map(|(key, values)| values.iter().map(move |value| format!("{key}={}", quote(value))));
        [action.kind.clone()].into_iter().chain(action.payload.clone()).chain(attributes).collect::<Vec<_>>().join(" ")
    };
    lines(document.directives.iter().map(|directive| directive.text.clone()).chain(document.actions.iter().map(line)))
}

impl Report for Shown {
    fn text(&self) -> String {
        match self {
            Self::Manifest(document) => manifest_text(document),
            Self::File(package) => description_text(package),
            Self::Named(packages) => packages.iter().map(description_text).collect::<Vec<_>>().join("\n"),
        }
    }
}

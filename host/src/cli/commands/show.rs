//! `sinew show`.

use super::list::markers;
use super::why::place_lines;
use crate::cli::report::Report;
use crate::cli::setup::Setup;
use crate::cli::table::lines;
use crate::model::p5m::Action;
use crate::model::text::{quote, some_of};
use crate::ops::show::{Description, Shown, show};
use anyhow::Result;

pub fn run(setup: &Setup, name: &str) -> Result<bool> {
    setup.print(&setup.with_finder(|finder| {
        show(
            &mut setup.store(),
            &finder.plugins.registry,
            &mut finder.repositories,
            name,
        )
    })?)
}

fn description_text(package: &Description) -> String {
    let origin = package.origin.as_ref();
    let place = package.installed.as_ref();
    let fields = [
        ("summary", Some(package.summary.clone())),
        ("license", Some(package.license.clone())),
        ("homepage", Some(package.homepage.clone())),
        ("from", Some(package.source.clone())),
        (
            "fingerprint",
            origin.map(|origin| origin.fingerprint.clone()),
        ),
        ("layers", origin.map(|origin| origin.layers.join(", "))),
        ("publisher", package.publisher.clone()),
        ("arch", package.arch.clone()),
        ("compatible", package.compatible.clone()),
        ("prefix", place.map(|place| place.package.prefix.clone())),
        ("markers", place.map(|place| markers(&place.package, ","))),
        ("provides", Some(some_of(&package.provides, 20))),
        ("requires", Some(package.requires.join(", "))),
        ("skeletons", Some(package.skeletons.join(", "))),
        ("may", Some(package.grants.join("; "))),
        ("paths", Some(some_of(&package.paths, 20))),
    ];
    let mut all = vec![match &package.version {
        Some(version) => format!("{} {version} ({})", package.name, package.state),
        None => format!("{} ({})", package.name, package.state),
    }];
    for (name, value) in fields {
        all.extend(
            value
                .filter(|value| !value.is_empty())
                .map(|value| format!("  {name}: {value}")),
        );
    }
    lines(all) + &place.map(place_lines).unwrap_or_default()
}

fn action_line(action: &Action) -> String {
    let mut words = vec![action.kind.clone()];
    words.extend(action.payload.clone());
    for (key, values) in &action.attributes {
        words.extend(values.iter().map(|value| format!("{key}={}", quote(value))));
    }
    words.join(" ")
}

impl Report for Shown {
    fn text(&self) -> String {
        match self {
            Self::Manifest(document) => {
                lines(document.directives.iter().map(|directive| &directive.text))
                    + &lines(document.actions.iter().map(action_line))
            }
            Self::File(package) => description_text(package),
            Self::Named(packages) => packages
                .iter()
                .map(description_text)
                .collect::<Vec<_>>()
                .join("\n"),
        }
    }
}

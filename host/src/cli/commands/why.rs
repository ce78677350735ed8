//! `sinew why` and `sinew which`.

use super::list::markers;
use crate::cli::report::{Report, or_dash};
use crate::cli::setup::Setup;
use crate::cli::table::lines;
use crate::ops::which::{self, Whereabouts};
use crate::ops::why::{Place, Supply, Why, why};
use anyhow::Result;

pub fn run(setup: &Setup, subject: &str) -> Result<bool> {
    setup.print(&why(&mut setup.store(), subject)?)
}

pub(super) fn place_lines(place: &Place) -> String {
    let mut all: Vec<String> = place
        .needed_by
        .iter()
        .map(|dependent| format!("  needed by {dependent}"))
        .collect();
    if place.chain.len() > 2 {
        all.push(format!("  reached by: {}", place.chain.join(" -> ")));
    }
    all.extend(
        place
            .needs
            .iter()
            .map(|met| format!("  needs {}: {}", met.need, met.provider)),
    );
    lines(all)
}

fn package_text(place: &Place) -> String {
    let package = &place.package;
    lines([format!(
        "{} {} is {}",
        package.name,
        package.version,
        markers(package, ", ")
    )]) + &place_lines(place)
}

fn supply_text(supply: &Supply) -> String {
    let target = supply.target.as_ref().map(|target| format!(" -> {target}"));
    let decision = supply.mediator.as_ref().map(|mediator| {
        format!(
            "mediator {mediator} selected {}: ",
            or_dash(supply.selected.as_ref())
        )
    });
    lines([
        format!("{}{}", supply.path, target.unwrap_or_default()),
        format!("  supplied by {}", supply.packages.join(" and ")),
        format!("  {}{}", decision.unwrap_or_default(), supply.rule),
    ])
}

impl Report for Why {
    fn text(&self) -> String {
        match self {
            Self::Path(supplies) => supplies.iter().map(supply_text).collect(),
            Self::Packages(places) => places.iter().map(package_text).collect(),
        }
    }
}

pub fn which(setup: &Setup, command: &str) -> Result<bool> {
    setup.print(&which::which(
        &mut setup.store(),
        setup.environment,
        command,
        setup.console,
    )?)
}

impl Report for Whereabouts {
    fn text(&self) -> String {
        lines([&self.path])
    }
}

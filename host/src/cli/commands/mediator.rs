//! `sinew mediator`, `set-mediator` and `unset-mediator`.

use crate::cli::report::{Report, or_dash, or_hint};
use crate::cli::setup::Setup;
use crate::cli::table::table;
use crate::model::mediation::Offer;
use crate::ops::mediator::{self, OfferRow, Pin, Unpin};
use anyhow::Result;
use serde::Serialize;
use std::collections::HashSet;

#[derive(clap::Args)]
pub struct ListArgs {
    /// List every offer, the best first
    #[arg(short, long)]
    all: bool,
    /// Leave out the heading
    #[arg(short = 'H', long)]
    no_heading: bool,
    names: Vec<String>,
}

#[derive(clap::Args)]
pub struct SetArgs {
    /// The version, exactly as `sinew mediator -a` shows it
    #[arg(short = 'V', long)]
    version: Option<String>,
    /// The implementation, as NAME or NAME@VERSION
    #[arg(short = 'I', long, value_name = "IMPL")]
    implementation: Option<String>,
    /// Pin it even if nothing installed offers it
    #[arg(long)]
    force: bool,
    #[arg(required = true)]
    names: Vec<String>,
}

#[derive(clap::Args)]
pub struct UnsetArgs {
    /// Clear only the version
    #[arg(short = 'V', long)]
    version: bool,
    /// Clear only the implementation
    #[arg(short = 'I', long)]
    implementation: bool,
    #[arg(required = true)]
    names: Vec<String>,
}

#[derive(Serialize)]
#[serde(transparent)]
struct Offers {
    rows: Vec<OfferRow>,
    #[serde(skip)]
    has_heading: bool,
}

pub fn list(setup: &Setup, args: ListArgs) -> Result<bool> {
    let rows = mediator::list(
        &mut setup.store(),
        &setup.plugins().registry,
        &args.names,
        args.all,
        setup.console,
    )?;
    setup.print(&Offers {
        rows,
        has_heading: !args.no_heading,
    })
}

pub fn set(
    setup: &Setup,
    SetArgs {
        version,
        implementation,
        force,
        names,
    }: SetArgs,
) -> Result<bool> {
    setup.change(&Pin {
        names,
        offer: Offer {
            version,
            implementation,
        },
        is_forced: force,
    })
}

pub fn unset(
    setup: &Setup,
    UnsetArgs {
        version,
        implementation,
        names,
    }: UnsetArgs,
) -> Result<bool> {
    setup.change(&Unpin {
        names,
        version,
        implementation,
    })
}

fn remark(row: &OfferRow, has_rivals: bool) -> String {
    let packages = row.packages.join(", ");
    match row.rule {
        _ if row.missing => "(missing: it has vanished from this machine)".into(),
        Some(rule) if packages.is_empty() => format!("({rule})"),
        Some(rule) if has_rivals => format!("{packages} (selected): {rule}"),
        Some(rule) => format!("{packages}: {rule}"),
        None => packages,
    }
}

impl Report for Offers {
    fn text(&self) -> String {
        let contested: HashSet<&String> = self
            .rows
            .iter()
            .filter(|row| !row.selected)
            .map(|row| &row.mediator)
            .collect();
        let cells = |row: &OfferRow| {
            [
                row.mediator.clone(),
                row.version_source.into(),
                or_dash(row.version.as_ref()),
                row.implementation_source.into(),
                or_dash(row.implementation.as_ref()),
                remark(row, contested.contains(&row.mediator)),
            ]
        };
        let headings = self.has_heading.then_some([
            "MEDIATOR",
            "VER. SRC.",
            "VERSION",
            "IMPL. SRC.",
            "IMPLEMENTATION",
            "FROM",
        ]);
        or_hint(
            table(headings, &[3, 1], self.rows.iter().map(cells)),
            "there are no mediators; install a package, or try `sinew adopt python`",
        )
    }
}

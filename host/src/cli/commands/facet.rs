//! `sinew facet`, `variant`, `change-facet` and `change-variant`.

use crate::cli::options::Providers;
use crate::cli::report::{Report, or_hint};
use crate::cli::setup::Setup;
use crate::cli::table::{size, table};
use crate::model::requirement::Requirement;
use crate::model::settings::TagKind;
use crate::model::text::some_of;
use crate::ops::facets::{self, ChangeTags, TagRow};
use anyhow::Result;
use serde::Serialize;

#[derive(clap::Args)]
pub struct ListArgs {
    /// Only those that match, such as 'doc.*'
    patterns: Vec<String>,
    /// As one package sees them
    #[arg(long, value_name = "NAME")]
    package: Option<Requirement>,
}

#[derive(clap::Args)]
pub struct ChangeArgs {
    /// The value `none` clears a setting
    #[arg(required = true, value_name = "NAME=VALUE")]
    settings: Vec<String>,
    /// Set it for this package only
    #[arg(long, value_name = "NAME")]
    package: Option<Requirement>,
    #[command(flatten)]
    providers: Providers,
}

#[derive(Serialize)]
#[serde(transparent)]
struct TagTable {
    rows: Vec<TagRow>,
    #[serde(skip)]
    kind: TagKind,
}

pub fn list(setup: &Setup, kind: TagKind, args: ListArgs) -> Result<bool> {
    let rows = facets::list(
        &mut setup.store(),
        kind,
        &args.patterns,
        args.package.as_ref(),
    )?;
    setup.print(&TagTable { rows, kind })
}

pub fn change(setup: &Setup, kind: TagKind, args: ChangeArgs) -> Result<bool> {
    let outcome = setup.with_installer(args.providers.into(), |installer| {
        let goal = ChangeTags::prepare(
            installer.store,
            kind,
            &args.settings,
            args.package.as_ref(),
            setup.console,
        )?;
        setup.reach(installer, &goal)
    })?;
    setup.print_outcome(outcome)
}

fn cells(row: &TagRow) -> [String; 5] {
    let mut source = row
        .package
        .as_ref()
        .map_or(row.source.into(), |package| format!("package {package}"));
    if let Some(pattern) = row.set_by.as_ref().filter(|key| **key != row.name) {
        source += &format!(" ({pattern})");
    }
    [
        row.name.clone(),
        row.value.clone(),
        source,
        format!("{} of {}", size(row.bytes), size(row.total_bytes)),
        some_of(&row.values, 8),
    ]
}

impl Report for TagTable {
    fn text(&self) -> String {
        let name = self.kind.word().to_uppercase();
        or_hint(
            table(
                Some([&name, "VALUE", "SET FOR", "ON DISK", "ON OFFER"]),
                &[2],
                self.rows.iter().map(cells),
            ),
            "no installed package has any",
        )
    }
}

//! `sinew update` and `sinew outdated`.

use crate::cli::options::{AnyPackages, Upkeep};
use crate::cli::report::{ChangeReport, Report, or_hint};
use crate::cli::setup::Setup;
use crate::cli::table::lines;
use crate::cli::wording::outdated;
use crate::installer::InstallOptions;
use crate::model::outdated::{Difference, Outdated};
use crate::ops::update::Update;
use anyhow::Result;
use serde::Serialize;

#[derive(Serialize)]
#[serde(rename_all = "kebab-case")]
struct Row {
    name: String,
    version: String,
    publisher: String,
    status: &'static str,
    available: Option<String>,
    /// The publisher's reason for a withdrawal.
    withdrawn: Option<String>,
    would_update: bool,
    reason: String,
    #[serde(skip)]
    line: String,
}

impl From<Outdated> for Row {
    fn from(row: Outdated) -> Self {
        let mut available = None;
        let mut withdrawn = None;
        let status = match &row.difference {
            Difference::Newer(version) => {
                available = Some(version.to_string());
                "newer"
            }
            Difference::OtherPublisher(version) => {
                available = Some(version.to_string());
                "other-publisher"
            }
            Difference::Withdrawn(reason) => {
                withdrawn = Some(reason.clone());
                "withdrawn"
            }
            Difference::Changed | Difference::SourceChanged => "changed",
            Difference::Vanished => "vanished",
        };
        Self {
            name: row.package.name.to_string(),
            version: row.package.version.to_string(),
            status,
            available,
            withdrawn,
            would_update: row.hold.is_none(),
            reason: outdated::reason(&row),
            line: outdated::line(&row),
            publisher: row.publisher,
        }
    }
}

#[derive(Serialize)]
#[serde(rename_all = "kebab-case")]
struct UpdateReport {
    #[serde(flatten)]
    done: ChangeReport,
    held_back: Vec<Row>,
}

#[derive(Serialize)]
#[serde(transparent)]
struct OutdatedReport {
    rows: Vec<Row>,
    /// Whether some repository or source could not be asked.
    #[serde(skip)]
    is_incomplete: bool,
}

pub fn run(setup: &Setup, args: Upkeep) -> Result<bool> {
    let dry_run = setup.global.dry_run;
    let report = setup.with_installer(args.install.into_options()?, |installer| {
        let goal = Update::prepare(installer, args.packages)?;
        let outcome = setup.reach(installer, &goal)?;
        let rows = goal.outdated(installer, dry_run.then_some(&outcome))?;
        Ok(UpdateReport {
            held_back: rows
                .into_iter()
                .filter(|row| row.hold.is_some())
                .map(Row::from)
                .collect(),
            done: ChangeReport::new(outcome, dry_run),
        })
    })?;
    setup.print(&report)
}

pub fn outdated(setup: &Setup, named: AnyPackages) -> Result<bool> {
    let report = setup.with_reader(InstallOptions::default(), |installer| {
        let goal = Update::prepare(installer, named.packages)?;
        let planned = installer.preview(&goal)?;
        let rows = goal.outdated(installer, Some(&planned))?;
        Ok(OutdatedReport {
            rows: rows.into_iter().map(Row::from).collect(),
            is_incomplete: planned.is_incomplete,
        })
    })?;
    setup.print(&report)
}

impl Report for UpdateReport {
    fn text(&self) -> String {
        let held_back = lines(self.held_back.iter().map(|row| &row.line));
        if self.done.list.changes.is_empty() && !(held_back.is_empty() && self.done.is_ok()) {
            return held_back;
        }
        self.done.text() + &held_back
    }

    fn is_ok(&self) -> bool {
        self.done.is_ok()
    }
}

impl Report for OutdatedReport {
    fn text(&self) -> String {
        let text = lines(self.rows.iter().map(|row| &row.line));
        if self.is_incomplete {
            text
        } else {
            or_hint(text, "everything is up to date")
        }
    }

    fn is_ok(&self) -> bool {
        !self.is_incomplete
    }
}

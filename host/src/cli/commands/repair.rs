//! `sinew repair`.

use super::verify::problem_lines;
use crate::cli::options::Upkeep;
use crate::cli::report::{ChangeReport, Report, counted};
use crate::cli::setup::Setup;
use crate::ops::repair::{self, Repaired};
use crate::ops::verify::Verified;
use anyhow::Result;
use serde::Serialize;

#[derive(Serialize)]
struct RepairReport {
    #[serde(flatten)]
    done: ChangeReport,
    #[serde(flatten)]
    left: Verified,
}

pub fn run(setup: &Setup, args: Upkeep) -> Result<bool> {
    let dry_run = setup.global.dry_run;
    let work = if dry_run {
        repair::preview
    } else {
        repair::repair
    };
    let Repaired { outcome, left } = setup
        .with_installer(args.install.into_options()?, |installer| {
            work(installer, &args.packages)
        })?;
    setup.print(&RepairReport {
        done: ChangeReport::new(outcome, dry_run),
        left,
    })
}

impl Report for RepairReport {
    fn text(&self) -> String {
        if self.is_ok() {
            return self.done.text();
        }
        let done = if self.done.list.changes.is_empty() {
            String::new()
        } else {
            self.done.text()
        };
        if self.left.has_only_withdrawals() {
            return done + &problem_lines(&self.left);
        }
        let count = counted(self.left.problems.len(), "problem", "problems");
        format!(
            "{done}{}{count} left; install those packages again, or drop them with `sinew \
             remove`\n",
            problem_lines(&self.left)
        )
    }

    fn is_ok(&self) -> bool {
        self.left.ok || self.done.list.dry_run
    }
}

//! `sinew verify`.

use crate::cli::options::AnyPackages;
use crate::cli::report::{Report, counted};
use crate::cli::setup::Setup;
use crate::cli::table::lines;
use crate::ops::verify::{Defect, Verified, verify};
use anyhow::Result;

pub fn run(setup: &Setup, named: AnyPackages) -> Result<bool> {
    setup.print(
        &setup.with_finder(|finder| {
            verify(&mut setup.store(), finder, &named.packages, setup.console)
        })?,
    )
}

pub(super) fn problem_lines(verified: &Verified) -> String {
    let line = |Defect {
                    package,
                    path,
                    detail,
                    ..
                }: &Defect| {
        format!(
            "{}: {path}: {detail}",
            package.as_deref().unwrap_or("the view")
        )
    };
    lines(verified.problems.iter().map(line))
}

impl Report for Verified {
    fn text(&self) -> String {
        let own = lines(
            self.user_files
                .iter()
                .map(|path| format!("your own file, left alone: {path}")),
        );
        let verdict = match self.problems.len() {
            0 => format!(
                "{} checked, and all is as recorded\n",
                counted(self.packages, "package", "packages")
            ),
            _ if self.has_only_withdrawals() => String::new(),
            count => format!(
                "{}; `sinew repair` mends what it can\n",
                counted(count, "problem", "problems")
            ),
        };
        problem_lines(self) + &own + &verdict
    }

    fn is_ok(&self) -> bool {
        self.ok
    }
}

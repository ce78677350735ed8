//! The packages that a layer made for the distro's own tool.

use super::BuildOptions;
use super::dirs::StepReport;
use crate::disk::{self, walk};
use crate::machine::distro::as_root;
use crate::model::package::SystemInstall;
use crate::model::{name, text};
use crate::plugin::Plugin;
use crate::plugin::layer::SystemPlan;
use crate::sandbox::run::output_of;
use anyhow::{Result, ensure};
use std::path::Path;

pub struct SystemPackages {
    /// The command that installs the files which the layer left in its staging folder, and only
    /// those.
    pub command: Vec<String>,
    /// What to record once that has succeeded.
    pub record: SystemInstall,
    query: Vec<String>,
}

/// Another tree is the user's own to write to.
fn with_rights(words: Vec<String>, record: &SystemInstall) -> Vec<String> {
    if record.root.is_some() {
        words
    } else {
        as_root(words)
    }
}

pub fn removal_command(record: &SystemInstall) -> Vec<String> {
    with_rights([&*record.remove, &record.packages].concat(), record)
}

impl SystemPackages {
    pub(super) fn new(
        layer: &Plugin,
        plan: &SystemPlan,
        stage: &Path,
        report: &StepReport,
        options: &BuildOptions,
    ) -> Result<Self> {
        let query = layer
            .manifest
            .layer
            .as_ref()
            .map(|layer| layer.query.to_vec())
            .unwrap_or_default();
        let programs = [&plan.install, &plan.remove]
            .map(|command| command.first().cloned().unwrap_or_default());
        for program in programs.iter().chain(query.first()) {
            ensure!(
                layer.manifest.grants.system.contains(program),
                "its manifest lacks the grant `system = [{program:?}]`"
            );
        }
        let items = walk::walk(stage, |_| true)?
            .into_iter()
            .filter(|item| item.metadata.is_file());
        let files: Vec<String> = items
            .map(|item| text::from_os(disk::join(stage, &item.path)))
            .collect();
        let packages = text::distinct(report.values("package").map(str::to_owned));
        ensure!(
            !files.is_empty() && !packages.is_empty(),
            "the build succeeded but made no package"
        );
        ensure!(
            packages.iter().all(|package| name::is_word(package)),
            "the build reported a package name that is not plain"
        );
        let record = SystemInstall {
            packages,
            remove: plan.remove.clone(),
            root: options.system_root.as_ref().map(text::from_os),
        };
        Ok(Self {
            command: with_rights([&*plan.install, &files].concat(), &record),
            record,
            query,
        })
    }

    /// What the distro's tool says of each package; `None` for one that is not installed, or if the
    /// layer cannot ask.
    pub fn descriptions(&self) -> Vec<Option<String>> {
        let root = self.record.root.as_deref().unwrap_or_default();
        let query: Vec<String> = self
            .query
            .iter()
            .map(|word| word.replace("{root}", root))
            .collect();
        let describe = |package: &String| {
            query.first()?;
            let words: Vec<&str> = query.iter().chain([package]).map(String::as_str).collect();
            output_of(&words)
        };
        self.record.packages.iter().map(describe).collect()
    }
}

//! Handing packages to the distro's own tool, which is the one thing that sinew runs unconfined.

use super::BuildOptions;
use crate::disk::walk;
use crate::machine::distro::as_root;
use crate::model::package::SystemInstall;
use crate::model::{name, text};
use crate::ops::App;
use crate::plugin::Plugin;
use crate::plugin::layer::SystemPlan;
use anyhow::{Context, Result, ensure};
use std::path::Path;
use std::process::Command;

pub fn run_with_consent(app: &App, words: &[String]) -> Result<()> {
    let line = text::command_line(words);
    app.consent(
        &format!("This changes the system outside sinew's store, and rollback cannot undo it:\n  {line}\n"),
        "run it",
    )?;
    let (program, args) = words.split_first().context("the command is empty")?;
    // Its output is progress, and must stay out of sinew's own results.
    let status = Command::new(program).args(args.iter().map(|arg| text::to_os(arg))).stdout(std::io::stderr()).status();
    // Even one that failed may have changed the machine.
    app.own_prober().forget();
    ensure!(status.with_context(|| format!("cannot run {program}"))?.success(), "`{line}` failed");
    Ok(())
}

/// Another tree is the user's own to write to.
fn with_rights(words: impl Iterator<Item = String>, root: Option<&String>) -> Vec<String> {
    if root.is_some() { words.collect() } else { as_root(words) }
}

/// Installs the package files that a layer left in its staging folder, and only those.
pub(super) fn install(
    app: &App,
    layer: &Plugin,
    plan: &SystemPlan,
    stage: &Path,
    report: &[(String, String)],
    options: &BuildOptions,
) -> Result<SystemInstall> {
    for program in [&plan.install, &plan.remove].map(|command| command.first().cloned().unwrap_or_default()) {
        ensure!(
            layer.manifest.grants.system.contains(&program),
            "its manifest lacks the grant `system = [{program:?}]`"
        );
    }
    let items = walk::walk(stage, |_| true)?.into_iter().filter(|item| item.metadata.is_file());
    let files: Vec<String> = items.map(|item| text::from_os(crate::disk::join(stage, &item.path))).collect();
    let packages =
        text::distinct(report.iter().filter(|(key, _)| key == "package").map(|(_, package)| package.clone()));
    ensure!(!files.is_empty() && !packages.is_empty(), "the build succeeded but made no package");
    ensure!(
        packages.iter().all(|package| name::is_word(package)),
        "the build reported a package name that is not plain"
    );
    let root = options.system_root.as_ref().map(text::from_os);
    run_with_consent(app, &with_rights(plan.install.iter().cloned().chain(files), root.as_ref()))?;
    Ok(SystemInstall { packages, remove: plan.remove.clone(), root })
}

pub fn removal_command(installed: &SystemInstall) -> Vec<String> {
    with_rights(installed.remove.iter().chain(&installed.packages).cloned(), installed.root.as_ref())
}

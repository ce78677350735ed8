//! `sinew install`.

use crate::cli::options::{InstallArgs, Providers, Sourcing, path};
use crate::cli::setup::Setup;
use crate::installer::{Goal, Installer};
use crate::model::change::Outcome;
use crate::model::console::Reporter;
use crate::model::notice::Notice;
use crate::ops::environment::advice_on_path;
use crate::ops::install::Install;
use anyhow::Result;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Args {
    /// DIR, ARCHIVE, PROGRAM, URL, FILE.package, FILE.p5m, SOURCE:NAME, or a package's NAME[=VERSION]
    #[arg(required = true)]
    sources: Vec<String>,
    /// Take a pre-release, if that is the newest
    #[arg(long)]
    pre: bool,
    /// Keep it out of the view; `sinew run` reaches it
    #[arg(long)]
    no_link: bool,
    /// With --system: put the distro packages that are built into this tree
    #[arg(long, value_name = "DIR", requires = "system", value_parser = path)]
    system_root: Option<PathBuf>,
    #[command(flatten)]
    sourcing: Sourcing,
    #[command(flatten)]
    install: InstallArgs,
}

pub fn run(setup: &Setup, args: Args) -> Result<bool> {
    let mut options = args.install.into_options()?;
    if let Some(root) = args.system_root {
        options.build.system_root = Some(std::path::absolute(root)?);
    }
    let outcome = setup.with_installer(options, |installer| {
        let mut goal = Install::prepare(installer, &args.sources, &args.sourcing.into(), args.pre)?;
        goal.no_link = args.no_link;
        reach_with_advice(setup, installer, &goal)
    })?;
    setup.print_outcome(outcome)
}

/// Installs the package that this executable carries.
pub fn own_package(setup: &Setup, providers: Providers) -> Result<bool> {
    let outcome = setup.with_installer(providers.into(), |installer| {
        let goal = Install::of_own_package(installer)?;
        let outcome = setup.reach(installer, &goal)?;
        let view = installer.store.view();
        if advice_on_path(setup.environment, &view, &outcome).is_some() {
            setup.console.notice(Notice::NotOnPathWithoutSinew {
                folder: view.join("bin"),
                commands: outcome.commands.clone(),
                installer: std::env::current_exe()?,
            });
        }
        Ok(outcome)
    })?;
    setup.print_outcome(outcome)
}

/// For a goal that brings new commands, which the shell may not find.
pub(super) fn reach_with_advice(
    setup: &Setup,
    installer: &mut Installer,
    goal: &dyn Goal,
) -> Result<Outcome> {
    let outcome = setup.reach(installer, goal)?;
    if let Some(advice) = advice_on_path(setup.environment, &installer.store.view(), &outcome) {
        setup.console.notice(advice);
    }
    Ok(outcome)
}

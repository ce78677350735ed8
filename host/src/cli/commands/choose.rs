//! `sinew use`.

use super::install::reach_with_advice;
use crate::cli::options::InstallArgs;
use crate::cli::setup::Setup;
use crate::model::error::{bad_input, ensure_input};
use crate::model::version::Version;
use crate::ops::choose::{Getting, Wish};
use anyhow::Result;

#[derive(clap::Args)]
pub struct Args {
    /// NAME, or NAME@VERSION
    name: String,
    /// A release, or a series such as 3.12
    version: Option<String>,
    #[command(flatten)]
    install: InstallArgs,
}

fn wish(name: &str, version: Option<&str>) -> Result<Wish> {
    let joined = name
        .rsplit_once(['@', '='])
        .filter(|(_, version)| version.parse::<Version>().is_ok());
    ensure_input!(
        joined.is_none() || version.is_none(),
        "the version is given twice"
    );
    let (name, series) = joined.or(version.map(|version| (name, version))).ok_or_else(|| {
        bad_input!("give a version, as in `sinew use python 3.12`; `sinew mediator -a` lists those that are here")
    })?;
    series.parse::<Version>()?;
    ensure_input!(
        !name.contains(['<', '>', '=', '!']),
        "`use` takes one version or series, and no bounds"
    );
    Ok(Wish {
        name: name.into(),
        series: series.trim_start_matches('v').trim_end_matches(".x").into(),
    })
}

pub fn run(setup: &Setup, args: Args) -> Result<bool> {
    let wish = wish(&args.name, args.version.as_deref())?;
    let outcome = setup.with_installer(args.install.into_options()?, |installer| {
        if let Some(pin) = wish.pin(installer)? {
            return reach_with_advice(setup, installer, &pin);
        }
        let got = match wish.getting(installer)? {
            Getting::Adopt(goal) => reach_with_advice(setup, installer, &goal)?,
            Getting::Install(goal) => reach_with_advice(setup, installer, &goal)?,
        };
        // A dry run has got nothing to pin, and a package that declares its own mediators offers
        // none of its name.
        match wish.pin(installer)? {
            Some(pin) => Ok(got.followed_by(setup.reach(installer, &pin)?)),
            None => Ok(got),
        }
    })?;
    setup.print_outcome(outcome)
}

//! The interpreter of TOML skeletons. The host checks a skeleton and hands over one part of it at a
//! time.

mod header;
mod library;
mod pattern;
mod program;
mod settings;
mod template;

use sinew_sdk::skeleton::{Install, PartKind, Query, Report, owner_of};
use sinew_sdk::{Error, Result};

pub fn probe(query: &Query) -> Result<Report> {
    let settings = settings::Settings::parse(&query.settings)?;
    match query.kind {
        Some(PartKind::Program) => program::probe(&query.name, &settings),
        Some(PartKind::Library) => library::probe(&settings),
        None => Err(Error::new(
            "the skeleton has neither [program] nor [library]",
        )),
    }
}

/// The last resort for an install whose own files do not give the release.
fn with_distro_release(install: Install, file: &str, settings: &settings::Settings) -> Install {
    if install.version.is_some() || settings.flag("distro-version") == Some(false) {
        return install;
    }
    match owner_of(file) {
        Ok(owner)
            if settings
                .texts("foreign-owners")
                .iter()
                .any(|foreign| owner.name.contains(foreign)) =>
        {
            install
        }
        Ok(owner) => install.version(
            &owner.release,
            &format!("the distro's record of package {}", owner.name),
        ),
        Err(_) => install,
    }
}

sinew_sdk::export_skeleton!(probe);

#[cfg(test)]
#[path = "../../../../tests/fuzz.rs"]
#[allow(dead_code, reason = "the host uses the rest")]
mod fuzz;

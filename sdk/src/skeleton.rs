//! Skeletons: probes that find every install of one piece of software.
//!
//! ```no_run
//! use sinew_sdk::skeleton::{find_programs, Install, Query, Report};
//! use sinew_sdk::{process, Result};
//!
//! pub fn probe(_: &Query) -> Result<Report> {
//!     let mut report = Report::default();
//!     for program in find_programs(&["frob"]) {
//!         let banner = process::run(&program.path, &["--version"])?.stdout;
//!         if let Some(version) = banner.trim().strip_prefix("frob v") {
//!             report.installs.push(Install::at(&program.path).version(version, "frob --version"));
//!         }
//!     }
//!     Ok(report)
//! }
//!
//! sinew_sdk::export_skeleton!(probe);
//! ```

use crate::bindings::skeleton::sinew::plugin::{machine, probing};

pub use machine::{
    find_headers, find_libraries, find_pkg_config, find_strings, link_target, owner_of,
    read_pkg_config, symbol_versions, DistroRecord, Library, PkgConfig, Program,
};
pub use probing::{Install, PartKind, Query, Report};

/// The programs whose names match one of the glob patterns, the default first.
pub fn find_programs(patterns: &[impl AsRef<str>]) -> Vec<Program> {
    machine::find_programs(
        &patterns
            .iter()
            .map(|pattern| pattern.as_ref().to_owned())
            .collect::<Vec<_>>(),
    )
}

impl Install {
    /// An install that is present, of unknown release.
    pub fn at(path: &str) -> Self {
        Self {
            path: path.into(),
            version: None,
            interfaces: Vec::new(),
            evidence: String::new(),
            devel: false,
        }
    }

    /// Gives the release, and where it came from.
    pub fn version(self, version: &str, evidence: &str) -> Self {
        Self {
            version: Some(version.into()),
            evidence: evidence.into(),
            ..self
        }
    }

    /// Adds an interface.
    pub fn interface(mut self, interface: impl ToString) -> Self {
        self.interfaces.push(interface.to_string());
        self
    }
}

#[allow(clippy::derivable_impls, reason = "the type is generated")]
impl Default for Report {
    fn default() -> Self {
        Self {
            installs: Vec::new(),
            notes: Vec::new(),
        }
    }
}

/// Makes a `fn(&Query) -> Result<Report>` the component's probe.
#[macro_export]
macro_rules! export_skeleton {
    ($probe:path) => {
        #[cfg(target_family = "wasm")]
        const _: () = {
            use $crate::glue::skeleton as world;
            struct Exports;
            impl world::Guest for Exports {
                fn probe(query: world::Query) -> ::std::result::Result<world::Report, String> {
                    $crate::glue::enter(|| $probe(&query))
                }
            }
    world::export_skeleton_world!(Exports with_types_in world);
        };
    };
}

//! The machine itself: what is on it, and running a confined program on it.

pub mod confine;
pub mod distro;
pub mod elf;
mod ld_cache;
mod libraries;
pub mod linkage;
mod look;
mod namespace;
mod owner;
pub mod parts;
mod pkg_config;
mod programs;
pub mod run;
mod seccomp;
pub mod sight;

pub use libraries::Library;
pub use look::{Look, Stamps, stamp_of};
pub use pkg_config::PkgConfig;
pub use programs::Program;

use crate::model::action::{is_under, tidy_path};
use crate::model::text::{self, distinct};
use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

pub const ARCH: &str = std::env::consts::ARCH;

/// The variables that hold search paths, and so shape every probe.
pub const SEARCH_PATHS: [&str; 7] = [
    "PATH",
    "LD_LIBRARY_PATH",
    "PKG_CONFIG_PATH",
    "PKG_CONFIG_LIBDIR",
    "CPATH",
    "C_INCLUDE_PATH",
    "CPLUS_INCLUDE_PATH",
];

const USUAL_PATH: &str = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin";

/// The running machine, or another tree. It remembers what several probes would otherwise each read.
#[derive(Default)]
pub struct Machine {
    root: Option<PathBuf>,
    /// A folder to leave out of every search path.
    hidden: Option<PathBuf>,
    loader: OnceLock<(libraries::Loader, Stamps)>,
    listings: Mutex<HashMap<String, Arc<Vec<String>>>>,
    distro: OnceLock<distro::Distro>,
    /// Real paths of programs that ran out of time, so that each costs the limit once.
    pub hung: Mutex<HashSet<String>>,
}

/// Locks data that stays sound even if a thread died while holding it.
pub fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Machine {
    pub fn running() -> Arc<Self> {
        Arc::default()
    }

    /// The running machine as it would be without what is under `folder`.
    pub fn without(folder: &Path) -> Arc<Self> {
        Arc::new(Self { hidden: Some(folder.into()), ..Self::default() })
    }

    pub fn at(root: &Path) -> Arc<Self> {
        Arc::new(Self { root: Some(root.into()), ..Self::default() })
    }

    pub fn root(&self) -> Option<&Path> {
        self.root.as_deref()
    }

    pub fn hidden(&self) -> Option<&Path> {
        self.hidden.as_deref()
    }

    pub fn look(self: &Arc<Self>) -> Look {
        Look::new(self.clone())
    }

    /// Another tree has no environment.
    pub fn variable(&self, name: &str) -> Option<String> {
        std::env::var_os(name).filter(|value| self.root.is_none() && !value.is_empty()).map(text::from_os)
    }

    /// The current folder, if some search path is relative to it.
    pub fn relevant_folder(&self) -> Option<PathBuf> {
        let is_relative = |value: String| value.split(':').any(|folder| !folder.is_empty() && !folder.starts_with('/'));
        SEARCH_PATHS.iter().filter_map(|name| self.variable(name)).any(is_relative).then(std::env::current_dir)?.ok()
    }

    /// The folders of a search path, made absolute. Empty items are left out.
    pub fn search_path(&self, name: &str) -> Vec<String> {
        let value = self.variable(name).unwrap_or_else(|| if name == "PATH" { USUAL_PATH } else { "" }.into());
        let is_hidden = |folder: &str| {
            let real = || crate::disk::places::resolved(Path::new(&text::to_os(folder)));
            self.hidden
                .as_ref()
                .is_some_and(|hidden| is_under(folder, &text::from_os(hidden)) || real().starts_with(hidden))
        };
        let absolute =
            value.split(':').filter_map(|folder| std::path::absolute(text::to_os(folder)).ok()).map(text::from_os);
        distinct(absolute.filter(|folder| !is_hidden(folder)).map(|folder| tidy_path(&folder)))
    }

    /// A path of the tree, as the user would name it from outside.
    pub fn shown(&self, path: &str) -> String {
        self.root.as_ref().map_or_else(|| path.into(), |root| tidy_path(&format!("{}/{path}", text::from_os(root))))
    }

    pub fn distro(self: &Arc<Self>) -> &distro::Distro {
        self.distro.get_or_init(|| distro::Distro::detect(&self.look()))
    }
}

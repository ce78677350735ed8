//! The tree that is looked at, and its search paths.

use super::distro::Distro;
use super::elf::ElfTarget;
use crate::decide::select::Selector;
use crate::disk::places::resolved;
use crate::model::action::{is_under, tidy_path};
use crate::model::environment::Environment;
use crate::model::settings::Settings;
use crate::model::text::{self, distinct};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

pub const ARCH: &str = std::env::consts::ARCH;

/// The variables that hold search paths, and so shape every probe.
pub const SEARCH_PATHS: [&str; 8] = [
    "PATH",
    "LD_LIBRARY_PATH",
    "LIBRARY_PATH",
    "PKG_CONFIG_PATH",
    "PKG_CONFIG_LIBDIR",
    "CPATH",
    "C_INCLUDE_PATH",
    "CPLUS_INCLUDE_PATH",
];

const USUAL_PATH: &str = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin";

/// For each path, a digest of what it led to; zero for nothing.
pub type Stamps = BTreeMap<String, u64>;

/// One of those paths, with its digest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Stamped<'a> {
    pub path: &'a str,
    pub stamp: u64,
}

/// The loader's configuration.
pub(super) struct Loader {
    pub target: ElfTarget,
    /// The loader's path, if this is a machine of musl's.
    pub musl: Option<String>,
    /// From ld.so.conf or musl's path file, and then the built-in ones.
    pub folders: Vec<String>,
    /// Libraries that only the cache knows of, as after `ldconfig DIR`.
    pub cached_elsewhere: Vec<String>,
}

/// The running machine, or another tree. It remembers what several probes would otherwise each
/// read; they run in parallel, which is why that is behind locks.
pub struct Machine {
    pub environment: &'static Environment,
    pub(super) root: Option<PathBuf>,
    /// A folder to leave out of every search path.
    hidden: Option<PathBuf>,
    /// Variables that differ from the environment's.
    replaced: BTreeMap<&'static str, String>,
    pub(super) loader: OnceLock<(Loader, Stamps)>,
    pub(super) listings: Mutex<HashMap<String, Arc<Vec<String>>>>,
    pub(super) distro: OnceLock<Distro>,
    real_home: OnceLock<Option<String>>,
    /// Real paths of programs that ran out of time, so that each costs the limit once.
    pub hung: Mutex<HashSet<String>>,
    /// The first thing that could not be looked at. From then on, absence proves nothing.
    pub blind_spot: OnceLock<String>,
}

/// Locks data that stays sound even if a thread died while holding it.
pub fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The settings as one package sees them on this machine.
pub fn selector<'a>(settings: &'a Settings, package: &str) -> Selector<'a> {
    Selector::new(settings, package, ARCH)
}

impl Machine {
    fn new(
        environment: &'static Environment,
        root: Option<&Path>,
        hidden: Option<&Path>,
        replaced: BTreeMap<&'static str, String>,
    ) -> Arc<Self> {
        Arc::new(Self {
            environment,
            root: root.map(Path::to_owned),
            hidden: hidden.map(Path::to_owned),
            replaced,
            loader: OnceLock::new(),
            listings: Mutex::default(),
            distro: OnceLock::new(),
            real_home: OnceLock::new(),
            hung: Mutex::default(),
            blind_spot: OnceLock::new(),
        })
    }

    pub fn running(environment: &'static Environment) -> Arc<Self> {
        Self::new(environment, None, None, BTreeMap::new())
    }

    /// The running machine as a program would see it that is started with these search paths.
    pub fn with_search_paths(
        environment: &'static Environment,
        paths: &[(&'static str, &[String])],
    ) -> Arc<Self> {
        let replaced = paths
            .iter()
            .map(|(name, folders)| (*name, folders.join(":")));
        Self::new(environment, None, None, replaced.collect())
    }

    /// The running machine as it would be without what is under `folder`.
    pub fn without(environment: &'static Environment, folder: &Path) -> Arc<Self> {
        Self::new(environment, None, Some(folder), BTreeMap::new())
    }

    pub fn at(environment: &'static Environment, root: &Path) -> Arc<Self> {
        Self::new(environment, Some(root), None, BTreeMap::new())
    }

    pub fn root(&self) -> Option<&Path> {
        self.root.as_deref()
    }

    pub fn hidden(&self) -> Option<&Path> {
        self.hidden.as_deref()
    }

    /// Another tree has no environment.
    pub fn variable(&self, name: &str) -> Option<String> {
        let value = self
            .replaced
            .get(name)
            .cloned()
            .or_else(|| self.environment.text(name));
        value.filter(|_| self.root.is_none())
    }

    /// The home folder, with its links resolved.
    pub fn real_home(&self) -> Option<&str> {
        let resolve = || {
            let home = self.variable("HOME").filter(|home| home != "/")?;
            Some(text::from_os(resolved(text::to_os(&home).as_ref())))
        };
        self.real_home.get_or_init(resolve).as_deref()
    }

    /// The current folder, if some search path is relative to it.
    pub fn relevant_folder(&self) -> Option<PathBuf> {
        let is_relative = |value: String| {
            value
                .split(':')
                .any(|folder| !folder.is_empty() && !folder.starts_with('/'))
        };
        if !SEARCH_PATHS
            .iter()
            .filter_map(|name| self.variable(name))
            .any(is_relative)
        {
            return None;
        }
        std::path::absolute(".").ok()
    }

    fn is_hidden(&self, folder: &str) -> bool {
        let Some(hidden) = &self.hidden else {
            return false;
        };
        is_under(folder, &text::from_os(hidden))
            || resolved(text::to_os(folder).as_ref()).starts_with(hidden)
    }

    /// The folders of a search path, made absolute. Empty items are left out.
    pub fn search_path(&self, name: &str) -> Vec<String> {
        let default = if name == "PATH" { USUAL_PATH } else { "" };
        let value = self.variable(name).unwrap_or_else(|| default.into());
        let absolute = value
            .split(':')
            .filter_map(|folder| std::path::absolute(text::to_os(folder)).ok())
            .map(text::from_os);
        distinct(
            absolute
                .filter(|folder| !self.is_hidden(folder))
                .map(|folder| tidy_path(&folder)),
        )
    }

    /// A path of the tree, as the user would name it from outside.
    pub fn shown(&self, path: &str) -> String {
        match &self.root {
            Some(root) => tidy_path(&format!("{}/{path}", text::from_os(root))),
            None => path.into(),
        }
    }
}

//! Where sinew keeps its state and its caches.

use crate::model::error::bad_input;
use anyhow::Result;
use std::path::{Path, PathBuf};

#[derive(Clone, Debug)]
pub struct Places {
    pub home: PathBuf,
    pub cache: PathBuf,
}

pub fn path_from_environment(variable: &str) -> Option<PathBuf> {
    std::env::var_os(variable).filter(|value| !value.is_empty()).map(PathBuf::from)
}

/// An XDG base folder. The specification says to ignore a relative one.
pub fn xdg_folder(variable: &str, default: &str) -> Option<PathBuf> {
    let stated = path_from_environment(variable).filter(|path| path.is_absolute());
    stated.or_else(|| Some(std::env::home_dir()?.join(default)))
}

/// Resolves links in as much of a path as exists, so that one folder has one spelling.
pub fn resolved(path: &Path) -> PathBuf {
    let path: PathBuf = std::path::absolute(path).unwrap_or_else(|_| path.into()).components().collect();
    let known = path.ancestors().find_map(|known| Some((known.canonicalize().ok()?, path.strip_prefix(known).ok()?)));
    known.map_or_else(|| path.clone(), |(real, rest)| real.iter().chain(rest).collect())
}

impl Places {
    pub fn from_environment() -> Result<Self> {
        let find = |own: &str, xdg, default| {
            let folder = path_from_environment(own).or_else(|| Some(xdg_folder(xdg, default)?.join("sinew")));
            folder
                .map(|folder| resolved(&folder))
                .ok_or_else(|| bad_input!("there is no home folder; set HOME or {own}"))
        };
        Ok(Self {
            home: find("SINEW_HOME", "XDG_DATA_HOME", ".local/share")?,
            cache: find("SINEW_CACHE", "XDG_CACHE_HOME", ".cache")?,
        })
    }

    /// The folder in which an administrator provides `plugins` and `compiled` components for all users.
    pub fn for_all_users() -> PathBuf {
        path_from_environment("SINEW_SYSTEM").unwrap_or_else(|| "/usr/local/share/sinew".into())
    }
}

//! Where sinew keeps its state and its caches.

use crate::model::config::Config;
use crate::model::environment::Environment;
use crate::model::error::bad_input;
use crate::model::{input, limits, text};
use anyhow::Result;
use std::path::{Path, PathBuf};

#[derive(Clone, Debug)]
pub struct Places {
    pub home: PathBuf,
    pub cache: PathBuf,
    /// Where an administrator provides `plugins` and `compiled` components for all users.
    pub for_all_users: PathBuf,
}

/// Resolves links in as much of a path as exists, so that one folder has one spelling.
pub fn resolved(path: &Path) -> PathBuf {
    let path: PathBuf = std::path::absolute(path)
        .unwrap_or_else(|_| path.into())
        .components()
        .collect();
    let known = path
        .ancestors()
        .find_map(|known| Some((known.canonicalize().ok()?, path.strip_prefix(known).ok()?)));
    known.map_or_else(
        || path.clone(),
        |(real, rest)| real.iter().chain(rest).collect(),
    )
}

/// A `~` that no shell expanded, as in a CI file, means the home folder. A store that was made
/// under a folder of that very name stays in use.
fn stated_folder(environment: &Environment, variable: &str) -> Option<PathBuf> {
    let stated = environment.path(variable)?;
    match (stated.strip_prefix("~"), &environment.home_folder) {
        (Ok(rest), Some(home)) if !stated.exists() => Some(home.join(rest)),
        _ => Some(stated),
    }
}

fn config_in(folder: &Path) -> Result<Config> {
    let file = folder.join("config.toml");
    if !file.exists() {
        return Ok(Config::default());
    }
    input::from_toml(
        &super::read_input(&file, limits::WRITTEN_FILE_BYTES)?,
        &text::from_os(&file),
    )
}

impl Places {
    pub fn config(&self) -> Result<Config> {
        Ok(config_in(&self.home)?.over(config_in(&self.for_all_users)?))
    }
    pub fn of(environment: &Environment) -> Result<Self> {
        let find = |own: &str, xdg, default| {
            let folder = stated_folder(environment, own)
                .or_else(|| Some(environment.xdg_folder(xdg, default)?.join("sinew")));
            let folder =
                folder.ok_or_else(|| bad_input!("there is no home folder; set HOME or {own}"))?;
            anyhow::Ok(resolved(&folder))
        };
        Ok(Self {
            home: find("SINEW_HOME", "XDG_DATA_HOME", ".local/share")?,
            cache: find("SINEW_CACHE", "XDG_CACHE_HOME", ".cache")?,
            for_all_users: stated_folder(environment, "SINEW_SYSTEM")
                .unwrap_or_else(|| "/usr/local/share/sinew".into()),
        })
    }
}

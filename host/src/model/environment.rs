//! The environment that sinew was started in. `cli` reads it once, and everything else is handed
//! this copy.

use super::text;
use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::path::PathBuf;
use std::time::Duration;

pub type Variables = BTreeMap<OsString, OsString>;

#[derive(Default)]
pub struct Environment {
    pub variables: Variables,
    /// `HOME`, or else the account's own.
    pub home_folder: Option<PathBuf>,
    pub temporary_folder: PathBuf,
}

impl Environment {
    /// An empty value counts as none.
    pub fn get(&self, name: &str) -> Option<&OsStr> {
        let value = self.variables.get(OsStr::new(name))?;
        (!value.is_empty()).then_some(value)
    }

    pub fn text(&self, name: &str) -> Option<String> {
        self.get(name).map(text::from_os)
    }

    pub fn path(&self, name: &str) -> Option<PathBuf> {
        self.get(name).map(PathBuf::from)
    }

    pub fn those_where(&self, is_wanted: impl Fn(&str) -> bool) -> Variables {
        let wanted = self
            .variables
            .iter()
            .filter(|(name, _)| name.to_str().is_some_and(&is_wanted));
        wanted
            .map(|(name, value)| (name.clone(), value.clone()))
            .collect()
    }

    /// The variables that grants name. A final `*` matches any ending, and a first any beginning.
    pub fn granted(&self, names: &[String]) -> Variables {
        let is_granted = |variable: &str| {
            names.iter().any(
                |name| match (name.strip_suffix('*'), name.strip_prefix('*')) {
                    (Some(start), _) => variable.starts_with(start),
                    (_, Some(end)) => variable.ends_with(end),
                    _ => name == variable,
                },
            )
        };
        self.those_where(is_granted)
    }

    /// An XDG base folder. The specification says to ignore a relative one.
    pub fn xdg_folder(&self, variable: &str, default: &str) -> Option<PathBuf> {
        let stated = self.path(variable).filter(|path| path.is_absolute());
        stated.or_else(|| Some(self.home_folder.as_ref()?.join(default)))
    }

    /// How long a plugin, or a program that it runs, may take.
    pub fn time_limit(&self) -> Duration {
        let stated = self
            .text("SINEW_TIME_LIMIT")
            .and_then(|seconds| seconds.parse::<f64>().ok());
        let limit =
            stated.and_then(|seconds| Duration::try_from_secs_f64(seconds.min(86_400.0)).ok());
        limit.unwrap_or(Duration::from_secs(8))
    }

    /// How long a server may stay silent.
    pub fn network_timeout(&self) -> Duration {
        let stated = self
            .text("SINEW_NETWORK_TIMEOUT")
            .and_then(|seconds| seconds.parse::<u16>().ok());
        Duration::from_secs(stated.unwrap_or(15).into())
    }
}

//! The store's record of one prefix.

use super::Manifest;
use crate::model::action;
use crate::model::input::{Versioned, is_default};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// What the store keeps of one prefix.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct Entry {
    pub format: u32,
    pub manifest: Manifest,
    pub origin: Origin,
    /// Commands that start through a script, so that they find their libraries and their dependencies' commands.
    #[serde(default, skip_serializing_if = "is_default")]
    pub launchers: BTreeMap<String, Launch>,
    /// Its own library folders, if launchers must put them and its dependencies' on `LD_LIBRARY_PATH`.
    #[serde(default, skip_serializing_if = "is_default")]
    pub library_folders: Vec<String>,
    /// Set if the distro's own tool holds the files.
    #[serde(default, skip_serializing_if = "is_default")]
    pub system: Option<SystemInstall>,
}

impl Versioned for Entry {
    const FORMAT: u32 = 1;
    fn format(&self) -> u32 {
        self.format
    }
}

impl Entry {
    pub fn new(manifest: Manifest, origin: Origin) -> Self {
        Self {
            format: Self::FORMAT,
            manifest,
            origin,
            launchers: BTreeMap::new(),
            library_folders: Vec::new(),
            system: None,
        }
    }
}

pub fn launcher_path(path: &str) -> String {
    format!("{}/launch/{path}", action::RESERVED)
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Launch {
    Always,
    /// Only while the package is bound to other packages of the store.
    WhenBound,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SystemInstall {
    pub packages: Vec<String>,
    /// The command to which their names are added.
    pub remove: Vec<String>,
    pub root: Option<String>,
}

/// Where a package came from, with enough to get it again.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub struct Origin {
    pub kind: OriginKind,
    /// A path, a URL, or a repository's name.
    pub location: String,
    /// A hash, a commit, or a digest of a folder's listing: it changes when the source does.
    pub fingerprint: String,
    #[serde(skip_serializing_if = "is_default")]
    pub recipe: Recipe,
    /// The layers that built it.
    #[serde(skip_serializing_if = "is_default")]
    pub layers: Vec<String>,
}

impl Origin {
    /// Whether it can be read again, to see if it has changed.
    pub fn is_from_source(&self) -> bool {
        matches!(self.kind, OriginKind::Folder | OriginKind::Archive | OriginKind::Git | OriginKind::P5m)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum OriginKind {
    #[default]
    Folder,
    Archive,
    Git,
    P5m,
    Package,
    Repository,
    Adopted,
}

/// The user's choices for a source, kept so that `update` can repeat them.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub struct Recipe {
    pub sha256: Option<String>,
    pub git_ref: Option<String>,
    pub only_layers: Vec<String>,
    pub skip_layers: Vec<String>,
    /// A layer's name and one option; an empty name means every layer that runs.
    pub options: Vec<(String, String)>,
    pub proto: Option<String>,
    pub defines: BTreeMap<String, String>,
}

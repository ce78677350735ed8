//! The store's record of one prefix.

use super::Manifest;
use crate::model::generation::PrefixId;
use crate::model::input::{Versioned, is_default};
use crate::model::location::Location;
use crate::model::name::Name;
use crate::model::sourcing::SourceRequest;
use crate::model::version::Version;
use crate::model::{action, secret};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// What the store keeps of one prefix.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct Entry {
    pub format: u32,
    pub manifest: Manifest,
    pub origin: Origin,
    /// Commands that start through a script, so that they find their libraries and their
    /// dependencies' commands.
    #[serde(default, skip_serializing_if = "is_default")]
    pub launchers: BTreeMap<String, Launch>,
    /// Its own library folders, if launchers must put them and its dependencies' on
    /// `LD_LIBRARY_PATH`.
    #[serde(default, skip_serializing_if = "is_default")]
    pub library_folders: Vec<String>,
    /// Set if the distro's own tool holds the files.
    #[serde(default, skip_serializing_if = "is_default")]
    pub system: Option<SystemInstall>,
    /// The other prefixes whose paths are built into its files. `None` if the sinew that made it
    /// did not look.
    #[serde(default, skip_serializing_if = "is_default")]
    pub references: Option<Vec<PrefixId>>,
    /// The folder that a solver filled with the package and all that it needs. Its private
    /// libraries go with its public ones into others' bindings.
    #[serde(default, skip_serializing_if = "is_default")]
    pub environment: Option<String>,
    /// Set on what stands in for a lost record. It knows only the package's links in the view.
    #[serde(skip)]
    pub is_lost: bool,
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
            references: None,
            environment: None,
            is_lost: false,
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
    /// Always, and as the file that its link leads to, since it looks for its own files beside
    /// itself.
    AtTarget,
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
    pub location: Location,
    /// A hash, a commit, or a digest of a folder's listing: it changes when the source does.
    pub fingerprint: String,
    #[serde(skip_serializing_if = "is_default")]
    pub recipe: Recipe,
    /// The layers that built it.
    #[serde(skip_serializing_if = "is_default")]
    pub layers: Vec<String>,
    /// What a source was asked for. The fingerprint is then the version that it gave.
    #[serde(skip_serializing_if = "is_default")]
    pub request: Option<SourceRequest>,
}

/// The parts of an [`Origin`] that may hold credentials, as they were given.
#[derive(Serialize, Deserialize)]
pub struct Credentials {
    location: String,
    options: Vec<(String, String)>,
}

impl Origin {
    pub fn of_request(request: SourceRequest, recipe: Recipe) -> Self {
        Self {
            kind: OriginKind::Source,
            location: request.location(),
            recipe,
            request: Some(request),
            ..Self::default()
        }
    }

    pub fn is_for_build(&self) -> bool {
        self.request
            .as_ref()
            .is_some_and(|request| request.is_for_build)
    }
    /// Leaves the origin fit for anyone to read.
    pub fn take_credentials(&mut self) -> Option<Credentials> {
        let given = Credentials {
            location: self.location.with_credentials().into(),
            options: self.recipe.options.clone(),
        };
        for (_, option) in &mut self.recipe.options {
            *option = secret::hide(option).into_owned();
        }
        let had_some = self.location.has_credentials() || given.options != self.recipe.options;
        self.location = Location::new(self.location.to_string());
        had_some.then_some(given)
    }

    pub fn restore_credentials(&mut self, credentials: Credentials) {
        self.location = Location::new(credentials.location);
        self.recipe.options = credentials.options;
    }
    /// Whether it can be read again, to see if it has changed.
    pub fn is_from_source(&self) -> bool {
        matches!(
            self.kind,
            OriginKind::Folder
                | OriginKind::Archive
                | OriginKind::Git
                | OriginKind::P5m
                | OriginKind::Source
        )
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
    Source,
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
    /// What the user calls the package, whatever it calls itself.
    #[serde(skip_serializing_if = "is_default")]
    pub name: Option<Name>,
    #[serde(skip_serializing_if = "is_default")]
    pub version: Option<Version>,
    #[serde(skip_serializing_if = "is_default")]
    pub commands: Vec<PickedCommand>,
    /// The folder of the source that holds the project.
    #[serde(skip_serializing_if = "is_default")]
    pub subfolder: Option<String>,
}

/// A file that is to be a command.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PickedCommand {
    pub name: String,
    pub path: String,
}

impl Recipe {
    /// Whether it has choices that make sense only for one folder of sources.
    pub fn is_for_one_checkout(&self) -> bool {
        self.name.is_some() || !self.commands.is_empty() || self.subfolder.is_some()
    }
}

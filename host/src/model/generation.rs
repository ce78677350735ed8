//! A generation: the readable record from which the view is derived.

use super::dependency::Dependency;
use super::input::{Versioned, checked_string, is_default};
use super::mediation::Offer;
use super::package::Identity;
use super::requirement::Requirement;
use super::settings::Settings;
use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::sync::Arc;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct Generation {
    pub format: u32,
    pub number: u64,
    /// Where `rollback` goes from here.
    pub parent: Option<u64>,
    /// Seconds since 1970.
    pub time: u64,
    pub command: String,
    /// What changed, a line each.
    pub changes: Vec<String>,
    /// The name of its package list. Generations with the same packages share one, so a switch need
    /// not rewrite it.
    pub packages: Option<String>,
    pub choices: Choices,
    /// Builds that are no longer installed, but whose paths are built into a package that is, and
    /// all that they need.
    #[serde(default, skip_serializing_if = "is_default")]
    pub retained: Vec<Installed>,
    /// The prefixes that hold the view's shared indexes, such as its compiled GSettings schemas.
    #[serde(default, skip_serializing_if = "is_default")]
    pub indexes: Vec<Installed>,
}

impl Generation {
    /// What it keeps in the store besides its packages.
    pub fn unlisted(&self) -> impl Iterator<Item = &Installed> {
        self.retained.iter().chain(&self.indexes)
    }
}

impl Versioned for Generation {
    const FORMAT: u32 = 1;
    fn format(&self) -> u32 {
        self.format
    }
}

/// All that shapes the view besides the packages.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Choices {
    #[serde(skip_serializing_if = "is_default")]
    pub pins: BTreeMap<String, Offer>,
    /// The implementation name that each mediator has selected, where it has one. Empty stands for
    /// no name.
    #[serde(skip_serializing_if = "is_default")]
    pub selected: BTreeMap<String, String>,
    #[serde(skip_serializing_if = "is_default")]
    pub settings: Settings,
    #[serde(skip_serializing_if = "is_default")]
    pub blocked: Vec<Requirement>,
}

impl Choices {
    /// The block that keeps a package from being installed.
    pub fn block_on(&self, package: &Identity) -> Option<&Requirement> {
        self.blocked.iter().find(|block| {
            package.name.answers_to(&block.name) && block.admits(&package.version, "")
        })
    }
}

checked_string!(
    /// The name of a prefix in the store: `NAME-VERSION-` and twelve hex digits.
    PrefixId,
    check_id
);

impl PrefixId {
    /// Stands for a package that is still to be fetched.
    pub fn placeholder(number: usize) -> Self {
        Self(smol_str::format_smolstr!("?{number}"))
    }

    pub fn is_placeholder(&self) -> bool {
        self.starts_with('?')
    }

    /// Whether it ends as those do that sinew makes.
    pub fn is_well_formed(&self) -> bool {
        self.rsplit_once('-')
            .is_some_and(|(_, unique)| super::text::is_hex(unique, 12))
    }

    /// Long names are cut, since builds put the prefix in `#!` lines.
    pub fn new(name: &str, version: &str, unique: &str) -> Result<Self> {
        [
            &name[..name.floor_char_boundary(40)],
            &version[..version.floor_char_boundary(24)],
            unique,
        ]
        .join("-")
        .parse()
    }
}

fn check_id(text: &str) -> Result<()> {
    ensure!(
        !text.is_empty()
            && !text.starts_with('.')
            && memchr::memchr2(b'/', 0, text.as_bytes()).is_none(),
        "`{text}` is not a prefix's id"
    );
    Ok(())
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct Installed {
    pub id: PrefixId,
    pub package: Identity,
    #[serde(default, skip_serializing_if = "is_default")]
    pub requested: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub frozen: bool,
    /// Left out of the view.
    #[serde(default, skip_serializing_if = "is_default")]
    pub unlinked: bool,
    /// Stands for an install that belongs to the machine.
    #[serde(default, skip_serializing_if = "is_default")]
    pub adopted: bool,
    /// Selected only by a pin, or when nothing else is on offer.
    #[serde(default, skip_serializing_if = "is_default")]
    pub standby: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub bindings: Vec<Binding>,
    /// The other prefixes whose paths are built into its files.
    #[serde(default, skip_serializing_if = "is_default")]
    pub references: Vec<PrefixId>,
    /// The loaders, libraries and interpreters that the machine gave its commands when it was
    /// installed, each with its path.
    #[serde(default, skip_serializing_if = "is_default")]
    pub from_machine: BTreeMap<String, String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Binding {
    pub dependency: Arc<Dependency>,
    pub to: Provider,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Provider {
    Package(PrefixId),
    Machine(Arc<OnMachine>),
}

/// An install of the machine's own that meets a need.
#[derive(Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct OnMachine {
    pub path: String,
    pub version: Option<String>,
    /// For a program that is not the machine's default: the names under which the package must be
    /// given it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub commands: Vec<String>,
}

impl Provider {
    /// For a dry run: something that is not here yet, and can only be described.
    pub fn in_words(description: String) -> Self {
        Self::Machine(
            OnMachine {
                path: description,
                ..OnMachine::default()
            }
            .into(),
        )
    }

    pub fn package(&self) -> Option<&PrefixId> {
        if let Self::Package(id) = self {
            Some(id)
        } else {
            None
        }
    }

    pub fn machine(&self) -> Option<&OnMachine> {
        if let Self::Machine(install) = self {
            Some(install)
        } else {
            None
        }
    }
}

impl Installed {
    pub fn new(id: PrefixId, package: Identity) -> Self {
        Self {
            id,
            package,
            requested: false,
            frozen: false,
            unlinked: false,
            adopted: false,
            standby: false,
            bindings: Vec::new(),
            references: Vec::new(),
            from_machine: BTreeMap::new(),
        }
    }

    /// The store packages that it is bound to.
    pub fn providers(&self) -> impl Iterator<Item = &PrefixId> {
        self.bindings
            .iter()
            .filter_map(|binding| binding.to.package())
    }

    /// Whether anything that it needs would not be found without its bindings.
    pub fn relies_on_bindings(&self) -> bool {
        self.bindings.iter().any(|binding| {
            binding
                .to
                .machine()
                .is_none_or(|install| !install.commands.is_empty())
        })
    }

    /// Whether it stays when nothing needs it.
    pub fn is_root(&self) -> bool {
        self.requested || self.frozen || self.adopted
    }
}

/// What is at one path of the view, or of a package's bindings.
#[derive(Clone, Debug, PartialEq)]
pub enum Node {
    /// A symbolic link to a file in a prefix.
    Stored(PrefixId, String),
    /// A symbolic link with this very target.
    Written(String),
    /// A hard link to a file in a prefix.
    Hard(PrefixId, String),
    Folder,
}

pub type Nodes = BTreeMap<String, Node>;

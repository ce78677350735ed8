//! What sinew asks the user.

use super::change::Release;
use super::name::Name;
use super::plugin::PluginKind;
use super::sourcing::Proposal;
use std::path::PathBuf;

/// A skeleton that comes with a package, and what it may do.
#[derive(Clone, Debug)]
pub struct BundledSkeleton {
    pub name: Name,
    pub grants: Vec<String>,
}

/// A plugin that is about to be added.
#[derive(Clone, Debug)]
pub struct PluginTerms {
    pub name: Name,
    pub kind: PluginKind,
    pub revision: u32,
    pub summary: String,
    pub origin: String,
    pub grants: Vec<Grant>,
    /// Whether an earlier revision was added to the same folder.
    pub is_successor: bool,
    /// The plugins whose names it takes over.
    pub displaced: Vec<DisplacedPlugin>,
    /// Whether cargo must first build it, unconfined.
    pub is_rust_source: bool,
}

#[derive(Clone, Debug)]
pub struct Grant {
    pub sentence: String,
    /// Whether the revision that it succeeds lacked this one.
    pub is_new: bool,
}

#[derive(Clone, Debug)]
pub struct DisplacedPlugin {
    pub name: Name,
    pub origin: String,
}

/// Something that is done only with consent.
#[derive(Clone, Debug)]
pub enum Question {
    TrustKey {
        package: Release,
        publisher: String,
        key: String,
        skeletons: Vec<BundledSkeleton>,
    },
    GrantBundled {
        package: Release,
        skeletons: Vec<BundledSkeleton>,
    },
    GrantNeeded {
        need: String,
        skeleton: BundledSkeleton,
    },
    AddRepository {
        skeleton: String,
        url: String,
        key: String,
    },
    AddPlugin(PluginTerms),
    Fetch(Vec<Proposal>),
    Adopt {
        wanted: String,
        path: String,
    },
    Install(String),
    RunUnconfined(Vec<String>),
}

#[derive(Clone, Debug)]
pub enum PasswordFor {
    Key(PathBuf),
    NewKey,
    NewKeyAgain,
}

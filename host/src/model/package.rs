//! A package: who it is, and the actions that it delivers.

use super::action::{self, File, Folder, Link, Tags};
use super::dependency::Dependency;
use super::error::ensure_input;
use super::input::{Versioned, checked_string, is_default};
use super::name::{self, Name};
use super::version::{self, Version};
use super::{limits, text};
use anyhow::Result;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, HashSet};

/// The publisher of unsigned local builds.
pub const LOCAL: &str = "local";
pub const ANY_ARCH: &str = "any";

/// What the resolver needs to know of a package, apart from its dependencies.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Identity {
    pub name: Name,
    pub version: Version,
    pub arch: String,
    pub publisher: String,
    #[serde(default, skip_serializing_if = "is_default")]
    pub compatible: Option<Version>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub interfaces: Vec<String>,
    /// Declared features, and the parts (`lib:…`, `cmd:…`) found among its files.
    #[serde(default, skip_serializing_if = "is_default")]
    pub provides: Vec<Feature>,
}

checked_string!(
    /// `editor`, or `perl-interpreter=5.36`.
    Feature,
    check_feature
);

fn check_feature(text: &str) -> Result<()> {
    let requirement: super::requirement::Requirement = text.parse()?;
    let is_plain =
        requirement.bounds.len() <= 1 && !text.contains(['<', '>', '^', '!', '[', ' ']) && !text.contains("==");
    ensure_input!(is_plain, "`{text}` is not a feature; write NAME or NAME=VERSION");
    Ok(())
}

impl Identity {
    pub fn local(name: Name, version: Version, arch: &str) -> Self {
        let (interfaces, provides) = Default::default();
        Self { name, version, arch: arch.into(), publisher: LOCAL.into(), compatible: None, interfaces, provides }
    }

    pub fn has_same_strong_name(&self, other: &Self) -> bool {
        self.is_same_line(other) && self.version == other.version && self.arch == other.arch
    }

    /// Without the commands, headers and pkg-config files, which are many and which its entry lists.
    pub fn abridged(&self) -> Self {
        let provides = self.provides.iter().filter(|feature| !is_minor_part(feature)).cloned().collect();
        Self { provides, ..self.clone() }
    }

    /// Whether the two are versions of one publisher's package.
    pub fn is_same_line(&self, other: &Self) -> bool {
        self.name == other.name && self.publisher == other.publisher
    }

    /// Whether its compatibility policy lets it stand in for `wanted`.
    pub fn covers(&self, wanted: &str) -> bool {
        let oldest = self.compatible.as_ref().unwrap_or(&self.version);
        version::compare(oldest, wanted).is_le() && version::compare(wanted, &self.version).is_le()
    }

    /// The lower-case names under which it is looked up.
    pub fn keys(&self) -> Vec<String> {
        let names = [&*self.name].into_iter().chain(self.provides.iter().map(Feature::name));
        let mut keys: Vec<String> = names.map(lookup_key).collect();
        keys.sort_unstable();
        keys.dedup();
        keys
    }
}

pub fn is_minor_part(name: &str) -> bool {
    ["cmd:", "pc:", "header:"].iter().any(|scheme| name.starts_with(scheme))
}

/// One key for all the spellings that might mean the same thing: a root name and its short name, a soname and its stem.
pub fn lookup_key(name: &str) -> String {
    let stem = if name.starts_with("lib:") { name.split(".so").next().unwrap_or(name) } else { name::short(name) };
    stem.to_ascii_lowercase()
}

impl Feature {
    /// The name, without `=VERSION` or an interface.
    pub fn name(&self) -> &str {
        let head = self.split(['=', '#']).next().unwrap_or_default();
        let slashes = if head.contains(':') { usize::MAX } else { usize::from(head.starts_with('@')) };
        head.match_indices('/').nth(slashes).map_or(head, |(at, _)| &head[..at])
    }

    pub fn interface(&self) -> Option<&str> {
        self[self.name().len()..].split('=').next()?.strip_prefix(['/', '#'])
    }

    pub fn version(&self) -> Option<&str> {
        self.split_once('=').map(|(_, version)| version)
    }
}

impl std::fmt::Display for Identity {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{} {}", self.name, self.version)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct Manifest {
    pub format: u32,
    pub package: Identity,
    #[serde(default, skip_serializing_if = "is_default")]
    pub summary: String,
    #[serde(default, skip_serializing_if = "is_default")]
    pub requires: Vec<Dependency>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub files: Vec<File>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub folders: Vec<Folder>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub links: Vec<Link>,
    /// Folders of the prefix that stay out of the view.
    #[serde(default, skip_serializing_if = "is_default")]
    pub private: Vec<String>,
    /// The values that it supports, for the variants that it limits.
    #[serde(default, skip_serializing_if = "is_default")]
    pub variants: Tags,
    /// The hash of each skeleton that came with it, by root name.
    #[serde(default, skip_serializing_if = "is_default")]
    pub skeletons: BTreeMap<String, String>,
    /// In a package file: the text that stands for the prefix in its files.
    #[serde(default, skip_serializing_if = "is_default")]
    pub placeholder: Option<String>,
}

impl Versioned for Manifest {
    const FORMAT: u32 = 1;
    fn format(&self) -> u32 {
        self.format
    }
}

impl Manifest {
    pub fn new(package: Identity) -> Self {
        let (summary, requires, files, folders, links, private, variants, skeletons, placeholder) = Default::default();
        let format = Self::FORMAT;
        Self { format, package, summary, requires, files, folders, links, private, variants, skeletons, placeholder }
    }

    /// The path and tags of every file, link and folder.
    pub fn paths(&self) -> impl Iterator<Item = (&str, &Tags)> {
        let files = self.files.iter().map(|file| (&*file.path, &file.tags));
        let links = self.links.iter().map(|link| (&*link.path, &link.tags));
        files.chain(links).chain(self.folders.iter().map(|folder| (&*folder.path, &folder.tags)))
    }

    pub fn all_tags(&self) -> impl Iterator<Item = &Tags> {
        self.paths().map(|(_, tags)| tags).chain(self.requires.iter().map(|dependency| &dependency.tags))
    }

    pub fn is_private(&self, path: &str) -> bool {
        self.private.iter().any(|folder| action::is_under(path, folder))
    }

    /// What holds besides for a package that goes to other machines: no link leads out of it.
    pub fn check_portable(&self) -> Result<()> {
        match self.links.iter().find(|link| link.escapes()) {
            Some(link) => anyhow::bail!("the link {} -> {} leads outside the package", link.path, link.target),
            None => Ok(()),
        }
    }

    /// Refuses all that could write outside the prefix, or that is over a limit.
    pub fn check(&self) -> Result<()> {
        let package = &self.package;
        ensure_input!(name::is_word(&package.arch), "`{}` is not an architecture", package.arch);
        ensure_input!(package.covers(&package.version), "{package}: `compatible` is higher than the version");
        ensure_input!(self.paths().count() <= limits::FILE_COUNT, "{package} is over the limit of 1,000,000 files");
        let size = self.files.iter().fold(0u64, |sum, file| sum.saturating_add(file.size));
        ensure_input!(size <= limits::UNPACKED_BYTES, "{package} is over the limit of 64 GiB unpacked");
        ensure_input!(self.skeletons.values().all(|hash| text::is_sha256(hash)), "{package} names a skeleton badly");
        self.files.iter().try_for_each(File::check)?;
        self.links.iter().try_for_each(Link::check)?;
        self.folders.iter().try_for_each(|folder| action::check_path(&folder.path))?;
        self.all_tags().try_for_each(action::check_tags)?;
        let files = self.files.iter().map(|file| &*file.path);
        let leaves: HashSet<&str> = files.chain(self.links.iter().map(|link| &*link.path)).collect();
        for (path, _) in self.paths() {
            let blocker = action::ancestors(path).find(|folder| leaves.contains(folder)).unwrap_or_default();
            ensure_input!(blocker.is_empty(), "{package} delivers {path} through {blocker}, which is not a folder");
        }
        Ok(())
    }
}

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

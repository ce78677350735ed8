//! A package's identity, and the actions that it delivers.

use super::Identity;
use crate::model::action::{self, File, Folder, Link, Tags};
use crate::model::dependency::Dependency;
use crate::model::error::ensure_input;
use crate::model::input::{Versioned, is_default};
use crate::model::name;
use crate::model::{limits, text};
use anyhow::Result;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet, HashSet};

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct Manifest {
    pub format: u32,
    pub package: Identity,
    #[serde(default, skip_serializing_if = "is_default")]
    pub summary: String,
    #[serde(default, skip_serializing_if = "is_default")]
    pub license: String,
    #[serde(default, skip_serializing_if = "is_default")]
    pub homepage: String,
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
    #[serde(default, skip_serializing_if = "is_default")]
    pub linking: Linking,
}

/// What the ELF files of a packed package need from outside it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub struct Linking {
    pub loaders: BTreeSet<String>,
    /// By soname.
    pub symbol_versions: BTreeMap<String, BTreeSet<String>>,
}

impl Versioned for Manifest {
    const FORMAT: u32 = 1;
    fn format(&self) -> u32 {
        self.format
    }
}

impl Manifest {
    pub fn new(package: Identity) -> Self {
        Self {
            format: Self::FORMAT,
            package,
            summary: String::new(),
            license: String::new(),
            homepage: String::new(),
            linking: Linking::default(),
            requires: Vec::new(),
            files: Vec::new(),
            folders: Vec::new(),
            links: Vec::new(),
            private: Vec::new(),
            variants: Tags::new(),
            skeletons: BTreeMap::new(),
            placeholder: None,
        }
    }

    /// The path and tags of every file, link and folder.
    pub fn paths(&self) -> impl Iterator<Item = (&str, &Tags)> {
        let files = self.files.iter().map(|file| (&*file.path, &file.tags));
        let links = self.links.iter().map(|link| (&*link.path, &link.tags));
        files.chain(links).chain(
            self.folders
                .iter()
                .map(|folder| (&*folder.path, &folder.tags)),
        )
    }

    pub fn all_tags(&self) -> impl Iterator<Item = &Tags> {
        self.paths()
            .map(|(_, tags)| tags)
            .chain(self.requires.iter().map(|dependency| &dependency.tags))
    }

    pub fn is_private(&self, path: &str) -> bool {
        self.private
            .iter()
            .any(|folder| action::is_under(path, folder))
    }

    /// What holds besides for a package that goes to other machines: no link leads out of it.
    pub fn check_portable(&self) -> Result<()> {
        match self.links.iter().find(|link| link.escapes()) {
            Some(link) => anyhow::bail!(
                "the link {} -> {} leads outside the package",
                link.path,
                link.target
            ),
            None => Ok(()),
        }
    }

    /// Refuses all that could write outside the prefix, or that is over a limit.
    pub fn check(&self) -> Result<()> {
        let package = &self.package;
        ensure_input!(
            name::is_word(&package.arch),
            "`{}` is not an architecture",
            package.arch
        );
        ensure_input!(
            package.covers(&package.version),
            "{package}: `compatible` is higher than the version"
        );
        ensure_input!(
            self.paths().count() <= limits::FILE_COUNT,
            "{package} is over the limit of 1,000,000 files"
        );
        let size = self
            .files
            .iter()
            .fold(0u64, |sum, file| sum.saturating_add(file.size));
        ensure_input!(
            size <= limits::UNPACKED_BYTES,
            "{package} is over the limit of 64 GiB unpacked"
        );
        ensure_input!(
            self.skeletons.values().all(|hash| text::is_sha256(hash)),
            "{package} names a skeleton badly"
        );
        self.files.iter().try_for_each(File::check)?;
        self.links.iter().try_for_each(Link::check)?;
        self.folders.iter().try_for_each(Folder::check)?;
        self.all_tags().try_for_each(action::check_tags)?;
        let files = self.files.iter().map(|file| &*file.path);
        let leaves: HashSet<&str> = files
            .chain(self.links.iter().map(|link| &*link.path))
            .collect();
        for (path, _) in self.paths() {
            let blocker = action::ancestors(path)
                .find(|folder| leaves.contains(folder))
                .unwrap_or_default();
            ensure_input!(
                blocker.is_empty(),
                "{package} delivers {path} through {blocker}, which is not a folder"
            );
        }
        Ok(())
    }
}

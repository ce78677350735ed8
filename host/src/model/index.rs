//! A repository's index, and the files from which it is made.

use super::dependency::Dependency;
use super::error::{bad_input, ensure_input};
use super::input::{self, List, Versioned, is_default};
use super::name::Name;
use super::package::{ANY_ARCH, Feature, Identity};
use super::plugin::PluginKind;
use super::text;
use super::version::{self, Version};
use anyhow::Result;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

#[derive(Debug, Serialize, Deserialize)]
pub struct Index {
    #[serde(flatten)]
    pub head: Head,
    pub packages: Vec<Listed>,
}

/// All of an index but its packages.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Head {
    pub format: u32,
    /// Grows with each new index, so that an old one cannot be replayed.
    pub serial: u64,
    /// Seconds since 1970.
    pub expires: u64,
    /// The public key behind each publisher token.
    pub publishers: BTreeMap<String, String>,
    pub skeletons: Vec<ListedPlugin>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub layers: Vec<ListedPlugin>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub sources: Vec<ListedPlugin>,
    pub advice: Advice,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub withdrawn: Vec<Withdrawal>,
    /// The changes of key that lead to the one which signed this index.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub keys: Vec<KeyStatement>,
}

/// A change of key, as the very text that was signed.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct KeyStatement {
    pub text: String,
    pub signatures: Vec<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Withdrawal {
    pub name: Name,
    pub version: Version,
    pub reason: String,
}

impl Withdrawal {
    pub fn covers(&self, package: &Identity) -> bool {
        package.name.answers_to(&self.name)
            && version::compare(&package.version, &self.version).is_eq()
    }
}

impl Head {
    pub fn plugins(&self, kind: PluginKind) -> &[ListedPlugin] {
        match kind {
            PluginKind::Skeleton => &self.skeletons,
            PluginKind::Layer => &self.layers,
            PluginKind::Source => &self.sources,
        }
    }

    pub fn plugins_mut(&mut self, kind: PluginKind) -> &mut Vec<ListedPlugin> {
        match kind {
            PluginKind::Skeleton => &mut self.skeletons,
            PluginKind::Layer => &mut self.layers,
            PluginKind::Source => &mut self.sources,
        }
    }
}

/// A plugin's file in a repository.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct PluginFile {
    pub kind: PluginKind,
    pub sha256: String,
}

impl PluginFile {
    pub fn new(kind: PluginKind, sha256: &str) -> Self {
        Self {
            kind,
            sha256: sha256.into(),
        }
    }

    pub fn path(&self) -> String {
        format!("{}/{}", self.kind.folder(), self.sha256)
    }
}

impl Versioned for Index {
    const FORMAT: u32 = 1;
    fn format(&self) -> u32 {
        self.head.format
    }
}

impl Index {
    /// Hashes become file names, so they must be nothing else.
    pub fn check(&self) -> Result<()> {
        let plugins = self.plugin_files();
        let of_packages = self.packages.iter().map(|listed| &listed.sha256);
        let mut hashes = of_packages.chain(plugins.iter().map(|file| &file.sha256));
        anyhow::ensure!(
            hashes.all(|hash| text::is_sha256(hash)),
            "its index holds a malformed hash"
        );
        Ok(())
    }

    /// Those on offer, and those that come with packages.
    pub fn plugin_files(&self) -> BTreeSet<PluginFile> {
        let bundled = self
            .packages
            .iter()
            .flat_map(|listed| listed.skeletons.values());
        let mut files: BTreeSet<_> = bundled
            .map(|hash| PluginFile::new(PluginKind::Skeleton, hash))
            .collect();
        for kind in PluginKind::ALL {
            files.extend(
                self.head
                    .plugins(kind)
                    .iter()
                    .map(|listed| PluginFile::new(kind, &listed.sha256)),
            );
        }
        files
    }
}

/// `repo.toml`.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct MaintainersWord {
    recommended: BTreeMap<String, String>,
    disputed: BTreeMap<String, BTreeMap<String, String>>,
    withdrawn: BTreeMap<NamedRelease, String>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(try_from = "String")]
struct NamedRelease {
    name: String,
    version: Version,
}

impl TryFrom<String> for NamedRelease {
    type Error = anyhow::Error;

    fn try_from(written: String) -> Result<Self> {
        let (name, version) = written.split_once('=').ok_or_else(|| {
            bad_input!(
                "`{written}` is not a release; write it as \"NAME=VERSION\", with the quotes"
            )
        })?;
        Ok(Self {
            name: name.trim().parse::<Name>()?.to_string(),
            version: version.trim().parse()?,
        })
    }
}

impl MaintainersWord {
    pub fn write_into(self, head: &mut Head) -> Result<()> {
        head.advice = Advice {
            recommended: self.recommended,
            disputed: self.disputed,
        };
        head.withdrawn.clear();
        for (NamedRelease { name, version }, reason) in self.withdrawn {
            head.withdrawn.push(Withdrawal {
                name: name.parse()?,
                version,
                reason,
            });
        }
        Ok(())
    }
}

/// The maintainer's word on who should provide a feature.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Advice {
    /// Feature to package.
    pub recommended: BTreeMap<String, String>,
    /// Feature to package to reason.
    pub disputed: BTreeMap<String, BTreeMap<String, String>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ListedPlugin {
    pub name: Name,
    pub revision: u32,
    pub summary: String,
    pub sha256: String,
    /// The names that a skeleton answers to.
    #[serde(default, skip_serializing_if = "is_default")]
    pub names: Vec<String>,
    /// A layer's markers.
    #[serde(default, skip_serializing_if = "is_default")]
    pub markers: Vec<String>,
}

impl ListedPlugin {
    /// In lower case. An index that lists no names still gives the root name and the short one.
    pub fn all_names(&self) -> impl Iterator<Item = String> {
        let own = [&*self.name, self.name.short()].map(str::to_ascii_lowercase);
        own.into_iter().chain(self.names.iter().cloned())
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Listed {
    pub package: Identity,
    #[serde(default, skip_serializing_if = "is_default")]
    pub requires: Vec<Arc<Dependency>>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub skeletons: BTreeMap<String, String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub summary: String,
    pub url: String,
    pub sha256: String,
    pub size: u64,
}

/// Tells a package from every other on offer. It is the same in every repository that has that
/// package.
pub type CandidateKey = [u8; 16];

/// As much of a [`Listed`] as resolving needs.
pub struct Candidate {
    pub key: CandidateKey,
    pub package: Identity,
    pub requires: Vec<Arc<Dependency>>,
    pub skeletons: BTreeMap<String, String>,
}

impl Listed {
    pub fn key(&self) -> CandidateKey {
        let hash = Sha256::digest(format!(
            "{} {} {}",
            self.package, self.package.publisher, self.sha256
        ));
        std::array::from_fn(|at| hash[at])
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ListingLine {
    name: Name,
    version: Version,
    compatible: Option<Version>,
    arch: Option<String>,
    publisher: Option<String>,
    #[serde(default)]
    summary: String,
    #[serde(default)]
    interfaces: List<String>,
    #[serde(default)]
    requires: List<Arc<Dependency>>,
    #[serde(default)]
    provides: List<Feature>,
    url: String,
    sha256: String,
    size: u64,
}

/// Packages hosted elsewhere, one JSON object a line. They are `publisher`'s unless they say
/// otherwise.
pub fn parse_listing(bytes: &[u8], file: &str, publisher: &str) -> Result<Vec<Listed>> {
    let parse = |(index, text): (usize, &str)| {
        let number = index + 1;
        let line: ListingLine = serde_json::from_str(text).map_err(|error| {
            let message = error.to_string();
            let cause = input::in_plain_words(
                message
                    .rsplit_once(" at line ")
                    .map_or(&message, |(cause, _)| cause),
            );
            bad_input!("{file}:{number}:{}: {cause}", error.column())
        })?;
        let sha256 = line.sha256.to_ascii_lowercase();
        ensure_input!(
            text::is_sha256(&sha256),
            "{file}:{number}: `sha256` must be 64 hex digits"
        );
        let package = Identity {
            publisher: line.publisher.as_deref().unwrap_or(publisher).into(),
            compatible: line.compatible,
            interfaces: line.interfaces.0,
            provides: line.provides.0,
            ..Identity::local(
                line.name,
                line.version,
                line.arch.as_deref().unwrap_or(ANY_ARCH),
            )
        };
        let requires = line.requires.0;
        let summary = line.summary;
        let url = line.url;
        let size = line.size;
        Ok(Listed {
            package,
            requires,
            skeletons: BTreeMap::new(),
            summary,
            url,
            sha256,
            size,
        })
    };
    text::decode(bytes)
        .lines()
        .enumerate()
        .filter(|(_, line)| !line.trim().is_empty())
        .map(parse)
        .collect()
}

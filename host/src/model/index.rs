//! A repository's index, and the files from which it is made.

use super::dependency::Dependency;
use super::error::{bad_input, ensure_input};
use super::input::{self, List, Versioned, is_default};
use super::name::Name;
use super::package::{ANY_ARCH, Feature, Identity};
use super::text;
use super::version::Version;
use anyhow::Result;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use std::collections::BTreeMap;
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
    pub skeletons: Vec<ListedSkeleton>,
    pub advice: Advice,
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
        let of_packages = self
            .packages
            .iter()
            .flat_map(|listed| listed.skeletons.values().chain([&listed.sha256]));
        let mut hashes =
            of_packages.chain(self.head.skeletons.iter().map(|skeleton| &skeleton.sha256));
        anyhow::ensure!(
            hashes.all(|hash| text::is_sha256(hash)),
            "its index holds a malformed hash"
        );
        Ok(())
    }
}

/// `repo.toml`: the maintainer's word on who should provide a feature.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Advice {
    /// Feature to package.
    pub recommended: BTreeMap<String, String>,
    /// Feature to package to reason.
    pub disputed: BTreeMap<String, BTreeMap<String, String>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ListedSkeleton {
    pub name: Name,
    pub revision: u32,
    pub summary: String,
    pub sha256: String,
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

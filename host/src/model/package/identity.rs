//! Who a package is, and what it answers to.

use crate::model::error::ensure_input;
use crate::model::input::{checked_string, is_default};
use crate::model::name::{self, Name};
use crate::model::requirement::{Requirement, split_interface};
use crate::model::version::{self, Version};
use anyhow::Result;
use serde::{Deserialize, Serialize};
use smol_str::SmolStr;
use std::borrow::Cow;

/// The publisher of unsigned local builds.
pub const LOCAL: &str = "local";
pub const ANY_ARCH: &str = "any";

/// What the resolver needs to know of a package, apart from its dependencies.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Identity {
    pub name: Name,
    pub version: Version,
    pub arch: SmolStr,
    pub publisher: SmolStr,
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
    if name::is_word(text) {
        return Ok(());
    }
    let requirement: Requirement = text.parse()?;
    let is_plain = requirement.bounds.len() <= 1
        && !text.contains(['<', '>', '^', '!', '[', ' '])
        && !text.contains("==");
    ensure_input!(
        is_plain,
        "`{text}` is not a feature; write NAME or NAME=VERSION"
    );
    Ok(())
}

impl Identity {
    pub fn local(name: Name, version: Version, arch: &str) -> Self {
        Self {
            name,
            version,
            arch: arch.into(),
            publisher: LOCAL.into(),
            compatible: None,
            interfaces: Vec::new(),
            provides: Vec::new(),
        }
    }

    /// Such a package has the source's name for its publisher, and no key's token.
    pub fn is_from_a_source(&self) -> bool {
        self.publisher != LOCAL && !self.publisher.bytes().all(|byte| byte.is_ascii_hexdigit())
    }

    pub fn has_same_strong_name(&self, other: &Self) -> bool {
        self.is_same_line(other) && self.version == other.version && self.arch == other.arch
    }

    /// Without the commands, headers and pkg-config files, which are many and which its entry
    /// lists.
    pub fn abridged(&self) -> Self {
        let mut abridged = self.clone();
        abridged.provides.retain(|feature| !is_minor_part(feature));
        abridged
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

    fn names(&self) -> impl Iterator<Item = &str> {
        [&*self.name]
            .into_iter()
            .chain(self.provides.iter().map(Feature::name))
    }

    pub fn has_key(&self, key: &str) -> bool {
        self.names().any(|name| lookup_key(name) == key)
    }

    /// The lower-case names under which it is looked up.
    pub fn keys(&self) -> Vec<String> {
        let mut keys: Vec<String> = self
            .names()
            .map(|name| lookup_key(name).into_owned())
            .collect();
        keys.sort_unstable();
        keys.dedup();
        keys
    }
}

pub fn is_minor_part(name: &str) -> bool {
    ["cmd:", "pc:", "header:"]
        .iter()
        .any(|scheme| name.starts_with(scheme))
}

/// One key for all the spellings that might mean the same thing: a root name and its short name, a
/// soname and its stem.
pub fn lookup_key(name: &str) -> Cow<'_, str> {
    let stem = if name.starts_with("lib:") {
        name.split(".so").next().unwrap_or(name)
    } else {
        name::short(name)
    };
    name::lower_case(stem)
}

impl Feature {
    /// The name, without `=VERSION` or an interface.
    pub fn name(&self) -> &str {
        let end = memchr::memchr(b'=', self.as_bytes()).unwrap_or(self.len());
        split_interface(&self[..end]).0
    }

    pub fn interface(&self) -> Option<&str> {
        self[self.name().len()..]
            .split('=')
            .next()?
            .strip_prefix(['/', '#'])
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

//! The parts of a skeleton's manifest. docs/skeleton-format.md describes the keys.

use super::input::{List, ShortOr, is_default};
use super::sourcing::SourceRequest;
use anyhow::Result;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// A `[program]` or a `[library]`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Part {
    pub aliases: List<String>,
    pub secondary: bool,
    pub interface: Option<List<String>>,
    distro_version: Option<bool>,
    pub distro: Option<Distros>,
    foreign_owners: List<String>,

    pub names: List<String>,
    pub versioned: List<String>,
    pub folders: List<String>,
    pub args: List<String>,
    pub version: Patterns,
    reject: Patterns,
    real_names: List<String>,
    pub exit_codes: Option<List<u8>>,
    pub environment: List<String>,
    pub watch: List<String>,
    pub cache: Option<bool>,
    first_only: bool,
    pub locate: List<String>,
    pub devel: List<String>,
    pub series: Option<String>,
    pub companions: BTreeMap<String, List<String>>,
    pub launcher: bool,

    pub sonames: List<String>,
    link: List<String>,
    link_folders: List<String>,
    pub header: List<String>,
    version_header: List<String>,
    version_macro: List<String>,
    macro_version: Patterns,
    header_version: Patterns,
    pub pkg_config: List<String>,
    pkg_config_version: Patterns,
    file_version: Patterns,
    embedded: Option<EmbeddedRelease>,
    symbol_version: Option<String>,
    needs_text: Option<String>,
}

type Patterns = List<ShortOr<Reformatted>>;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Reformatted {
    r#match: String,
    release: String,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct EmbeddedRelease {
    marker: String,
    version: Patterns,
}

/// A skeleton's `[source]`: where to get the software when no repository has it.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "WrittenSource")]
pub enum Source {
    Repository(NamedRepository),
    From(SourceRequest),
}

#[derive(Clone, Debug)]
pub struct NamedRepository {
    pub url: String,
    pub key: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct WrittenSource {
    url: Option<String>,
    key: Option<String>,
    from: Option<String>,
}

impl TryFrom<WrittenSource> for Source {
    type Error = anyhow::Error;

    fn try_from(written: WrittenSource) -> Result<Self> {
        match (written.url, written.key, written.from) {
            (Some(url), Some(key), None) => Ok(Self::Repository(NamedRepository { url, key })),
            (None, None, Some(from)) => from.parse().map(Self::From),
            _ => anyhow::bail!("a [source] has either `url` and `key`, or `from`"),
        }
    }
}

pub type Distros = BTreeMap<String, ShortOr<DistroPackages>>;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct DistroPackages {
    #[serde(skip_serializing_if = "is_default")]
    pub run: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub devel: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum PartKind {
    Program,
    Library,
}

pub type PartRef<'a> = (PartKind, &'a Part);

impl Part {
    /// The names that mean this part.
    pub fn own_names(&self) -> impl Iterator<Item = &str> {
        let stems = self
            .sonames
            .iter()
            .filter_map(|soname| soname.split(".so").next());
        let listed = self
            .names
            .iter()
            .chain(self.aliases.iter())
            .chain(self.pkg_config.iter())
            .map(String::as_str);
        listed
            .chain(stems)
            .filter(|name| !name.contains(['*', '?', '[', '{']))
    }

    /// Whether it is what `lib:…`, `cmd:…` or `pc:…` names.
    pub fn delivers(&self, scheme: &str, name: &str) -> bool {
        let fits = |soname: &String| {
            glob::Pattern::new(soname).is_ok_and(|soname| soname.matches(name))
                || soname.starts_with(&format!("{}.so", name.trim_end_matches(".so")))
        };
        match scheme {
            "lib" => self.sonames.iter().any(fits),
            "cmd" => self.names.iter().any(|own| own == name),
            "pc" => self.pkg_config.iter().any(|own| own == name),
            "header" => self.header.iter().any(|own| own == name),
            _ => false,
        }
    }

    /// The part as the plugin gets it: lists throughout, and no empty keys.
    pub fn to_json(&self) -> Result<String> {
        let serde_json::Value::Object(mut table) = serde_json::to_value(self)? else {
            anyhow::bail!("a part is not a table");
        };
        let is_empty = |value: &serde_json::Value| {
            value.is_null() || value.as_array().is_some_and(Vec::is_empty)
        };
        table.retain(|key, value| !is_empty(value) || (key == "interface" && !value.is_null()));
        if self
            .pkg_config_version
            .iter()
            .any(|item| matches!(item, ShortOr::Short(text) if text == "false"))
        {
            table.insert("pkg-config-version".into(), false.into());
        }
        Ok(serde_json::to_string(&table)?)
    }

    pub(super) fn patterns(&self) -> impl Iterator<Item = &str> {
        let lists = [
            &self.version,
            &self.reject,
            &self.macro_version,
            &self.header_version,
            &self.pkg_config_version,
        ];
        let lists = lists
            .into_iter()
            .chain([&self.file_version])
            .chain(self.embedded.iter().map(|table| &table.version));
        lists
            .flat_map(|list| list.iter())
            .filter_map(|pattern| match pattern {
                ShortOr::Short(text) | ShortOr::Table(Reformatted { r#match: text, .. }) => {
                    Some(text.as_str())
                }
                ShortOr::Flag(_) => None,
            })
    }
}

//! The parts of a skeleton's manifest, and which of them a name means. docs/skeleton-format.md describes the keys.

use super::error::{bad_input, ensure_input};
use super::input::{List, ShortOr, is_default};
use super::plugin::PluginManifest;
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
    pkg_config: List<String>,
    pkg_config_version: Patterns,
    file_version: Patterns,
    embedded: Option<Embedded>,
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
struct Embedded {
    marker: String,
    version: Patterns,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Source {
    pub url: String,
    pub key: String,
}

pub type Distros = BTreeMap<String, ShortOr<DistroPackages>>;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct DistroPackages {
    #[serde(skip_serializing_if = "is_default")]
    run: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    devel: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum PartKind {
    Program,
    Library,
}

pub type PartRef<'a> = (PartKind, &'a Part);

impl Part {
    /// The names that mean this part.
    fn own_names(&self) -> impl Iterator<Item = &str> {
        let stems = self.sonames.iter().filter_map(|soname| soname.split(".so").next());
        let listed = self.names.iter().chain(self.aliases.iter()).chain(self.pkg_config.iter()).map(String::as_str);
        listed.chain(stems).filter(|name| !name.contains(['*', '?', '[', '{']))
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
            _ => self.pkg_config.iter().any(|own| own == name),
        }
    }

    /// The part as the plugin gets it: lists throughout, and no empty keys.
    pub fn to_json(&self) -> Result<String> {
        let mut table: serde_json::Map<_, _> = serde_json::from_value(serde_json::to_value(self)?)?;
        let is_empty = |value: &serde_json::Value| value.is_null() || value.as_array().is_some_and(Vec::is_empty);
        table.retain(|key, value| !is_empty(value) || (key == "interface" && !value.is_null()));
        if self.pkg_config_version.iter().any(|item| matches!(item, ShortOr::Short(text) if text == "false")) {
            table.insert("pkg-config-version".into(), false.into());
        }
        Ok(serde_json::to_string(&table)?)
    }

    fn patterns(&self) -> impl Iterator<Item = &str> {
        let lists = [&self.version, &self.reject, &self.macro_version, &self.header_version, &self.pkg_config_version];
        let lists =
            lists.into_iter().chain([&self.file_version]).chain(self.embedded.iter().map(|table| &table.version));
        lists.flat_map(|list| list.iter()).filter_map(|pattern| match pattern {
            ShortOr::Short(text) | ShortOr::Table(Reformatted { r#match: text, .. }) => Some(text.as_str()),
            ShortOr::Flag(_) => None,
        })
    }
}

impl PluginManifest {
    pub fn parts(&self) -> impl Iterator<Item = PartRef<'_>> {
        let libraries = self.library.iter().map(|part| (PartKind::Library, part));
        libraries.chain(self.program.iter().map(|part| (PartKind::Program, part)))
    }

    /// Every name that the skeleton answers to, in lower case.
    pub fn names(&self) -> Vec<String> {
        let mut names: Vec<String> = match &self.scheme {
            Some(scheme) => vec![format!("{scheme}:")],
            None => ([&*self.name, self.name.short()].into_iter().chain(self.aliases.iter().map(String::as_str)))
                .chain(self.parts().flat_map(|(_, part)| part.own_names()))
                .map(str::to_ascii_lowercase)
                .collect(),
        };
        names.sort_unstable();
        names.dedup();
        names
    }

    pub fn parts_named(&self, name: &str, devel: bool) -> Vec<PartRef<'_>> {
        let name = super::name::short(name);
        let of_kind = |kind, keep: &dyn Fn(&Part) -> bool| -> Vec<PartRef> {
            self.parts().filter(|(own_kind, part)| *own_kind == kind && keep(part)).collect()
        };
        let claims = |part: &Part| part.own_names().any(|own| own.eq_ignore_ascii_case(name));
        let is_primary = |part: &Part| !part.secondary;
        let mut programs = of_kind(PartKind::Program, &claims);
        if devel && !self.library.is_empty() {
            programs.retain(|(_, part)| !part.devel.is_empty());
        }
        let fallbacks = [
            of_kind(PartKind::Library, &claims),
            of_kind(PartKind::Library, &is_primary),
            of_kind(PartKind::Program, &is_primary),
        ];
        [programs].into_iter().chain(fallbacks).find(|parts| !parts.is_empty()).unwrap_or_default()
    }

    /// All that are not secondary, with those that the short name means first.
    pub fn main_parts(&self) -> Vec<PartRef<'_>> {
        let named = self.parts_named(self.name.short(), false);
        let rest = self
            .parts()
            .filter(|(_, part)| !part.secondary && !named.iter().any(|(_, other)| std::ptr::eq(*other, *part)));
        named.iter().copied().chain(rest).collect()
    }

    /// The packages that deliver a part on one distro.
    pub fn distro_packages(&self, part: Option<&Part>, distro: &str, devel: bool) -> Vec<String> {
        let packages = match part.and_then(|part| part.distro.as_ref()).unwrap_or(&self.distro).get(distro) {
            Some(ShortOr::Short(packages)) => Some(packages),
            Some(ShortOr::Table(both)) if devel => both.devel.as_ref(),
            Some(ShortOr::Table(both)) => both.run.as_ref(),
            _ => None,
        };
        let words = packages.into_iter().flat_map(|packages| packages.split_whitespace());
        words.filter(|word| !word.starts_with('-')).map(str::to_owned).collect()
    }

    /// The checks that are too slow for every start, and so are made when a skeleton is added, built or tested.
    pub fn check_thoroughly(&self, file: &str) -> Result<()> {
        for (kind, part) in self.parts() {
            for pattern in part.patterns() {
                regex_lite::Regex::new(pattern)
                    .map_err(|error| bad_input!("{file}: the pattern `{pattern}`: {error}"))?;
            }
            let is_mixed = match kind {
                PartKind::Program => !part.sonames.is_empty() || !part.header.is_empty() || !part.pkg_config.is_empty(),
                PartKind::Library => !part.names.is_empty() || !part.args.is_empty() || !part.version.is_empty(),
            };
            ensure_input!(!is_mixed, "{file}: a part mixes the keys of [program] and [library]");
        }
        Ok(())
    }
}

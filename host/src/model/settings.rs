//! Facet and variant settings, for the whole store and for single packages.

use super::error::{bad_input, ensure_input};
use super::input::is_default;
use anyhow::Result;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// Full tag names or patterns, with their values.
pub type Values = BTreeMap<String, Vec<String>>;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Settings {
    #[serde(skip_serializing_if = "is_default")]
    pub store: Values,
    /// By package name.
    #[serde(skip_serializing_if = "is_default")]
    pub packages: BTreeMap<String, Values>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TagKind {
    Facet,
    Variant,
}

impl TagKind {
    pub fn word(self) -> &'static str {
        self.prefix().trim_end_matches('.')
    }

    pub fn prefix(self) -> &'static str {
        match self {
            Self::Facet => "facet.",
            Self::Variant => "variant.",
        }
    }
}

/// `doc.*=false`. No values clears the setting.
#[derive(Debug)]
pub struct Assignment {
    pub name: String,
    pub values: Vec<String>,
}

pub fn is_pattern(name: &str) -> bool {
    name.contains(['*', '?', '['])
}

impl Assignment {
    /// `*=*`, which earlier and more exact settings would otherwise outrank.
    pub fn selects_everything(&self) -> bool {
        self.name == "facet.*" && self.values == ["*"]
    }
    pub fn parse(kind: TagKind, text: &str) -> Result<Self> {
        let example = if kind == TagKind::Facet {
            "doc.*=false or l10n=de,fr"
        } else {
            "debug=true"
        };
        let malformed = || {
            bad_input!(
                "`{text}` is not a {} setting; write it like {example}",
                kind.word()
            )
        };
        let (name, value) = text.split_once('=').ok_or_else(malformed)?;
        let name = name.strip_prefix(kind.prefix()).unwrap_or(name);
        let is_word = |word: &str| {
            !word.is_empty() && !word.contains(|c: char| c.is_whitespace() || c.is_control())
        };
        let is_glob = |word: &str| is_word(word) && glob::Pattern::new(word).is_ok();
        if !is_glob(name) || !value.split(',').all(is_glob) {
            return Err(malformed());
        }
        let is_other_kind = ["facet.", "variant."]
            .iter()
            .any(|prefix| name.starts_with(prefix));
        ensure_input!(
            !is_other_kind,
            "`{name}` is not a {}; facets and variants have a command each",
            kind.word()
        );
        ensure_input!(
            kind == TagKind::Facet || !(is_pattern(text) || value.contains(',')),
            "`{text}`: a variant has one value, and takes no patterns"
        );
        let values = match value.to_ascii_lowercase().as_str() {
            "none" => Vec::new(),
            word @ ("true" | "false") => vec![word.to_owned()],
            _ => value.split(',').map(str::to_owned).collect(),
        };
        Ok(Self {
            name: format!("{}{name}", kind.prefix()),
            values,
        })
    }
}

impl Settings {
    pub fn clear_facets(&mut self, package: Option<&str>) {
        let values = package.map_or(Some(&mut self.store), |name| self.packages.get_mut(name));
        if let Some(values) = values {
            values.retain(|name, _| !name.starts_with(TagKind::Facet.prefix()));
        }
    }
    pub fn assign(&mut self, package: Option<&str>, assignment: &Assignment) {
        let values = match package {
            Some(name) => self.packages.entry(name.into()).or_default(),
            None => &mut self.store,
        };
        if assignment.values.is_empty() {
            values.remove(&assignment.name);
        } else {
            values.insert(assignment.name.clone(), assignment.values.clone());
        }
        self.packages.retain(|_, values| !values.is_empty());
    }
}

//! Facet and variant settings that no package has a use for, and so may be mistyped.

use super::select::{ARCH, glob_matches};
use crate::model::package::Manifest;
use crate::model::settings::{Assignment, TagKind};
use crate::model::spelling::did_you_mean;
use std::collections::{BTreeMap, BTreeSet};

/// Each tag's name, with the values that it is given.
pub type KnownTags<'a> = BTreeMap<&'a str, BTreeSet<&'a str>>;

pub fn tags_of<'a>(manifests: impl Iterator<Item = &'a Manifest>) -> KnownTags<'a> {
    let mut known = KnownTags::new();
    for (name, values) in manifests
        .flat_map(|manifest| manifest.all_tags().chain([&manifest.variants]))
        .flatten()
    {
        known
            .entry(name)
            .or_default()
            .extend(values.iter().map(String::as_str));
    }
    known
}

/// The name or value that is unknown, with any that is near it.
pub fn doubt(
    Assignment { name, values }: &Assignment,
    kind: TagKind,
    known: &KnownTags,
) -> Option<String> {
    if values.is_empty() || name == ARCH {
        return None;
    }
    let matching = known.iter().filter(|(tag, _)| glob_matches(name, tag));
    let mut offered: Vec<&str> = matching
        .flat_map(|(_, values)| values.iter().copied())
        .collect();
    if offered.is_empty() {
        let short = name.strip_prefix(kind.prefix())?;
        let hint = if known.keys().any(|tag| tag.starts_with(&format!("{name}."))) {
            format!("; did you mean {short}.*?")
        } else {
            did_you_mean(
                short,
                known
                    .keys()
                    .filter_map(|tag| tag.strip_prefix(kind.prefix())),
            )
        };
        return Some(format!("{name}{hint}"));
    }
    let is_a_switch = offered
        .iter()
        .all(|offer| ["true", "false", "all"].contains(offer));
    offered.extend(["true", "false"]);
    let stray = values
        .iter()
        .find(|value| !offered.iter().any(|offer| glob_matches(value, offer)))?;
    let hint = if is_a_switch {
        "; it is either true or false".into()
    } else {
        did_you_mean(stray, offered)
    };
    Some(format!("{name}={stray}{hint}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unknown_names_and_values_are_doubted() {
        let known = [
            ("facet.doc.man", ["true"].into()),
            ("facet.l10n", ["de", "de_AT"].into()),
        ]
        .into();
        let doubt = |text| {
            doubt(
                &Assignment::parse(TagKind::Facet, text).unwrap(),
                TagKind::Facet,
                &known,
            )
        };
        assert_eq!(
            ["doc.*=false", "l10n=de*", "l10n=true", "*=*", "nope=none"].map(doubt),
            [const { None }; 5]
        );
        assert_eq!(
            doubt("doc=false").unwrap(),
            "facet.doc; did you mean doc.*?"
        );
        assert_eq!(doubt("l1on=de").unwrap(), "facet.l1on; did you mean l10n?");
        assert_eq!(
            doubt("doc.man=yes").unwrap(),
            "facet.doc.man=yes; it is either true or false"
        );
        assert_eq!(doubt("l10n=de,ja").unwrap(), "facet.l10n=ja");
    }
}

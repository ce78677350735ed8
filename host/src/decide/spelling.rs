//! Facet and variant settings that no package has a use for, and so may be mistyped.

use super::select::{ARCH, glob_matches};
use crate::model::package::Manifest;
use crate::model::settings::{Assignment, TagKind};
use crate::model::spelling::did_you_mean;
use anyhow::bail;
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

/// The values of every tag whose name the pattern matches.
fn values_offered<'a>(pattern: &str, known: &KnownTags<'a>) -> Vec<&'a str> {
    let matching = known.iter().filter(|(tag, _)| glob_matches(pattern, tag));
    matching
        .flat_map(|(_, values)| values.iter().copied())
        .collect()
}

/// For a facet or variant that is only on or off, `yes` and the like mean that, and any other word
/// is refused: it would turn it off.
pub fn read_as_switch(
    assignment: &mut Assignment,
    kind: TagKind,
    known: &KnownTags,
) -> anyhow::Result<()> {
    let offered = values_offered(&assignment.name, known);
    let is_a_switch = !offered.is_empty()
        && offered
            .iter()
            .all(|offer| ["true", "false", "all"].contains(offer));
    // `no` is also Norwegian.
    let is_of_languages = ["l10n", "locale", "lang"]
        .iter()
        .any(|word| assignment.name.contains(word))
        && !is_a_switch;
    let is_free = offered.is_empty() && kind == TagKind::Facet;
    for value in assignment
        .values
        .iter_mut()
        .filter(|value| !offered.contains(&value.as_str()))
    {
        match &*value.to_ascii_lowercase() {
            "yes" | "on" | "1" if is_a_switch || is_free => *value = "true".into(),
            "no" | "off" | "0" if (is_a_switch || is_free) && !is_of_languages => {
                *value = "false".into()
            }
            _ if !is_a_switch
                || ["true", "false"]
                    .iter()
                    .any(|word| glob_matches(value, word)) => {}
            _ => bail!(
                "{} is either true or false, and not `{value}`",
                assignment.name
            ),
        }
    }
    Ok(())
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
    let mut offered = values_offered(name, known);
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
    offered.extend(["true", "false"]);
    let stray = values
        .iter()
        .find(|value| !offered.iter().any(|offer| glob_matches(value, offer)))?;
    let hint = did_you_mean(stray, offered);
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
        assert_eq!(doubt("doc.man=maybe").unwrap(), "facet.doc.man=maybe");
        assert_eq!(doubt("l10n=de,ja").unwrap(), "facet.l10n=ja");
    }
}

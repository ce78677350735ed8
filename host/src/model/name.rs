//! Names of packages, skeletons and features.

use super::error::ensure_input;
use super::input::checked_string;
use anyhow::Result;
use std::borrow::Cow;

checked_string!(
    /// A plain name such as `zlib`, or a root name such as `@zlib.net/zlib`.
    Name,
    check
);

fn check(name: &str) -> Result<()> {
    let is_valid = match name.strip_prefix('@') {
        Some(root) => root.split_once('/').is_some_and(|(domain, short)| is_word(domain) && is_word(short)),
        None => is_word(name),
    };
    ensure_input!(
        is_valid,
        "`{name}` is not a name: use up to 128 letters, digits and - _ . + (not starting with - or .), \
         or a root name such as @example.org/frob"
    );
    Ok(())
}

fn is_name_character(c: char) -> bool {
    c.is_ascii_alphanumeric() || matches!(c, '-' | '_' | '.' | '+')
}

pub fn is_word(text: &str) -> bool {
    (1..=128).contains(&text.len())
        && !text.starts_with(['-', '.'])
        && text.bytes().map(char::from).all(is_name_character)
}

/// The part of a root name after its domain. Other names are their own short names.
pub fn short(name: &str) -> &str {
    name.strip_prefix('@').and_then(|root| root.split_once('/')).map_or(name, |(_, short)| short)
}

pub fn lower_case(name: &str) -> Cow<'_, str> {
    if name.bytes().any(|byte| byte.is_ascii_uppercase()) { name.to_ascii_lowercase().into() } else { name.into() }
}

/// What a skeleton is looked up by: a requirement's name, or its scheme with the colon.
pub fn skeleton_key(name: &str) -> Cow<'_, str> {
    lower_case(memchr::memchr(b':', name.as_bytes()).map_or(name, |at| &name[..=at]))
}

impl Name {
    /// The nearest valid name to what a project or folder calls itself.
    pub fn from_loose(text: &str) -> Self {
        let words: Vec<&str> = text.split(|c| !is_name_character(c)).filter(|word| !word.is_empty()).collect();
        let name: String = words.join("-").trim_start_matches(['-', '.']).chars().take(128).collect();
        // Names in other scripts must not all collapse into one, or they would replace each other.
        Self(if name.is_empty() { format!("project-{}", &super::text::sha256(text)[..8]) } else { name }.into())
    }

    pub fn short(&self) -> &str {
        short(self)
    }

    /// Whether the user means this name by `written`.
    pub fn answers_to(&self, written: &str) -> bool {
        self.eq_ignore_ascii_case(written) || self.short().eq_ignore_ascii_case(written)
    }
}

/// `; did you mean …?`, or nothing if no candidate is near.
pub fn did_you_mean<'a>(wrong: &str, candidates: impl IntoIterator<Item = &'a str>) -> String {
    let wrong = wrong.to_lowercase();
    let mut near: Vec<(usize, &str)> = (candidates.into_iter())
        .filter(|candidate| candidate.len().abs_diff(wrong.len()) <= 8)
        .map(|candidate| (strsim::damerau_levenshtein(&wrong, &candidate.to_lowercase()), candidate))
        .filter(|&(distance, candidate)| {
            distance <= (wrong.len() / 3).clamp(1, 3) || (wrong.len() > 3 && candidate.contains(&wrong))
        })
        .collect();
    near.sort_unstable();
    near.dedup();
    let near: Vec<&str> = near.into_iter().take(3).map(|(_, candidate)| candidate).collect();
    if near.is_empty() { String::new() } else { format!("; did you mean {}?", near.join(" or ")) }
}

/// Splits `hello-2.10` at the first dash that a version follows.
pub fn split_release(text: &str) -> (&str, Option<super::version::Version>) {
    let mut splits = text.match_indices(['-', '_']).filter(|&(at, _)| at > 0);
    let split = splits.find_map(|(at, _)| {
        let rest = &text[at + 1..];
        let version = rest.strip_prefix('v').unwrap_or(rest);
        let after_number = version.trim_start_matches(|c: char| c.is_ascii_digit());
        let looks_numeric = after_number.is_empty() || after_number.starts_with('.');
        Some((&text[..at], version.trim_end_matches(".orig").parse().ok().filter(|_| looks_numeric)?))
    });
    split.map_or((text, None), |(name, version)| (name, Some(version)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn folder_names_give_a_name_and_version() {
        let split = |text| (split_release(text).0, split_release(text).1.map(|version| version.to_string()));
        assert_eq!(split("tree-sitter-v0.20.1-rc1"), ("tree-sitter", Some("0.20.1-rc1".into())));
        assert_eq!(split("fzy_1.0.orig"), ("fzy", Some("1.0".into())));
        assert_eq!(split("lib-3d"), ("lib-3d", None));
        assert_eq!(&*Name::from_loose("@scope/my tool"), "scope-my-tool");
        assert_ne!(Name::from_loose("工具"), Name::from_loose("проект"));
    }
}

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
        Some(root) => root
            .split_once('/')
            .is_some_and(|(domain, short)| is_word(domain) && is_word(short)),
        None => is_word(name),
    };
    ensure_input!(
        is_valid,
        "`{name}` is not a name: use up to 128 letters, digits and - _ . + (not starting with - \
         or .), or a root name such as @example.org/frob"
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
    name.strip_prefix('@')
        .and_then(|root| root.split_once('/'))
        .map_or(name, |(_, short)| short)
}

pub fn lower_case(name: &str) -> Cow<'_, str> {
    if name.bytes().any(|byte| byte.is_ascii_uppercase()) {
        name.to_ascii_lowercase().into()
    } else {
        name.into()
    }
}

/// What a skeleton is looked up by: a requirement's name, or its scheme with the colon.
pub fn skeleton_key(name: &str) -> Cow<'_, str> {
    lower_case(memchr::memchr(b':', name.as_bytes()).map_or(name, |at| &name[..=at]))
}

impl Name {
    /// The nearest valid name to what a project or folder calls itself.
    pub fn from_loose(text: &str) -> Self {
        let words: Vec<&str> = text
            .split(|c| !is_name_character(c))
            .filter(|word| !word.is_empty())
            .collect();
        let name: String = words
            .join("-")
            .trim_start_matches(['-', '.'])
            .chars()
            .take(128)
            .collect();
        // Names in other scripts must not all collapse into one, or they would replace each other.
        Self(
            if name.is_empty() {
                format!("project-{}", &super::text::sha256(text)[..8])
            } else {
                name
            }
            .into(),
        )
    }

    pub fn short(&self) -> &str {
        short(self)
    }

    /// Whether the user means this name by `written`.
    pub fn answers_to(&self, written: &str) -> bool {
        self.eq_ignore_ascii_case(written) || self.short().eq_ignore_ascii_case(written)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_text_gives_a_name_of_its_own() {
        assert_eq!(&*Name::from_loose("@scope/my tool"), "scope-my-tool");
        assert_ne!(Name::from_loose("工具"), Name::from_loose("проект"));
    }
}

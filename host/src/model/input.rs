//! Parsing what people write and what sinew stores, with errors that give the place.

use super::error::{Damaged, bad_input, ensure_input};
use super::{limits, text};
use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use anyhow::{Result, bail};
use serde::de::{self, DeserializeOwned, IntoDeserializer, value};
use serde::{Deserialize, Deserializer, Serialize};
use std::marker::PhantomData;
use std::ops::Range;

/// Counted from 1.
struct Position {
    line: usize,
    column: usize,
}

fn position(text: &str, offset: usize) -> Position {
    let before = &text[..text.floor_char_boundary(offset)];
    Position {
        line: before.matches('\n').count() + 1,
        column: before.chars().rev().take_while(|&c| c != '\n').count() + 1,
    }
}

/// The line on which a mistake starts, with the mistake underlined.
fn snippet(text: &str, span: Range<usize>, line: usize) -> String {
    let start = text.floor_char_boundary(span.start);
    let line_start = text[..start].rfind('\n').map_or(0, |end| end + 1);
    let line_end = text[start..]
        .find('\n')
        .map_or(text.len(), |length| start + length);
    let end = text.floor_char_boundary(span.end.clamp(start, line_end));
    let underline = AnnotationKind::Primary.span(start - line_start..end - line_start);
    let snippet = Snippet::source(&text[line_start..line_end])
        .line_start(line)
        .annotation(underline);
    Renderer::plain().render(&[Group::with_level(Level::ERROR).element(snippet)])
}

pub fn from_toml<T: DeserializeOwned>(bytes: &[u8], file: &str) -> Result<T> {
    ensure_input!(
        bytes.len() as u64 <= limits::WRITTEN_FILE_BYTES,
        "{file} is over the limit of 16 MiB"
    );
    let text = text::decode(bytes);
    toml::from_str(&text).map_err(|error| {
        let span = error.span().unwrap_or_default();
        let Position { line, column } = position(&text, span.start);
        let cause = in_plain_words(error.message().trim_end());
        bad_input!(
            "{file}:{line}:{column}: {cause}\n{}",
            snippet(&text, span, line)
        )
    })
}

pub fn in_plain_words(message: &str) -> String {
    if let Some((key, known)) = message
        .strip_prefix("unknown field `")
        .and_then(|rest| rest.split_once('`'))
    {
        let known: Vec<&str> = known.split('`').skip(1).step_by(2).collect();
        let hint = super::spelling::did_you_mean(key, known.iter().copied());
        return format!(
            "unknown key `{key}`{hint}\n  the keys here are: {}",
            known.join(", ")
        );
    }
    let is_number = ["floating point", "integer"]
        .iter()
        .any(|kind| message.contains(&format!("invalid type: {kind}")));
    if is_number && message.contains("expected a string") {
        return "this must be a string, so put it in quotes: as a number, 1.10 would be read as \
                 1.1"
        .into();
    }
    message.replace("missing field", "missing key")
}

/// All that can be relied on in a record that a later sinew wrote.
#[derive(Deserialize)]
pub struct StatedFormat {
    pub format: u32,
}

/// Refuses a stored format that a later sinew wrote.
pub fn check_format(found: u32, supported: u32, what: &str) -> Result<()> {
    if found > supported {
        bail!(
            "{what} has format {found}, which is newer than this sinew reads ({supported}); \
             upgrade sinew"
        );
    }
    Ok(())
}

/// A versioned JSON record. A newer format is refused by name, whatever the rest of it looks like.
pub fn from_record<T: DeserializeOwned + Versioned>(bytes: &[u8], what: &str) -> Result<T> {
    let parsed = serde_json::from_slice::<T>(bytes);
    let format = parsed
        .as_ref()
        .map(T::format)
        .or_else(|_| serde_json::from_slice(bytes).map(|StatedFormat { format }| format));
    check_format(format.unwrap_or(0), T::FORMAT, what)?;
    parsed.map_err(|error| Damaged(format!("{what} is damaged: {error}")).into())
}

pub trait Versioned {
    const FORMAT: u32;
    fn format(&self) -> u32;
}

pub fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// A list that may be written as its only item.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct List<T>(pub Vec<T>);

impl<T> Default for List<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> std::ops::Deref for List<T> {
    type Target = [T];
    fn deref(&self) -> &[T] {
        &self.0
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for List<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct OneOrMany<T>(PhantomData<T>);
        impl<'de, T: Deserialize<'de>> de::Visitor<'de> for OneOrMany<T> {
            type Value = Vec<T>;
            fn expecting(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                formatter.write_str("a string, a table or a list")
            }
            fn visit_str<E: de::Error>(self, item: &str) -> Result<Vec<T>, E> {
                Ok(vec![T::deserialize(item.into_deserializer())?])
            }
            fn visit_bool<E: de::Error>(self, item: bool) -> Result<Vec<T>, E> {
                self.visit_str(&item.to_string())
            }
            fn visit_i64<E: de::Error>(self, item: i64) -> Result<Vec<T>, E> {
                Ok(vec![T::deserialize(item.into_deserializer())?])
            }
            fn visit_map<A: de::MapAccess<'de>>(self, item: A) -> Result<Vec<T>, A::Error> {
                Ok(vec![T::deserialize(value::MapAccessDeserializer::new(
                    item,
                ))?])
            }
            fn visit_seq<A: de::SeqAccess<'de>>(self, items: A) -> Result<Vec<T>, A::Error> {
                Vec::deserialize(value::SeqAccessDeserializer::new(items))
            }
        }
        deserializer
            .deserialize_any(OneOrMany(PhantomData))
            .map(Self)
    }
}

/// A value with a short form and a table form. Unlike an untagged enum, it keeps the table's own
/// error messages.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub enum ShortOr<T> {
    Short(String),
    Flag(bool),
    Table(T),
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for ShortOr<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Either<T>(PhantomData<T>);
        impl<'de, T: Deserialize<'de>> de::Visitor<'de> for Either<T> {
            type Value = ShortOr<T>;
            fn expecting(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                formatter.write_str("a string or a table")
            }
            fn visit_str<E: de::Error>(self, text: &str) -> Result<ShortOr<T>, E> {
                Ok(ShortOr::Short(text.into()))
            }
            fn visit_bool<E: de::Error>(self, flag: bool) -> Result<ShortOr<T>, E> {
                Ok(ShortOr::Flag(flag))
            }
            fn visit_map<A: de::MapAccess<'de>>(self, table: A) -> Result<ShortOr<T>, A::Error> {
                T::deserialize(value::MapAccessDeserializer::new(table)).map(ShortOr::Table)
            }
        }
        deserializer.deserialize_any(Either(PhantomData))
    }
}

/// Declares a string type whose every value has passed `$check`, and which is cheap to copy.
macro_rules! checked_string {
    ($(#[$doc:meta])* $name:ident, $check:expr) => {
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
        #[serde(try_from = "String")]
        pub struct $name(smol_str::SmolStr);

        impl TryFrom<String> for $name {
            type Error = anyhow::Error;
            fn try_from(text: String) -> anyhow::Result<Self> {
                text.parse()
            }
        }

        impl std::str::FromStr for $name {
            type Err = anyhow::Error;
            fn from_str(text: &str) -> anyhow::Result<Self> {
                $check(text).map(|()| Self(text.into()))
            }
        }

        impl std::ops::Deref for $name {
            type Target = str;
            fn deref(&self) -> &str {
                &self.0
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                formatter.write_str(&self.0)
            }
        }
    };
}

pub(crate) use checked_string;

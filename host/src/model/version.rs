//! Releases, ordered as their authors mean them.

use super::error::ensure_input;
use super::input::checked_string;
use anyhow::Result;
use std::cmp::Ordering;

checked_string!(
    /// A package's version. Its order is total: `5.0` and `5` are the same release, and `5.0` sorts
    /// higher.
    Version,
    check
);

fn check(text: &str) -> Result<()> {
    let is_valid = text.len() <= 128
        && text
            .strip_prefix('v')
            .unwrap_or(text)
            .starts_with(|c: char| c.is_ascii_digit())
        && !text.contains("..")
        && !text.ends_with('.')
        && text
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || matches!(c, '.' | '-' | '_' | '+' | '~'));
    ensure_input!(
        is_valid,
        "`{text}` is not a version: start with a digit, then use letters, digits and . - _ + ~"
    );
    Ok(())
}

impl Version {
    pub fn zero() -> Self {
        Self("0".into())
    }
}

impl Ord for Version {
    fn cmp(&self, other: &Self) -> Ordering {
        compare_exactly(self, other)
    }
}

impl PartialOrd for Version {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// A number of any length, without leading zeros. Length comes first, so the derived order is
/// numeric.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Number<'a>(usize, &'a str);

impl<'a> Number<'a> {
    fn new(digits: &'a str) -> Self {
        let digits = digits.trim_start_matches('0');
        Self(digits.len(), digits)
    }
}

/// What can follow the leading numbers, in rising order.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Suffix<'a> {
    /// A pre-release's rank, and its word if the rank does not tell it.
    Before(u8, String),
    #[default]
    End,
    After(String),
    Number(Number<'a>),
}

/// The leading word (`next-`), the dotted numbers, and the rest.
fn split(text: &str) -> (&str, &str, &str) {
    let (word, text) = text.split_at(
        text.find(|c: char| c.is_ascii_digit())
            .unwrap_or(text.len()),
    );
    let end = text
        .find(|c: char| !c.is_ascii_digit() && c != '.')
        .unwrap_or(text.len());
    let numbers = text[..end].trim_end_matches('.');
    (word, numbers, &text[numbers.len()..])
}

/// The leading dotted numbers.
pub fn numbers(text: &str) -> impl Iterator<Item = &str> {
    split(text).1.split('.').filter(|part| !part.is_empty())
}

fn pre_release_rank(word: &str, has_number: bool) -> Option<u8> {
    match word {
        "dev" | "devel" | "snapshot" | "nightly" | "next" | "ea" => Some(1),
        "alpha" => Some(2),
        "a" if has_number => Some(2),
        "beta" => Some(3),
        "b" if has_number => Some(3),
        "pre" | "preview" => Some(4),
        "rc" => Some(5),
        _ => None,
    }
}

/// Words after `1.2.3-` that mark a later build, or a build for some system.
const NOT_BEFORE: &str = "p pl patch post r rev u update sp fix hotfix final release stable ga lts \
    git svn hg build ubuntu deb debian dfsg el fc generic gnu musl linux static ce ee log";

/// In Semantic Versioning any word after `1.2.3-` marks a pre-release, and they are in the order of
/// the alphabet.
fn semantic_pre_release(numbers: &str, rest: &str) -> Option<Suffix<'static>> {
    let rest = rest
        .strip_prefix('-')
        .filter(|_| numbers.split('.').count() == 3)?;
    let word = rest.split(|c: char| !c.is_ascii_alphabetic()).next()?;
    let is_usual = ["alpha", "beta", "pre", "rc"].contains(&word);
    let is_other = word.len() < 2 || word.contains(|c: char| c.is_ascii_uppercase());
    if is_usual || is_other || NOT_BEFORE.split_whitespace().any(|other| other == word) {
        return None;
    }
    let earlier = ["alpha", "beta", "pre", "rc"]
        .into_iter()
        .rfind(|usual| *usual < word);
    let rank = earlier.and_then(|usual| pre_release_rank(usual, false));
    Some(Suffix::Before(rank.unwrap_or(1), word.into()))
}

fn suffixes(text: &str) -> Vec<Suffix<'_>> {
    let (word, numbers, mut rest) = split(text);
    let before = |rank| Suffix::Before(rank, String::new());
    let mut found: Vec<Suffix> = pre_release_rank(word.trim_end_matches('-'), false)
        .map(before)
        .into_iter()
        .collect();
    if let Some(suffix) = semantic_pre_release(numbers, rest) {
        found.push(suffix);
        rest = rest[1..].trim_start_matches(|c: char| c.is_ascii_alphabetic());
    }
    while let Some(first) = rest.chars().next() {
        let same_kind =
            |c: char| c.is_ascii_alphanumeric() && c.is_ascii_digit() == first.is_ascii_digit();
        let (token, after) = rest.split_at(
            rest.find(|c| !same_kind(c))
                .unwrap_or(rest.len())
                .max(first.len_utf8()),
        );
        if first.is_ascii_digit() {
            found.push(Suffix::Number(Number::new(token)));
        } else if first.is_ascii_alphabetic() {
            let word = token.to_ascii_lowercase();
            let rank = pre_release_rank(&word, after.starts_with(|c: char| c.is_ascii_digit()));
            found.push(rank.map_or(Suffix::After(word), before));
        } else if first == '~' {
            found.push(before(0));
        }
        rest = after;
    }
    found
}

fn compare_padded<T: Ord + Default>(
    left: impl IntoIterator<Item = T>,
    right: impl IntoIterator<Item = T>,
) -> Ordering {
    let mut left = left.into_iter();
    let mut right = right.into_iter();
    loop {
        match (left.next(), right.next()) {
            (None, None) => return Ordering::Equal,
            (left, right) => match left.unwrap_or_default().cmp(&right.unwrap_or_default()) {
                Ordering::Equal => {}
                unequal => return unequal,
            },
        }
    }
}

/// Orders two releases. Missing parts count as zero.
pub fn compare(left: &str, right: &str) -> Ordering {
    compare_padded(
        numbers(left).map(Number::new),
        numbers(right).map(Number::new),
    )
    .then_with(|| compare_padded(suffixes(left), suffixes(right)))
}

/// As [`compare`], but only the same text is equal.
pub fn compare_exactly(left: &str, right: &str) -> Ordering {
    compare(left, right)
        .then_with(|| numbers(left).count().cmp(&numbers(right).count()))
        .then_with(|| left.cmp(right))
}

/// Whether a release starts with the first `parts` numbers of `series`.
pub fn in_series(release: &str, series: &str, parts: usize) -> bool {
    compare_padded(
        numbers(release).take(parts).map(Number::new),
        numbers(series).take(parts).map(Number::new),
    )
    .is_eq()
}

/// Whether `series` is plain numbers, and the release starts with them.
pub fn starts_with(release: &str, series: &str) -> bool {
    split(series).2.is_empty() && in_series(release, series, numbers(series).count())
}

pub fn is_pre_release(text: &str) -> bool {
    suffixes(text)
        .iter()
        .any(|suffix| matches!(suffix, Suffix::Before(..)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn releases_are_ordered_as_their_authors_mean() {
        let rising = "0.9 1.0~1 1.0.dev1 1.0a1 1.0-beta2 1.0rc1 1.0-rc10 1.0 1.0.post1 1.1.1 1.1.1a \
                 1.1.1w 1.1.1za 1.2.0-aardvark 1.2.0-alpha.2 1.2.0-beta.11 1.2.0-canary.3 1.2.0-canary.10 \
                 1.2.0-dev 1.2.0-rc.1 1.2.0-test 1.2.0 1.2.0-p1 1.97.0-nightly 1.97 2.08 2.9 3.3a next-3.4 3.4 3.13.0rc1 3.13.0 \
                 5.9 5.10 9.2 9.2p1 9.2p2 9.99999999999999999999999";
        let rising: Vec<&str> = rising.split_whitespace().collect();
        for (at, lower) in rising.iter().enumerate() {
            for higher in &rising[at + 1..] {
                assert!(
                    compare(lower, higher).is_lt() && compare(higher, lower).is_gt(),
                    "{lower} < {higher}"
                );
            }
        }
    }

    #[test]
    fn the_order_is_total_on_any_text() {
        let mut recent = [String::new(), String::new(), String::new()];
        crate::fuzz::mutated_texts(&["1.10.0rc1", "1.10~b", "1.1.1w", "1.010-p1+x"], |text| {
            recent.rotate_left(1);
            recent[2] = text.into();
            let mut sorted = recent.clone();
            sorted.sort_by(|left, right| compare_exactly(left, right));
            assert!(
                compare_exactly(&sorted[0], &sorted[2]).is_le(),
                "{sorted:?}"
            );
            assert_eq!(
                compare(&recent[0], text),
                compare(text, &recent[0]).reverse()
            );
        });
    }

    #[test]
    fn missing_parts_are_zero_but_the_longer_spelling_sorts_higher() {
        assert!(compare("6.00", "6").is_eq() && compare("v1.6", "1.6.0").is_eq());
        assert!(compare_exactly("5.0", "5").is_gt());
    }
}

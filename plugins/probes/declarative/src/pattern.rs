//! Patterns that recognise a piece of text and pick the release out of it.

use regex_lite::{Captures, Regex, RegexBuilder};
use sinew_sdk::Result;

pub struct Patterns(Vec<(Regex, Option<String>)>);

#[derive(Debug, Default, PartialEq)]
pub struct Match {
    pub release: Option<String>,
    pub path: Option<String>,
}

impl Patterns {
    pub fn compile<'a>(
        patterns: impl IntoIterator<Item = (&'a str, Option<&'a str>)>,
    ) -> Result<Self> {
        let compile = |(pattern, release): (&str, Option<&str>)| {
            Ok((
                RegexBuilder::new(pattern).multi_line(true).build()?,
                release.map(str::to_owned),
            ))
        };
        Ok(Self(
            patterns.into_iter().map(compile).collect::<Result<_>>()?,
        ))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn find(&self, text: &str) -> Option<Match> {
        self.0.iter().find_map(|(regex, format)| {
            let captures = regex.captures(text)?;
            let path = captures.name("path").map(|path| path.as_str().to_owned());
            let release = release_of(regex, &captures, format.as_deref());
            Some(Match {
                release: Some(release).filter(|release| !release.is_empty()),
                path,
            })
        })
    }

    pub fn release(&self, text: &str) -> Option<String> {
        self.find(text)?.release
    }

    /// The release in `text`, which is all of it if there are no patterns.
    pub fn refine(&self, text: &str) -> Option<String> {
        if self.is_empty() {
            Some(text.to_owned())
        } else {
            self.release(text)
        }
    }
}

fn release_of(regex: &Regex, captures: &Captures, format: Option<&str>) -> String {
    let groups: Vec<(usize, &str)> = (regex.capture_names().enumerate().skip(1))
        .filter(|(_, name)| *name != Some("path"))
        .map(|(index, _)| {
            (
                index,
                captures.get(index).map_or("", |group| group.as_str()),
            )
        })
        .collect();
    let filled: Vec<&str> = groups
        .iter()
        .map(|(_, text)| *text)
        .filter(|text| !text.is_empty())
        .collect();
    match (format, &filled[..]) {
        (Some(format), _) => (groups.iter().rev())
            .fold(format.to_owned(), |text, (index, group)| {
                text.replace(&format!("${index}"), without_zeros(group))
            }),
        (None, [only]) => (*only).to_owned(),
        (None, _) => filled
            .into_iter()
            .map(without_zeros)
            .collect::<Vec<_>>()
            .join("."),
    }
}

fn without_zeros(group: &str) -> &str {
    if group.is_empty() || !group.bytes().all(|byte| byte.is_ascii_digit()) {
        return group;
    }
    Some(group.trim_start_matches('0'))
        .filter(|digits| !digits.is_empty())
        .unwrap_or("0")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn find(pattern: &str, format: Option<&str>, text: &str) -> Option<Match> {
        Patterns::compile([(pattern, format)]).unwrap().find(text)
    }

    #[test]
    fn groups_become_a_release() {
        let release = |pattern, format, text| find(pattern, format, text).unwrap().release.unwrap();
        assert_eq!(
            release(r"^frob v(\S+)", None, "hello\nfrob v1.02-rc1"),
            "1.02-rc1"
        );
        assert_eq!(release(r"^(\d+)(\d\d)(\d\d)$", None, "10200"), "1.2.0");
        assert_eq!(
            release(
                r"\.0\.(\d+)00\.(\d+)$",
                Some("2.$1.$2"),
                "libglib-2.0.so.0.7400.6"
            ),
            "2.74.6"
        );
    }

    #[test]
    fn a_match_without_a_group_recognises_but_gives_no_release() {
        assert_eq!(
            find("^ffmpeg version N-", None, "ffmpeg version N-109920"),
            Some(Match::default())
        );
        assert_eq!(find("^ffmpeg", None, "avconv"), None);
    }
}

//! The name and version in what a folder, a file or a tag is called.

use super::version::Version;

const ARCHITECTURES: [&str; 20] = [
    "x86_64", "x86-64", "x86", "x64", "amd64", "i386", "i686", "386", "aarch64", "arm64", "armv6",
    "armv7", "armv7l", "armhf", "riscv64", "ppc64le", "s390x", "64bit", "linux64", "noarch",
];
/// These say what a file is for or holds, and are no part of a version.
const QUALIFIERS: [&str; 17] = [
    "linux",
    "unknown",
    "pc",
    "gnu",
    "glibc",
    "musl",
    "gnueabihf",
    "musleabihf",
    "static",
    "portable",
    "all",
    "bin",
    "src",
    "source",
    "sources",
    "orig",
    "appimage",
];
const SEPARATORS: [char; 3] = ['-', '_', '.'];

pub struct Title<'t> {
    pub name: &'t str,
    pub version: Option<Version>,
}

/// The text without its last word, if that is one of `words`.
fn without_last<'t>(text: &'t str, words: &[&str]) -> Option<&'t str> {
    words.iter().find_map(|word| {
        let (rest, end) = text.split_at_checked(text.len().checked_sub(word.len())?)?;
        let rest = rest
            .strip_suffix(SEPARATORS)
            .filter(|rest| !rest.is_empty())?;
        end.eq_ignore_ascii_case(word).then_some(rest)
    })
}

fn without_platform(mut text: &str) -> &str {
    while let Some(rest) = without_last(text, &ARCHITECTURES).or(without_last(text, &QUALIFIERS)) {
        text = rest;
    }
    text
}

/// `util-linux` is a name, and `jq-linux-amd64` is not: only an architecture shows which.
fn without_stated_platform(text: &str) -> &str {
    let mut rest = text;
    while let Some(shorter) = without_last(rest, &QUALIFIERS) {
        rest = shorter;
    }
    if without_last(rest, &ARCHITECTURES).is_some() {
        without_platform(rest)
    } else {
        text
    }
}

/// A version, without a platform that other words follow.
fn before_platform(version: &str) -> &str {
    let starts_platform = |rest: &str| {
        let rest = rest.to_ascii_lowercase();
        let word = rest.split(SEPARATORS).next().unwrap_or_default();
        ARCHITECTURES.contains(&word) && !is_number(word)
            || word.contains("linux")
            || ["py2", "py3"].contains(&word)
    };
    let end = version
        .match_indices(['-', '_'])
        .find(|(at, _)| starts_platform(&version[at + 1..]));
    end.map_or(version, |(at, _)| &version[..at])
}

fn is_number(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// `1_83_0` and `2024-01-15` with dots.
fn dotted(version: &str) -> String {
    if let [year, month, day, ..] = version.split('-').collect::<Vec<_>>()[..]
        && [year.len(), month.len(), day.len()] == [4, 2, 2]
        && [year, month, day].into_iter().all(is_number)
    {
        return version.replacen('-', ".", 2);
    }
    if version.contains('.') {
        return version.into();
    }
    let mut parts = version.split('_');
    let mut dotted = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let is_next_number = dotted.ends_with(|c: char| c.is_ascii_digit())
            && part.starts_with(|c: char| c.is_ascii_digit());
        dotted.extend([if is_next_number { "." } else { "_" }, part]);
    }
    dotted
}

/// `None` for what only starts with a digit, as `3d` and `2to3` do.
fn as_version(text: &str) -> Option<Version> {
    let version = dotted(text.strip_prefix(['v', 'V']).unwrap_or(text));
    let rest = version.trim_start_matches(|c: char| c.is_ascii_digit());
    let is_year_and_letter = version.len() == 5 && rest.len() == 1;
    let looks_numeric = rest.is_empty() || rest.starts_with('.') || is_year_and_letter;
    version.parse().ok().filter(|_| looks_numeric)
}

impl<'t> Title<'t> {
    /// Splits `hello-2.10` at the first dash that a version follows.
    pub fn of(text: &'t str) -> Self {
        let bare = without_platform(text);
        let mut splits = bare
            .match_indices(['-', '_', ' '])
            .filter(|&(at, _)| at > 0);
        let separated = splits.find_map(|(at, _)| {
            let is_in_architecture = bare[..at].ends_with("x86");
            let version =
                as_version(before_platform(&bare[at + 1..])).filter(|_| !is_in_architecture)?;
            Some(Self {
                name: without_stated_platform(&bare[..at]),
                version: Some(version),
            })
        });
        separated.unwrap_or_else(|| Self::joined(text))
    }

    /// `go1.22.linux-amd64` holds a version. `lua5.4` by itself is a name.
    fn joined(text: &'t str) -> Self {
        let name = without_stated_platform(text);
        let stem = name.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.');
        match as_version(&name[stem.len()..]) {
            Some(version) if name != text && !stem.is_empty() && version.contains('.') => Self {
                name: stem,
                version: Some(version),
            },
            _ => Self {
                name,
                version: None,
            },
        }
    }
}

/// The version in a tag or a project's own words, such as `v1.2`, `"1.2"` or `pcre2-10.42`.
pub fn version_in(text: &str) -> Option<Version> {
    let text = text.trim().trim_matches(['"', '\'']);
    let text = text.rsplit(['/', '@']).next().unwrap_or(text);
    let is_bare = text
        .trim_start_matches(['v', 'V'])
        .starts_with(|c: char| c.is_ascii_digit());
    let from_first_digit = || {
        dotted(text.trim_start_matches(|c: char| !c.is_ascii_digit()))
            .parse()
            .ok()
    };
    if is_bare {
        from_first_digit()
    } else {
        Title::of(text).version.or_else(from_first_digit)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn titles_as_they_come() {
        for (text, expected) in [
            ("tree-sitter-v0.20.1-rc1", "tree-sitter 0.20.1-rc1"),
            ("fzy_1.0.orig", "fzy 1.0"),
            ("lib-3d", "lib-3d"),
            ("util-linux", "util-linux"),
            ("util-linux-2.39", "util-linux 2.39"),
            ("lua5.4", "lua5.4"),
            ("pcre2-10.42", "pcre2 10.42"),
            ("boost_1_83_0", "boost 1.83.0"),
            ("tzdb-2024a", "tzdb 2024a"),
            ("tool-2024-01-15", "tool 2024.01.15"),
            ("Tool-V1.2-src", "Tool 1.2"),
            ("node-v20.1.0-linux-x64", "node 20.1.0"),
            ("rg-14.1.0-x86_64-unknown-linux-musl", "rg 14.1.0"),
            ("gh_2.40.0_Linux_x86_64", "gh 2.40.0"),
            ("zig-linux-x86_64-0.13.0", "zig 0.13.0"),
            ("tool-1.2-py3-none-manylinux2014_x86_64.whl", "tool 1.2"),
            ("tool-1.2-x86_64-ubuntu22.04", "tool 1.2"),
            ("jq-linux-amd64", "jq"),
            ("nvim-linux-x86_64.AppImage", "nvim"),
            ("go1.22.1.linux-amd64", "go 1.22.1"),
        ] {
            let Title { name, version } = Title::of(text);
            let version = version
                .map(|version| format!(" {version}"))
                .unwrap_or_default();
            assert_eq!(format!("{name}{version}"), expected);
        }
    }

    #[test]
    fn tags_as_they_come() {
        for (text, expected) in [
            ("v1.2", "1.2"),
            ("\"1.2-3.4\"", "1.2-3.4"),
            ("pcre2-10.42", "10.42"),
            ("curl-8_5_0", "8.5.0"),
            ("OpenSSL_1_1_1w", "1.1.1w"),
            ("go1.21", "1.21"),
            ("s3/v2.0", "2.0"),
            ("2024-01-15", "2024.01.15"),
            ("9e", "9e"),
        ] {
            assert_eq!(&*version_in(text).unwrap(), expected);
        }
    }
}

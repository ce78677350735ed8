//! Requirements as people write them: `gcc>=11,<14`, `@gtk.org/gtk#2.2`, `libpng[devel]`,
//! `lib:libfoo.so.1`.

use super::error::{bad_input, ensure_input};
use super::name::{self, Name};
use super::order::Order;
use super::version::{self, Version};
use anyhow::Result;
use serde::{Deserialize, Serialize};
use smol_str::SmolStr;
use std::fmt;
use std::str::FromStr;

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Requirement {
    /// A name, a root name, or `scheme:part`.
    pub name: SmolStr,
    pub interface: Option<String>,
    pub devel: bool,
    pub bounds: Vec<Bound>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Bound {
    pub operator: Operator,
    pub version: Version,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    AtLeast,
    AtMost,
    Above,
    Below,
    Exactly,
    Not,
    Caret,
    /// Written `=2.x`.
    Series,
}

const OPERATORS: [(&str, Operator); 8] = [
    (">=", Operator::AtLeast),
    ("<=", Operator::AtMost),
    ("!=", Operator::Not),
    ("==", Operator::Exactly),
    (">", Operator::Above),
    ("<", Operator::Below),
    ("=", Operator::Exactly),
    ("^", Operator::Caret),
];

impl Bound {
    /// `2.x`, `2.4.*` or just `2`.
    pub fn series(text: &str) -> Result<Self> {
        let series = text.trim_end_matches(".x").trim_end_matches(".*");
        ensure_input!(
            is_dotted_numbers(series),
            "`{text}` is not a series; write it like 2.x or 2.4.x"
        );
        Ok(Self {
            operator: Operator::Series,
            version: series.parse()?,
        })
    }

    /// What follows the `@` of `NAME@1.2`: a series, a release with a suffix, or `latest`.
    pub fn after_at(written: &str) -> Result<Option<Self>> {
        if written == "latest" {
            return Ok(None);
        }
        let version = written.strip_prefix('v').unwrap_or(written);
        let exact = || {
            anyhow::Ok(Self {
                operator: Operator::Exactly,
                version: version.parse()?,
            })
        };
        Self::series(version).or_else(|_| exact()).map(Some)
    }

    fn parse(text: &str) -> Result<Self> {
        let found = OPERATORS
            .iter()
            .find_map(|(sign, operator)| Some((*operator, text.strip_prefix(sign)?.trim())));
        match found
            .ok_or_else(|| bad_input!("`{text}` does not start with one of >= <= > < = != ^"))?
        {
            (_, "") => Err(bad_input!("a version must follow `{text}`")),
            (Operator::Exactly, rest) if rest.ends_with(".x") || rest.ends_with(".*") => {
                Self::series(rest)
            }
            (operator, rest) => Ok(Self {
                operator,
                version: rest.parse()?,
            }),
        }
    }

    /// `release_prefix` is dropped from the bound first, so that Java's `1.8` means `8`.
    pub fn admits(&self, release: &str, release_prefix: &str, order: Order) -> bool {
        let bound = self
            .version
            .strip_prefix(release_prefix)
            .filter(|rest| !rest.is_empty())
            .unwrap_or(&self.version);
        let parts = || version::numbers(bound).count();
        // Every release in a series counts as equal to it, so that `>2.x` starts at 3.
        let order = || match bound.strip_suffix(".x").or(bound.strip_suffix(".X")) {
            Some(series) if version::in_series(release, series, parts()) => {
                std::cmp::Ordering::Equal
            }
            series => order.compare(release, series.unwrap_or(bound)),
        };
        match self.operator {
            Operator::AtLeast => order().is_ge(),
            Operator::AtMost => order().is_le(),
            Operator::Above => order().is_gt(),
            Operator::Below => order().is_lt(),
            Operator::Exactly => order().is_eq(),
            Operator::Not => order().is_ne(),
            Operator::Series => version::in_series(release, bound, parts()),
            Operator::Caret => {
                let zeros = version::numbers(bound)
                    .take_while(|part| *part == "0")
                    .count();
                order().is_ge() && version::in_series(release, bound, (zeros + 1).min(parts()))
            }
        }
    }
}

fn is_dotted_numbers(text: &str) -> bool {
    text.split('.')
        .all(|part| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit()))
}

impl Requirement {
    /// The scheme and the rest of `lib:libfoo.so.1`.
    pub fn part(&self) -> Option<(&str, &str)> {
        self.name.split_once(':')
    }

    /// Whether it is something that a build includes, links or imports, and does not run.
    pub fn is_built_against(&self) -> bool {
        self.devel || self.part().is_some_and(|(scheme, _)| scheme != "cmd")
    }

    pub fn is_module(&self) -> bool {
        matches!(self.part(), Some(("python" | "perl", _)))
    }

    pub fn set_interface(&mut self, interface: &str) -> Result<()> {
        ensure_input!(
            interface.parse::<Version>().is_ok(),
            "`{interface}` is not an interface; write a number such as 16 or 2.2"
        );
        ensure_input!(
            self.interface.is_none(),
            "the interface of {} is given twice",
            self.name
        );
        self.interface = Some(interface.into());
        Ok(())
    }

    pub fn admits(&self, release: &str, release_prefix: &str) -> bool {
        self.bounds
            .iter()
            .all(|bound| bound.admits(release, release_prefix, Order::Usual))
    }

    fn parse(text: &str) -> Result<Self> {
        if name::is_word(text) {
            return Ok(Self {
                name: text.into(),
                interface: None,
                devel: false,
                bounds: Vec::new(),
            });
        }
        if let Some((head, written)) = text.rsplit_once('@')
            && !head.is_empty()
            && (written == "latest" || written.parse::<Version>().is_ok())
        {
            let mut requirement = Self::parse(head)?;
            requirement.bounds.extend(Bound::after_at(written)?);
            return Ok(requirement);
        }
        let without_extra = text.contains('[').then(|| text.replacen("[devel]", "", 1));
        let text = without_extra.as_deref().unwrap_or(text);
        ensure_input!(!text.contains(['[', ']']), "the only extra is [devel]");
        let (head, bounds) =
            text.split_at(text.find(['<', '>', '=', '!', '^']).unwrap_or(text.len()));
        let (name, interface) = split_interface(head.trim());
        check_name(name)?;
        let bounds = bounds
            .split(',')
            .filter(|_| !bounds.is_empty())
            .map(|bound| Bound::parse(bound.trim()));
        let devel = without_extra.is_some();
        let mut requirement = Self {
            name: name.into(),
            interface: None,
            devel,
            bounds: bounds.collect::<Result<_>>()?,
        };
        if let Some(interface) = interface {
            requirement.set_interface(interface)?;
        }
        Ok(requirement)
    }
}

/// A name without bounds, and the interface after its `/` or `#`.
pub fn split_interface(head: &str) -> (&str, Option<&str>) {
    if memchr::memchr2(b'/', b'#', head.as_bytes()).is_none() {
        return (head, None);
    }
    let slashes_in_name = if head.contains(':') {
        usize::MAX
    } else {
        usize::from(head.starts_with('@'))
    };
    let at = head.find('#').or_else(|| {
        head.match_indices('/')
            .nth(slashes_in_name)
            .map(|(at, _)| at)
    });
    at.map_or((head, None), |at| (&head[..at], Some(&head[at + 1..])))
}

fn check_name(text: &str) -> Result<()> {
    let Some((scheme, part)) = text.split_once(':') else {
        return text.parse::<Name>().map(drop);
    };
    let pieces: Vec<&str> = if scheme == "header" {
        part.split('/').collect()
    } else {
        part.split("::").collect()
    };
    ensure_input!(
        name::is_word(scheme) && pieces.into_iter().all(name::is_word),
        "`{text}` is not a part; write it like lib:libfoo.so.1, cmd:foo, pc:foo, header:foo.h \
         or python:yaml"
    );
    Ok(())
}

impl FromStr for Requirement {
    type Err = anyhow::Error;
    fn from_str(text: &str) -> Result<Self> {
        Self::parse(text).map_err(|cause| {
            bad_input!(
                "malformed requirement `{text}`: {cause}\n  \
                 examples: zlib, 'gcc>=11,<14', libpng/16, 'libpng[devel]'"
            )
        })
    }
}

impl TryFrom<String> for Requirement {
    type Error = anyhow::Error;
    fn try_from(text: String) -> Result<Self> {
        text.parse()
    }
}

impl From<Requirement> for String {
    fn from(requirement: Requirement) -> Self {
        requirement.to_string()
    }
}

impl fmt::Display for Requirement {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.name)?;
        if let Some(interface) = &self.interface {
            write!(
                formatter,
                "{}{interface}",
                if self.part().is_some() { '#' } else { '/' }
            )?;
        }
        formatter.write_str(if self.devel { "[devel]" } else { "" })?;
        for (at, bound) in self.bounds.iter().enumerate() {
            write!(formatter, "{}{bound}", if at > 0 { "," } else { "" })?;
        }
        Ok(())
    }
}

impl fmt::Display for Bound {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { operator, version } = self;
        match OPERATORS.iter().rfind(|(_, known)| known == operator) {
            Some((sign, _)) => write!(formatter, "{sign}{version}"),
            None => write!(formatter, "={version}.x"),
        }
    }
}

impl FromStr for Bound {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::parse(text)
    }
}

impl TryFrom<String> for Bound {
    type Error = anyhow::Error;

    fn try_from(text: String) -> Result<Self> {
        Self::parse(&text)
    }
}

impl From<Bound> for String {
    fn from(bound: Bound) -> Self {
        bound.to_string()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_form_parses_to_its_plain_spelling() {
        for (written, plain) in [
            ("@gtk.org/gtk#2.2", "@gtk.org/gtk/2.2"),
            ("libpng[devel]/16 >= 1.6 , <2", "libpng/16[devel]>=1.6,<2"),
            ("jq==1.*", "jq=1.x"),
            ("header:sys/a.h", "header:sys/a.h"),
            ("perl:JSON::PP^2", "perl:JSON::PP^2"),
        ] {
            assert_eq!(written.parse::<Requirement>().unwrap().to_string(), plain);
        }
    }

    #[test]
    fn whatever_parses_is_spelt_in_a_way_that_parses_to_the_same() {
        crate::fuzz::mutated_texts(
            &[
                "@gtk.org/gtk#2.2[devel]>=2,<3.0rc1",
                "header:a/b.h",
                "node^20",
                "a=2.x",
            ],
            |text| {
                if let Ok(requirement) = text.parse::<Requirement>() {
                    assert_eq!(
                        requirement.to_string().parse::<Requirement>().unwrap(),
                        requirement,
                        "{text}"
                    );
                    requirement.admits(text, "1.");
                }
            },
        );
    }

    #[test]
    fn malformed_forms_are_refused() {
        for text in [
            "",
            "a>=",
            "a>=x",
            "a>=1,",
            "a=>1",
            "@a",
            "a/",
            "a/b",
            "a[doc]",
            "-a",
            "a b",
            "lib:",
            "header:../a",
        ] {
            assert!(text.parse::<Requirement>().is_err(), "{text}");
        }
    }

    #[test]
    fn bounds_admit_what_they_say() {
        let admits = |text: &str, release| text.parse::<Requirement>().unwrap().admits(release, "");
        assert!(admits("a^20", "20.9") && !admits("a^20", "21.0rc1") && !admits("a^0.3", "0.4"));
        assert!(admits("a=1.6", "1.6.0") && !admits("a=1.6", "1.6.1"));
        assert!(admits("a=2.x", "2.0rc1") && !admits("a=2.x", "20"));
        assert!(
            "java>=1.8"
                .parse::<Requirement>()
                .unwrap()
                .admits("8.0.292", "1.")
        );
        assert!(
            !"java>=1.9"
                .parse::<Requirement>()
                .unwrap()
                .admits("8.0.292", "1.")
        );
    }
}

//! What is asked of a source, and what it offers.

use super::change::Release;
use super::error::{bad_input, ensure_input};
use super::input::is_default;
use super::location::Location;
use super::name::{self, Name};
use super::requirement::{Bound, Operator};
use super::version::{self, Version};
use anyhow::Result;
use serde::{Deserialize, Serialize};

/// The source of whatever has no other.
pub const LAST_RESORT: &str = "conda";

/// `conda:python=3.12`, `github:OWNER/REPO@1.2`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub struct SourceRequest {
    pub source: String,
    pub name: String,
    /// Which of the products that share one list of releases, as in `github:OWNER/REPO#cli`.
    #[serde(skip_serializing_if = "is_default")]
    pub product: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub bounds: Vec<Bound>,
    #[serde(skip_serializing_if = "is_default")]
    pub pre_releases: bool,
    /// Whether it was fetched for what a build or a package lacked, and so stays out of the view.
    #[serde(skip_serializing_if = "is_default")]
    pub is_for_build: bool,
}

#[derive(Clone, Debug)]
pub struct RemoteFile {
    pub name: String,
    pub location: Location,
    /// Where it is for a user who has a token, if that is elsewhere.
    pub location_with_token: Option<Location>,
    pub size: Option<u64>,
    pub sha256: Option<String>,
}

/// A release that a source has.
#[derive(Clone, Debug)]
pub struct Published {
    pub name: Name,
    /// What its tag has before the version, if that is a name.
    pub product: String,
    pub version: Version,
    pub is_pre_release: bool,
    pub summary: String,
    pub size: Option<u64>,
    pub files: Vec<RemoteFile>,
    pub source_code: Option<RemoteFile>,
}

/// Something that sinew would fetch, if the user agrees.
#[derive(Clone, Debug)]
pub struct Proposal {
    pub package: Release,
    pub origin: String,
    pub size: Option<u64>,
    /// The requirements that it is to meet.
    pub needs: Vec<String>,
}

/// Where a requirement can perhaps be met without root.
#[derive(Clone, Debug, PartialEq)]
pub struct Supplier {
    pub request: SourceRequest,
    /// False if a skeleton names it.
    pub is_guess: bool,
}

impl SourceRequest {
    pub fn new(source: &str, name: &str) -> Self {
        Self {
            source: source.into(),
            name: name.into(),
            ..Self::default()
        }
    }

    /// Whether the bounds, or the user, ask for a pre-release.
    pub fn allows_pre_releases(&self) -> bool {
        self.pre_releases
            || self.bounds.iter().any(|bound| {
                bound.operator != Operator::Below && version::is_pre_release(&bound.version)
            })
    }

    /// With `=1.2` read as that series, as the registries' users mean it.
    pub fn loose_bounds(&self) -> Vec<Bound> {
        let loosen = |bound: &Bound| match Bound::series(&bound.version) {
            Ok(series)
                if bound.operator == Operator::Exactly
                    && version::numbers(&bound.version).count() < 3 =>
            {
                series
            }
            _ => bound.clone(),
        };
        self.bounds.iter().map(loosen).collect()
    }

    /// The request with which to look for a newer release: within its series or range, and beyond
    /// an exact version.
    pub fn for_update(&self) -> Self {
        let mut bounds = self.loose_bounds();
        bounds.retain(|bound| bound.operator != Operator::Exactly);
        Self {
            bounds,
            pre_releases: self.allows_pre_releases(),
            ..self.clone()
        }
    }

    /// Without its bounds.
    pub fn location(&self) -> Location {
        let product = self.product.as_ref().map(|product| format!("#{product}"));
        Location::new(format!(
            "{}:{}{}",
            self.source,
            self.name,
            product.unwrap_or_default()
        ))
    }

    /// What the package is likely to be called.
    pub fn likely_name(&self) -> Name {
        let own = self
            .name
            .trim_end_matches('/')
            .rsplit(['/', ':'])
            .next()
            .unwrap_or_default();
        Name::from_loose(
            self.product
                .as_deref()
                .unwrap_or(own)
                .split('[')
                .next()
                .unwrap_or_default(),
        )
    }
}

impl std::str::FromStr for SourceRequest {
    type Err = anyhow::Error;

    fn from_str(written: &str) -> Result<Self> {
        let malformed = |cause: &dyn std::fmt::Display| {
            bad_input!(
                "cannot read `{written}`: {cause}\n  examples: conda:jq, 'pypi:black>=24', github:OWNER/REPO@1.2"
            )
        };
        let (source, rest) = written
            .split_once(':')
            .filter(|(source, _)| name::is_word(source))
            .ok_or_else(|| malformed(&"it names no source"))?;
        let is_end = |&(at, c): &(usize, char)| "<>=!^".contains(c) || (c == '@' && at > 0);
        let (head, tail) = rest.split_at(
            rest.char_indices()
                .find(is_end)
                .map_or(rest.len(), |(at, _)| at),
        );
        let (name, product) = head
            .trim_end()
            .split_once('#')
            .map_or((head.trim_end(), None), |(name, product)| {
                (name, Some(product))
            });
        let is_allowed = |c: char| c.is_ascii_alphanumeric() || "-_.+/:@[],".contains(c);
        let is_name = |name: &str| {
            !name.is_empty()
                && !name.starts_with(['-', '.', '/'])
                && !name.contains("..")
                && name.chars().all(is_allowed)
        };
        ensure_input!(
            is_name(name) && product.is_none_or(is_name),
            "{}",
            malformed(&"a name must follow the colon")
        );
        let bounds = match tail.strip_prefix('@') {
            Some(version) => Bound::after_at(version).map(Vec::from_iter),
            None => tail
                .split(',')
                .filter(|_| !tail.is_empty())
                .map(|bound| bound.trim().parse())
                .collect(),
        };
        Ok(Self {
            product: product.map(str::to_owned),
            bounds: bounds.map_err(|cause| malformed(&cause))?,
            ..Self::new(source, name)
        })
    }
}

impl std::fmt::Display for SourceRequest {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let bounds: Vec<String> = self.bounds.iter().map(Bound::to_string).collect();
        write!(formatter, "{}{}", self.location(), bounds.join(","))
    }
}

impl Published {
    pub fn release(&self) -> Release {
        Release {
            name: self.name.clone(),
            version: self.version.clone(),
        }
    }

    pub fn has_files(&self) -> bool {
        !self.files.is_empty() || self.source_code.is_some()
    }
}

#[cfg(test)]
mod tests {
    use super::SourceRequest;

    #[test]
    fn a_request_is_read_as_people_write_it() {
        let cases = [
            ("conda:python=3.12", "conda:python=3.12", "python"),
            ("npm:@scope/tool@1.2", "npm:@scope/tool=1.2.x", "tool"),
            ("pypi:black[d] >=24, <25", "pypi:black[d]>=24,<25", "black"),
            (
                "github:o/r#cli@v2.0.0-rc1",
                "github:o/r#cli=2.0.0-rc1",
                "cli",
            ),
            ("cargo:hexyl@latest", "cargo:hexyl", "hexyl"),
        ];
        for (written, shown, name) in cases {
            let request: SourceRequest = written.parse().unwrap();
            assert_eq!(
                (&*request.to_string(), &*request.likely_name()),
                (shown, name)
            );
        }
        for written in [
            "conda:",
            "conda:-x",
            "npm:../x",
            "pypi:a b",
            "conda:jq@",
            "conda:jq>=",
        ] {
            assert!(written.parse::<SourceRequest>().is_err(), "{written}");
        }
    }
}

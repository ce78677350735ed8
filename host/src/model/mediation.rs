//! The attributes of mediated links, and the user's pins.

use super::error::{bad_input, ensure_input};
use super::input::is_default;
use anyhow::Result;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Mediation {
    pub mediator: String,
    #[serde(flatten)]
    pub offer: Offer,
    #[serde(default, skip_serializing_if = "is_default")]
    pub priority: Priority,
}

/// A version and an implementation. As a pin, an absent half is free.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Offer {
    #[serde(default, skip_serializing_if = "is_default")]
    pub version: Option<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub implementation: Option<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Priority {
    #[default]
    System,
    Vendor,
    Site,
}

/// The pin that asks for a half to be absent.
pub const ABSENT: &str = "None";

impl Priority {
    pub fn word(self) -> &'static str {
        match self {
            Self::System => "system",
            Self::Vendor => "vendor",
            Self::Site => "site",
        }
    }
}

impl Mediation {
    /// From a link's four attributes, all of which may be absent.
    pub fn from_attributes(
        mediator: Option<String>,
        offer: Offer,
        priority: Option<&str>,
    ) -> Result<Option<Self>> {
        let Some(mediator) = mediator else {
            ensure_input!(
                offer == Offer::default() && priority.is_none(),
                "mediator-… attributes need a `mediator`"
            );
            return Ok(None);
        };
        let priority = match priority {
            None => Priority::System,
            Some("vendor") => Priority::Vendor,
            Some("site") => Priority::Site,
            Some(other) => {
                return Err(bad_input!(
                    "mediator-priority is `vendor` or `site`, not `{other}`"
                ));
            }
        };
        let mediation = Self {
            mediator,
            offer,
            priority,
        };
        mediation.check().map(|()| Some(mediation))
    }

    pub fn check(&self) -> Result<()> {
        let Self {
            mediator, offer, ..
        } = self;
        ensure_input!(
            is_ips_name(mediator),
            "`{mediator}` is not a mediator's name: use letters, digits and -"
        );
        ensure_input!(
            *offer != Offer::default(),
            "mediator {mediator} needs a mediator-version or -implementation"
        );
        if let Some(version) = &offer.version {
            check_version(version)?;
        }
        if let Some(implementation) = &offer.implementation {
            check_implementation(implementation)?;
        }
        Ok(())
    }
}

fn is_ips_name(text: &str) -> bool {
    !text.is_empty()
        && text
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || byte == b'-')
}

/// Dotted numbers, optionally in pkg(5)'s full form `1.0,5.11-2:20240101T000000Z`.
pub fn check_version(text: &str) -> Result<()> {
    let (numbers, timestamp) = text.split_once(':').unwrap_or((text, "0"));
    let is_number = |part: &str| {
        !part.is_empty()
            && part.bytes().all(|byte| byte.is_ascii_digit())
            && (part == "0" || !part.starts_with('0'))
    };
    ensure_input!(
        numbers.split(['.', ',', '-']).all(is_number) && is_ips_name(timestamp),
        "`{text}` is not a mediator version: write numbers and dots with no leading zeros, such \
         as 3.11"
    );
    Ok(())
}

pub fn check_implementation(text: &str) -> Result<()> {
    let (name, version) = split_implementation(text);
    ensure_input!(
        is_ips_name(name)
            && version.is_none_or(|version| version.is_empty() || check_version(version).is_ok()),
        "`{text}` is not an implementation: write letters, digits and -, and optionally \
         @VERSION, such as db@12"
    );
    Ok(())
}

pub fn split_implementation(text: &str) -> (&str, Option<&str>) {
    text.split_once('@')
        .map_or((text, None), |(name, version)| (name, Some(version)))
}

impl Offer {
    pub fn implementation_name(&self) -> Option<&str> {
        self.implementation
            .as_deref()
            .map(|text| split_implementation(text).0)
    }

    pub fn implementation_version(&self) -> Option<&str> {
        split_implementation(self.implementation.as_deref()?).1
    }

    pub fn fits(&self, pin: &Offer) -> bool {
        let version_fits = pin
            .version
            .as_deref()
            .is_none_or(|pin| pin == self.version.as_deref().unwrap_or(ABSENT));
        let name_fits = pin
            .implementation_name()
            .is_none_or(|pin| pin == self.implementation_name().unwrap_or(ABSENT));
        let both_versions = pin
            .implementation_version()
            .zip(self.implementation_version());
        version_fits && name_fits && both_versions.is_none_or(|(pinned, offered)| pinned == offered)
    }
}

impl std::fmt::Display for Offer {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match (&self.version, &self.implementation) {
            (Some(version), Some(token)) if token.len() == 32 => {
                write!(formatter, "{version} (publisher {token:.8})")
            }
            (Some(version), Some(implementation)) => {
                write!(formatter, "{version} ({implementation})")
            }
            (Some(only), None) | (None, Some(only)) => formatter.write_str(only),
            (None, None) => formatter.write_str("nothing"),
        }
    }
}

//! What probes find, and the verdicts on requirements.

use super::requirement::Requirement;
use super::sourcing::Supplier;
use super::text;
use serde::{Deserialize, Serialize};

/// What a skeleton says about how to read a requirement.
#[derive(Clone, Debug, Default)]
pub struct Reading {
    /// The skeleton's root name, if the requirement's name has one.
    pub root_name: Option<String>,
    pub exact_interfaces: bool,
    pub release_prefix: String,
    pub order: super::order::Order,
}

/// One install.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct Found {
    pub version: Option<String>,
    pub interfaces: Vec<String>,
    pub path: String,
    pub evidence: String,
    pub devel: bool,
    /// The store package that this is, if it is not the machine's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub package: Option<String>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Findings {
    pub installs: Vec<Found>,
    /// What was passed over, and why.
    pub notes: Vec<String>,
    /// Why the search was incomplete, such as a program that hung. Absence then proves nothing.
    pub failure: Option<String>,
}

/// In the order in which installs are preferred.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Status {
    Met,
    Unverified,
    Missing,
    Mismatch,
    Error,
}

impl Status {
    pub fn word(self) -> &'static str {
        match self {
            Self::Met => "met",
            Self::Unverified => "unverified",
            Self::Missing => "missing",
            Self::Mismatch => "mismatch",
            Self::Error => "error",
        }
    }
}

#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "kebab-case")]
pub struct Verdict {
    pub requirement: String,
    /// The root name, where a skeleton answered.
    pub name: String,
    pub status: Status,
    pub fix: Option<String>,
    #[serde(rename = "rootless-fix", serialize_with = "as_command")]
    pub rootless: Option<Rootless>,
    /// The install that comes nearest to meeting the requirement is first.
    pub found: Vec<Found>,
    /// Why it is not met.
    pub reason: Option<String>,
    pub notes: Vec<String>,
    /// What the requirement was taken to mean, if it was typed in another tool's way.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub read_as: Option<String>,
    /// The distro packages behind `fix`.
    #[serde(skip)]
    pub distro_packages: Vec<String>,
    /// The program's names, if the install that meets the requirement is not the default one.
    #[serde(skip)]
    pub commands: Vec<String>,
    /// A better path to bind to, if the one at which the program was found may move or go.
    #[serde(skip)]
    pub lasting_path: Option<String>,
}

/// How a requirement that is not met could be met without root.
#[derive(Clone, Debug)]
pub struct Rootless {
    pub sought: Requirement,
    /// The likeliest first.
    pub suppliers: Vec<Supplier>,
    /// What to give `sinew install`, unless the suppliers are no more than guesses at a name.
    pub argument: Option<String>,
}

fn as_command<S: serde::Serializer>(
    rootless: &Option<Rootless>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    install_command(rootless).serialize(serializer)
}

fn install_command<'a>(all: impl IntoIterator<Item = &'a Rootless>) -> Option<String> {
    let arguments = text::distinct(
        all.into_iter()
            .filter_map(|rootless| rootless.argument.clone()),
    );
    (!arguments.is_empty()).then(|| format!("sinew install {}", text::command_line(&arguments)))
}

/// One command that gets all that can be had without root.
pub fn rootless_fix<'a>(verdicts: impl IntoIterator<Item = &'a Verdict>) -> Option<String> {
    install_command(verdicts.into_iter().flat_map(|verdict| &verdict.rootless))
}

impl Verdict {
    pub fn new(
        requirement: impl ToString,
        name: &str,
        status: Status,
        reason: Option<String>,
    ) -> Self {
        Self {
            requirement: requirement.to_string(),
            name: name.into(),
            status,
            fix: None,
            rootless: None,
            found: Vec::new(),
            reason,
            notes: Vec::new(),
            read_as: None,
            distro_packages: Vec::new(),
            commands: Vec::new(),
            lasting_path: None,
        }
    }

    /// Whether a source is known to have it, and not only guessed to.
    pub fn has_known_supplier(&self) -> bool {
        let mut suppliers = self
            .rootless
            .iter()
            .flat_map(|rootless| &rootless.suppliers);
        suppliers.any(|supplier| !supplier.is_guess)
    }

    /// Met by what was found, or else missing.
    pub fn of_presence(requirement: &str, name: &str, found: Option<Found>, why_not: &str) -> Self {
        match found {
            Some(found) => Self {
                found: vec![found],
                ..Self::new(requirement, name, Status::Met, None)
            },
            None => Self::new(requirement, name, Status::Missing, Some(why_not.into())),
        }
    }

    /// Why a program cannot start, if this is a verdict on something that it needs.
    pub fn obstacle(&self) -> String {
        let reason = self.reason.as_deref().unwrap_or_default();
        match self.name.strip_prefix("lib:") {
            Some(soname) if self.found.is_empty() => format!("{soname} is {reason}"),
            None if self.name == "loader" => format!("{}: {reason}", self.requirement),
            _ => reason.into(),
        }
    }

    pub fn is_met(&self) -> bool {
        self.status == Status::Met
    }
}

impl Found {
    pub fn at(path: &str, evidence: &str) -> Self {
        Self {
            path: path.into(),
            evidence: evidence.into(),
            ..Self::default()
        }
    }
}

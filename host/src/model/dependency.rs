//! What one package needs of others.

use super::action::{Tags, check_tags};
use super::error::{bad_input, ensure_input};
use super::input::{List, ShortOr, is_default};
use super::name::{self, Name};
use super::requirement::Requirement;
use super::version::Version;
use anyhow::Result;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::fmt;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "ShortOr<Written>", into = "ShortOr<Written>")]
pub struct Dependency {
    pub need: Need,
    pub tags: Tags,
    /// The name under which the package reaches the program that meets the need.
    pub command: Option<String>,
}

/// The resolver hashes one for every edge of the graph, and names and versions are enough to spread
/// them.
impl std::hash::Hash for Dependency {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        match &self.need {
            Need::Flexible { any_of, .. } => {
                for Requirement { name, bounds, .. } in any_of {
                    state.write(name.as_bytes());
                    for bound in bounds {
                        state.write(bound.version.as_bytes());
                    }
                }
            }
            Need::Fixed { name, version, .. } => (name, version).hash(state),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Need {
    /// Any skeleton, package or feature that meets one of the requirements.
    Flexible {
        any_of: Vec<Requirement>,
        except: Vec<String>,
    },
    /// One publisher's package, at a version whose policy covers this one.
    Fixed {
        name: Name,
        version: Version,
        publisher: Option<String>,
        arch: Option<String>,
    },
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Written {
    #[serde(skip_serializing_if = "is_default")]
    need: List<Requirement>,
    #[serde(skip_serializing_if = "is_default")]
    except: List<String>,
    #[serde(skip_serializing_if = "is_default")]
    fixed: Option<Name>,
    #[serde(skip_serializing_if = "is_default")]
    version: Option<Version>,
    #[serde(skip_serializing_if = "is_default")]
    publisher: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    arch: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    command: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    tags: WrittenTags,
}

/// Tags as written, where one value needs no list.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "BTreeMap<String, List<String>>")]
pub struct WrittenTags(pub Tags);

impl TryFrom<BTreeMap<String, List<String>>> for WrittenTags {
    type Error = anyhow::Error;
    fn try_from(written: BTreeMap<String, List<String>>) -> Result<Self> {
        let tags = written
            .into_iter()
            .map(|(name, values)| (name, values.0))
            .collect();
        check_tags(&tags).map(|()| Self(tags))
    }
}

impl From<Requirement> for Need {
    fn from(requirement: Requirement) -> Self {
        Self::Flexible {
            any_of: vec![requirement],
            except: Vec::new(),
        }
    }
}

impl From<Need> for Dependency {
    fn from(need: Need) -> Self {
        Self {
            need,
            tags: Tags::new(),
            command: None,
        }
    }
}

impl From<Requirement> for Dependency {
    fn from(requirement: Requirement) -> Self {
        Need::from(requirement).into()
    }
}

impl Need {
    /// The requirements of a flexible need; none for a fixed one.
    pub fn requirements(&self) -> &[Requirement] {
        match self {
            Self::Flexible { any_of, .. } => any_of,
            Self::Fixed { .. } => &[],
        }
    }
}

impl TryFrom<ShortOr<Written>> for Dependency {
    type Error = anyhow::Error;
    fn try_from(written: ShortOr<Written>) -> Result<Self> {
        let Written {
            need,
            except,
            fixed,
            version,
            publisher,
            arch,
            command,
            tags,
        } = match written {
            ShortOr::Short(text) => return Ok(text.parse::<Requirement>()?.into()),
            ShortOr::Flag(_) => Written::default(),
            ShortOr::Table(table) => table,
        };
        ensure_input!(
            command.as_deref().is_none_or(name::is_word),
            "`command` must be a plain file name"
        );
        let has_fixed_keys = version.is_some() || publisher.is_some() || arch.is_some();
        let need = match (fixed, version) {
            (None, _) if !need.is_empty() && !has_fixed_keys => Need::Flexible {
                any_of: need.0,
                except: except.0,
            },
            (Some(name), Some(version)) if need.is_empty() && except.is_empty() => Need::Fixed {
                name,
                version,
                publisher,
                arch,
            },
            _ => {
                return Err(bad_input!(
                    "a dependency has either `need` (and `except`), or `fixed` and `version` \
                     (and `publisher`, `arch`)"
                ));
            }
        };
        Ok(Self {
            need,
            tags: tags.0,
            command,
        })
    }
}

impl From<Dependency> for ShortOr<Written> {
    fn from(
        Dependency {
            need,
            tags,
            command,
        }: Dependency,
    ) -> Self {
        let is_bare = tags.is_empty() && command.is_none();
        let rest = Written {
            command,
            tags: WrittenTags(tags),
            ..Written::default()
        };
        match need {
            Need::Flexible { any_of, except }
                if is_bare && except.is_empty() && any_of.len() == 1 =>
            {
                Self::Short(any_of[0].to_string())
            }
            Need::Flexible { any_of, except } => Self::Table(Written {
                need: List(any_of),
                except: List(except),
                ..rest
            }),
            Need::Fixed {
                name,
                version,
                publisher,
                arch,
            } => Self::Table(Written {
                fixed: Some(name),
                version: Some(version),
                publisher,
                arch,
                ..rest
            }),
        }
    }
}

impl fmt::Display for Need {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Fixed { name, version, .. } => write!(formatter, "{name} {version}"),
            Self::Flexible { any_of, except } => {
                formatter.write_str(
                    &any_of
                        .iter()
                        .map(Requirement::to_string)
                        .collect::<Vec<_>>()
                        .join(" or "),
                )?;
                if except.is_empty() {
                    Ok(())
                } else {
                    write!(formatter, " (except {})", except.join(", "))
                }
            }
        }
    }
}

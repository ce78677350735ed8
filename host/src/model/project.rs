//! `sinew.toml`.

use super::action::{self, Link, LinkKind, Tags};
use super::dependency::{Dependency, WrittenTags};
use super::error::{bad_input, ensure_input};
use super::input::{self, List, ShortOr, checked_string};
use super::mediation::{Mediation, Offer};
use super::name::Name;
use super::package::{Feature, Identity, Manifest};
use super::version::Version;
use anyhow::Result;
use serde::Deserialize;
use std::collections::BTreeMap;

pub const FILE_NAME: &str = "sinew.toml";

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Project {
    pub package: Package,
    pub link: List<DeclaredLink>,
    pub files: List<FileRule>,
    pub layers: BTreeMap<String, LayerSettings>,
    pub build: Option<Build>,
}

/// The script layer reads this for itself. It is here so that a mistake in it is reported as any
/// other is.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Build {
    #[serde(rename = "run")]
    _run: Commands,
}

#[derive(Debug, Deserialize)]
#[serde(try_from = "toml::Value")]
struct Commands;

impl TryFrom<toml::Value> for Commands {
    type Error = anyhow::Error;

    fn try_from(run: toml::Value) -> Result<Self> {
        let is_list_of = |value: &toml::Value, is_item: &dyn Fn(&toml::Value) -> bool| {
            value
                .as_array()
                .is_some_and(|items| !items.is_empty() && items.iter().all(is_item))
        };
        let is_words = |value: &toml::Value| is_list_of(value, &toml::Value::is_str);
        ensure_input!(
            run.is_str() || is_words(&run) || is_list_of(&run, &is_words),
            "`run` is a command's words, such as [\"sh\", \"install.sh\", \"{{prefix}}\"], or a \
             list of commands"
        );
        Ok(Self)
    }
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Package {
    pub name: Option<Name>,
    pub version: Option<Version>,
    #[serde(alias = "description")]
    pub summary: String,
    #[serde(alias = "licence")]
    pub license: String,
    pub homepage: String,
    pub compatible: Option<Version>,
    pub arch: Option<String>,
    pub interfaces: List<Version>,
    pub provides: List<Feature>,
    pub payload: Payload,
    pub build_requires: List<Dependency>,
    pub requires: List<Dependency>,
    pub variants: BTreeMap<String, List<String>>,
}

#[derive(Debug, Default, PartialEq, Deserialize)]
#[serde(try_from = "ShortOr<BTreeMap<String, String>>")]
pub enum Payload {
    #[default]
    Built,
    Nothing,
    Folder(String),
}

impl TryFrom<ShortOr<BTreeMap<String, String>>> for Payload {
    type Error = anyhow::Error;
    fn try_from(written: ShortOr<BTreeMap<String, String>>) -> Result<Self> {
        match written {
            ShortOr::Flag(false) => Ok(Self::Nothing),
            ShortOr::Short(folder) => {
                let is_inside =
                    !folder.starts_with('/') && folder.split('/').all(|part| part != "..");
                ensure_input!(
                    is_inside,
                    "the payload `{folder}` is outside the project's folder"
                );
                Ok(Self::Folder(action::tidy_path(&folder)))
            }
            _ => Err(bad_input!(
                "`payload` is a folder's name, or false; leave it out to build with layers"
            )),
        }
    }
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct LayerSettings {
    pub provides: List<String>,
    pub options: List<String>,
    /// Whether the project must not be installed without it.
    pub required: bool,
}

#[derive(Debug, Deserialize)]
#[serde(try_from = "WrittenLink")]
pub struct DeclaredLink(pub Link);

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
struct WrittenLink {
    path: String,
    target: String,
    #[serde(default)]
    hard: bool,
    mediator: Option<String>,
    mediator_version: Option<String>,
    mediator_implementation: Option<String>,
    mediator_priority: Option<String>,
    #[serde(default)]
    tags: WrittenTags,
}

impl TryFrom<WrittenLink> for DeclaredLink {
    type Error = anyhow::Error;
    fn try_from(written: WrittenLink) -> Result<Self> {
        let offer = Offer {
            version: written.mediator_version,
            implementation: written.mediator_implementation,
        };
        let link = Link {
            path: action::tidy_path(&written.path),
            target: written.target,
            kind: if written.hard {
                LinkKind::Hard
            } else {
                LinkKind::Symbolic
            },
            mediation: Mediation::from_attributes(
                written.mediator,
                offer,
                written.mediator_priority.as_deref(),
            )?,
            tags: written.tags.0,
        };
        link.check().map(|()| Self(link))
    }
}

checked_string!(Glob, |text: &str| match glob::Pattern::new(text) {
    Ok(_) => Ok(()),
    Err(error) => Err(bad_input!("`{text}` is not a pattern: {}", error.msg)),
});
checked_string!(DeliveredPath, |text: &str| action::check_path(
    &action::tidy_path(text)
));

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FileRule {
    #[serde(rename = "match")]
    pub pattern: Glob,
    pub path: Option<DeliveredPath>,
    #[serde(default)]
    pub tags: WrittenTags,
}

impl Project {
    pub fn parse(bytes: &[u8], file: &str) -> Result<Self> {
        let project: Self = input::from_toml(bytes, file)?;
        ensure_input!(
            project.build.is_none() || project.package.payload == Payload::Built,
            "{file}: a `payload` is installed as it is, so [build] would never run; leave one \
             of them out"
        );
        Ok(project)
    }

    pub fn required_layers(&self) -> impl Iterator<Item = &str> {
        self.layers
            .iter()
            .filter(|(_, settings)| settings.required)
            .map(|(name, _)| name.as_str())
    }

    /// The package before any files are known. The arguments stand in for what the project does not
    /// state.
    pub fn outline(&self, name: Name, version: Version, arch: &str) -> Manifest {
        let package = &self.package;
        let identity = Identity {
            compatible: package.compatible.clone(),
            interfaces: package.interfaces.iter().map(Version::to_string).collect(),
            provides: package.provides.to_vec(),
            ..Identity::local(
                package.name.clone().unwrap_or(name),
                package.version.clone().unwrap_or(version),
                package.arch.as_deref().unwrap_or(arch),
            )
        };
        let full_name =
            |name: &str| format!("variant.{}", name.strip_prefix("variant.").unwrap_or(name));
        Manifest {
            summary: package.summary.clone(),
            license: package.license.clone(),
            homepage: package.homepage.clone(),
            requires: package.requires.to_vec(),
            links: self.link.iter().map(|link| link.0.clone()).collect(),
            variants: package
                .variants
                .iter()
                .map(|(name, values)| (full_name(name), values.to_vec()))
                .collect::<Tags>(),
            ..Manifest::new(identity)
        }
    }
}

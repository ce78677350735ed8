//! `sinew plugin`: listing, adding, removing and compiling the plugins in effect.

use crate::disk::{self, places::Places};
use crate::kit::make::{self, ManifestFile};
use crate::kit::{self, Addition, Placement};
use crate::model::change::Change;
use crate::model::console::{Console, Reporter};
use crate::model::environment::Environment;
use crate::model::error::ensure_input;
use crate::model::failure::{Failure, NotRemovable};
use crate::model::location::Location;
use crate::model::notice::{Notice, Task};
use crate::model::plugin::PluginManifest;
use crate::model::question::{PluginTerms, Question};
use crate::model::{limits, spelling, text};
use crate::net::{Client, Expected};
use crate::plugin::registry::{self, BUILT_IN, Registry};
use crate::plugin::{Plugin, PluginHost, PluginKind};
use anyhow::{Result, bail, ensure};
use serde::Serialize;
use std::path::{Path, PathBuf};
use std::sync::Arc;

#[derive(Serialize)]
pub struct PluginRow {
    pub name: String,
    pub kind: PluginKind,
    pub revision: u32,
    /// `built-in`, `user` or `system`.
    pub origin: String,
    /// Where it was added from.
    pub source: Option<String>,
    pub summary: String,
    pub grants: Vec<String>,
}

/// Those that were added come first.
fn every_plugin(registry: &Registry, reporter: &dyn Reporter) -> Vec<Arc<Plugin>> {
    // The search for skeletons reads every file, so its notices cover the layers too.
    let mut plugins = [
        registry.readable(PluginKind::Layer),
        registry.readable(PluginKind::Source),
        registry.all(PluginKind::Skeleton, reporter),
    ]
    .concat();
    plugins.sort_by_key(|plugin| plugin.origin == BUILT_IN);
    plugins
}

pub fn list(registry: &Registry, names: &[String], reporter: &dyn Reporter) -> Vec<PluginRow> {
    let row = |plugin: Arc<Plugin>| PluginRow {
        name: plugin.manifest.name.to_string(),
        kind: plugin.kind(),
        revision: plugin.manifest.revision,
        origin: plugin.origin.clone(),
        source: if plugin.origin == BUILT_IN {
            None
        } else {
            kit::source_of(registry.folder(plugin.origin == "system"), &plugin)
        },
        summary: plugin.manifest.summary.clone(),
        grants: plugin.manifest.grants_in_words(),
    };
    let is_asked = |plugin: &Arc<Plugin>| {
        names.is_empty()
            || names
                .iter()
                .any(|name| plugin.manifest.name.answers_to(name))
    };
    every_plugin(registry, reporter)
        .into_iter()
        .filter(is_asked)
        .map(row)
        .collect()
}

fn stem_of(file: &str) -> &str {
    file.rsplit_once('.').map_or(file, |(stem, _)| stem)
}

/// Goes by file names, so that a plugin that cannot be read can still be removed.
pub fn file_of(
    registry: &Registry,
    name: &str,
    all_users: bool,
    reporter: &dyn Reporter,
) -> Result<PathBuf> {
    let dir = registry.folder(all_users);
    let files = dir.files();
    let wanted = name
        .trim_start_matches('@')
        .replace('/', "@")
        .to_ascii_lowercase();
    let is_meant = |file: &&String| {
        **file == wanted
            || stem_of(file) == wanted
            || stem_of(file).ends_with(&format!("@{wanted}"))
    };
    let reason = match files.iter().filter(is_meant).collect::<Vec<_>>()[..] {
        [file] => return Ok(disk::join(&dir.folder, file)),
        [_, ..] => NotRemovable::Ambiguous,
        [] => match list(registry, &[name.into()], reporter).first() {
            Some(row) if row.origin == BUILT_IN && row.kind == PluginKind::Layer => {
                NotRemovable::BuiltInLayer
            }
            Some(row) if row.origin == BUILT_IN && row.kind == PluginKind::Source => {
                NotRemovable::BuiltInSource
            }
            Some(row) if row.origin == BUILT_IN => NotRemovable::BuiltInSkeleton,
            Some(_) if all_users => NotRemovable::ForOneUser,
            Some(_) => NotRemovable::ForAllUsers,
            None => NotRemovable::Unknown {
                near: spelling::near(
                    name,
                    files
                        .iter()
                        .filter_map(|file| stem_of(file).rsplit('@').next()),
                ),
            },
        },
    };
    bail!(Failure::PluginNotRemovable {
        name: name.into(),
        reason
    })
}

/// Filling the compile cache, so that no first use has to.
pub struct Compilation {
    components: Vec<Arc<Plugin>>,
    folder: PathBuf,
}

impl Compilation {
    pub fn prepare(
        registry: &Registry,
        places: &Places,
        all_users: bool,
        reporter: &dyn Reporter,
    ) -> Result<Self> {
        let mut components = every_plugin(registry, reporter);
        components
            .retain(|plugin| !(plugin.is_declarative() || (all_users && plugin.origin == "user")));
        components.extend([registry::interpreter()?, registry::log_reader()?]);
        let top = if all_users {
            &places.for_all_users
        } else {
            &places.cache
        };
        Ok(Self {
            components,
            folder: top.join("compiled"),
        })
    }

    pub fn change(&self) -> Change {
        Change::Compile {
            components: self.components.len(),
            folder: self.folder.clone(),
        }
    }

    pub fn run(&self, plugins: &PluginHost, reporter: &dyn Reporter) -> Result<()> {
        for plugin in &self.components {
            let _activity = reporter.start(Task::Compile {
                plugin: plugin.manifest.name.to_string(),
            });
            plugins.runtime.compile_into(plugin, &self.folder)?;
        }
        Ok(())
    }
}

/// What `plugin add` was pointed at.
pub enum NewPlugin {
    Ready(Addition),
    /// Building it runs the folder's own code, so the question comes first.
    RustSource {
        folder: PathBuf,
        manifest: Box<PluginManifest>,
        terms: PluginTerms,
        placement: Placement,
    },
}

impl NewPlugin {
    pub fn open(
        environment: &'static Environment,
        places: &Places,
        registry: &Registry,
        client: &Client,
        written: &str,
        sha256: Option<&str>,
        all_users: bool,
    ) -> Result<Self> {
        let (location, sha256) = match written.split_once("#sha256=") {
            Some((location, stated)) => (Location::new(location), Some(stated)),
            None => (Location::new(written), sha256),
        };
        ensure_input!(
            sha256.is_some() || !location.is_http(),
            "a plugin from a URL needs its checksum; add --sha256 HEX"
        );
        let path = location.path();
        let origin = if location.is_http() {
            location.to_string()
        } else {
            text::from_os(disk::places::resolved(&path))
        };
        let placement = Placement {
            all_users,
            origin,
            is_vouched_for: false,
        };
        if sha256.is_none() && make::is_rust_source(&path) {
            return Self::of_source(registry, &path, placement);
        }
        let plugin = if sha256.is_some() {
            let expected = Expected {
                most_bytes: limits::COMPONENT_BYTES,
                sha256,
            };
            Plugin::parse(client.read(&location, expected)?, &location.to_string())?
        } else {
            make::load(environment, places, &path)?
        };
        Ok(Self::Ready(Addition::prepare(registry, plugin, placement)?))
    }

    fn of_source(registry: &Registry, folder: &Path, placement: Placement) -> Result<Self> {
        let manifest = ManifestFile::of(folder)?.manifest;
        let outline = Plugin {
            manifest,
            bytes: Vec::new().into(),
            sha256: String::new(),
            origin: String::new(),
        };
        let terms = PluginTerms {
            is_rust_source: true,
            ..kit::terms_of(registry, &outline, &placement)
        };
        Ok(Self::RustSource {
            folder: folder.into(),
            manifest: outline.manifest.into(),
            terms,
            placement,
        })
    }

    pub fn change(&self) -> Change {
        let manifest = match self {
            Self::Ready(addition) => &addition.plugin.manifest,
            Self::RustSource { manifest, .. } => manifest,
        };
        Change::AddPlugin {
            name: manifest.name.clone(),
            revision: manifest.revision,
        }
    }

    pub fn preview(self, plugins: &PluginHost, reporter: &dyn Reporter) -> Result<()> {
        match self {
            Self::Ready(addition) => addition.preview(plugins, reporter)?,
            Self::RustSource { terms, .. } => {
                reporter.notice(Notice::WouldAsk(Question::AddPlugin(terms)))
            }
        }
        Ok(())
    }

    pub fn add(
        self,
        environment: &'static Environment,
        places: &Places,
        plugins: &PluginHost,
        console: &dyn Console,
    ) -> Result<()> {
        let addition = match self {
            Self::Ready(addition) => addition,
            Self::RustSource {
                folder,
                manifest,
                terms,
                placement,
            } => {
                console.consent(Question::AddPlugin(terms))?;
                let plugin = make::load(environment, places, &folder)?;
                // The question was about the manifest as it was then.
                let is_as_agreed = plugin.manifest.name == manifest.name
                    && plugin.manifest.grants_in_words() == manifest.grants_in_words();
                ensure!(is_as_agreed, "its manifest changed meanwhile; add it again");
                Addition::prepare(&plugins.registry, plugin, placement)?.already_agreed()
            }
        };
        addition.agree(plugins, console)?;
        addition.write(&plugins.registry, console)
    }
}

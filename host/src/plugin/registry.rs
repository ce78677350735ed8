//! Finding plugins by name: the user's, then the administrator's, then the built-in ones.

use super::embedded::{
    COMPONENTS, Embedded, INTERPRETER, LOG_READER, SKELETON_NAMES, SKELETONS, Skeleton,
};
use super::{Plugin, PluginKind};
use crate::disk::{self, places::Places};
use crate::machine::{locked, stamp_of};
use crate::model::console::Reporter;
use crate::model::notice::Notice;
use crate::model::{limits, text};
use anyhow::{Context, Result};
use std::collections::hash_map::Entry;
use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock};

pub const BUILT_IN: &str = "built-in";

/// A folder of plugins.
pub struct PluginDir {
    pub folder: PathBuf,
    origin: &'static str,
    cache: PathBuf,
    /// A line for each name that a skeleton answers to, with its file.
    index: OnceLock<String>,
}

pub struct Registry {
    pub user: PluginDir,
    pub system: PluginDir,
    places: Places,
    /// Plugins that were fetched in this run, and that need not be in a folder yet.
    fetched: Vec<Arc<Plugin>>,
    /// The built-in skeletons that were asked for by name, by their hashes.
    parsed: Mutex<HashMap<&'static str, Arc<Plugin>>>,
}

fn built_in_skeleton(skeleton: &Skeleton) -> Result<Arc<Plugin>> {
    Ok(Arc::new(Plugin {
        manifest: serde_json::from_str(skeleton.json())?,
        bytes: skeleton.toml().into(),
        sha256: skeleton.sha256().into(),
        origin: BUILT_IN.into(),
    }))
}

fn built_in(file: &Embedded) -> Result<Arc<Plugin>> {
    let plugin = Plugin::with_hash(file.sha256.into(), file.bytes.into(), file.name)?;
    Ok(Arc::new(Plugin {
        origin: BUILT_IN.into(),
        ..plugin
    }))
}

fn component(name: &str) -> Result<Arc<Plugin>> {
    let file = COMPONENTS.iter().find(|file| file.name == name);
    built_in(file.context("this sinew was built without its components")?)
}

/// The component that runs TOML skeletons.
pub fn interpreter() -> Result<Arc<Plugin>> {
    component(INTERPRETER)
}

/// The component that knows what the usual build tools print when something is missing.
pub fn log_reader() -> Result<Arc<Plugin>> {
    component(LOG_READER)
}

pub fn read_plugin(path: &Path) -> Result<Plugin> {
    Plugin::parse(
        disk::read_input(path, limits::COMPONENT_BYTES)?,
        &text::from_os(path),
    )
}

impl PluginDir {
    fn new(folder: PathBuf, origin: &'static str, cache: &Path) -> Self {
        let cache = cache.join(format!(
            "plugin-names/{:016x}",
            text::quick_hash(&[&text::from_os(&folder)])
        ));
        Self {
            folder,
            origin,
            cache,
            index: OnceLock::new(),
        }
    }

    pub fn files(&self) -> Vec<String> {
        let names = disk::names_in(&self.folder).unwrap_or_default().into_iter();
        names
            .filter(|name| name.ends_with(".toml") || name.ends_with(".wasm"))
            .collect()
    }

    fn files_besides_skeletons(&self) -> Vec<String> {
        let lines = self.index.get_or_init(|| self.read_index()).lines();
        let skeletons: HashSet<&str> = lines
            .filter_map(|line| Some(line.split_once('\t')?.1))
            .collect();
        let mut files = self.files();
        files.retain(|file| !skeletons.contains(file.as_str()));
        files
    }

    pub fn load(&self, file: &str) -> Result<Arc<Plugin>> {
        Ok(Arc::new(Plugin {
            origin: self.origin.into(),
            ..read_plugin(&disk::join(&self.folder, file))?
        }))
    }

    /// Kept in the cache until the folder changes, so that start-up does not grow with what is in
    /// it.
    fn read_index(&self) -> String {
        let stamp @ 1.. = stamp_of(&text::from_os(&self.folder)) else {
            return String::new();
        };
        let seal = |index: &str| {
            format!(
                "{:016x}",
                stamp ^ u64::from(crc32fast::hash(index.as_bytes()))
            )
        };
        let cached =
            disk::trust::read_cached(&self.cache).and_then(|bytes| String::from_utf8(bytes).ok());
        let mut cached = cached.unwrap_or_default();
        if cached
            .split_at_checked(16)
            .is_some_and(|(stated, index)| stated == seal(index))
        {
            cached.drain(..16);
            return cached;
        }
        let mut index = String::new();
        for file in self.files() {
            let skeleton = self
                .load(&file)
                .ok()
                .filter(|plugin| plugin.kind() == PluginKind::Skeleton);
            index.extend(
                skeleton
                    .iter()
                    .flat_map(|plugin| plugin.manifest.names())
                    .map(|name| format!("\n{name}\t{file}")),
            );
        }
        let _ = disk::trust::write_cached(&self.cache, (seal(&index) + &index).as_bytes(), 0o644);
        index
    }

    /// For a change that may fall within the same tick of the folder's time.
    pub fn forget_index(&self) {
        let _ = std::fs::remove_file(&self.cache);
    }

    fn skeleton(&self, name: &str) -> Result<Option<Arc<Plugin>>> {
        let index = self.index.get_or_init(|| self.read_index());
        if index.is_empty() {
            return Ok(None);
        }
        let start = format!("\n{name}\t");
        let line = memchr::memmem::find(index.as_bytes(), start.as_bytes());
        let Some(file) = line.and_then(|at| index[at + start.len()..].lines().next()) else {
            return Ok(None);
        };
        self.load(file).map(Some)
    }
}

impl Registry {
    pub fn new(places: &Places) -> Self {
        Self {
            user: PluginDir::new(places.home.join("plugins"), "user", &places.cache),
            system: PluginDir::new(
                places.for_all_users.join("plugins"),
                "system",
                &places.cache,
            ),
            places: places.clone(),
            fetched: Vec::new(),
            parsed: Mutex::default(),
        }
    }

    pub fn folder(&self, all_users: bool) -> &PluginDir {
        if all_users { &self.system } else { &self.user }
    }

    /// Puts a plugin into effect for the rest of this run.
    pub fn use_plugin(&mut self, plugin: Arc<Plugin>) {
        self.fetched.push(plugin);
    }

    fn added_skeleton(&self, name: &str) -> Result<Option<Arc<Plugin>>> {
        if let Some(fetched) = self
            .fetched
            .iter()
            .filter(|plugin| plugin.kind() == PluginKind::Skeleton)
            .rfind(|skeleton| skeleton.manifest.names().iter().any(|own| own == name))
        {
            return Ok(Some(fetched.clone()));
        }
        self.user
            .skeleton(name)?
            .map_or_else(|| self.system.skeleton(name), |plugin| Ok(Some(plugin)))
    }

    /// The skeleton that answers to a requirement's name.
    pub fn skeleton(&self, name: &str) -> Result<Option<Arc<Plugin>>> {
        let key = crate::model::name::skeleton_key(name);
        if let Some(added) = self.added_skeleton(&key)? {
            return Ok(Some(added));
        }
        let Ok(row) = SKELETON_NAMES.binary_search_by_key(&&*key, |row| row.name()) else {
            return Ok(None);
        };
        let skeleton = SKELETON_NAMES[row].skeleton();
        let own = match locked(&self.parsed).entry(skeleton.sha256()) {
            Entry::Occupied(known) => known.get().clone(),
            Entry::Vacant(place) => place.insert(built_in_skeleton(skeleton)?).clone(),
        };
        Ok(Some(
            self.added_skeleton(&own.manifest.name.to_ascii_lowercase())?
                .unwrap_or(own),
        ))
    }

    /// Every name that some skeleton answers to.
    pub fn skeleton_names(&self) -> Vec<&str> {
        let added = [&self.user, &self.system]
            .into_iter()
            .flat_map(|dir| dir.index.get_or_init(|| dir.read_index()).lines());
        added
            .filter_map(|line| Some(line.split_once('\t')?.0))
            .chain(SKELETON_NAMES.iter().map(|row| row.name()))
            .collect()
    }

    /// The plugins in effect, by name. Those that cannot be read are passed over in silence.
    pub fn readable(&self, kind: PluginKind) -> Vec<Arc<Plugin>> {
        self.with_faults(kind).0
    }

    /// A layer or a source.
    pub fn named(&self, kind: PluginKind, name: &str) -> Option<Arc<Plugin>> {
        self.readable(kind)
            .into_iter()
            .find(|plugin| *plugin.manifest.name == *name)
    }

    pub fn source(&self, name: &str) -> Option<Arc<Plugin>> {
        self.named(PluginKind::Source, name)
    }

    /// A config.toml that cannot be read is for the commands that fetch to report.
    pub fn is_enabled(&self, source: &str) -> bool {
        self.places
            .config()
            .map_or(true, |config| config.is_enabled(source))
    }

    /// How the layers tell the members of a workspace.
    pub fn workspaces(&self) -> Vec<crate::model::plugin::Workspace> {
        let layers = self.readable(PluginKind::Layer);
        let manifests = layers
            .iter()
            .filter_map(|layer| layer.manifest.layer.as_ref());
        manifests
            .flat_map(|layer| layer.workspaces.to_vec())
            .collect()
    }

    /// As [`Self::readable`], with a notice for each that cannot be read.
    pub fn all(&self, kind: PluginKind, reporter: &dyn Reporter) -> Vec<Arc<Plugin>> {
        let (plugins, faults) = self.with_faults(kind);
        for fault in faults {
            reporter.notice(Notice::PluginUnreadable(fault));
        }
        plugins
    }

    fn with_faults(&self, kind: PluginKind) -> (Vec<Arc<Plugin>>, Vec<String>) {
        let added = [&self.user, &self.system].into_iter().flat_map(|dir| {
            let files = match kind {
                PluginKind::Skeleton => dir.files(),
                PluginKind::Layer | PluginKind::Source => dir.files_besides_skeletons(),
            };
            files.into_iter().map(|file| dir.load(&file))
        });
        let fetched = self.fetched.iter().rev().cloned().map(Ok);
        let own: Vec<_> = match kind {
            PluginKind::Layer | PluginKind::Source => COMPONENTS
                .iter()
                .filter(|file| ![INTERPRETER, LOG_READER].contains(&file.name))
                .filter(|file| file.name.starts_with("sources/") == (kind == PluginKind::Source))
                .map(built_in)
                .collect(),
            PluginKind::Skeleton => SKELETONS.iter().map(built_in_skeleton).collect(),
        };
        let mut plugins = Vec::new();
        let mut faults = Vec::new();
        let mut seen = HashSet::new();
        for loaded in fetched.chain(added).chain(own) {
            match loaded {
                Ok(plugin)
                    if plugin.kind() == kind
                        && seen.insert(plugin.manifest.name.to_ascii_lowercase()) =>
                {
                    plugins.push(plugin)
                }
                Ok(_) => {}
                Err(error) => faults.push(format!("{error:#}")),
            }
        }
        plugins.sort_by_cached_key(|plugin| plugin.manifest.name.short().to_owned());
        (plugins, faults)
    }
}

//! Making a plugin from its folder.

use super::toolchain;
use crate::disk::{self, places::Places};
use crate::model::environment::Environment;
use crate::model::error::ensure_input;
use crate::model::plugin::PluginManifest;
use crate::model::{limits, text};
use crate::plugin::runtime::Runtime;
use crate::plugin::{Plugin, component, registry};
use anyhow::{Context, Result};
use serde::Serialize;
use std::path::{Path, PathBuf};

pub const MANIFEST: &str = "plugin.toml";

/// A folder's `plugin.toml`.
pub struct ManifestFile {
    pub manifest: PluginManifest,
    bytes: Vec<u8>,
}

impl ManifestFile {
    pub fn of(folder: &Path) -> Result<Self> {
        let file = folder.join(MANIFEST);
        ensure_input!(
            file.exists(),
            "{} has no {MANIFEST}; `sinew plugin new` starts a plugin",
            folder.display()
        );
        let name = text::from_os(&file);
        let bytes = disk::read_input(&file, limits::WRITTEN_FILE_BYTES)?;
        let manifest = PluginManifest::parse(&bytes, &name)?;
        manifest.check_thoroughly(&name)?;
        Ok(Self { manifest, bytes })
    }
}

pub fn is_rust_source(folder: &Path) -> bool {
    folder.join("Cargo.toml").exists()
}

fn built_file(folder: &Path, manifest: &PluginManifest) -> PathBuf {
    folder.join(format!("{}.wasm", manifest.name.short()))
}

fn assemble(code: &Path, manifest: &ManifestFile) -> Result<Plugin> {
    let wasm = disk::read_input(code, limits::COMPONENT_BYTES)?;
    let whole = component::assemble(&wasm, &manifest.bytes)
        .with_context(|| format!("cannot make a component of {}", code.display()))?;
    Plugin::parse(whole, &text::from_os(code))
}

/// Each folder's plugin, freshly made. `wasm` is a component that another toolchain built.
fn make(
    environment: &'static Environment,
    places: &Places,
    folders: &[PathBuf],
    wasm: Option<&Path>,
) -> Result<Vec<Plugin>> {
    let folders: Vec<PathBuf> = folders
        .iter()
        .map(|folder| disk::places::resolved(folder))
        .collect();
    let manifests = folders
        .iter()
        .map(|folder| ManifestFile::of(folder))
        .collect::<Result<Vec<_>>>()?;
    let crates: Vec<PathBuf> = folders
        .iter()
        .filter(|folder| wasm.is_none() && is_rust_source(folder))
        .cloned()
        .collect();
    let compiled = toolchain::compile(environment, &crates, &places.cache)?;
    let mut plugins = Vec::new();
    for (folder, file) in folders.iter().zip(manifests) {
        ensure_input!(
            !crates.contains(folder) || compiled.contains_key(folder),
            "cargo made no WebAssembly of {}; its [lib] needs crate-type = [\"cdylib\"]",
            folder.display()
        );
        let earlier = Some(built_file(folder, &file.manifest)).filter(|built| built.exists());
        plugins.push(
            match wasm.or(compiled
                .get(folder)
                .or(earlier.as_ref())
                .map(PathBuf::as_path))
            {
                Some(code) => assemble(code, &file)?,
                None => Plugin::parse(file.bytes, &text::from_os(folder.join(MANIFEST)))?,
            },
        );
    }
    Ok(plugins)
}

/// A plugin from its file, or from its folder, built if need be.
pub fn load(environment: &'static Environment, places: &Places, path: &Path) -> Result<Plugin> {
    if path.is_dir() {
        Ok(make(environment, places, &[path.into()], None)?.remove(0))
    } else {
        registry::read_plugin(path)
    }
}

#[derive(Serialize)]
pub struct BuiltPlugin {
    name: String,
    /// Where it goes. A TOML plugin is its manifest, and stays where it is.
    pub path: String,
    sha256: String,
    #[serde(skip)]
    plugin: Plugin,
}

pub fn build(
    environment: &'static Environment,
    places: &Places,
    folders: &[PathBuf],
    wasm: Option<&Path>,
    output: Option<&Path>,
) -> Result<Vec<BuiltPlugin>> {
    ensure_input!(
        wasm.is_none() || folders.len() == 1,
        "--component goes with one folder"
    );
    let mut built = Vec::new();
    for (folder, plugin) in folders
        .iter()
        .zip(make(environment, places, folders, wasm)?)
    {
        let path = if plugin.is_declarative() {
            folder.join(MANIFEST)
        } else {
            built_file(output.unwrap_or(folder), &plugin.manifest)
        };
        built.push(BuiltPlugin {
            name: plugin.manifest.name.to_string(),
            path: text::from_os(path),
            sha256: plugin.sha256.clone(),
            plugin,
        });
    }
    Ok(built)
}

impl BuiltPlugin {
    pub fn write(&self, runtime: &Runtime) -> Result<()> {
        if self.plugin.is_declarative() {
            return Ok(());
        }
        runtime.check(&self.plugin)?;
        disk::write_whole(text::to_os(&self.path).as_ref(), &self.plugin.bytes, 0o644)
    }
}

//! `sinew plugin build` and `sinew plugin test`.

use crate::disk;
use crate::model::error::{bad_input, ensure_input};
use crate::model::plugin::PluginManifest;
use crate::model::{limits, text};
use crate::ops::App;
use crate::plugin::{Plugin, component, registry, toolchain};
use anyhow::{Context, Result};
use serde::Serialize;
use std::path::{Path, PathBuf};

pub const MANIFEST: &str = "plugin.toml";
const CASES: &str = "tests";

#[derive(Serialize)]
pub struct Built {
    pub name: String,
    pub path: String,
    pub sha256: String,
}

#[derive(Serialize)]
pub struct Tested {
    pub ok: bool,
    pub cases: Vec<CaseResult>,
}

#[derive(Serialize)]
pub struct CaseResult {
    pub name: String,
    /// How the answer differs from the one expected. None means that it passed.
    pub failures: Vec<String>,
}

pub(super) fn manifest_in(folder: &Path) -> Result<(PluginManifest, Vec<u8>)> {
    let file = folder.join(MANIFEST);
    ensure_input!(file.exists(), "{} has no {MANIFEST}; `sinew plugin new` starts a plugin", folder.display());
    let (bytes, name) = (disk::read_input(&file, limits::WRITTEN_FILE_BYTES)?, text::from_os(&file));
    let manifest = PluginManifest::parse(&bytes, &name)?;
    manifest.check_thoroughly(&name).map(|()| (manifest, bytes))
}

fn built_file(folder: &Path, manifest: &PluginManifest) -> PathBuf {
    folder.join(format!("{}.wasm", manifest.name.short()))
}

/// Each folder's plugin, freshly made. `wasm` is a component that another toolchain built.
fn make(app: &App, folders: &[PathBuf], wasm: Option<&Path>) -> Result<Vec<Plugin>> {
    let folders: Vec<PathBuf> = folders.iter().map(|folder| disk::places::resolved(folder)).collect();
    let manifests = folders.iter().map(|folder| manifest_in(folder)).collect::<Result<Vec<_>>>()?;
    let crates: Vec<PathBuf> =
        folders.iter().filter(|folder| wasm.is_none() && folder.join("Cargo.toml").exists()).cloned().collect();
    let compiled = toolchain::compile(&crates, &app.places.cache)?;
    let assemble = |(folder, (manifest, bytes)): (&PathBuf, (PluginManifest, Vec<u8>))| {
        ensure_input!(
            !crates.contains(folder) || compiled.contains_key(folder),
            "cargo made no WebAssembly of {}; its [lib] needs crate-type = [\"cdylib\"]",
            folder.display()
        );
        let earlier = Some(built_file(folder, &manifest)).filter(|file| file.exists());
        match wasm.or(compiled.get(folder).or(earlier.as_ref()).map(PathBuf::as_path)) {
            Some(code) => {
                let whole = component::assemble(&disk::read_input(code, limits::COMPONENT_BYTES)?, &bytes)
                    .with_context(|| format!("cannot make a component of {}", code.display()))?;
                Plugin::parse(whole, &text::from_os(code))
            }
            None => Plugin::parse(bytes, &text::from_os(folder.join(MANIFEST))),
        }
    };
    folders.iter().zip(manifests).map(assemble).collect()
}

/// A plugin from its file, or from its folder, built if need be.
pub(super) fn load(app: &App, path: &Path) -> Result<Plugin> {
    if path.is_dir() { Ok(make(app, &[path.into()], None)?.remove(0)) } else { registry::read_plugin(path) }
}

pub fn build(app: &App, folders: &[PathBuf], wasm: Option<&Path>, output: Option<&Path>) -> Result<Vec<Built>> {
    ensure_input!(wasm.is_none() || folders.len() == 1, "--component goes with one folder");
    let write = |(folder, plugin): (&PathBuf, Plugin)| {
        let path = if plugin.is_declarative() {
            folder.join(MANIFEST)
        } else {
            built_file(output.unwrap_or(folder), &plugin.manifest)
        };
        if !plugin.is_declarative() && !app.manner.dry_run {
            app.runtime.check(&plugin).and_then(|()| disk::write_whole(&path, &plugin.bytes, 0o644))?;
        }
        Ok(Built { name: plugin.manifest.name.to_string(), path: text::from_os(path), sha256: plugin.sha256 })
    };
    folders.iter().zip(make(app, folders, wasm)?).map(write).collect()
}

/// Runs the cases in `path`: a plugin's folder, or one file of cases. `installed` tests them against the plugins in
/// effect, and `component` against a file, in place of building the folder.
pub fn test(app: &App, path: &Path, installed: bool, component: Option<&Path>) -> Result<Tested> {
    let folder = if path.is_dir() {
        path
    } else {
        path.ancestors().nth(2).filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(".".as_ref())
    };
    let in_folder = || {
        Ok::<_, anyhow::Error>(
            disk::names_in(&folder.join(CASES))?
                .iter()
                .filter(|name| name.ends_with(".toml"))
                .map(|name| disk::join(&folder.join(CASES), name))
                .collect(),
        )
    };
    let files: Vec<PathBuf> = if path.is_dir() { in_folder()? } else { vec![path.into()] };
    ensure_input!(!files.is_empty(), "there are no cases in {}; write them as {CASES}/NAME.toml", folder.display());
    let own = (!installed).then(|| load(app, component.unwrap_or(folder)).map(std::sync::Arc::new)).transpose()?;
    let mut results = Vec::new();
    for file in files {
        for case in super::cases::parse(&disk::read_input(&file, limits::WRITTEN_FILE_BYTES)?, &text::from_os(&file))? {
            let in_effect = || match &case.require {
                Some(requirement) => app.registry.skeleton(&requirement.name),
                None => manifest_in(folder).map(|(wanted, _)| {
                    app.registry
                        .all(crate::plugin::Kind::Layer)
                        .0
                        .into_iter()
                        .find(|layer| layer.manifest.name == wanted.name)
                }),
            };
            let plugin = own
                .clone()
                .map_or_else(in_effect, |own| Ok(Some(own)))?
                .ok_or_else(|| bad_input!("no plugin in effect answers the case `{}`", case.name))?;
            let failures =
                case.run(&plugin, &app.runtime).with_context(|| format!("cannot run the case `{}`", case.name))?;
            results.push(CaseResult { name: case.name, failures });
        }
    }
    Ok(Tested { ok: results.iter().all(|result| result.failures.is_empty()), cases: results })
}

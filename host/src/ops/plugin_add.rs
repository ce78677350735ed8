//! `sinew plugin add`, `list`, `remove` and `compile`.

use super::{App, plugin_kit};
use crate::disk::{self, places::Places};
use crate::model::error::ensure_input;
use crate::model::name::did_you_mean;
use crate::model::plugin::PluginManifest;
use crate::model::{limits, text};
use crate::plugin::registry::{self, BUILT_IN, Shelf};
use crate::plugin::{Kind, Plugin};
use crate::repo::fetch::{self, Expected};
use anyhow::{Result, bail};
use serde::Serialize;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub(super) struct Placement {
    pub all_users: bool,
    pub origin: String,
    /// Whether a repository that the user trusts has signed it, so that only its grants are in question.
    pub is_vouched_for: bool,
    /// Whether it is about to be run, even in a dry run.
    pub will_run: bool,
}

#[derive(Serialize)]
pub struct Row {
    pub name: String,
    pub kind: Kind,
    pub revision: u32,
    /// `built-in`, `user` or `system`.
    pub origin: String,
    /// Where it was added from.
    pub source: Option<String>,
    pub summary: String,
    pub grants: Vec<String>,
}

fn shelf(app: &App, all_users: bool) -> &Shelf {
    if all_users { &app.registry.system } else { &app.registry.user }
}

fn source_file(shelf: &Shelf, plugin: &Plugin) -> PathBuf {
    shelf.folder.join(plugin.file_name()).with_extension("source")
}

fn in_effect(app: &App, plugin: &Plugin) -> Result<Vec<Arc<Plugin>>> {
    let mut others = match plugin.kind() {
        Kind::Layer => app
            .registry
            .all(Kind::Layer)
            .0
            .into_iter()
            .filter(|layer| layer.manifest.name == plugin.manifest.name)
            .collect(),
        Kind::Skeleton => {
            plugin.manifest.names().iter().filter_map(|name| app.registry.skeleton(name).ok()?).collect::<Vec<_>>()
        }
    };
    others.sort_by_key(|other| other.sha256.clone());
    others.dedup_by_key(|other| other.sha256.clone());
    Ok(others)
}

/// Gets consent unless the plugin only succeeds one that had at least its grants.
fn agree(app: &App, plugin: &Plugin, placement: &Placement) -> Result<()> {
    let (manifest, others) = (&plugin.manifest, in_effect(app, plugin)?);
    let (former, displaced): (Vec<_>, Vec<_>) = others.iter().partition(|other| {
        other.manifest.name == manifest.name && other.origin == if placement.all_users { "system" } else { "user" }
    });
    let (grants, granted) =
        (manifest.grants_in_words(), former.first().map(|former| former.manifest.grants_in_words()));
    let is_new = |grant: &String| granted.as_ref().is_none_or(|granted| !granted.contains(grant));
    let is_routine =
        displaced.is_empty() && !grants.iter().any(is_new) && (granted.is_some() || placement.is_vouched_for);
    let kind = if plugin.kind() == Kind::Layer { "layer" } else { "skeleton" };
    let mut what = format!(
        "The {kind} {}, revision {}, from {}: {}\nIt may:\n",
        manifest.name,
        manifest.revision,
        placement.origin,
        text::escape(&manifest.summary)
    );
    what.extend(
        (plugin.kind() == Kind::Skeleton)
            .then_some("  - look for libraries and programs, and read the folders that software is installed in\n"),
    );
    what.extend(grants.iter().map(|grant| {
        format!("  - {}{}\n", text::escape(grant), if granted.is_some() && is_new(grant) { " (new)" } else { "" })
    }));
    what.extend(displaced.iter().map(|other| {
        format!("It replaces the {} plugin {} for the names that they share.\n", other.origin, other.manifest.name)
    }));
    match (is_routine, app.manner.dry_run && !placement.will_run) {
        (true, _) => {}
        (false, true) => app.console.notice(what.trim_end()),
        (false, false) => app.consent(&what, "add it with these grants")?,
    }
    Ok(())
}

pub(super) fn place(app: &App, plugin: &Plugin, placement: &Placement) -> Result<()> {
    plugin.manifest.check_thoroughly(&placement.origin)?;
    crate::plugin::component::check_interface(&plugin.bytes)
        .map_err(|error| error.context(format!("cannot use {}", plugin.manifest.name)))?;
    agree(app, plugin, placement).and_then(|()| shelve(app, plugin, placement))
}

fn shelve(app: &App, plugin: &Plugin, placement: &Placement) -> Result<()> {
    (!plugin.is_declarative()).then(|| app.runtime.check(plugin)).transpose()?;
    if !app.manner.dry_run {
        let shelf = shelf(app, placement.all_users);
        let file = shelf.folder.join(plugin.file_name());
        disk::write_whole(&source_file(shelf, plugin), placement.origin.as_bytes(), 0o644)?;
        disk::write_durably(&file, &plugin.bytes)?;
        disk::remove_file(&file.with_extension(if plugin.is_declarative() { "wasm" } else { "toml" }))?;
        shelf.forget_index();
    }
    Ok(())
}

pub fn add(app: &App, written: &str, sha256: Option<&str>, all_users: bool) -> Result<Vec<String>> {
    let (location, sha256) =
        written.split_once("#sha256=").map_or((written, sha256), |(location, stated)| (location, Some(stated)));
    ensure_input!(
        sha256.is_some() || !fetch::is_url(location),
        "a plugin from a URL needs its checksum; add --sha256 HEX"
    );
    let path = PathBuf::from(text::to_os(location));
    let origin =
        if fetch::is_url(location) { fetch::shown(location) } else { text::from_os(disk::places::resolved(&path)) };
    let placement = Placement { all_users, origin, is_vouched_for: false, will_run: false };
    let added =
        |manifest: &PluginManifest| vec![format!("add the plugin {}, revision {}", manifest.name, manifest.revision)];
    if sha256.is_none() && path.join("Cargo.toml").exists() {
        // Building runs the folder's own code, so the question comes first.
        let (manifest, _) = plugin_kit::manifest_in(&path)?;
        app.console.notice("this folder is Rust source, which cargo will build without confinement");
        let outline = Plugin { manifest, bytes: Vec::new().into(), sha256: String::new(), origin: String::new() };
        agree(app, &outline, &placement)?;
        (!app.manner.dry_run).then(|| shelve(app, &plugin_kit::load(app, &path)?, &placement)).transpose()?;
        return Ok(added(&outline.manifest));
    }
    let plugin = match sha256 {
        Some(_) => Plugin::parse(
            fetch::read(location, Expected { most_bytes: limits::COMPONENT_BYTES, sha256 })?,
            &fetch::shown(location),
        )?,
        None => plugin_kit::load(app, &path)?,
    };
    place(app, &plugin, &placement).map(|()| added(&plugin.manifest))
}

fn every_plugin(app: &App) -> Vec<Arc<Plugin>> {
    let [(layers, _), (skeletons, faults)] = [Kind::Layer, Kind::Skeleton].map(|kind| app.registry.all(kind));
    faults.iter().for_each(|fault| app.console.notice(&format!("a plugin is passed over: {fault}")));
    let mut plugins = [layers, skeletons].concat();
    plugins.sort_by_key(|plugin| plugin.origin == BUILT_IN);
    plugins
}

/// Those that were added come first.
pub fn list(app: &App, names: &[String]) -> Vec<Row> {
    let row = |plugin: Arc<Plugin>| Row {
        source: (plugin.origin != BUILT_IN)
            .then(|| std::fs::read_to_string(source_file(shelf(app, plugin.origin == "system"), &plugin)).ok())
            .flatten(),
        name: plugin.manifest.name.to_string(),
        kind: plugin.kind(),
        revision: plugin.manifest.revision,
        origin: plugin.origin.clone(),
        summary: plugin.manifest.summary.clone(),
        grants: plugin.manifest.grants_in_words(),
    };
    every_plugin(app)
        .into_iter()
        .filter(|plugin| names.is_empty() || names.iter().any(|name| plugin.manifest.name.answers_to(name)))
        .map(row)
        .collect()
}

/// Goes by file names, so that a plugin that cannot be read can still be removed.
pub fn remove(app: &App, names: &[String], all_users: bool) -> Result<Vec<String>> {
    let (shelf, mut changes) = (shelf(app, all_users), Vec::new());
    let files = shelf.files();
    let stem = |file: &'_ str| file.rfind('.').unwrap_or(file.len());
    for name in names {
        let wanted = name.trim_start_matches('@').replace('/', "@").to_ascii_lowercase();
        let chosen: Vec<&String> = files
            .iter()
            .filter(|file| {
                [&file[..], &file[..stem(file)]].contains(&&*wanted)
                    || file[..stem(file)].ends_with(&format!("@{wanted}"))
            })
            .collect();
        let [file] = chosen[..] else {
            match list(app, std::slice::from_ref(name)).first().map(|row| &*row.origin) {
                _ if chosen.len() > 1 => bail!("several plugins are called {name}; give the root name"),
                Some(BUILT_IN) => bail!("{name} is built in, and cannot be removed; --skip-layer leaves a layer out"),
                Some(origin) => bail!(
                    "{name} is a {origin} plugin; remove it {} --all-users",
                    if all_users { "without" } else { "with" }
                ),
                None => bail!(
                    "no plugin {name} was added{}",
                    did_you_mean(name, files.iter().filter_map(|file| file[..stem(file)].rsplit('@').next()))
                ),
            }
        };
        if !app.manner.dry_run {
            let file = disk::join(&shelf.folder, file);
            disk::remove_file(&file).and_then(|()| disk::remove_file(&file.with_extension("source")))?;
            shelf.forget_index();
        }
        changes.push(format!("remove the plugin {name}"));
    }
    Ok(changes)
}

/// Fills the compile cache, so that no first use has to.
pub fn compile(app: &App, all_users: bool) -> Result<Vec<String>> {
    let folder = if all_users { Places::for_all_users() } else { app.places.cache.clone() }.join("compiled");
    let mut components: Vec<Arc<Plugin>> = every_plugin(app)
        .into_iter()
        .filter(|plugin| !(plugin.is_declarative() || (all_users && plugin.origin == "user")))
        .collect();
    components.push(registry::interpreter()?);
    let compile = |plugin: &Arc<Plugin>, folder: &Path| {
        let _activity = app.console.activity(&format!("compiling {}", plugin.manifest.name), None);
        (!app.manner.dry_run).then(|| app.runtime.compile_into(plugin, folder)).transpose()
    };
    components.iter().try_for_each(|plugin| compile(plugin, &folder).map(drop))?;
    Ok(vec![format!("compile {} components into {}", components.len(), folder.display())])
}

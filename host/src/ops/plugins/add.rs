//! `sinew plugin add`.

use super::{kit, shelf, source_file};
use crate::disk;
use crate::model::error::ensure_input;
use crate::model::plugin::PluginManifest;
use crate::model::{limits, text};
use crate::ops::App;
use crate::plugin::{Kind, Plugin};
use crate::repo::fetch::{self, Expected};
use anyhow::Result;
use std::path::PathBuf;
use std::sync::Arc;

pub(in crate::ops) struct Placement {
    pub all_users: bool,
    pub origin: String,
    /// Whether a repository that the user trusts has signed it, so that only its grants are in question.
    pub is_vouched_for: bool,
    /// Whether it is about to be run, even in a dry run.
    pub will_run: bool,
}

fn in_effect(app: &App, plugin: &Plugin) -> Vec<Arc<Plugin>> {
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
    others
}

/// Gets consent unless the plugin only succeeds one that had at least its grants.
fn agree(app: &App, plugin: &Plugin, placement: &Placement) -> Result<()> {
    let (manifest, others) = (&plugin.manifest, in_effect(app, plugin));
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

pub(in crate::ops) fn place(app: &App, plugin: &Plugin, placement: &Placement) -> Result<()> {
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
        let (manifest, _) = kit::manifest_in(&path)?;
        app.console.notice("this folder is Rust source, which cargo will build without confinement");
        let outline = Plugin { manifest, bytes: Vec::new().into(), sha256: String::new(), origin: String::new() };
        agree(app, &outline, &placement)?;
        (!app.manner.dry_run).then(|| shelve(app, &kit::load(app, &path)?, &placement)).transpose()?;
        return Ok(added(&outline.manifest));
    }
    let plugin = match sha256 {
        Some(_) => Plugin::parse(
            fetch::read(location, Expected { most_bytes: limits::COMPONENT_BYTES, sha256 })?,
            &fetch::shown(location),
        )?,
        None => kit::load(app, &path)?,
    };
    place(app, &plugin, &placement).map(|()| added(&plugin.manifest))
}

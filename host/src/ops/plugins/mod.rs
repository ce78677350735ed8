//! `sinew plugin`: the plugins in effect. The modules below make and add them.

pub mod add;
mod cases;
pub mod kit;
pub mod new;

use super::App;
use crate::disk::{self, places::Places};
use crate::model::name::did_you_mean;
use crate::plugin::registry::{self, BUILT_IN, Shelf};
use crate::plugin::{Kind, Plugin};
use anyhow::{Result, bail};
use serde::Serialize;
use std::path::{Path, PathBuf};
use std::sync::Arc;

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

fn every_plugin(app: &App) -> Vec<Arc<Plugin>> {
    // The search for skeletons reads every file, so its notices cover the layers too.
    let mut plugins = [app.registry.all(Kind::Layer).0, app.plugins(Kind::Skeleton)].concat();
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
    let (shelf, mut doomed) = (shelf(app, all_users), Vec::new());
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
            match list(app, std::slice::from_ref(name)).first().map(|row| (&*row.origin, row.kind)) {
                _ if chosen.len() > 1 => bail!("several plugins are called {name}; give the root name"),
                Some((BUILT_IN, Kind::Layer)) => {
                    bail!("{name} is built in, and cannot be removed; --skip-layer leaves it out")
                }
                Some((BUILT_IN, _)) => {
                    bail!("{name} is built in, and cannot be removed; one that you add under its name replaces it")
                }
                Some((origin, _)) => bail!(
                    "{name} is a {origin} plugin; remove it {} --all-users",
                    if all_users { "without" } else { "with" }
                ),
                None => bail!(
                    "no plugin {name} was added{}",
                    did_you_mean(name, files.iter().filter_map(|file| file[..stem(file)].rsplit('@').next()))
                ),
            }
        };
        doomed.push(disk::join(&shelf.folder, file));
    }
    for file in doomed.iter().filter(|_| !app.manner.dry_run) {
        disk::remove_file(file).and_then(|()| disk::remove_file(&file.with_extension("source")))?;
        shelf.forget_index();
    }
    Ok(names.iter().map(|name| format!("remove the plugin {name}")).collect())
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

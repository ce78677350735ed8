//! Putting a plugin into a folder of plugins, with consent to its grants, and taking it out again.

use crate::disk;
use crate::machine::distro;
use crate::model::console::{Console, Reporter};
use crate::model::notice::Notice;
use crate::model::question::{DisplacedPlugin, Grant, PluginTerms, Question};
use crate::model::sourcing::LAST_RESORT;
use crate::plugin::registry::{PluginDir, Registry};
use crate::plugin::{Plugin, PluginHost, PluginKind, component};
use anyhow::{Context, Result};
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub struct Placement {
    pub all_users: bool,
    pub origin: String,
    /// Whether a repository that the user trusts has signed it, so that only its grants are in
    /// question.
    pub is_vouched_for: bool,
}

/// A plugin that is about to be added.
pub struct Addition {
    pub plugin: Arc<Plugin>,
    placement: Placement,
    /// `None` if there is nothing to agree to.
    terms: Option<PluginTerms>,
}

/// The plugins in effect that share a name with this one.
fn namesakes(registry: &Registry, plugin: &Plugin) -> Vec<Arc<Plugin>> {
    let mut others: Vec<Arc<Plugin>> = match plugin.kind() {
        PluginKind::Layer | PluginKind::Source => registry
            .readable(plugin.kind())
            .into_iter()
            .filter(|layer| layer.manifest.name == plugin.manifest.name)
            .collect(),
        PluginKind::Skeleton => plugin
            .manifest
            .names()
            .iter()
            .filter_map(|name| registry.skeleton(name).ok()?)
            .collect(),
    };
    others.sort_by_key(|other| other.sha256.clone());
    others.dedup_by_key(|other| other.sha256.clone());
    others
}

pub fn terms_of(registry: &Registry, plugin: &Plugin, placement: &Placement) -> PluginTerms {
    let manifest = &plugin.manifest;
    let folder = if placement.all_users {
        "system"
    } else {
        "user"
    };
    let mut granted = None;
    let mut displaced = Vec::new();
    for other in namesakes(registry, plugin) {
        if other.manifest.name == manifest.name && other.origin == folder {
            granted = Some(other.manifest.grants_in_words());
        } else {
            displaced.push(DisplacedPlugin {
                name: other.manifest.name.clone(),
                origin: other.origin.clone(),
            });
        }
    }
    let grant = |sentence: String| Grant {
        is_new: granted
            .as_ref()
            .is_some_and(|granted| !granted.contains(&sentence)),
        sentence,
    };
    PluginTerms {
        name: manifest.name.clone(),
        kind: plugin.kind(),
        revision: manifest.revision,
        summary: manifest.summary.clone(),
        origin: placement.origin.clone(),
        grants: manifest.grants_in_words().into_iter().map(grant).collect(),
        is_successor: granted.is_some(),
        displaced,
        is_rust_source: false,
    }
}

/// Whether a plugin only succeeds one that had at least its grants, or is signed and has none.
fn is_routine(terms: &PluginTerms, placement: &Placement) -> bool {
    let asks_no_more = if terms.is_successor {
        terms.grants.iter().all(|grant| !grant.is_new)
    } else {
        placement.is_vouched_for && terms.grants.is_empty()
    };
    asks_no_more && terms.displaced.is_empty()
}

/// Released skeletons may name distros that sinew does not know, so these are no error.
pub fn point_out_unknown_distros(plugin: &Plugin, reporter: &dyn Reporter) {
    let known: Vec<&str> = distro::family_keys().chain([LAST_RESORT]).collect();
    let manifest = &plugin.manifest;
    let tables = manifest
        .parts()
        .filter_map(|(_, part)| part.distro.as_ref())
        .chain([&manifest.distro]);
    for key in tables
        .flat_map(|table| table.keys())
        .filter(|key| !known.contains(&key.as_str()))
    {
        reporter.notice(Notice::UnknownDistro {
            key: key.clone(),
            known: known.clone(),
        });
    }
}

impl Addition {
    pub fn prepare(registry: &Registry, plugin: Plugin, placement: Placement) -> Result<Self> {
        plugin.manifest.check_thoroughly(&placement.origin)?;
        component::check_interface(&plugin.bytes)
            .with_context(|| format!("cannot use {}", plugin.manifest.name))?;
        let terms = Some(terms_of(registry, &plugin, &placement))
            .filter(|terms| !is_routine(terms, &placement));
        Ok(Self {
            plugin: plugin.into(),
            placement,
            terms,
        })
    }

    /// For a plugin whose terms the user agreed to before it was built.
    pub fn already_agreed(self) -> Self {
        Self {
            terms: None,
            ..self
        }
    }

    fn check(&self, plugins: &PluginHost) -> Result<()> {
        if self.plugin.is_declarative() {
            Ok(())
        } else {
            plugins.runtime.check(&self.plugin)
        }
    }

    pub fn preview(&self, plugins: &PluginHost, reporter: &dyn Reporter) -> Result<()> {
        point_out_unknown_distros(&self.plugin, reporter);
        if let Some(terms) = &self.terms {
            reporter.notice(Notice::WouldAsk(Question::AddPlugin(terms.clone())));
        }
        self.check(plugins)
    }

    pub fn agree(&self, plugins: &PluginHost, console: &dyn Console) -> Result<()> {
        point_out_unknown_distros(&self.plugin, console);
        if let Some(terms) = &self.terms {
            console.consent(Question::AddPlugin(terms.clone()))?;
        }
        self.check(plugins)
    }

    pub fn write(&self, registry: &Registry, reporter: &dyn Reporter) -> Result<()> {
        let dir = registry.folder(self.placement.all_users);
        let file = dir.folder.join(self.plugin.file_name());
        let other_form = file.with_extension(if self.plugin.is_declarative() {
            "wasm"
        } else {
            "toml"
        });
        keep_if_not_added(&file, reporter)?;
        keep_if_not_added(&other_form, reporter)?;
        disk::write_durably(&file, &self.plugin.bytes)?;
        disk::write_whole(&note_of(&file), self.placement.origin.as_bytes(), 0o644)?;
        disk::remove_file(&other_form)?;
        dir.forget_index();
        Ok(())
    }
}

/// The note of its source that lies beside each plugin that sinew added.
fn note_of(file: &Path) -> PathBuf {
    file.with_extension("source")
}

pub fn source_of(dir: &PluginDir, plugin: &Plugin) -> Option<String> {
    std::fs::read_to_string(note_of(&dir.folder.join(plugin.file_name()))).ok()
}

/// A file without a note was put there by hand, and one that is newer than its note may have been
/// edited, so either is renamed and not lost.
fn keep_if_not_added(file: &Path, reporter: &dyn Reporter) -> Result<()> {
    let modified = |path: &Path| {
        path.symlink_metadata()
            .and_then(|found| found.modified())
            .ok()
    };
    if modified(file) > modified(&note_of(file)) {
        reporter.notice(Notice::PluginKept {
            file: file.into(),
            place: disk::rename_aside(file)?,
        });
    }
    Ok(())
}

pub fn remove(dir: &PluginDir, file: &Path, reporter: &dyn Reporter) -> Result<()> {
    keep_if_not_added(file, reporter)?;
    disk::remove_file(file)?;
    disk::remove_file(&note_of(file))?;
    dir.forget_index();
    Ok(())
}

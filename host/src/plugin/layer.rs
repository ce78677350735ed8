//! Asking a layer about a checkout.

use super::bindings::diagnoser::DiagnoserPre;
pub use super::bindings::diagnoser::exports::sinew::plugin::diagnosis::Clue;
use super::bindings::layer::{Layer, LayerPre};
use super::fake_machine::CannedRun;
use super::guest::{GrantedCheckout, Guest};
use super::runtime::Runtime;
use super::{Plugin, toml_layer};
use crate::disk;
use crate::machine::Machine;
use crate::model::layer::Capabilities;
use crate::model::plugin::{LayerManifest, has_marker};
use crate::model::text;
use anyhow::{Result, anyhow};
use std::path::Path;
use std::sync::Arc;
use wasmtime::Store;

pub use super::bindings::planning::{
    BuildPlan, Command, Context, Need, Project, Step, Support, SystemPlan,
};

impl Context {
    /// For a plan that will only be looked at.
    pub fn for_preview(options: Vec<String>) -> Self {
        let [prefix, source, stage, scratch, cache, state, report] = [
            "prefix", "source", "stage", "scratch", "cache", "state", "report",
        ]
        .map(|name| format!("/{name}"));
        Self {
            prefix,
            source,
            stage,
            scratch,
            cache,
            state,
            report,
            jobs: 1,
            options,
            system_root: None,
        }
    }
}

/// One layer, and the checkout that it may read.
pub struct LayerInstance<'a> {
    pub runtime: &'a Runtime,
    pub machine: &'a Arc<Machine>,
    pub layer: &'a Plugin,
    pub checkout: &'a Path,
    /// Where in it the project is.
    pub subfolder: &'a str,
    /// What the project's code must not read, besides home folders.
    pub hidden: &'a [std::path::PathBuf],
    pub canned: Option<Vec<CannedRun>>,
}

impl LayerInstance<'_> {
    pub(super) fn guest(&self) -> Result<Guest> {
        let folder =
            cap_std::fs::Dir::from_std_file(fs_err::File::open(self.checkout)?.into_file());
        let mut guest = Guest::new(
            &self.layer.manifest,
            self.machine.look(),
            self.runtime.tracer,
        );
        guest.checkout = Some(GrantedCheckout {
            path: disk::join(self.checkout, self.subfolder),
            subfolder: text::to_os(self.subfolder).into(),
            folder,
            hidden: self.hidden.to_vec(),
        });
        guest.canned.clone_from(&self.canned);
        Ok(guest)
    }

    /// Nothing, from a layer that does not export the interface.
    pub fn diagnose(&self, log: &str) -> Result<Vec<Clue>> {
        if self.layer.is_declarative() {
            return Ok(Vec::new());
        }
        let (clues, _) = self
            .runtime
            .call(self.layer, self.guest()?, |linked, store| {
                let Ok(diagnoser) = DiagnoserPre::new(linked) else {
                    return Ok(Vec::new());
                };
                diagnoser
                    .instantiate(&mut *store)?
                    .sinew_plugin_diagnosis()
                    .call_diagnose(store, log)
            })?;
        Ok(clues)
    }

    fn ask<T>(
        &self,
        export: impl FnOnce(&Layer, &mut Store<Guest>) -> wasmtime::Result<Result<T, String>>,
    ) -> Result<T> {
        let called = self
            .runtime
            .call(self.layer, self.guest()?, |linked, store| {
                export(&LayerPre::new(linked)?.instantiate(&mut *store)?, store)
            });
        let (answer, _) =
            called.map_err(|error| anyhow!("the layer {} {error:#}", self.layer.manifest.name))?;
        answer.map_err(|message| anyhow!("{}", message.chars().take(2000).collect::<String>()))
    }

    /// `None` for a layer that has code.
    fn as_toml(&self) -> Option<&LayerManifest> {
        self.layer
            .manifest
            .layer
            .as_ref()
            .filter(|_| self.layer.is_declarative())
    }

    fn markers(&self) -> &[String] {
        self.layer
            .manifest
            .layer
            .as_ref()
            .map_or(&[], |layer| &layer.markers)
    }

    /// Whether the project has one of the layer's markers, or the layer needs none.
    pub fn is_concerned(&self) -> Result<bool> {
        let names = disk::names_in(&disk::join(self.checkout, self.subfolder))?;
        Ok(self.markers().is_empty() || has_marker(self.markers(), &names))
    }

    pub fn supports(&self) -> Result<Support> {
        let markers = self.markers();
        if !self.is_concerned()? {
            return Ok(Support::No(format!(
                "no {}",
                if markers.len() > 4 {
                    format!("{}, nor a folder that might hold it", markers[0])
                } else {
                    markers.join(" or ")
                }
            )));
        }
        if self.as_toml().is_some() {
            return Ok(Support::Yes(Project {
                name: None,
                version: None,
            }));
        }
        self.ask(|layer, store| layer.call_supports(store))
    }

    pub fn capabilities(&self) -> Result<Capabilities> {
        if let Some(layer) = self.as_toml() {
            return Ok(toml_layer::capabilities(&self.layer.manifest, layer));
        }
        let set = self.ask(|layer, store| layer.call_capabilities(store))?;
        Ok(Capabilities {
            offers: set.offers,
            guarantees: set.guarantees,
            whole_project: set.whole_project,
        })
    }

    pub fn plan(&self, context: Context) -> Result<BuildPlan> {
        if let Some(layer) = self.as_toml() {
            return Ok(toml_layer::plan(&self.layer.manifest, layer, &context));
        }
        self.ask(move |layer, store| layer.call_plan(store, &context))
    }
}

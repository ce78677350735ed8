//! Asking a layer about a checkout.

use super::Plugin;
use super::bindings::layer::{Layer, LayerPre};
use super::fake_machine::CannedRun;
use super::guest::{Checkout, Guest};
use super::runtime::Runtime;
use crate::disk::{self, Doing};
use crate::machine::Machine;
use crate::model::layer::Capabilities;
use anyhow::{Result, anyhow};
use std::path::Path;
use std::sync::Arc;
use wasmtime::Store;

pub use super::bindings::planning::{BuildPlan, Command, Context, Need, Project, Step, Support, SystemPlan};

impl Context {
    /// For a plan that will only be looked at.
    pub fn imaginary(options: Vec<String>) -> Self {
        let [prefix, source, stage, scratch, cache, state, report] =
            ["prefix", "source", "stage", "scratch", "cache", "state", "report"].map(|name| format!("/{name}"));
        Self { prefix, source, stage, scratch, cache, state, report, jobs: 1, options, system_root: None }
    }
}

/// One layer, and the checkout that it may read.
pub struct Adviser<'a> {
    pub runtime: &'a Runtime,
    pub machine: &'a Arc<Machine>,
    pub layer: &'a Plugin,
    pub checkout: &'a Path,
    pub canned: Option<Vec<CannedRun>>,
}

impl Adviser<'_> {
    fn ask<T: Send + 'static>(
        &self,
        export: impl FnOnce(&Layer, &mut Store<Guest>) -> wasmtime::Result<Result<T, String>> + Send + 'static,
    ) -> Result<T> {
        let folder = cap_std::fs::Dir::open_ambient_dir(self.checkout, cap_std::ambient_authority())
            .doing("open", self.checkout)?;
        let mut guest = Guest::new(&self.layer.manifest, self.machine.look(), self.runtime.tracer);
        (guest.checkout, guest.canned) = (Some(Checkout { path: self.checkout.into(), folder }), self.canned.clone());
        let called = self
            .runtime
            .call(self.layer, guest, |linked, store| export(&LayerPre::new(linked)?.instantiate(&mut *store)?, store));
        let (answer, _) = called.map_err(|error| anyhow!("the layer {} {error:#}", self.layer.manifest.name))?;
        answer.map_err(|message| anyhow!("{}", message.chars().take(2000).collect::<String>()))
    }

    pub fn supports(&self) -> Result<Support> {
        let markers = self.layer.manifest.layer.as_ref().map_or(&[][..], |layer| &layer.markers);
        let names = disk::names_in(self.checkout)?;
        let is_there =
            |marker: &String| glob::Pattern::new(marker).is_ok_and(|glob| names.iter().any(|name| glob.matches(name)));
        if !markers.is_empty() && !markers.iter().any(is_there) {
            return Ok(Support::No(format!(
                "no {}",
                if markers.len() > 3 {
                    format!("{}, nor a folder that might hold it", markers[0])
                } else {
                    markers.join(" or ")
                }
            )));
        }
        self.ask(|layer, store| layer.call_supports(store))
    }

    pub fn capabilities(&self) -> Result<Capabilities> {
        let set = self.ask(|layer, store| layer.call_capabilities(store))?;
        Ok(Capabilities { offers: set.offers, guarantees: set.guarantees, whole_project: set.whole_project })
    }

    pub fn plan(&self, context: Context) -> Result<BuildPlan> {
        self.ask(move |layer, store| layer.call_plan(store, &context))
    }
}

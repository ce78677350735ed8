//! Asking a source about a name.

use super::Plugin;
use super::bindings::source::sinew::plugin::sourcing::{self, Comparison, Query};
use super::bindings::source::{Source, SourcePre};
use super::guest::Guest;
use super::layer::{BuildPlan, Context, LayerInstance};
use super::runtime::Runtime;
use crate::decide::releases;
use crate::machine::Machine;
use crate::model::location::Location;
use crate::model::name::Name;
use crate::model::requirement::{Bound, Operator};
use crate::model::sourcing::{Published, RemoteFile, SourceRequest};
use crate::model::{text, version};
use anyhow::{Result, anyhow};
use std::path::Path;
use std::sync::Arc;
use wasmtime::Store;

pub use sourcing::{Answer, Contents, Environment, Request};

impl sourcing::Host for Guest {}

#[derive(Clone, Copy, PartialEq)]
pub enum Listing {
    Releases,
    Search,
}

pub struct Page {
    pub releases: Vec<Published>,
    pub next: Option<Request>,
}

/// One source, and what is wanted of it.
pub struct SourceInstance {
    runtime: Arc<Runtime>,
    machine: Arc<Machine>,
    pub plugin: Arc<Plugin>,
    query: Query,
}

/// `^1.2` becomes a lower bound and a series, since not every client has that sign.
fn bounds_for(bound: &Bound) -> Vec<sourcing::Bound> {
    let with = |comparison, version: &str| sourcing::Bound {
        comparison,
        version: version.trim_start_matches('v').into(),
    };
    let comparison = match bound.operator {
        Operator::AtLeast => Comparison::AtLeast,
        Operator::AtMost => Comparison::AtMost,
        Operator::Above => Comparison::Above,
        Operator::Below => Comparison::Below,
        Operator::Exactly => Comparison::Exactly,
        Operator::Not => Comparison::Not,
        Operator::Series => Comparison::Series,
        Operator::Caret => {
            let numbers: Vec<&str> = version::numbers(&bound.version).collect();
            let zeros = numbers.iter().take_while(|number| **number == "0").count();
            let series = numbers[..numbers.len().min(zeros + 1)].join(".");
            return vec![
                with(Comparison::AtLeast, &bound.version),
                with(Comparison::Series, &series),
            ];
        }
    };
    vec![with(comparison, &bound.version)]
}

fn remote_file(file: sourcing::File) -> RemoteFile {
    RemoteFile {
        name: file.name,
        location: Location::new(file.url),
        location_with_token: file.url_with_token.map(Location::new),
        size: file.size,
        sha256: file
            .sha256
            .map(|hash| hash.to_ascii_lowercase())
            .filter(|hash| text::is_sha256(hash)),
    }
}

fn published(release: sourcing::Release) -> Option<Published> {
    let tag = releases::read_tag(&release.tag)?;
    Some(Published {
        name: Name::from_loose(&release.name),
        product: tag.product,
        is_pre_release: release.is_pre_release || version::is_pre_release(&tag.version),
        version: tag.version,
        summary: release.summary,
        size: release.size,
        files: release.files.into_iter().map(remote_file).collect(),
        source_code: release.source_code.map(remote_file),
    })
}

impl SourceInstance {
    /// `url` is the root of the API that the user has set.
    pub fn new(
        runtime: Arc<Runtime>,
        machine: Arc<Machine>,
        plugin: Arc<Plugin>,
        request: &SourceRequest,
        url: Option<&Location>,
    ) -> Self {
        let usual = plugin
            .manifest
            .releases
            .as_ref()
            .and_then(|releases| releases.url.clone());
        let look = machine.look();
        let query = Query {
            name: request.name.clone(),
            bounds: request.loose_bounds().iter().flat_map(bounds_for).collect(),
            pre_releases: request.allows_pre_releases(),
            url: url.map(Location::to_string).or(usual),
            arch: look.target().arch().into(),
            is_musl: look.musl_loader().is_some(),
            is_for_build: request.is_for_build,
        };
        Self {
            runtime,
            machine,
            plugin,
            query,
        }
    }

    /// Narrows what is wanted to the one release.
    pub fn pin(&mut self, version: &str) {
        self.query.bounds = vec![sourcing::Bound {
            comparison: Comparison::Exactly,
            version: version.into(),
        }];
    }

    pub fn api_root(&self) -> Option<Location> {
        self.query.url.as_ref().map(Location::new)
    }

    pub fn title(&self) -> &str {
        let manifest = &self.plugin.manifest;
        manifest
            .releases
            .as_ref()
            .and_then(|releases| releases.title.as_deref())
            .unwrap_or(&manifest.name)
    }

    pub fn client_chooses(&self) -> bool {
        self.plugin
            .manifest
            .releases
            .as_ref()
            .is_some_and(|releases| releases.client_chooses)
    }

    fn ask<T>(
        &self,
        guest: Guest,
        export: impl FnOnce(&Source, &mut Store<Guest>) -> wasmtime::Result<Result<T, String>>,
    ) -> Result<T> {
        let called = self.runtime.call(&self.plugin, guest, |linked, store| {
            export(&SourcePre::new(linked)?.instantiate(&mut *store)?, store)
        });
        let (answer, _) = called
            .map_err(|error| anyhow!("the source {} {error:#}", self.plugin.manifest.name))?;
        answer.map_err(|message| anyhow!("{message:.2000}"))
    }

    fn blind_guest(&self) -> Guest {
        let mut guest = Guest::new(
            &self.plugin.manifest,
            self.machine.look(),
            self.runtime.tracer,
        );
        guest.reads_nothing = true;
        guest
    }

    /// Releases with no version in their tags are left out.
    pub fn page(&self, listing: Listing, answer: Option<&Answer>) -> Result<Page> {
        let page = self.ask(self.blind_guest(), |source, store| match listing {
            Listing::Releases => source.call_releases(store, &self.query, answer),
            Listing::Search => source.call_search(store, &self.query, answer),
        })?;
        Ok(Page {
            releases: page.releases.into_iter().filter_map(published).collect(),
            next: page.next,
        })
    }

    pub fn plan(&self, context: &Context) -> Result<BuildPlan> {
        self.ask(self.blind_guest(), |source, store| {
            source.call_plan(store, &self.query, context)
        })
    }

    pub fn inspect(&self, prefix: &Path) -> Result<Contents> {
        let reader = LayerInstance {
            runtime: &self.runtime,
            machine: &self.machine,
            layer: &self.plugin,
            checkout: prefix,
            subfolder: "",
            hidden: &[],
            canned: None,
        };
        self.ask(reader.guest()?, |source, store| {
            source.call_inspect(store, &self.query)
        })
    }
}

//! `sinew show`.

use super::why::{self, Place};

use crate::disk;
use crate::model::dependency::Dependency;
use crate::model::package::{Identity, Linking, Manifest, Origin, lookup_key};
use crate::model::requirement::Requirement;
use crate::model::{limits, p5m, text};
use crate::plugin::Plugin;
use crate::plugin::registry::Registry;
use crate::repo::Repositories;
use crate::repo::package_file::{self, PackageFile};
use crate::store::Store;
use anyhow::Result;
use serde::Serialize;
use std::borrow::Borrow;
use std::path::PathBuf;

#[derive(Serialize)]
#[serde(untagged)]
pub enum Shown {
    Manifest(p5m::Document),
    File(Box<Description>),
    Named(Vec<Description>),
}

#[derive(Default, Serialize)]
#[serde(rename_all = "kebab-case")]
pub struct Description {
    pub name: String,
    pub version: Option<String>,
    /// `installed`, `adopted`, `available`, `file` or `skeleton`.
    pub state: &'static str,
    pub summary: String,
    pub license: String,
    pub homepage: String,
    pub linking: Linking,
    pub publisher: Option<String>,
    pub arch: Option<String>,
    pub compatible: Option<String>,
    /// For a skeleton, the names that it answers to.
    pub provides: Vec<String>,
    pub requires: Vec<String>,
    /// A path, a URL or a repository.
    pub source: String,
    pub origin: Option<Origin>,
    pub installed: Option<Place>,
    pub skeletons: Vec<String>,
    pub grants: Vec<String>,
    pub paths: Vec<String>,
}

fn describe(
    package: &Identity,
    requires: &[impl Borrow<Dependency>],
    state: &'static str,
    source: &str,
) -> Description {
    Description {
        name: package.name.to_string(),
        version: Some(package.version.to_string()),
        publisher: Some(package.publisher.to_string()),
        arch: Some(package.arch.to_string()),
        compatible: package.compatible.as_ref().map(ToString::to_string),
        provides: package.provides.iter().map(ToString::to_string).collect(),
        requires: requires
            .iter()
            .map(|dependency| dependency.borrow().need.to_string())
            .collect(),
        source: source.into(),
        state,
        ..Description::default()
    }
}

fn describe_manifest(manifest: &Manifest, state: &'static str, source: &str) -> Description {
    Description {
        summary: manifest.summary.clone(),
        license: manifest.license.clone(),
        homepage: manifest.homepage.clone(),
        linking: manifest.linking.clone(),
        skeletons: manifest.skeletons.keys().cloned().collect(),
        paths: text::distinct(manifest.paths().map(|(path, _)| path.into())),
        ..describe(&manifest.package, &manifest.requires, state, source)
    }
}

fn describe_skeleton(
    Plugin {
        manifest, origin, ..
    }: &Plugin,
) -> Description {
    Description {
        name: manifest.name.to_string(),
        summary: manifest.summary.clone(),
        provides: manifest.names(),
        grants: manifest.grants_in_words(),
        source: origin.clone(),
        state: "skeleton",
        ..Description::default()
    }
}

pub fn show(
    store: &mut Store,
    registry: &Registry,
    repositories: &mut Repositories,
    written: &str,
) -> Result<Shown> {
    let path = PathBuf::from(text::to_os(written));
    if written.to_ascii_lowercase().ends_with(".p5m") {
        let content = text::decode(&disk::read_input(&path, limits::MANIFEST_BYTES)?);
        return Ok(Shown::Manifest(p5m::parse(&content, written, None)?));
    }
    if written.to_ascii_lowercase().ends_with(".package") || package_file::is_package(&path) {
        return Ok(Shown::File(
            describe_manifest(
                &PackageFile::open(&path, written)?.manifest,
                "file",
                written,
            )
            .into(),
        ));
    }
    show_named(store, registry, repositories, &written.parse()?).map(Shown::Named)
}

fn show_named(
    store: &mut Store,
    registry: &Registry,
    repositories: &mut Repositories,
    wanted: &Requirement,
) -> Result<Vec<Description>> {
    let state = store.state()?;
    let picked = super::list::named(state.packages.all()?, wanted);
    let here = picked.as_deref().unwrap_or_default();
    let mut shown = Vec::new();
    for (installed, place) in here.iter().zip(why::places(store, &state, here)?) {
        let entry = store.entry(&installed.id)?;
        let mut origin = entry.origin.clone();
        origin.take_credentials();
        let standing = if installed.adopted {
            "adopted"
        } else {
            "installed"
        };
        let description =
            describe_manifest(&entry.manifest, standing, &origin.location.to_string());
        shown.push(Description {
            installed: Some(place),
            origin: Some(origin),
            ..description
        });
    }
    for repository in repositories.usable()? {
        for listed in repository.look_up(&lookup_key(&wanted.name))? {
            let package = &listed.package;
            let is_here = here
                .iter()
                .any(|installed| installed.package.has_same_strong_name(package));
            if !is_here
                && package.name.answers_to(&wanted.name)
                && wanted.admits(&package.version, "")
            {
                shown.push(Description {
                    summary: listed.summary.clone(),
                    ..describe(package, &listed.requires, "available", &repository.name)
                });
            }
        }
    }
    if shown.is_empty() {
        match registry.skeleton(&wanted.name)? {
            Some(skeleton) => shown.push(describe_skeleton(&skeleton)),
            None => drop(picked?),
        }
    }
    Ok(shown)
}

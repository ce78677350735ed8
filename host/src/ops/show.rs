//! `sinew show`.

use super::why::{self, Place};
use super::{App, list, repos};
use crate::disk;
use crate::model::dependency::Dependency;
use crate::model::package::{Identity, Manifest, Origin, lookup_key};
use crate::model::requirement::Requirement;
use crate::model::{limits, p5m, text};
use crate::repo::fetch;
use crate::repo::package_file::{self, PackageFile};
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
    /// `installed`, `available`, `file` or `skeleton`.
    pub state: &'static str,
    pub summary: String,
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
        requires: requires.iter().map(|dependency| dependency.borrow().need.to_string()).collect(),
        source: fetch::shown(source),
        state,
        ..Description::default()
    }
}

fn describe_manifest(manifest: &Manifest, state: &'static str, source: &str) -> Description {
    Description {
        summary: manifest.summary.clone(),
        skeletons: manifest.skeletons.keys().cloned().collect(),
        paths: text::distinct(manifest.paths().map(|(path, _)| path.into())),
        ..describe(&manifest.package, &manifest.requires, state, source)
    }
}

pub fn show(app: &App, written: &str) -> Result<Shown> {
    let path = PathBuf::from(text::to_os(written));
    if written.to_ascii_lowercase().ends_with(".p5m") {
        return p5m::parse(&text::decode(&disk::read_input(&path, limits::MANIFEST_BYTES)?), written, None)
            .map(Shown::Manifest);
    } else if written.to_ascii_lowercase().ends_with(".package") || package_file::is_package(&path) {
        return Ok(Shown::File(
            describe_manifest(&PackageFile::open(&path, written)?.manifest, "file", written).into(),
        ));
    }
    let (wanted, state): (Requirement, _) = (written.parse()?, app.state()?);
    let picked = list::pick(state.packages.all()?, &wanted);
    let (installed, mut shown) = (picked.as_deref().unwrap_or_default(), Vec::new());
    for (one, place) in installed.iter().zip(why::places(app, &state, installed)?) {
        let entry = app.store.entry(&one.id)?;
        let origin = Origin { location: fetch::shown(&entry.origin.location), ..entry.origin.clone() };
        shown.push(Description {
            installed: Some(place),
            origin: Some(origin),
            ..describe_manifest(&entry.manifest, "installed", &entry.origin.location)
        });
    }
    for (repository, _) in repos::usable(app)? {
        let is_news = |package: &Identity| {
            package.name.answers_to(&wanted.name)
                && wanted.admits(&package.version, "")
                && !installed.iter().any(|one| one.package.has_same_strong_name(package))
        };
        for listed in
            repository.look_up(&lookup_key(&wanted.name))?.into_iter().filter(|listed| is_news(&listed.package))
        {
            shown.push(Description {
                summary: listed.summary.clone(),
                ..describe(&listed.package, &listed.requires, "available", &repository.name)
            });
        }
    }
    if let Some(skeleton) = app.registry.skeleton(&wanted.name)?.filter(|_| shown.is_empty()) {
        let (manifest, source) = (&skeleton.manifest, skeleton.origin.clone());
        let (name, summary, provides, grants) =
            (manifest.name.to_string(), manifest.summary.clone(), manifest.names(), manifest.grants_in_words());
        shown.push(Description {
            name,
            summary,
            provides,
            grants,
            source,
            state: "skeleton",
            ..Description::default()
        });
    }
    if shown.is_empty() { picked.map(|_| Shown::Named(shown)) } else { Ok(Shown::Named(shown)) }
}

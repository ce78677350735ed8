//! `sinew repo`: the repositories that the user gets packages from.

use super::{App, keys};
use crate::model::error::{bad_input, ensure_input};
use crate::model::index::Head;
use crate::model::name::{self, did_you_mean};
use crate::model::skeleton::Source;
use crate::model::text;
use crate::repo::fetch;
use crate::repo::key::PublicKey;
use crate::repo::repository::{Repository, check_fresh, date};
use anyhow::{Context, Result, bail, ensure};
use serde::Serialize;
use std::path::Path;

#[derive(Serialize)]
pub struct Row {
    pub name: String,
    pub url: String,
    pub key: String,
    pub serial: u64,
    pub expires: Option<String>,
    pub packages: Option<usize>,
}

pub(super) fn row(repository: &Repository, head: Option<&Head>, packages: Option<usize>) -> Row {
    let (name, settings) = (repository.name.clone(), &repository.settings);
    let serial = head.map_or(settings.serial, |head| head.serial);
    Row {
        name,
        url: fetch::shown(&settings.url),
        key: settings.key.clone(),
        serial,
        expires: head.map(|head| date(head.expires)),
        packages,
    }
}

fn refresh_one(app: &App, repository: &mut Repository) -> Result<Row> {
    let _activity = app.console.activity(&format!("fetching the index of {}", repository.name), None);
    let signed =
        repository.download_index().with_context(|| format!("cannot refresh the repository {}", repository.name))?;
    if app.manner.dry_run { repository.preview(&signed) } else { repository.accept(&signed) }?;
    Ok(row(repository, Some(&signed.index.head), Some(signed.index.packages.len())))
}

/// The repositories with their heads. One whose index has expired is refreshed, or else left out.
pub(super) fn usable(app: &App) -> Result<Vec<(Repository, Head)>> {
    Ok(usable_of(app, Repository::all(&app.places)?))
}

pub(super) fn usable_of(app: &App, repositories: Vec<Repository>) -> Vec<(Repository, Head)> {
    let mut usable = Vec::new();
    for mut repository in repositories {
        let fresh_head = |repository: &Repository| repository.head().and_then(|head| check_fresh(&head).map(|()| head));
        match fresh_head(&repository)
            .or_else(|error| refresh_one(app, &mut repository).or(Err(error)).and_then(|_| fresh_head(&repository)))
        {
            Ok(head) => usable.push((repository, head)),
            Err(error) => app.console.notice(&format!("the repository {} is not used: {error:#}", repository.name)),
        }
    }
    usable
}

/// Whether some repository has a package or a feature of this name.
pub(super) fn offers(app: &App, name: &str) -> bool {
    let (key, repositories) =
        (crate::model::package::lookup_key(name), Repository::all(&app.places).unwrap_or_default());
    repositories.iter().any(|repository| repository.look_up(&key).is_ok_and(|found| !found.is_empty()))
}

fn named(app: &App, names: &[String]) -> Result<Vec<Repository>> {
    let mut all = Repository::all(&app.places)?;
    if let Some(name) = names.iter().find(|name| all.iter().all(|repository| repository.name != **name)) {
        bail!(
            "there is no repository {name}{}\n  `sinew repo list` shows them",
            did_you_mean(name, all.iter().map(|repository| &*repository.name))
        );
    }
    all.retain(|repository| names.is_empty() || names.contains(&repository.name));
    Ok(all)
}

fn add_with_key(app: &App, name: &str, location: &str, key: &PublicKey) -> Result<Row> {
    ensure_input!(name::is_word(name), "`{name}` is not a repository's name: use letters, digits and - _ . +");
    let folder = || Path::new(&text::to_os(location.strip_prefix("file://").unwrap_or(location))).canonicalize();
    let url = if fetch::is_url(location) {
        location.into()
    } else {
        text::from_os(folder().map_err(|_| bad_input!("{location} is neither an HTTP(S) URL nor a folder"))?)
    };
    let known = Repository::all(&app.places)?.into_iter().find(|repository| repository.name == name);
    ensure!(
        known.as_ref().is_none_or(|known| known.settings.key == key.text()),
        "there is already a repository {name}, with another key; `sinew repo remove {name}` first"
    );
    let mut repository = known.unwrap_or_else(|| Repository::new(&app.places, name, &url, key));
    repository.settings.url = url;
    refresh_one(app, &mut repository)
}

pub fn add(app: &App, name: &str, location: &str, key: &Path) -> Result<Vec<Row>> {
    Ok(vec![add_with_key(app, name, location, &keys::read_public(key)?)?])
}

/// Adds the repository that a skeleton names, if the user trusts it.
pub(super) fn add_source(app: &App, skeleton: &str, source: &Source) -> Result<()> {
    let key = PublicKey::parse(&source.key, &format!("the key in the [source] of {skeleton}"))?;
    app.consent(
        &format!(
            "The skeleton {skeleton} says that it can be had from\n  {}\nsigned with the key\n  {}\n",
            source.url,
            key.text()
        ),
        "trust that key, and add the repository",
    )?;
    add_with_key(app, &format!("{}-{}", name::short(skeleton), &key.token()[..6]), &source.url, &key).map(drop)
}

pub fn list(app: &App) -> Result<Vec<Row>> {
    Ok(named(app, &[])?
        .iter()
        .map(|repository| row(repository, repository.head().ok().as_ref(), repository.package_count().ok()))
        .collect())
}

pub fn remove(app: &App, names: &[String]) -> Result<Vec<String>> {
    for name in names {
        // One whose settings are damaged can be removed too.
        if !(name::is_word(name) && Repository::exists(&app.places, name)) {
            named(app, std::slice::from_ref(name))?;
        }
    }
    for name in names {
        (!app.manner.dry_run).then(|| Repository::remove(&app.places, name)).transpose()?;
    }
    Ok(names.iter().map(|name| format!("remove the repository {name}")).collect())
}

pub fn refresh(app: &App, names: &[String]) -> Result<Vec<Row>> {
    refresh_each(app, &mut named(app, names)?)
}

/// One that fails does not stop the others.
pub(super) fn refresh_each(app: &App, repositories: &mut [Repository]) -> Result<Vec<Row>> {
    let results: Vec<Result<Row>> = repositories.iter_mut().map(|repository| refresh_one(app, repository)).collect();
    let failures: Vec<String> =
        results.iter().filter_map(|result| Some(format!("{:#}", result.as_ref().err()?))).collect();
    ensure!(failures.is_empty(), failures.join("\n"));
    results.into_iter().collect()
}

pub fn mirror(app: &App, name: &str, folder: &Path) -> Result<Vec<Row>> {
    let repository = named(app, &[name.into()])?.remove(0);
    let signed = repository.download_index().with_context(|| format!("cannot mirror the repository {name}"))?;
    let activity = app.console.activity(
        &format!("mirroring {name}"),
        Some(signed.index.packages.iter().fold(0, |sum: u64, listed| sum.saturating_add(listed.size))),
    );
    (!app.manner.dry_run).then(|| repository.mirror(&signed, folder, &|bytes| activity.advance(bytes))).transpose()?;
    Ok(vec![Row {
        url: text::from_os(folder),
        ..row(&repository, Some(&signed.index.head), Some(signed.index.packages.len()))
    }])
}

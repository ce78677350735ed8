//! From what the user named to something that can be built or installed.

mod checkout;
mod git;
mod p5m;

pub use checkout::Checkout;

use super::contents::Draft;
use super::session::Session;
use crate::disk::{self, Doing};
use crate::model::error::{bad_input, ensure_input};
use crate::model::package::{Origin, OriginKind, Recipe};
use crate::model::requirement::Requirement;
use crate::model::{action, limits, text};
use crate::repo::fetch::{self, Expected};
use crate::repo::package_file::{self, PackageFile};
use crate::repo::{archive, relocate};
use anyhow::{Result, ensure};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

const FILE_ENDINGS: [&str; 13] =
    [".package", ".p5m", ".zip", ".tar", ".gz", ".tgz", ".xz", ".txz", ".bz2", ".tbz2", ".zst", ".tzst", ".crate"];

pub enum Named {
    Requirement(Requirement),
    Source(Box<Origin>),
}

pub enum Opened {
    Checkout(Box<Checkout>),
    Draft(Box<Draft>),
    Package(Box<PackageFile>, Box<Origin>),
}

impl Opened {
    pub fn origin(&self) -> &Origin {
        match self {
            Self::Checkout(checkout) => &checkout.origin,
            Self::Draft(draft) => &draft.origin,
            Self::Package(_, origin) => origin,
        }
    }
}

fn has_file_ending(location: &str) -> bool {
    FILE_ENDINGS
        .iter()
        .any(|ending| location.split('?').next().unwrap_or_default().to_ascii_lowercase().ends_with(ending))
}

fn local_path(location: &str) -> PathBuf {
    text::to_os(location.strip_prefix("file://").unwrap_or(location)).into()
}

/// Tells a path or URL from a name. A `#sha256=…` or `#REF` after a location goes into the recipe.
pub fn classify(written: &str, mut recipe: Recipe) -> Result<Named> {
    let exists = |location: &str| local_path(location).exists();
    let is_remote = |location: &str| {
        location.contains("://")
            || location.split_once(':').is_some_and(|(host, _)| host.contains('@') && !host.contains('/'))
    };
    let (location, fragment) = written
        .rsplit_once('#')
        .filter(|(location, _)| !exists(written) && (exists(location) || is_remote(location)))
        .unwrap_or((written, ""));
    if !exists(location) && !is_remote(location) {
        let is_path = location.starts_with(['/', '.', '~'])
            || has_file_ending(location)
            || (location.contains('/') && !location.starts_with('@') && location.parse::<Requirement>().is_err());
        ensure_input!(!is_path, "there is no file or folder {location}");
        return written.parse().map(Named::Requirement);
    }
    match fragment.strip_prefix("sha256=") {
        Some(sha256) => recipe.sha256 = Some(sha256.into()),
        None if fragment.is_empty() => {}
        None => recipe.git_ref = Some(fragment.strip_prefix("ref=").unwrap_or(fragment).into()),
    }
    recipe.sha256 = recipe.sha256.map(|sha256| sha256.trim_start_matches("sha256:").to_ascii_lowercase());
    ensure_input!(recipe.sha256.as_deref().is_none_or(text::is_sha256), "a SHA-256 checksum is 64 hex digits");
    let (path, asks_for_git) = (
        local_path(location),
        recipe.git_ref.is_some() || location.starts_with("git+") || location.trim_end_matches('/').ends_with(".git"),
    );
    let is_repository = || path.join(".git").exists() || path.join("HEAD").is_file();
    let kind = match (fetch::is_url(location), exists(location)) {
        (true, _) if has_file_ending(location) || recipe.sha256.is_some() => OriginKind::Archive,
        (true, _) if !asks_for_git && !git::is_repository(location) => OriginKind::Archive,
        (_, false) if location.starts_with("file://") => {
            return Err(bad_input!("there is no file or folder {}", path.display()));
        }
        (_, false) => OriginKind::Git,
        _ if !path.is_dir() => OriginKind::Archive,
        _ if (asks_for_git || location.starts_with("file://")) && is_repository() => OriginKind::Git,
        _ => OriginKind::Folder,
    };
    ensure_input!(
        recipe.git_ref.is_none() || kind == OriginKind::Git,
        "{location} is not a git repository, so it has no refs"
    );
    ensure_input!(
        recipe.sha256.is_none() || kind == OriginKind::Archive,
        "a checksum is for a file, and {location} is not one"
    );
    let location = if exists(location) {
        text::from_os(path.canonicalize().doing("read", &path)?)
    } else {
        location.trim_start_matches("git+").into()
    };
    Ok(Named::Source(Origin { kind, location, recipe, ..Origin::default() }.into()))
}

/// A file at a path or URL, checked against the recipe's hash. Its hash becomes the fingerprint.
fn obtain(session: &Session, origin: &mut Origin) -> Result<PathBuf> {
    let (location, sha256) = (&origin.location, origin.recipe.sha256.as_deref());
    if fetch::is_url(location) {
        let file = session.lease()?.scratch("download")?.join("file");
        let activity = session.app.console.activity(&format!("fetching {}", fetch::shown(location)), Some(0));
        origin.fingerprint =
            fetch::download(location, &file, Expected { most_bytes: limits::UNPACKED_BYTES, sha256 }, &|bytes| {
                activity.advance(bytes)
            })?;
        return Ok(file);
    }
    let (actual, _) = disk::hash_file(&local_path(location)).map_err(|error| bad_input!("{error:#}"))?;
    ensure!(
        sha256.is_none_or(|wanted| wanted == actual),
        "the checksum of {location} is wrong: its sha256 hash is {actual}, not {}",
        sha256.unwrap_or_default()
    );
    origin.fingerprint = actual;
    Ok(local_path(location))
}

/// Fetches and unpacks a source, as far as is needed to know what it is.
pub fn open(session: &Session, mut origin: Origin) -> Result<Opened> {
    let location = origin.location.clone();
    let name = action::file_name(location.split('?').next().unwrap_or_default().trim_end_matches('/'));
    let stem = std::iter::successors(Some(name), |name| {
        FILE_ENDINGS.iter().chain(&[".git"]).find_map(|ending| name.strip_suffix(ending))
    })
    .last()
    .unwrap_or(name);
    let (folder, title) = match origin.kind {
        OriginKind::Folder => (local_path(&location), name.to_owned()),
        OriginKind::Git => {
            let folder = session.lease()?.scratch("clone")?;
            let _activity = session.app.console.activity(&format!("cloning {}", fetch::shown(&location)), None);
            origin.fingerprint = git::clone(&location, origin.recipe.git_ref.as_deref(), &folder)?;
            (folder, stem.to_owned())
        }
        _ => {
            let file = obtain(session, &mut origin)?;
            if name.to_ascii_lowercase().ends_with(".package") || package_file::is_package(&file) {
                return Ok(Opened::Package(
                    PackageFile::open(&file, &fetch::shown(&location))?.into(),
                    Origin { kind: OriginKind::Package, ..origin }.into(),
                ));
            } else if name.to_ascii_lowercase().ends_with(".p5m") {
                return Ok(Opened::Draft(
                    p5m::draft(session.app, &file, stem, Origin { kind: OriginKind::P5m, ..origin })?.into(),
                ));
            }
            let top = session.lease()?.scratch("archive")?;
            let folder = archive::unpack(&file, &fetch::shown(&location), &top)?;
            let inner = folder.file_name().filter(|_| folder != top).map(text::from_os);
            // The archive's own folder names the project, unless only the file's name has the version.
            let has_version = |title: &str| crate::model::name::split_release(title).1.is_some();
            (folder, inner.filter(|inner| has_version(inner) || !has_version(stem)).unwrap_or_else(|| stem.into()))
        }
    };
    Checkout::open(session.app, folder, &title, origin)
}

/// Unpacks a package's files, rewritten for the prefix that they will live in.
pub fn unpack_package(session: &Session, package: PackageFile, origin: Origin, prefix: &Path) -> Result<Draft> {
    let paths = package.unpack(&session.lease()?.scratch("unpacked")?)?;
    let mut draft = Draft::new(package.manifest, origin, true);
    if let Some(placeholder) = draft.manifest.placeholder.take() {
        for (file, path) in draft.manifest.files.iter_mut().zip(&paths) {
            relocate::rewrite(path, file, text::to_os(&placeholder).as_bytes(), prefix.as_os_str().as_bytes())?;
        }
    }
    draft.sources.paths = paths;
    Ok(draft)
}

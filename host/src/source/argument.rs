//! Telling a path or a URL from a package's name.

use crate::model::error::ensure_input;
use crate::model::location::Location;
use crate::model::package::{Origin, OriginKind, Recipe};
use crate::model::requirement::Requirement;
use crate::model::text;
use anyhow::Result;

pub(super) const FILE_ENDINGS: [&str; 13] = [
    ".package", ".p5m", ".zip", ".tar", ".gz", ".tgz", ".xz", ".txz", ".bz2", ".tbz2", ".zst",
    ".tzst", ".crate",
];

/// Asks a URL whether it is a git repository's.
type IsRepository<'a> = &'a dyn Fn(&Location) -> bool;

pub enum Argument {
    Name(Requirement),
    Source(Box<Origin>),
}

fn has_file_ending(location: &str) -> bool {
    let path = location
        .split('?')
        .next()
        .unwrap_or_default()
        .to_ascii_lowercase();
    FILE_ENDINGS.iter().any(|ending| path.ends_with(ending))
}

fn exists(location: &str) -> bool {
    Location::new(location).path().exists()
}

fn is_remote(location: &str) -> bool {
    let is_for_ssh = location
        .split_once(':')
        .is_some_and(|(host, _)| host.contains('@') && !host.contains('/'));
    location.contains("://") || is_for_ssh
}

fn looks_like_a_path(location: &str) -> bool {
    location.starts_with(['/', '.', '~'])
        || has_file_ending(location)
        || (location.contains('/')
            && !location.starts_with('@')
            && location.parse::<Requirement>().is_err())
}

/// Takes a `sha256=…` or a git ref that followed a `#`.
fn add_fragment(recipe: &mut Recipe, fragment: &str) -> Result<()> {
    if let Some(sha256) = fragment.strip_prefix("sha256=") {
        recipe.sha256 = Some(sha256.into());
    } else if !fragment.is_empty() {
        recipe.git_ref = Some(fragment.strip_prefix("ref=").unwrap_or(fragment).into());
    }
    if let Some(sha256) = &mut recipe.sha256 {
        *sha256 = sha256.trim_start_matches("sha256:").to_ascii_lowercase();
        ensure_input!(
            text::is_sha256(sha256),
            "a SHA-256 checksum is 64 hex digits"
        );
    }
    Ok(())
}

fn kind_of(written: &str, recipe: &Recipe, is_repository: IsRepository) -> Result<OriginKind> {
    let location = Location::new(written);
    let asks_for_git = recipe.git_ref.is_some()
        || written.starts_with("git+")
        || written.trim_end_matches('/').ends_with(".git");
    if location.is_http() {
        let is_a_file = has_file_ending(written) || recipe.sha256.is_some();
        if is_a_file || (!asks_for_git && !is_repository(&location)) {
            return Ok(OriginKind::Archive);
        }
    }
    let path = location.path();
    let is_file_url = written.starts_with("file://");
    if !path.exists() {
        ensure_input!(
            !is_file_url,
            "there is no file or folder {}",
            path.display()
        );
        return Ok(OriginKind::Git);
    }
    if !path.is_dir() {
        return Ok(OriginKind::Archive);
    }
    let is_repository = path.join(".git").exists() || path.join("HEAD").is_file();
    Ok(if is_repository && (asks_for_git || is_file_url) {
        OriginKind::Git
    } else {
        OriginKind::Folder
    })
}

/// A `#sha256=…` or `#REF` after a location goes into the recipe.
pub fn classify(
    written: &str,
    mut recipe: Recipe,
    is_repository: IsRepository,
) -> Result<Argument> {
    let (location, fragment) = match written.rsplit_once('#') {
        Some((location, fragment))
            if !exists(written) && (exists(location) || is_remote(location)) =>
        {
            (location, fragment)
        }
        _ => (written, ""),
    };
    if !exists(location) && !is_remote(location) {
        ensure_input!(
            !looks_like_a_path(location),
            "there is no file or folder {location}"
        );
        return written.parse().map(Argument::Name);
    }
    add_fragment(&mut recipe, fragment)?;
    let kind = kind_of(location, &recipe, is_repository)?;
    ensure_input!(
        recipe.git_ref.is_none() || kind == OriginKind::Git,
        "{location} is not a git repository, so it has no refs"
    );
    ensure_input!(
        recipe.sha256.is_none() || kind == OriginKind::Archive,
        "a checksum is for a file, and {location} is not one"
    );
    let location = if exists(location) {
        Location::new(text::from_os(fs_err::canonicalize(
            Location::new(location).path(),
        )?))
    } else {
        Location::new(location.trim_start_matches("git+"))
    };
    Ok(Argument::Source(
        Origin {
            kind,
            location,
            recipe,
            ..Origin::default()
        }
        .into(),
    ))
}

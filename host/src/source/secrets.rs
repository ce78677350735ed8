//! The secrets that people keep in their checkouts, which belong in no build and no package.

use crate::disk::{self, walk};
use crate::model::action::file_name;
use crate::model::{secret, text};
use anyhow::Result;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

/// A signing key is 212 characters after a line of comment, in UTF-8 or UTF-16.
const KEY_BYTES: RangeInclusive<u64> = 230..=1024;

/// A file that holds a secret.
pub struct SecretFile {
    /// Relative to the top of the tree.
    pub path: String,
    pub real: PathBuf,
    /// What a build gets in its place, if the file has another use too.
    pub cleaned: Option<String>,
}

/// `path` is relative to a repository's own folder.
pub fn may_hold_git_login(path: &str) -> bool {
    secret::is_git_setting(&format!(".git/{path}"))
}

/// Takes the files that hold secrets out of a listing.
pub fn take_from(top: &Path, items: &mut Vec<walk::Item>) -> Result<Vec<SecretFile>> {
    let mut found = Vec::new();
    for walk::Item { path, metadata } in items.iter().filter(|item| item.metadata.is_file()) {
        let real = disk::join(top, path);
        let mut cleaned = None;
        let is_secret = if secret::is_git_setting(path) {
            let settings = text::decode(&fs_err::read(&real)?);
            *cleaned.insert(secret::hide_in_git_setting(&settings)) != settings
        } else {
            secret::is_login_file(file_name(path))
                || (KEY_BYTES.contains(&metadata.len())
                    && secret::is_signing_key(&fs_err::read(&real)?))
        };
        if is_secret {
            found.push(SecretFile {
                path: path.clone(),
                real,
                cleaned,
            });
        }
    }
    items.retain(|item| found.iter().all(|secret| secret.path != item.path));
    Ok(found)
}

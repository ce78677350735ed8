//! Finding the place for a file.

use crate::model::action::{ancestors, check_path};
use crate::model::error::bad_input;
use crate::model::text;
use anyhow::Result;
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::path::{Path, PathBuf};

/// `None` if nothing is there.
pub fn if_present<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error)
            if matches!(
                error.kind(),
                io::ErrorKind::NotFound | io::ErrorKind::NotADirectory
            ) =>
        {
            Ok(None)
        }
        other => other.map(Some),
    }
}

/// Joins a path as sinew records it to a real folder.
pub fn join(folder: &Path, path: &str) -> PathBuf {
    if path.is_empty() {
        folder.into()
    } else {
        folder.join(text::to_os(path))
    }
}

/// As [`join`], for a path that someone else chose: it must be plain, and must not lead through a
/// link.
pub fn place_within(top: &Path, path: &str) -> Result<PathBuf> {
    check_path(path)?;
    match ancestors(path).find(|folder| join(top, folder).is_symlink()) {
        Some(link) => Err(bad_input!("{path} lies behind the link {link}")),
        None => Ok(join(top, path)),
    }
}

/// The first thing on the way from `top` to `path`, `top` included, that is there and is not a real
/// folder. What lies beyond a link is not sinew's, whatever it looks like.
pub fn blocker_of(top: &Path, path: &str) -> Option<PathBuf> {
    let mut folders = [""]
        .into_iter()
        .chain(ancestors(path))
        .map(|folder| join(top, folder));
    folders.find(|folder| folder.symlink_metadata().is_ok_and(|found| !found.is_dir()))
}

/// Whether anything is there, a dangling link included.
pub fn is_taken(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

/// The path, with as many `~` added as it takes.
pub fn free_name(mut path: PathBuf) -> PathBuf {
    while is_taken(&path) {
        path.as_mut_os_string().push("~");
    }
    path
}

/// For unique names; it is not a secret.
pub fn random_hex(digits: usize) -> String {
    let mut hex = format!("{:016x}", RandomState::new().hash_one(std::process::id()));
    hex.truncate(digits);
    hex
}

/// From the kernel's generator, and so fit for keys.
pub fn fill_randomly(mut bytes: &mut [u8]) -> io::Result<()> {
    while !bytes.is_empty() {
        let count = rustix::io::retry_on_intr(|| {
            rustix::rand::getrandom(&mut *bytes, rustix::rand::GetRandomFlags::empty())
        })?;
        bytes = &mut bytes[count..];
    }
    Ok(())
}

/// Seconds since 1970.
pub fn now() -> u64 {
    std::time::UNIX_EPOCH
        .elapsed()
        .map_or(0, |elapsed| elapsed.as_secs())
}

//! Creating, replacing and removing files. Each step passes the fail point.

use super::paths::{free_name, if_present, is_taken, random_hex};
use super::{fail_point, sync};
use anyhow::Result;
use fs_err::os::unix::fs::{OpenOptionsExt, symlink};
use fs_err::{self as fs, File};
use std::fs::Permissions;
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

/// What the names of unfinished files start with.
pub const TEMPORARY: &str = ".sinew-tmp-";

pub fn make_folder(folder: &Path) -> Result<()> {
    Ok(fs::create_dir_all(folder)?)
}

/// Creates something at `path`, and the folders above it if they turn out to be missing.
pub fn with_parents<T>(path: &Path, mut create: impl FnMut() -> io::Result<T>) -> Result<T> {
    fail_point::step()?;
    match (create(), path.parent()) {
        (Err(error), Some(folder)) if error.kind() == io::ErrorKind::NotFound => {
            make_folder(folder)?;
            Ok(create()?)
        }
        (result, _) => Ok(result?),
    }
}

/// Puts a file or link at `path` in one step: `create` makes it under a temporary name.
pub fn replace_with(path: &Path, create: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
    let temporary = path.with_file_name(format!("{TEMPORARY}{}", random_hex(12)));
    let result = create(&temporary).and_then(|()| rename(&temporary, path));
    if result.is_err() {
        let _ = fs::remove_file(&temporary);
    }
    result
}

pub fn rename(from: &Path, to: &Path) -> Result<()> {
    with_parents(to, || fs::rename(from, to))
}

/// Renames something that is not sinew's to delete, within its folder, and gives its new path.
pub fn rename_aside(path: &Path) -> Result<PathBuf> {
    let place = free_name(path.into());
    rename(path, &place)?;
    Ok(place)
}

pub fn create_file(path: &Path, mode: u32) -> Result<File> {
    with_parents(path, || {
        fs::OpenOptions::new()
            .write(true)
            .create_new(true)
            .mode(mode)
            .open(path)
    })
}

/// Readers see the old content or the new. It is not synced.
pub fn write_whole(path: &Path, bytes: &[u8], mode: u32) -> Result<()> {
    replace_with(path, |temporary| {
        Ok(create_file(temporary, mode)?.write_all(bytes)?)
    })
}

/// As [`write_whole`], and it survives a power cut.
pub fn write_durably(path: &Path, bytes: &[u8]) -> Result<()> {
    write_durably_as(path, bytes, 0o644)
}

pub fn write_durably_as(path: &Path, bytes: &[u8], mode: u32) -> Result<()> {
    replace_with(path, |temporary| {
        let mut file = create_file(temporary, mode)?;
        file.write_all(bytes)?;
        Ok(file.sync_all()?)
    })?;
    match path.parent() {
        Some(folder) if !folder.as_os_str().is_empty() => sync::sync_one(folder),
        _ => Ok(()),
    }
}

pub fn link(target: impl AsRef<Path>, path: &Path) -> Result<()> {
    with_parents(path, || symlink(&target, path))
}

pub fn replace_link(target: impl AsRef<Path>, path: &Path) -> Result<()> {
    replace_with(path, |temporary| link(target, temporary))
}

pub fn set_time(file: &Path, time: std::time::SystemTime) -> Result<()> {
    Ok(fs_err::File::open(file)?.set_modified(time)?)
}

pub fn set_mode(path: &Path, mode: u32) -> Result<()> {
    Ok(fs::set_permissions(
        path,
        Permissions::from_mode(mode & 0o7777),
    )?)
}

pub fn remove_file(path: &Path) -> Result<()> {
    fail_point::step()?;
    if_present(fs::remove_file(path))?;
    Ok(())
}

/// Removes the folders above `path` while they are empty, stopping short of `top`.
pub fn remove_empty_parents(path: &Path, top: &Path) {
    for folder in path.ancestors().skip(1).take_while(|folder| *folder != top) {
        if if_present(std::fs::remove_dir(folder)).is_err() {
            return;
        }
    }
}

/// Removes a tree of sinew's own, even where a build tool left read-only folders in it.
pub fn remove_tree(path: &Path) -> Result<()> {
    if fs::remove_dir_all(path).is_ok() || !is_taken(path) {
        return Ok(());
    }
    if !fs::symlink_metadata(path)?.is_dir() {
        return Ok(fs::remove_file(path)?);
    }
    make_folders_writable(path);
    Ok(fs::remove_dir_all(path)?)
}

/// A folder that stays as it was makes the work that follows fail, with a better error.
pub fn make_folders_writable(top: &Path) {
    let mut pending = vec![top.to_owned()];
    while let Some(folder) = pending.pop() {
        if let Ok(metadata) = folder.symlink_metadata()
            && metadata.is_dir()
        {
            let _ = set_mode(&folder, metadata.permissions().mode() | 0o700);
            pending.extend(
                fs::read_dir(&folder)
                    .into_iter()
                    .flatten()
                    .flatten()
                    .map(|item| item.path()),
            );
        }
    }
}

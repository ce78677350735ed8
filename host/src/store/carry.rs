//! Carrying what the user edited or a program saved under `etc` and `var` over to a package's next
//! build.
//!
//! It is copied, so that the earlier build is whole for `rollback`.

use super::prefix::is_intact;
use super::{Prefix, Store};
use crate::disk::{self, walk};
use crate::model::action::{self, RESERVED, is_under, is_user_state};
use crate::model::layout::Contents;
use crate::model::{limits, text};
use anyhow::Result;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// Added to the name of a packaged file that lies beside the user's.
const NEW: &str = ".sinew-new";

/// What became of the user's changes, by path in the prefix.
#[derive(Default)]
pub struct Carried {
    pub copied: Vec<String>,
    /// The new build's own versions of files that both changed.
    pub beside: Vec<PathBuf>,
    /// Changes outside `etc` and `var`.
    pub left_behind: Vec<String>,
}

fn replace_all(bytes: &[u8], old: &Path, new: &Path) -> Vec<u8> {
    let old = old.as_os_str().as_encoded_bytes();
    let new = new.as_os_str().as_encoded_bytes();
    let mut replaced = Vec::with_capacity(bytes.len());
    let mut done = 0;
    for at in memchr::memmem::find_iter(bytes, old) {
        replaced.extend_from_slice(&bytes[done..at]);
        replaced.extend_from_slice(new);
        done = at + old.len();
    }
    replaced.extend_from_slice(&bytes[done..]);
    replaced
}

/// `None` if it is too large to be a settings file, or is not text.
fn read_text(file: &Path) -> Result<Option<Vec<u8>>> {
    if fs_err::metadata(file)?.len() > limits::WRITTEN_FILE_BYTES {
        return Ok(None);
    }
    Ok(Some(fs_err::read(file)?).filter(|bytes| !bytes.contains(&0)))
}

impl Store {
    /// All in a prefix that is not as it was installed. Folders are listed only under `etc` and
    /// `var`.
    fn user_changes(&self, build: &Prefix) -> Result<Vec<walk::Item>> {
        let prefix = &build.path;
        if !prefix.is_dir() {
            return Ok(Vec::new());
        }
        let Contents { files, links, .. } = &build.layout.possible;
        let installed_at = self
            .entry_file(&build.id)
            .metadata()
            .and_then(|record| record.modified())
            .ok();
        let is_as_installed = |walk::Item { path, metadata }: &walk::Item| {
            let real = disk::join(prefix, path);
            if metadata.is_symlink() {
                let target = std::fs::read_link(&real)
                    .map(text::from_os)
                    .unwrap_or_default();
                return links.get(path).is_some_and(|known| known.contains(&target));
            }
            let Some(file) = files.get(path) else {
                return metadata.is_dir() && !is_user_state(path);
            };
            if is_user_state(path) {
                return is_intact(&real, file) && metadata.mode() & 0o777 == file.mode | 0o400;
            }
            // These are only mentioned, so the time will do to spare hashing every file.
            let is_untouched =
                metadata.len() == file.size && metadata.modified().ok() <= installed_at;
            is_untouched || is_intact(&real, file)
        };
        let mut items = walk::walk(prefix, |path| {
            path != RESERVED && action::file_name(path) != "__pycache__"
        })?;
        items.retain(|item| !is_as_installed(item));
        Ok(items)
    }

    /// The paths under `etc` and `var` that the user has changed or added.
    pub fn changed_state(&self, build: &Prefix) -> Result<Vec<String>> {
        let changes = self.user_changes(build)?.into_iter();
        Ok(changes
            .filter(|item| !item.metadata.is_dir() && is_user_state(&item.path))
            .map(|item| item.path)
            .collect())
    }

    /// `next` must be a prefix that no generation has had yet.
    pub fn carry_over(&mut self, former: &Prefix, next: &Prefix) -> Result<Carried> {
        let mut carried = Carried::default();
        let is_recorded = !former.entry.is_lost;
        for item in self.user_changes(former)? {
            if !is_user_state(&item.path) {
                carried.left_behind.extend(is_recorded.then_some(item.path));
            } else if item.metadata.is_dir() {
                self.carry_folder(&item, next, &mut carried)?;
            } else if item.metadata.is_file() || item.metadata.is_symlink() {
                self.carry_file(&item, former, next, &mut carried)?;
            }
        }
        Ok(carried)
    }

    fn put_beside(&self, path: &Path, carried: &mut Carried) -> Result<()> {
        let mut beside = path.as_os_str().to_owned();
        beside.push(NEW);
        let beside = disk::free_name(beside.into());
        disk::rename(path, &beside)?;
        carried.beside.push(beside);
        Ok(())
    }

    fn carry_folder(
        &mut self,
        item: &walk::Item,
        next: &Prefix,
        carried: &mut Carried,
    ) -> Result<()> {
        let folder = next.join(&item.path);
        if folder.symlink_metadata().is_ok_and(|found| !found.is_dir()) {
            self.put_beside(&folder, carried)?;
        }
        disk::make_folder(&folder)?;
        // Whichever of the two is more private decides.
        let mode = fs_err::metadata(&folder)?.mode() & item.metadata.mode();
        disk::set_mode(&folder, mode | 0o700)?;
        self.wrote_file(&folder);
        Ok(())
    }

    /// Whether the next build has at this path just what the former one had, or just what is there
    /// now.
    fn adds_nothing(&self, path: &str, former: &Prefix, next: &Prefix) -> Result<bool> {
        let old_prefix = &former.path;
        let new_prefix = &next.path;
        if let Some(targets) = next.layout.selected.links.get(path) {
            return Ok(former
                .layout
                .possible
                .links
                .get(path)
                .is_some_and(|known| known.contains(&targets[0])));
        }
        let Some(file) = next.layout.selected.files.get(path) else {
            return Ok(false);
        };
        // Each build may write its own prefix into the file.
        let as_in_former = match read_text(&disk::join(new_prefix, path))? {
            Some(bytes) => text::sha256(replace_all(&bytes, new_prefix, old_prefix)),
            None => file.sha256.clone(),
        };
        let is_unchanged = former
            .layout
            .possible
            .files
            .get(path)
            .is_some_and(|old| old.sha256 == as_in_former);
        Ok(is_unchanged
            || disk::hash_file(&disk::join(old_prefix, path))
                .is_ok_and(|now| now.sha256 == as_in_former))
    }

    fn carry_file(
        &mut self,
        item: &walk::Item,
        former: &Prefix,
        next: &Prefix,
        carried: &mut Carried,
    ) -> Result<()> {
        let old_prefix = &former.path;
        let new_prefix = &next.path;
        let from = disk::join(old_prefix, &item.path);
        let to = disk::join(new_prefix, &item.path);
        if item.path.ends_with(NEW) && disk::is_taken(&to) {
            return Ok(());
        }
        if disk::is_taken(&to) && self.adds_nothing(&item.path, former, next)? {
            disk::remove_file(&to)?;
        } else if disk::is_taken(&to) {
            self.put_beside(&to, carried)?;
        }
        if item.metadata.is_symlink() {
            let target = fs_err::read_link(&from)?;
            let moved = target
                .strip_prefix(old_prefix)
                .map(|inside| new_prefix.join(inside));
            disk::link(moved.as_ref().unwrap_or(&target), &to)?;
            self.wrote_name(&to);
        } else {
            let mut copy = disk::create_file(&to, 0o600)?;
            // Settings that name the former prefix would stop working when that is collected.
            let settings = if is_under(&item.path, "etc") {
                read_text(&from)?
            } else {
                None
            };
            match settings {
                Some(bytes) => std::io::Write::write_all(
                    &mut copy,
                    &replace_all(&bytes, old_prefix, new_prefix),
                )?,
                None => _ = std::io::copy(&mut disk::open_regular(&from)?, &mut copy)?,
            }
            copy.set_modified(item.metadata.modified()?)?;
            disk::set_mode(&to, item.metadata.mode() & 0o777)?;
            self.wrote_file(&to);
        }
        carried.copied.push(item.path.clone());
        Ok(())
    }
}

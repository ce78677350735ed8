//! Putting a package's files into its prefix, following facets and variants, and removing them.

use super::home::BINDINGS;
use super::launcher::launcher;
use super::prefix::{is_intact, target_of};
use super::{Prefix, Store, dependencies_folder};
use crate::disk::{self, blobs, walk};
use crate::model::action::File;
use crate::model::failure::Failure;
use crate::model::generation::PrefixId;
use crate::model::layout::{BIND, Contents, Layout};
use crate::model::notice::{AsideReason, Notice};
use crate::model::package::{Entry, launcher_path};
use crate::model::settings::Settings;
use crate::model::text;
use crate::parallel;
use anyhow::Result;
use std::collections::HashMap;
use std::fs;
use std::io::ErrorKind::{
    FileTooLarge, PermissionDenied, QuotaExceeded, ReadOnlyFilesystem, StorageFull,
};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::SystemTime;

/// Where a package's files are before they enter the store, in the manifest's order.
#[derive(Default)]
pub struct Sources {
    pub paths: Vec<PathBuf>,
    /// Whether they are sinew's own, and may be moved.
    pub are_disposable: bool,
}

/// Whether a link leads to the bindings of a generation or of a build.
fn is_own_binding(link: &Path) -> bool {
    let Ok(target) = fs::read_link(link) else {
        return false;
    };
    target
        .parent()
        .and_then(Path::file_name)
        .is_some_and(|folder| folder == BIND || folder == "bindings")
}

impl Prefix {
    /// Where to create a path, if it is missing and no link leads to it.
    fn if_missing(&self, path: &str) -> Option<PathBuf> {
        let real = self.join(path);
        (!disk::is_taken(&real) && self.is_inside(path)).then_some(real)
    }

    fn remove(&self, path: &str) -> Result<()> {
        let real = self.join(path);
        disk::remove_file(&real)?;
        disk::remove_empty_parents(&real, &self.path);
        Ok(())
    }
}

impl Store {
    /// Fills a newly reserved prefix, and records it with a compressed spare copy of every file.
    pub fn add_package(
        &mut self,
        id: &PrefixId,
        mut entry: Entry,
        sources: &Sources,
        settings: &Settings,
    ) -> Result<()> {
        self.keep_credentials(id, &mut entry)?;
        let mut compress = || self.write_spare_copy(&self.spare_copy(id), &entry, &sources.paths);
        if sources.are_disposable {
            // These very files will be moved in, so the disk can write them meanwhile.
            parallel::with_help(|| disk::sync::start_writing(&sources.paths), compress)?;
        } else {
            compress()?;
        }
        self.entries.insert(id.clone(), Rc::new(entry));
        let prefix = self.open(id, settings)?;
        self.wrote_name(&prefix.path);
        self.make_folders(&prefix)?;
        let files = prefix
            .entry
            .manifest
            .files
            .iter()
            .map(|file| (&*file.path, &*file.sha256));
        let source_of: HashMap<(&str, &str), &PathBuf> = files.zip(&sources.paths).collect();
        let time = self.time_of(id)?;
        for (stored, file) in &prefix.layout.selected.files {
            let source = source_of[&(&*file.path, &*file.sha256)];
            let path = prefix.join(stored);
            if !sources.are_disposable {
                blobs::write_checked(disk::open_regular(source)?, file, &path)?;
            } else if source.exists() {
                disk::rename(source, &path)?;
                disk::set_mode(&path, file.mode | 0o400)?;
            }
            if prefix.entry.origin.layers.is_empty() && path.exists() {
                disk::set_time(&path, time)?;
            }
            self.wrote_file(&path);
        }
        self.write_entry_file(&self.entry_file(id), &prefix.entry)?;
        self.fill(&prefix)
    }

    /// One time for all of a package's files that no build made, so that a compiled one is never
    /// older than its source.
    fn time_of(&self, id: &PrefixId) -> Result<SystemTime> {
        Ok(fs_err::metadata(self.spare_copy(id))?.modified()?)
    }

    /// A path at which one of a package's files can be read, whether or not it is selected yet.
    pub fn readable_copy(&mut self, id: &PrefixId, stored: &str, folder: &Path) -> Result<PathBuf> {
        let path = disk::join(&self.prefix(id), stored);
        let entry = self.entry(id)?;
        let Some(file) = entry
            .manifest
            .files
            .iter()
            .find(|file| !disk::is_taken(&path) && file.path == stored)
        else {
            return Ok(path);
        };
        let copy = folder.join(&file.sha256);
        blobs::extract(
            disk::open_regular(&self.spare_copy(id))?,
            &[(file, copy.clone())],
            &entry.manifest.files,
        )?;
        Ok(copy)
    }

    /// Private folders come first, so that nothing in them is ever open to others.
    fn make_folders(&mut self, prefix: &Prefix) -> Result<()> {
        for (folder, mode) in [(&String::new(), &None)]
            .into_iter()
            .chain(&prefix.layout.selected.folders)
        {
            let Some(path) = prefix.if_missing(folder) else {
                continue;
            };
            disk::make_folder(&path)?;
            if let Some(mode) = mode {
                disk::set_mode(&path, *mode)?;
            }
            self.wrote_file(&path);
        }
        Ok(())
    }

    /// Adds whatever is selected and missing. Nothing that is there is touched, and nothing is
    /// written through a link.
    pub(super) fn fill(&mut self, prefix: &Prefix) -> Result<()> {
        if prefix.entry.is_lost {
            return Ok(());
        }
        self.make_folders(prefix)?;
        self.unpack_missing(prefix)?;
        for (link, targets) in &prefix.layout.selected.links {
            if let Some(path) = prefix.if_missing(link) {
                disk::link(text::to_os(&targets[0]), &path)?;
                self.wrote_name(&path);
            }
        }
        self.write_missing_launchers(prefix)?;
        if !prefix.entry.manifest.requires.is_empty() && prefix.is_inside(BINDINGS) {
            self.bind(&prefix.path, &prefix.bindings)?;
        }
        Ok(())
    }

    /// A kill must not leave half a file in the prefix, so each is made elsewhere and moved in.
    fn unpack_missing(&mut self, prefix: &Prefix) -> Result<()> {
        let files = prefix.layout.selected.files.iter();
        let missing: Vec<(&File, PathBuf)> = files
            .filter_map(|(stored, file)| Some((file, prefix.if_missing(stored)?)))
            .collect();
        if missing.is_empty() {
            return Ok(());
        }
        let lease = self.lease()?;
        let staged: Vec<(&File, PathBuf)> = missing
            .iter()
            .enumerate()
            .map(|(at, (file, _))| (*file, lease.folder.join(at.to_string())))
            .collect();
        let manifest = &prefix.entry.manifest;
        let unpack = || {
            blobs::extract(
                disk::open_regular(&self.spare_copy(&prefix.id))?,
                &staged,
                &manifest.files,
            )
        };
        if let Err(error) = unpack() {
            return Err(
                match error
                    .downcast_ref::<std::io::Error>()
                    .map(std::io::Error::kind)
                {
                    Some(
                        StorageFull | QuotaExceeded | FileTooLarge | ReadOnlyFilesystem
                        | PermissionDenied,
                    ) => error,
                    _ => Failure::FilesLost {
                        package: (&manifest.package).into(),
                        source: error,
                    }
                    .into(),
                },
            );
        }
        let time = self.time_of(&prefix.id)?;
        for (_, path) in &staged {
            disk::set_time(path, time)?;
            self.unsynced.add(path);
        }
        self.flush()?;
        for ((_, from), (_, to)) in staged.iter().zip(&missing) {
            disk::rename(from, to)?;
            self.wrote_name(to);
        }
        Ok(())
    }

    fn write_missing_launchers(&mut self, prefix: &Prefix) -> Result<()> {
        let commands = prefix.entry.launchers.keys();
        let missing: Vec<(&String, PathBuf)> = commands
            .filter_map(|command| Some((command, prefix.if_missing(&launcher_path(command))?)))
            .collect();
        if missing.is_empty() {
            return Ok(());
        }
        let lease = self.lease()?;
        let staged = lease.folder.join("launcher");
        for (command, path) in missing {
            disk::write_whole(
                &staged,
                &launcher(&prefix.path, &prefix.entry, command),
                0o755,
            )?;
            disk::sync::sync_one(&staged)?;
            disk::rename(&staged, &path)?;
            self.wrote_name(&path);
        }
        Ok(())
    }

    /// Points the link through which a package reaches its dependencies.
    pub fn bind(&mut self, prefix: &Path, folder: &Path) -> Result<()> {
        let link = dependencies_folder(prefix);
        if fs::read_link(&link).is_ok_and(|target| target == folder) {
            return Ok(());
        }
        if is_own_binding(&link) {
            disk::remove_file(&link)?;
        } else if disk::is_taken(&link) {
            self.set_aside(&link, AsideReason::NotSinewsLink)?;
        }
        self.wrote_name(&link);
        disk::link(folder, &link)
    }

    /// Removes what is not selected. A file that the user changed stays.
    pub(super) fn trim(&mut self, prefix: &Prefix) -> Result<()> {
        if prefix.entry.is_lost {
            return Ok(());
        }
        let Layout { selected, possible } = &prefix.layout;
        for (link, known) in &possible.links {
            let wanted = selected.links.get(link).and_then(|targets| targets.first());
            let found = target_of(&prefix.join(link));
            let is_outdated =
                found.is_some_and(|target| known.contains(&target) && Some(&target) != wanted);
            match wanted {
                _ if !is_outdated || !prefix.is_inside(link) => {}
                Some(target) => disk::replace_link(text::to_os(target), &prefix.join(link))?,
                None => prefix.remove(link)?,
            }
            if is_outdated {
                self.wrote_name(&prefix.join(link));
            }
        }
        for (stored, file) in possible
            .files
            .iter()
            .filter(|(stored, _)| !selected.files.contains_key(*stored))
        {
            let path = prefix.join(stored);
            if is_intact(&path, file) && prefix.is_inside(stored) {
                prefix.remove(stored)?;
                self.wrote_name(&path);
            } else if disk::is_taken(&path) {
                self.reporter.notice(Notice::ChangedFileStays(path));
            }
        }
        for folder in possible
            .folders
            .keys()
            .rev()
            .filter(|folder| !selected.folders.contains_key(*folder))
        {
            let path = prefix.join(folder);
            if prefix.is_inside(folder) && fs::remove_dir(&path).is_ok() {
                disk::remove_empty_parents(&path, &prefix.path);
            }
        }
        if !selected.folders.is_empty() {
            self.make_folders(prefix)?;
        }
        Ok(())
    }

    /// Removes a prefix that no generation uses, but for the user's own files. The record goes
    /// last, so that a run that is cut short can be finished.
    pub(super) fn discard(&mut self, mut prefix: Prefix) -> Result<()> {
        prefix.layout.selected = Contents::default();
        self.trim(&prefix)?;
        for command in prefix.entry.launchers.keys() {
            let path = launcher_path(command);
            if prefix.is_inside(&path) && prefix.has_launcher_for(command) {
                prefix.remove(&path)?;
            }
        }
        if prefix.is_inside(BINDINGS) && is_own_binding(&prefix.join(BINDINGS)) {
            prefix.remove(BINDINGS)?;
        }
        let mut files = Vec::new();
        if prefix.is_inside("") && prefix.path.exists() {
            // Only an empty folder can be removed so.
            for item in walk::walk(&prefix.path, |_| true)?.into_iter().rev() {
                if item.metadata.is_dir() {
                    let _ = fs::remove_dir(prefix.join(&item.path));
                } else {
                    files.push(item.path);
                }
            }
            let _ = fs::remove_dir(&prefix.path);
        }
        if disk::is_taken(&prefix.path) {
            files.reverse();
            self.reporter.notice(Notice::PrefixStays {
                prefix: prefix.path,
                files,
            });
        }
        self.wrote_name(&self.prefix(&prefix.id));
        self.flush()?;
        self.remove_records(&prefix.id)
    }
}

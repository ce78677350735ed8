//! A prefix's files: putting them there, following facets and variants, checking them, and removing them.

use super::Store;
use super::launcher::launcher;
use crate::disk::{self, Doing, blobs, walk};
use crate::model::action::{File, RESERVED, is_under};
use crate::model::generation::PrefixId;
use crate::model::layout::{BIND, Layout};
use crate::model::package::{Entry, launcher_path};
use crate::model::{input, text};
use anyhow::{Context, Result};
use std::collections::HashMap;
use std::fs;
use std::io::{BufWriter, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

/// Starts a zstd frame that decoders skip.
const SKIPPED_FRAME: [u8; 4] = [0x50, 0x2A, 0x4D, 0x18];
const SPARE_COPY_LEVEL: i32 = 1;

/// Where a package's files are before they enter the store, in the manifest's order.
pub struct Sources {
    pub paths: Vec<PathBuf>,
    /// Whether they are sinew's own, and may be moved.
    pub are_disposable: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    Missing,
    Changed,
}

pub fn dependencies_folder(prefix: &Path) -> PathBuf {
    prefix.join(RESERVED).join("deps")
}

fn is_intact(path: &Path, file: &File) -> bool {
    let fits = |metadata: fs::Metadata| {
        metadata.is_file() && metadata.len() == file.size && (metadata.mode() ^ file.mode) & 0o100 == 0
    };
    path.symlink_metadata().is_ok_and(fits) && disk::hash_file(path).is_ok_and(|(sha256, _)| sha256 == file.sha256)
}

fn target_of(path: &Path) -> Option<String> {
    fs::read_link(path).ok().map(text::from_os)
}

impl Store {
    /// Fills a newly allotted prefix, and records it with a compressed spare copy of every file.
    pub fn admit(&self, id: &PrefixId, entry: Entry, sources: &Sources, layout: &Layout) -> Result<()> {
        let (record, spare) = (serde_json::to_vec(&entry)?, self.spare_copy(id));
        let mut output = BufWriter::new(disk::create_file(&spare, 0o644)?);
        let packed = zstd::bulk::compress(&record, SPARE_COPY_LEVEL)?;
        output
            .write_all(&[&SKIPPED_FRAME, &u32::try_from(packed.len())?.to_le_bytes(), &*packed].concat())
            .doing("write", &spare)?;
        blobs::write(&entry.manifest.files, &sources.paths, SPARE_COPY_LEVEL, output)
            .with_context(|| format!("cannot write {}", spare.display()))?;
        self.wrote_file(&spare);

        let files = entry.manifest.files.iter().map(|file| (&*file.path, &*file.sha256));
        let source_of: HashMap<(&str, &str), &PathBuf> = files.zip(&sources.paths).collect();
        let prefix = self.prefix(id);
        for (stored, file) in &layout.selected.files {
            let (source, path) = (source_of[&(&*file.path, &*file.sha256)], disk::join(&prefix, stored));
            if sources.are_disposable && source.exists() {
                disk::rename(source, &path)?;
                fs::set_permissions(&path, fs::Permissions::from_mode(file.mode | 0o400)).doing("write", &path)?;
            } else if !sources.are_disposable {
                blobs::write_checked(disk::open_regular(source).doing("read", source)?, file, &path)?;
            }
            self.wrote_file(&path);
        }
        let file = self.entry_file(id);
        disk::create_file(&file, 0o644)?.write_all(&record).doing("write", &file)?;
        self.wrote_file(&file);
        self.imagine(id, entry);
        self.fill(id, layout)
    }

    pub(super) fn spare_record(&self, id: &PrefixId) -> Option<Entry> {
        let bytes = disk::map(&fs::File::open(self.spare_copy(id)).ok()?).ok()?;
        let (size, rest) = bytes.strip_prefix(&SKIPPED_FRAME)?.split_first_chunk()?;
        input::from_record(&zstd::decode_all(rest.get(..u32::from_le_bytes(*size) as usize)?).ok()?, "").ok()
    }

    /// Adds whatever is selected and missing. Nothing that is there is touched.
    pub fn fill(&self, id: &PrefixId, layout: &Layout) -> Result<()> {
        let (prefix, entry) = (self.prefix(id), self.entry(id)?);
        let if_missing = |path: &str| Some(disk::join(&prefix, path)).filter(|path| !disk::is_taken(path));
        let missing: Vec<(&File, PathBuf)> =
            layout.selected.files.iter().filter_map(|(stored, file)| Some((file, if_missing(stored)?))).collect();
        if !missing.is_empty() {
            // A kill must not leave half a file in the prefix, so each is made elsewhere and moved in.
            let (spare, lease) = (self.spare_copy(id), self.lease()?);
            let staged: Vec<(&File, PathBuf)> =
                missing.iter().enumerate().map(|(at, (file, _))| (*file, lease.folder.join(at.to_string()))).collect();
            let unpacked = fs::File::open(&spare)
                .doing("read", &spare)
                .and_then(|file| blobs::extract(file, &staged, &entry.manifest.files));
            unpacked.with_context(|| format!("cannot unpack {} from its spare copy", entry.manifest.package))?;
            staged.iter().for_each(|(_, path)| self.unsynced.borrow_mut().add(path));
            self.flush()?;
            for ((_, from), (_, to)) in staged.iter().zip(&missing) {
                disk::rename(from, to).map(|()| self.wrote_name(to))?;
            }
        }
        for (path, targets) in
            layout.selected.links.iter().filter_map(|(path, targets)| Some((if_missing(path)?, targets)))
        {
            disk::link(text::to_os(&targets[0]), &path).map(|()| self.wrote_name(&path))?;
        }
        for path in layout.selected.folders.iter().map(String::as_str).chain([""]).filter_map(if_missing) {
            disk::make_folder(&path).map(|()| self.wrote_name(&path))?;
        }
        for command in entry.launchers.keys() {
            if let Some(path) = if_missing(&launcher_path(command)) {
                disk::write_whole(&path, &launcher(&prefix, &entry, command), 0o755)
                    .map(|()| self.wrote_file(&path))?;
            }
        }
        if entry.manifest.requires.is_empty() { Ok(()) } else { self.bind(&prefix, &self.bindings_folder(id)) }
    }

    fn bindings_folder(&self, id: &PrefixId) -> PathBuf {
        self.home.join(format!("current/{BIND}/{id}"))
    }

    /// Points the link through which a package reaches its dependencies.
    pub fn bind(&self, prefix: &Path, folder: &Path) -> Result<()> {
        let link = dependencies_folder(prefix);
        if fs::read_link(&link).is_ok_and(|target| target == folder) {
            return Ok(());
        }
        self.wrote_name(&link);
        disk::replace_link(folder, &link)
    }

    /// Removes what is not selected. A file that the user changed stays.
    pub fn trim(&self, id: &PrefixId, Layout { selected, possible }: &Layout) -> Result<()> {
        let prefix = self.prefix(id);
        let remove = |path: &Path| disk::remove_file(path).map(|()| disk::remove_empty_parents(path, &prefix));
        for (link, known) in &possible.links {
            let (path, wanted) =
                (disk::join(&prefix, link), selected.links.get(link).and_then(|targets| targets.first()));
            if target_of(&path).is_some_and(|target| known.contains(&target) && Some(&target) != wanted) {
                wanted.map_or_else(|| remove(&path), |target| disk::replace_link(text::to_os(target), &path))?;
            }
        }
        for (stored, file) in possible.files.iter().filter(|(stored, _)| !selected.files.contains_key(*stored)) {
            let path = disk::join(&prefix, stored);
            if is_intact(&path, file) {
                remove(&path)?;
            } else if disk::is_taken(&path) {
                (self.notify)(&format!("{} was changed, so it stays", text::from_os(&path)));
            }
        }
        for path in possible.folders.difference(&selected.folders).map(|folder| disk::join(&prefix, folder)) {
            let _ = fs::remove_dir(&path).map(|()| disk::remove_empty_parents(&path, &prefix));
        }
        selected.folders.iter().try_for_each(|folder| disk::make_folder(&disk::join(&prefix, folder)))
    }

    /// What is not as recorded, by path in the prefix.
    pub fn faults(&self, id: &PrefixId, Layout { selected, .. }: &Layout) -> Result<Vec<(String, Fault)>> {
        let (prefix, entry) = (self.prefix(id), self.entry(id)?);
        let mut faults = Vec::new();
        let mut check = |path: &str, is_sound: &dyn Fn(&Path) -> bool| {
            let real = disk::join(&prefix, path);
            let fault = || if disk::is_taken(&real) { Fault::Changed } else { Fault::Missing };
            faults.extend((!is_sound(&real)).then(|| (path.to_owned(), fault())));
        };
        selected.files.iter().for_each(|(stored, file)| check(stored, &|path| is_intact(path, file)));
        selected
            .links
            .iter()
            .for_each(|(link, targets)| check(link, &|path| target_of(path).as_ref() == targets.first()));
        selected.folders.iter().for_each(|folder| check(folder, &Path::is_dir));
        for command in entry.launchers.keys() {
            check(&launcher_path(command), &|path| {
                fs::read(path).is_ok_and(|script| script == launcher(&prefix, &entry, command))
            });
        }
        if !entry.manifest.requires.is_empty() {
            check(&format!("{RESERVED}/deps"), &|path| {
                fs::read_link(path).is_ok_and(|target| target == self.bindings_folder(id))
            });
        }
        Ok(faults)
    }

    /// Files in a prefix that are not the package's.
    pub fn strays(&self, id: &PrefixId, Layout { possible, .. }: &Layout) -> Vec<PathBuf> {
        let prefix = self.prefix(id);
        let is_unknown = |path: &str| {
            !is_under(path, RESERVED) && !possible.files.contains_key(path) && !possible.links.contains_key(path)
        };
        let items = walk::walk(&prefix, is_unknown).unwrap_or_default().into_iter();
        items.filter(|item| !item.metadata.is_dir()).map(|item| disk::join(&prefix, &item.path)).collect()
    }

    pub(super) fn remove_records(&self, id: &PrefixId) -> Result<()> {
        disk::remove_file(&self.spare_copy(id))?;
        disk::remove_file(&self.entry_file(id))
    }

    /// The bytes that a prefix and its spare copy take.
    pub fn size_of(&self, id: &PrefixId) -> u64 {
        let files = walk::walk(&self.prefix(id), |_| true).unwrap_or_default().into_iter().map(|item| item.metadata);
        files.chain(self.spare_copy(id).metadata()).filter(fs::Metadata::is_file).map(|metadata| metadata.len()).sum()
    }

    /// Removes a prefix that no generation uses, but for the user's own files. The record goes last, so that a run
    /// that is cut short can be finished.
    pub fn discard(&self, id: &PrefixId, layout: Layout) -> Result<()> {
        let (prefix, layout) = (self.prefix(id), Layout { selected: Default::default(), ..layout });
        self.trim(id, &layout)?;
        disk::remove_tree(&prefix.join(RESERVED))?;
        for item in walk::walk(&prefix, |_| true).unwrap_or_default().iter().rev().filter(|item| item.metadata.is_dir())
        {
            let _ = fs::remove_dir(disk::join(&prefix, &item.path));
        }
        if disk::if_present(fs::remove_dir(&prefix)).is_err() {
            let strays = text::some_of(self.strays(id, &layout).iter().map(text::from_os), 5);
            (self.notify)(&format!("{} stays, since it holds files that are yours: {strays}", text::from_os(&prefix)));
        }
        self.remove_records(id)
    }
}

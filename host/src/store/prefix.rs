//! One prefix, and how it compares with its record.

use super::Store;
use super::home::BINDINGS;
use super::launcher::launcher;
use crate::decide::layout;
use crate::disk::{self, walk};
use crate::machine::selector;
use crate::model::action::{File, RESERVED, is_under, is_user_state};
use crate::model::generation::PrefixId;
use crate::model::layout::{BIND, Contents, Layout};
use crate::model::package::{Entry, launcher_path};
use crate::model::settings::Settings;
use crate::model::text;
use anyhow::Result;
use std::collections::HashMap;
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::rc::Rc;

pub struct Prefix {
    pub id: PrefixId,
    pub path: PathBuf,
    pub entry: Rc<Entry>,
    /// What belongs there under the settings that it was opened with.
    pub layout: Layout,
    /// Its bindings in the current generation.
    pub(super) bindings: PathBuf,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    Missing,
    Changed,
    /// It is under `etc` or `var`, where changing it is the user's right.
    Edited,
}

pub(super) fn is_intact(path: &Path, file: &File) -> bool {
    let Ok(found) = path.symlink_metadata() else {
        return false;
    };
    let fits =
        found.is_file() && found.len() == file.size && (found.mode() ^ file.mode) & 0o100 == 0;
    fits && disk::hash_file(path).is_ok_and(|content| content.sha256 == file.sha256)
}

pub(super) fn target_of(path: &Path) -> Option<String> {
    fs::read_link(path).ok().map(text::from_os)
}

impl Store {
    pub fn open(&mut self, id: &PrefixId, settings: &Settings) -> Result<Prefix> {
        let entry = self.entry(id)?;
        let layout = layout::of(
            &entry.manifest,
            selector(settings, &entry.manifest.package.name),
        );
        let bindings = self.home.join(format!("current/{BIND}/{id}"));
        Ok(Prefix {
            id: id.clone(),
            path: self.prefix(id),
            entry,
            layout,
            bindings,
        })
    }
}

impl Prefix {
    pub fn join(&self, path: &str) -> PathBuf {
        disk::join(&self.path, path)
    }

    /// Whether only real folders lead to a path.
    pub(super) fn is_inside(&self, path: &str) -> bool {
        disk::blocker_of(&self.path, path).is_none()
    }

    pub(super) fn has_launcher_for(&self, command: &str) -> bool {
        let found = fs::read(self.join(&launcher_path(command)));
        found.is_ok_and(|script| script == launcher(&self.path, &self.entry, command))
    }

    /// What is not as recorded, by path in the prefix.
    pub fn faults(&self) -> Vec<(String, Fault)> {
        let Contents {
            files,
            links,
            folders,
        } = &self.layout.selected;
        let mut unsound: Vec<String> = Vec::new();
        unsound.extend(
            files
                .iter()
                .filter(|(path, file)| !is_intact(&self.join(path), file))
                .map(|(path, _)| path.clone()),
        );
        for (path, targets) in links {
            if target_of(&self.join(path)).as_ref() != targets.first() {
                unsound.push(path.clone());
            }
        }
        unsound.extend(
            folders
                .keys()
                .filter(|path| !self.join(path).is_dir())
                .cloned(),
        );
        let commands = self.entry.launchers.keys();
        unsound.extend(
            commands
                .filter(|command| !self.has_launcher_for(command))
                .map(|command| launcher_path(command)),
        );
        let is_bound =
            || fs::read_link(self.join(BINDINGS)).is_ok_and(|target| target == self.bindings);
        if !self.entry.manifest.requires.is_empty() && !is_bound() {
            unsound.push(BINDINGS.into());
        }
        let with_fault =
            |path: String| match (disk::is_taken(&self.join(&path)), is_user_state(&path)) {
                (false, _) => (path, Fault::Missing),
                (true, false) => (path, Fault::Changed),
                (true, true) => (path, Fault::Edited),
            };
        unsound.into_iter().map(with_fault).collect()
    }

    /// The files in it that are not the package's. They are only for showing, so what cannot be
    /// listed is left out.
    pub fn strays(&self) -> Vec<PathBuf> {
        let Contents { files, links, .. } = &self.layout.possible;
        let is_unknown = |path: &str| {
            !is_under(path, RESERVED) && !files.contains_key(path) && !links.contains_key(path)
        };
        let items = walk::walk(&self.path, is_unknown).unwrap_or_default();
        items
            .iter()
            .filter(|item| !item.metadata.is_dir())
            .map(|item| self.join(&item.path))
            .collect()
    }

    /// Where each of the manifest's files is, if all are there as they were installed.
    pub(super) fn intact_files(&self) -> Option<Vec<PathBuf>> {
        let mut intact = HashMap::new();
        for (stored, file) in &self.layout.selected.files {
            let path = self.join(stored);
            if is_intact(&path, file) {
                intact.insert(&file.sha256, path);
            }
        }
        self.entry
            .manifest
            .files
            .iter()
            .map(|file| intact.get(&file.sha256).cloned())
            .collect()
    }
}

//! Editing one tree of links. An edit can be applied again after a crash, and never costs the user
//! a file.

use super::Store;
use crate::disk;
use crate::model::action::ancestors;
use crate::model::generation::{Node, Nodes};
use crate::model::layout::Edit;
use crate::model::notice::{AsideReason, Notice};
use crate::model::text;
use anyhow::Result;
use std::collections::HashMap;
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// What is found at a path where a node may belong.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum PathState {
    Nothing,
    Wanted,
    /// What sinew had put there before.
    Former,
    Foreign,
}

/// Remembers which folders are real ones, so that nothing is written or removed through a link of
/// the user's.
struct Folders<'a> {
    tree: &'a Path,
    /// Whether each is a real folder; `None` if nothing is there.
    known: HashMap<&'a str, Option<bool>>,
}

impl<'a> Folders<'a> {
    /// The first thing above `path` that is not a folder.
    fn blocker(&mut self, path: &'a str) -> Option<&'a str> {
        let mut kind = |folder| {
            *self.known.entry(folder).or_insert_with(|| {
                disk::join(self.tree, folder)
                    .symlink_metadata()
                    .ok()
                    .map(|found| found.is_dir())
            })
        };
        ancestors(path)
            .map_while(|folder| Some((folder, kind(folder)?)))
            .find(|(_, is_folder)| !is_folder)
            .map(|(folder, _)| folder)
    }
}

impl Store {
    fn source_of(&self, node: &Node) -> PathBuf {
        match node {
            Node::Stored(id, path) | Node::Hard(id, path) => disk::join(&self.prefix(id), path),
            Node::Written(target) => text::to_os(target).into(),
            Node::Folder => PathBuf::new(),
        }
    }

    pub fn path_state(&self, tree: &Path, edit: &Edit) -> PathState {
        let path = disk::join(tree, &edit.path);
        let Ok(found) = path.symlink_metadata() else {
            return PathState::Nothing;
        };
        let target = found
            .is_symlink()
            .then(|| fs::read_link(&path).ok())
            .flatten();
        let is = |node: &Node| match node {
            Node::Folder => found.is_dir(),
            Node::Hard(..) => self
                .source_of(node)
                .symlink_metadata()
                .is_ok_and(|file| (file.dev(), file.ino()) == (found.dev(), found.ino())),
            _ => target
                .as_ref()
                .is_some_and(|target| target.as_os_str() == self.source_of(node).as_os_str()),
        };
        match (
            edit.new.as_ref().is_some_and(is),
            edit.old.as_ref().is_some_and(is),
        ) {
            (true, _) => PathState::Wanted,
            (_, true) => PathState::Former,
            _ => PathState::Foreign,
        }
    }

    fn create(&self, node: &Node, path: &Path, twin: Option<PathBuf>) -> Result<()> {
        // The other tree has just been given this very link, and sharing it saves an inode and a
        // block.
        if *node != Node::Folder
            && twin
                .is_some_and(|twin| disk::with_parents(path, || fs::hard_link(&twin, path)).is_ok())
        {
            return Ok(());
        }
        match node {
            Node::Folder => disk::make_folder(path),
            // A lost file is for `verify` to report, and must not hold up a change to other
            // packages.
            Node::Hard(..) if !self.source_of(node).is_file() => Ok(()),
            Node::Hard(..) => {
                disk::with_parents(path, || fs_err::hard_link(self.source_of(node), path))
            }
            _ => disk::link(self.source_of(node), path),
        }
    }

    /// `twin` is a tree to which the same edits were just applied.
    pub(super) fn edit_tree(
        &mut self,
        tree: &Path,
        edits: &[Edit],
        twin: Option<&Path>,
    ) -> Result<()> {
        let mut folders = Folders {
            tree,
            known: HashMap::new(),
        };
        for edit in edits
            .iter()
            .rev()
            .filter(|edit| edit.old.is_some() && folders.blocker(&edit.path).is_none())
        {
            let path = disk::join(tree, &edit.path);
            match self.path_state(tree, edit) {
                PathState::Former if edit.old == Some(Node::Folder) => drop(fs::remove_dir(&path)),
                PathState::Former => disk::remove_file(&path)?,
                PathState::Foreign if edit.new.is_none() && !path.is_dir() => {
                    self.reporter
                        .notice(Notice::ForeignFileStays(self.as_users_see(&path)));
                }
                _ => {}
            }
            if edit.new.is_none() {
                disk::remove_empty_parents(
                    &path,
                    &tree.join(edit.path.split('/').next().unwrap_or_default()),
                );
                self.unsynced.add_name(&path, tree);
            }
        }
        folders.known.clear();
        for (edit, node) in edits
            .iter()
            .filter_map(|edit| Some((edit, edit.new.as_ref()?)))
        {
            let path = disk::join(tree, &edit.path);
            let blocker = folders.blocker(&edit.path);
            let path_state = if blocker.is_some() {
                PathState::Foreign
            } else {
                self.path_state(tree, edit)
            };
            let in_the_way = blocker.unwrap_or(&edit.path);
            if matches!(path_state, PathState::Foreign | PathState::Former)
                && fs::remove_dir(disk::join(tree, in_the_way)).is_err()
            {
                self.set_aside(&disk::join(tree, in_the_way), AsideReason::InTheWay)?;
                folders.known.clear();
            }
            if path_state != PathState::Wanted {
                self.create(node, &path, twin.map(|twin| disk::join(twin, &edit.path)))?;
            }
            // Where a link only changes its target, no folder above its own has changed.
            let top = path
                .parent()
                .filter(|_| edit.old.is_some() && blocker.is_none())
                .unwrap_or(tree);
            self.unsynced.add_name(&path, top);
        }
        Ok(())
    }

    /// Makes a folder of bindings outside any generation, for a build.
    pub fn write_bindings(&self, folder: &Path, nodes: &Nodes) -> Result<()> {
        disk::make_folder(folder)?;
        nodes
            .iter()
            .try_for_each(|(path, node)| self.create(node, &disk::join(folder, path), None))
    }
}

//! Editing one tree of links. An edit can be applied again after a crash, and never costs the user a file.

use super::Store;
use crate::disk::{self, Doing, walk};
use crate::model::action::{ancestors, is_under};
use crate::model::generation::{Node, Nodes};
use crate::model::layout::{Edit, VIEW};
use crate::model::text;
use anyhow::Result;
use std::collections::HashMap;
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// What is found at a path where a node may belong.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sighting {
    Nothing,
    Wanted,
    /// What sinew had put there before.
    Former,
    Foreign,
}

/// Remembers which folders are real ones, so that nothing is written or removed through a link of the user's.
struct Folders<'a> {
    tree: &'a Path,
    /// Whether each is a real folder; `None` if nothing is there.
    known: HashMap<&'a str, Option<bool>>,
}

impl<'a> Folders<'a> {
    /// The first thing above `path` that is not a folder.
    fn blocker(&mut self, path: &'a str) -> Option<&'a str> {
        let mut kind = |folder| {
            *self
                .known
                .entry(folder)
                .or_insert_with(|| disk::join(self.tree, folder).symlink_metadata().ok().map(|found| found.is_dir()))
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

    pub fn sighting(&self, tree: &Path, edit: &Edit) -> Sighting {
        let path = disk::join(tree, &edit.path);
        let Ok(found) = path.symlink_metadata() else { return Sighting::Nothing };
        let target = found.is_symlink().then(|| fs::read_link(&path).ok()).flatten();
        let is = |node: &Node| match node {
            Node::Folder => found.is_dir(),
            Node::Hard(..) => self
                .source_of(node)
                .symlink_metadata()
                .is_ok_and(|file| (file.dev(), file.ino()) == (found.dev(), found.ino())),
            _ => target.as_ref().is_some_and(|target| target.as_os_str() == self.source_of(node).as_os_str()),
        };
        match (edit.new.as_ref().is_some_and(is), edit.old.as_ref().is_some_and(is)) {
            (true, _) => Sighting::Wanted,
            (_, true) => Sighting::Former,
            _ => Sighting::Foreign,
        }
    }

    fn create(&self, node: &Node, path: &Path, twin: Option<PathBuf>) -> Result<()> {
        // The other tree has just been given this very link, and sharing it saves an inode and a block.
        if *node != Node::Folder
            && twin.is_some_and(|twin| disk::with_parents(path, || fs::hard_link(&twin, path)).is_ok())
        {
            return Ok(());
        }
        match node {
            Node::Folder => disk::make_folder(path),
            Node::Hard(..) => disk::with_parents(path, || fs::hard_link(self.source_of(node), path)),
            _ => disk::link(self.source_of(node), path),
        }
    }

    /// `twin` is a tree to which the same edits were just applied.
    pub(super) fn edit_tree(&self, tree: &Path, edits: &[Edit], twin: Option<&Path>) -> Result<()> {
        let shown = |path: &str| text::from_os(disk::join(&self.home, path));
        let mut folders = Folders { tree, known: HashMap::new() };
        for edit in edits.iter().rev().filter(|edit| edit.old.is_some() && folders.blocker(&edit.path).is_none()) {
            let path = disk::join(tree, &edit.path);
            match self.sighting(tree, edit) {
                Sighting::Former if edit.old == Some(Node::Folder) => drop(fs::remove_dir(&path)),
                Sighting::Former => disk::remove_file(&path)?,
                Sighting::Foreign if edit.new.is_none() && !path.is_dir() => {
                    (self.notify)(&format!("{} is not what sinew put there, so it stays", shown(&edit.path)));
                }
                _ => {}
            }
            if edit.new.is_none() {
                disk::remove_empty_parents(&path, &tree.join(edit.path.split('/').next().unwrap_or_default()));
                self.unsynced.borrow_mut().add_name(&path, tree);
            }
        }
        folders.known.clear();
        for (edit, node) in edits.iter().filter_map(|edit| Some((edit, edit.new.as_ref()?))) {
            let path = disk::join(tree, &edit.path);
            let blocker = folders.blocker(&edit.path);
            let sighting = if blocker.is_some() { Sighting::Foreign } else { self.sighting(tree, edit) };
            let in_the_way = blocker.unwrap_or(&edit.path);
            if matches!(sighting, Sighting::Foreign | Sighting::Former)
                && fs::remove_dir(disk::join(tree, in_the_way)).is_err()
            {
                self.set_aside(
                    &disk::join(tree, in_the_way),
                    &format!("{} was not sinew's, and was in the way", shown(in_the_way)),
                )?;
                folders.known.clear();
            }
            if sighting != Sighting::Wanted {
                self.create(node, &path, twin.map(|twin| disk::join(twin, &edit.path)))?;
            }
            // Where a link only changes its target, no folder above its own has changed.
            let top = path.parent().filter(|_| edit.old.is_some() && blocker.is_none()).unwrap_or(tree);
            self.unsynced.borrow_mut().add_name(&path, top);
        }
        Ok(())
    }

    /// All in a tree that is not a folder: the links that lead into a prefix, and the paths of the rest.
    pub fn survey(&self, tree: &Path) -> Result<(Nodes, Vec<String>)> {
        let (mut links, mut others) = (Nodes::new(), Vec::new());
        let items = if tree.is_dir() { walk::walk(tree, |path| path != "generation")? } else { Vec::new() };
        for item in items.into_iter().filter(|item| !item.metadata.is_dir()) {
            let path = disk::join(tree, &item.path);
            let target = item.metadata.is_symlink().then(|| fs::read_link(&path)).transpose().doing("read", &path)?;
            match target.as_deref().and_then(|target| self.locate(target)) {
                Some((id, stored)) => drop(links.insert(item.path, Node::Stored(id, stored))),
                None if is_under(&item.path, VIEW) => others.push(item.path),
                None => links.extend(target.map(|target| (item.path, Node::Written(text::from_os(target))))),
            }
        }
        Ok((links, others))
    }

    /// Makes a folder of bindings outside any generation, for a build.
    pub fn write_bindings(&self, folder: &Path, nodes: &Nodes) -> Result<()> {
        disk::make_folder(folder)?;
        nodes.iter().try_for_each(|(path, node)| self.create(node, &disk::join(folder, path), None))
    }
}

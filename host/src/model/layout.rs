//! What a prefix holds on the disk, and the edits that turn one view into another.

use super::action::File;
use super::generation::{Node, Nodes};
use std::collections::{BTreeMap, BTreeSet};

/// By path in the prefix.
#[derive(Debug, Default)]
pub struct Contents {
    pub files: BTreeMap<String, File>,
    /// Each link's targets. Of those that are selected, the first is the one on the disk.
    pub links: BTreeMap<String, Vec<String>>,
    /// With the mode of each that is private.
    pub folders: BTreeMap<String, Option<u32>>,
}

#[derive(Debug, Default)]
pub struct Layout {
    pub selected: Contents,
    /// All that any facets and variants could put there.
    pub possible: Contents,
}

/// A change to one path of a tree: under `view/`, or under `bind/ID/`.
#[derive(Clone, Debug, PartialEq)]
pub struct Edit {
    pub path: String,
    pub old: Option<Node>,
    pub new: Option<Node>,
}

pub const VIEW: &str = "view";
pub const BIND: &str = "bind";

/// The edits under `folder`, sorted by path. Folders are always listed, since removing what is in
/// one prunes it.
pub fn edits(folder: &str, old: &Nodes, new: &Nodes) -> Vec<Edit> {
    let paths: BTreeSet<&String> = old.keys().chain(new.keys()).collect();
    let changed = paths
        .into_iter()
        .filter(|&path| old.get(path) != new.get(path) || new.get(path) == Some(&Node::Folder));
    let full = |path: &str| {
        if folder.is_empty() {
            path.to_owned()
        } else {
            format!("{folder}/{path}")
        }
    };
    changed
        .map(|path| Edit {
            path: full(path),
            old: old.get(path).cloned(),
            new: new.get(path).cloned(),
        })
        .collect()
}

impl Edit {
    pub fn reversed(self) -> Self {
        Self {
            path: self.path,
            old: self.new,
            new: self.old,
        }
    }
}

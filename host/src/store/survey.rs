//! Going by what the trees hold, for when the records cannot say.

use super::Store;
use super::lock::Lock;
use super::tree::PathState;
use crate::disk::{self, walk};
use crate::model::action::is_under;
use crate::model::generation::{Node, Nodes, PrefixId};
use crate::model::layout::{self, Edit, VIEW};
use crate::model::notice::AsideReason;
use crate::model::package::launcher_path;
use crate::model::text;
use anyhow::Result;
use std::collections::{BTreeMap, HashSet};
use std::path::Path;

/// All in a tree that is not a folder, by path. Anything but a symbolic link is `None`.
type Listing = BTreeMap<String, Option<Node>>;

/// What the front tree holds that is not wanted there.
#[derive(Default)]
pub struct Extras {
    /// The spare tree has the same link, and nothing but sinew writes to both.
    pub own: Nodes,
    /// Links that look like sinew's, for a package that has gone. The user may have made them all
    /// the same.
    pub doubtful: Vec<String>,
    pub foreign: Vec<String>,
}

/// The prefix, if a link is the one that sinew would put at this path of a tree.
pub(super) fn supplier_of<'n>(path: &str, node: &'n Node) -> Option<&'n PrefixId> {
    let Node::Stored(id, stored) = node else {
        return None;
    };
    let is_in_place = match path.strip_prefix("view/") {
        Some(in_view) => stored == in_view || *stored == launcher_path(in_view),
        None => true,
    };
    is_in_place.then_some(id)
}

impl Store {
    pub(super) fn listing(&self, tree: &Path) -> Result<Listing> {
        let mut listing = Listing::new();
        if !tree.is_dir() {
            return Ok(listing);
        }
        for item in walk::walk(tree, |path| {
            is_under(path, VIEW) || is_under(path, layout::BIND)
        })? {
            if item.metadata.is_symlink() {
                let target = fs_err::read_link(disk::join(tree, &item.path))?;
                let node = match self.locate(&target) {
                    Some((id, stored)) => Node::Stored(id, stored),
                    None => Node::Written(text::from_os(target)),
                };
                listing.insert(item.path, Some(node));
            } else if !item.metadata.is_dir() {
                listing.insert(item.path, None);
            }
        }
        Ok(listing)
    }

    /// `wanted` is every node of a tree, and `installed` the prefixes of its generation.
    pub fn extras(&self, wanted: &Nodes, installed: &HashSet<&PrefixId>) -> Result<Extras> {
        let [front, spare] = self.trees();
        let twins = self.listing(&spare)?;
        let mut extras = Extras::default();
        for (path, node) in self.listing(&front)? {
            let is_twin = node.is_some() && twins.get(&path) == Some(&node);
            match node {
                Some(node) if is_twin => {
                    extras.own.insert(path, node);
                }
                _ if wanted.contains_key(&path) => {}
                Some(node)
                    if supplier_of(&path, &node).is_some_and(|id| !installed.contains(id)) =>
                {
                    extras.doubtful.push(path)
                }
                _ => extras.foreign.push(path),
            }
        }
        Ok(extras)
    }

    /// The edits that a tree with these links lacks.
    pub fn lacking(&self, tree: &Path, own: &Nodes, wanted: &Nodes) -> Vec<Edit> {
        let mut edits = layout::edits("", own, wanted);
        edits.retain(|edit| self.path_state(tree, edit) != PathState::Wanted);
        edits
    }

    /// Makes both trees hold the wanted nodes, whatever they hold now.
    pub fn mend_trees(
        &mut self,
        wanted: &Nodes,
        installed: &HashSet<&PrefixId>,
        _: &Lock,
    ) -> Result<()> {
        let [front, spare] = self.trees();
        let extras = self.extras(wanted, installed)?;
        for path in &extras.doubtful {
            self.set_aside(&disk::join(&front, path), AsideReason::LeadsToNoPackage)?;
        }
        // The front goes first, while the spare still shows which of its links are sinew's.
        self.edit_tree(&front, &layout::edits("", &extras.own, wanted), None)?;
        let in_spare = self
            .listing(&spare)?
            .into_iter()
            .filter_map(|(path, node)| Some((path, node?)))
            .collect();
        self.edit_tree(&spare, &layout::edits("", &in_spare, wanted), None)?;
        self.flush()
    }

    /// The prefixes that the view leads into.
    pub fn suppliers(&self) -> Result<HashSet<PrefixId>> {
        let mut suppliers = HashSet::new();
        for tree in self.trees() {
            let listing = self.listing(&tree)?;
            suppliers.extend(
                listing
                    .iter()
                    .filter_map(|(path, node)| supplier_of(path, node.as_ref()?))
                    .cloned(),
            );
        }
        Ok(suppliers)
    }
}

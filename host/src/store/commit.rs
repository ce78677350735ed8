//! The switch from one generation to the next.
//!
//! There are two trees with the same links. The spare one is edited and synced, and `current` is pointed at it: that
//! rename is the commit. The front one is then edited likewise and made current again, so the view keeps one real
//! path, and files that the user put there stay in sight. A `pending` link says that a switch is under way.

use super::{Lock, State, Store};
use crate::disk;
use crate::model::layout::{BIND, Edit, VIEW};
use anyhow::Result;
use std::fs;
use std::path::{Path, PathBuf};

const FRONT: &str = "trees/front";
const SPARE: &str = "trees/spare";

/// A switch that was begun, by generation number.
#[derive(Clone, Copy)]
pub struct Pending {
    pub from: u64,
    pub to: u64,
}

impl Store {
    pub fn trees(&self) -> [PathBuf; 2] {
        [FRONT, SPARE].map(|tree| self.home.join(tree))
    }

    fn points_at(&self, link: &str, target: &str) -> bool {
        fs::read_link(self.home.join(link)).is_ok_and(|found| found == Path::new(target))
    }

    fn point(&self, link: &str, target: &str) -> Result<()> {
        // A fixed temporary name, so that a kill leaves nothing that the next switch does not clear.
        let (temporary, link) = (self.home.join(format!("{}link", disk::TEMPORARY)), self.home.join(link));
        disk::link(target, &temporary)
            .or_else(|_| disk::remove_file(&temporary).and_then(|()| disk::link(target, &temporary)))?;
        disk::rename(&temporary, &link)?;
        link.parent().inspect(|folder| self.unsynced.borrow_mut().add(folder));
        Ok(())
    }

    /// Whether the links that every store has are in place.
    pub fn has_frame(&self) -> bool {
        self.points_at(VIEW, "current/view")
            && self.trees().iter().all(|tree| tree.join(VIEW).is_dir())
            && self.current_link().is_some()
    }

    fn current_link(&self) -> Option<&'static str> {
        [FRONT, SPARE].into_iter().find(|tree| self.points_at("current", tree))
    }

    /// Makes the trees and their links where they are missing. `number` is the generation that new trees claim.
    pub fn ensure_frame(&self, number: u64, _: &Lock) -> Result<()> {
        let [front, _] = self.trees();
        if self.view().symlink_metadata().is_ok_and(|found| found.is_dir()) && !front.join(VIEW).exists() {
            disk::rename(&self.view(), &front.join(VIEW))?;
        }
        for tree in self.trees() {
            for folder in [VIEW, BIND].map(|name| tree.join(name)) {
                disk::make_folder(&folder).map(|()| self.wrote_name(&folder))?;
            }
            if !tree.join("generation").is_symlink() {
                disk::link(number.to_string(), &tree.join("generation"))?;
            }
        }
        for (link, target) in [("current", self.current_link().unwrap_or(FRONT)), (VIEW, "current/view")] {
            let path = self.home.join(link);
            if disk::is_taken(&path) && !path.is_symlink() {
                self.set_aside(&path, &format!("{} was not sinew's link", path.display()))?;
            }
            self.point(link, target)?;
        }
        Ok(())
    }

    pub fn has_pending(&self) -> bool {
        self.home.join("pending").is_symlink() || self.points_at("current", SPARE)
    }

    pub fn pending(&self) -> Option<Pending> {
        let target = fs::read_link(self.home.join("pending")).ok()?;
        let (from, to) = target.to_str()?.split_once('-')?;
        Some(Pending { from: from.parse().ok()?, to: to.parse().ok()? })
    }

    /// Records the next generation, and that a switch to it has begun.
    pub fn begin(&self, current: &State, next: &State, from: u64, _: &Lock) -> Result<()> {
        self.point("pending", &format!("{from}-{}", next.generation.number))?;
        self.write_state(next, current)?;
        self.flush()
    }

    fn bring_up(&self, tree: &str, edits: &[Edit], number: u64, twin: Option<&Path>) -> Result<()> {
        self.edit_tree(&self.home.join(tree), edits, twin)?;
        self.point(&format!("{tree}/generation"), &number.to_string())?;
        self.flush()
    }

    /// The commit. When this returns, readers see generation `number`, and will after a power cut.
    pub fn switch(&self, edits: &[Edit], number: u64, _: &Lock) -> Result<()> {
        self.bring_up(SPARE, edits, number, None)?;
        self.point("current", SPARE)?;
        self.flush()
    }

    /// Brings whichever tree is idle to generation `number`, and leaves the front one current.
    pub fn settle(&self, edits: &[Edit], number: u64, _: &Lock) -> Result<()> {
        if self.points_at("current", FRONT) {
            return self.bring_up(SPARE, edits, number, None);
        }
        self.bring_up(FRONT, edits, number, Some(&self.home.join(SPARE)))?;
        self.point("current", FRONT)
    }

    pub fn end(&self, _: &Lock) -> Result<()> {
        disk::remove_file(&self.home.join("pending"))
    }

    /// For `repair`, which edits each tree by what it finds there.
    pub fn mend_tree(&self, tree: &Path, edits: &[Edit], _: &Lock) -> Result<()> {
        self.edit_tree(tree, edits, None).and_then(|()| self.flush())
    }
}

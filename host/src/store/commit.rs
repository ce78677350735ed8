//! The switch from one generation to the next.
//!
//! There are two trees with the same links. The spare one is edited and synced, and `current` is
//! pointed at it: that rename is the commit. The front one is then edited likewise and made current
//! again, so the view keeps one real path, and files that the user put there stay in sight. A
//! `pending` link says that a switch is under way.

use super::lock::Lock;
use super::{State, Store};
use crate::disk;
use crate::model::layout::{BIND, Edit, VIEW};
use crate::model::notice::AsideReason;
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

    fn point(&mut self, link: &str, target: &str) -> Result<()> {
        self.place(link, |path| disk::link(target, path))
    }

    /// Puts at `link` what `create` makes, in one step.
    fn place(&mut self, link: &str, create: impl Fn(&Path) -> Result<()>) -> Result<()> {
        // A fixed temporary name, so that a kill leaves nothing that the next switch does not
        // clear.
        let temporary = self.home.join(format!("{}link", disk::TEMPORARY));
        let link = self.home.join(link);
        create(&temporary)
            .or_else(|_| disk::remove_file(&temporary).and_then(|()| create(&temporary)))?;
        disk::rename(&temporary, &link)?;
        if let Some(folder) = link.parent() {
            self.unsynced.add(folder);
        }
        Ok(())
    }

    /// Whether the links that every store has are in place.
    pub fn has_frame(&self) -> bool {
        self.points_at(VIEW, "current/view")
            && self
                .trees()
                .iter()
                .all(|tree| tree.join(VIEW).is_dir() && tree.join("generation").is_symlink())
            && self.current_link().is_some()
    }

    fn current_link(&self) -> Option<&'static str> {
        [FRONT, SPARE]
            .into_iter()
            .find(|tree| self.points_at("current", tree))
    }

    /// Makes the trees and their links where they are missing. `number` is the generation that new
    /// trees claim.
    pub fn ensure_frame(&mut self, number: u64, _: &Lock) -> Result<()> {
        let [front, _] = self.trees();
        self.clear_way_for_folder(&self.home.join("trees"))?;
        self.clear_way_for_folder(&front)?;
        if self
            .view()
            .symlink_metadata()
            .is_ok_and(|found| found.is_dir())
            && !disk::is_taken(&front.join(VIEW))
        {
            disk::rename(&self.view(), &front.join(VIEW))?;
        }
        for tree in self.trees() {
            for folder in [tree.clone(), tree.join(VIEW), tree.join(BIND)] {
                self.clear_way_for_folder(&folder)?;
                disk::make_folder(&folder)?;
                self.wrote_name(&folder);
            }
            let link = tree.join("generation");
            if !link.is_symlink() {
                self.clear_way_for_link(&link)?;
                disk::link(number.to_string(), &link)?;
            }
        }
        if self.current_link().is_none() {
            self.clear_way_for_link(&self.home.join("current"))?;
            self.point("current", FRONT)?;
        }
        if !self.points_at(VIEW, "current/view") {
            self.clear_way_for_link(&self.view())?;
            self.point(VIEW, "current/view")?;
        }
        Ok(())
    }

    fn clear_way_for_folder(&mut self, path: &Path) -> Result<()> {
        if disk::is_taken(path) && !path.is_dir() {
            self.set_aside(path, AsideReason::NotSinewsFolder)?;
        }
        Ok(())
    }

    fn clear_way_for_link(&mut self, path: &Path) -> Result<()> {
        if disk::is_taken(path) {
            self.set_aside(path, AsideReason::NotSinewsLink)?;
        }
        Ok(())
    }

    pub fn has_pending(&self) -> bool {
        self.pending().is_some() || self.points_at("current", SPARE)
    }

    pub fn pending(&self) -> Option<Pending> {
        let target = fs::read_link(self.home.join("pending")).ok()?;
        let (from, to) = target.to_str()?.split_once('-')?;
        Some(Pending {
            from: from.parse().ok()?,
            to: to.parse().ok()?,
        })
    }

    /// Records the next generation, and that a switch to it has begun.
    pub fn begin(&mut self, current: &State, next: &State, from: u64, _: &Lock) -> Result<()> {
        if self.pending().is_none() {
            self.clear_way_for_link(&self.home.join("pending"))?;
        }
        self.point("pending", &format!("{from}-{}", next.generation.number))?;
        self.write_state(next, current)?;
        self.flush()
    }

    fn bring_up(
        &mut self,
        tree: &str,
        edits: &[Edit],
        number: u64,
        twin: Option<&Path>,
    ) -> Result<()> {
        self.edit_tree(&self.home.join(tree), edits, twin)?;
        let number = PathBuf::from(number.to_string());
        // A second name for the twin's link is quicker to make than a new one.
        let model = twin
            .map(|twin| twin.join("generation"))
            .filter(|link| fs::read_link(link).is_ok_and(|target| target == number));
        self.place(&format!("{tree}/generation"), |path| match &model {
            Some(model) if disk::with_parents(path, || fs::hard_link(model, path)).is_ok() => {
                Ok(())
            }
            _ => disk::link(&number, path),
        })?;
        self.flush()
    }

    /// The commit. When this returns, readers see generation `number`, and will after a power cut.
    pub fn switch(&mut self, edits: &[Edit], number: u64, _: &Lock) -> Result<()> {
        self.bring_up(SPARE, edits, number, None)?;
        self.point("current", SPARE)?;
        self.flush()
    }

    /// Brings whichever tree is idle to generation `number`, and leaves the front one current.
    pub fn settle(&mut self, edits: &[Edit], number: u64, _: &Lock) -> Result<()> {
        if self.points_at("current", FRONT) {
            return self.bring_up(SPARE, edits, number, None);
        }
        self.bring_up(FRONT, edits, number, Some(&self.home.join(SPARE)))?;
        self.point("current", FRONT)
    }

    pub fn end(&self, _: &Lock) -> Result<()> {
        if self.pending().is_some() {
            disk::remove_file(&self.home.join("pending"))?;
        }
        Ok(())
    }
}

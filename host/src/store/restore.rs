//! Mending packages and trees from what the store itself has.

use super::{Fault, Prefix, Store};
use crate::disk;
use crate::model::change::{Change, Release};
use crate::model::failure::is_lost_files;
use crate::model::generation::PrefixId;
use crate::model::notice::AsideReason;
use anyhow::Result;
use foldhash::HashSet;

#[derive(Default)]
pub struct Restored {
    pub changes: Vec<Change>,
    /// The packages that must be got again.
    pub lost: HashSet<PrefixId>,
}

impl Store {
    /// Mends the records and files of the packages named, and every link. Unreadable generations
    /// are set aside.
    pub fn restore(&mut self, concerned: &HashSet<PrefixId>) -> Result<Restored> {
        let lock = self.lock()?;
        let state = self.state()?;
        let mut restored = Restored::default();
        for number in self.damaged_generations()? {
            self.set_generation_aside(number)?;
            restored.changes.push(Change::DropGeneration(number));
        }
        for installed in state
            .with_retained()?
            .filter(|installed| concerned.contains(&installed.id))
        {
            let prefix = self.open(&installed.id, &state.generation.choices.settings)?;
            if !self.restore_package(&prefix, &mut restored.changes)? {
                restored.lost.insert(prefix.id);
            }
        }
        // A package that has a lost prefix built in can only be built again.
        for owner in state.packages.all()? {
            let is_gone = |id: &PrefixId| restored.lost.contains(id) || !self.prefix(id).is_dir();
            if self.references_of(&owner.id)?.iter().any(is_gone) {
                restored.lost.insert(owner.id.clone());
            }
        }
        if state.generation.number > 0 {
            self.restore_frame(&state, &lock)?;
        }
        self.flush()?;
        Ok(restored)
    }

    /// False if what the store has is not enough.
    fn restore_package(&mut self, prefix: &Prefix, changes: &mut Vec<Change>) -> Result<bool> {
        if prefix.entry.is_lost {
            return Ok(false);
        }
        let package = Release::from(&prefix.entry.manifest.package);
        if !self.has_sound_entry_file(&prefix.id)? {
            self.restore_entry_file(&prefix.id)?;
            changes.push(Change::RestoreRecord(package.clone()));
        }
        if !self.has_sound_spare_copy(&prefix.id)? {
            // Nothing is moved aside for a copy that cannot be put in its place.
            let Some(sources) = prefix.intact_files() else {
                return Ok(false);
            };
            self.restore_spare_copy(&prefix.id, &sources)?;
            changes.push(Change::RestoreSpareCopy(package.clone()));
        }
        let mut faults = prefix.faults();
        faults.retain(|(_, fault)| *fault != Fault::Edited);
        for (path, _) in &faults {
            // What is in the way may also be a link or a file where a folder should be.
            let in_the_way =
                disk::blocker_of(&prefix.path, path).unwrap_or_else(|| prefix.join(path));
            if disk::is_taken(&in_the_way) {
                self.set_aside(&in_the_way, AsideReason::Changed)?;
            }
        }
        match self.fill(prefix) {
            Err(error) if is_lost_files(&error) => return Ok(false),
            other => other?,
        }
        changes.extend(faults.into_iter().map(|(path, _)| Change::Restore {
            path,
            package: Some(package.clone()),
        }));
        Ok(true)
    }
}

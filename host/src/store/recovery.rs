//! Finishing or undoing a switch that was cut short, and leaving a generation that cannot be read.

use super::commit::Pending;
use super::difference::{self, all_nodes};
use super::lock::Lock;
use super::{State, Store};
use crate::disk;
use crate::model::change::{Change, Outcome};
use crate::model::error::Damaged;
use crate::model::failure::is_lost_files;
use crate::model::generation::{Generation, Installed, PrefixId};
use crate::model::input::Versioned;
use crate::model::layout::Edit;
use crate::model::notice::Notice;
use anyhow::Result;
use std::collections::HashSet;

/// What the idle tree and the prefixes still need, to match the current generation.
#[derive(Default)]
struct Unfinished {
    edits: Vec<Edit>,
    touched: Vec<Installed>,
}

/// The way out of a damaged generation.
struct Escape {
    /// The last generation that can be read.
    sound: State,
    /// One that was begun and never became current.
    uncommitted: Option<u64>,
    changes: Vec<Change>,
}

impl Store {
    /// Clears what a killed run left, unless that would mean waiting. Reading does not depend on
    /// it, so a store that cannot be written is no error here.
    pub fn recover_if_idle(&mut self) {
        if (self.has_pending() || self.has_abandoned_work())
            && let Some(lock) = self.try_lock()
        {
            let _ = self.recover(&lock);
        }
    }

    /// Becomes the only writer of a store with no change half made.
    pub(super) fn lock(&mut self) -> Result<Lock> {
        let lock = self.wait_for_lock()?;
        self.recover(&lock)?;
        Ok(lock)
    }

    /// Whichever generation is current stays so; the idle tree and the prefixes are brought to
    /// match it.
    pub(super) fn recover(&mut self, lock: &Lock) -> Result<()> {
        if self.has_pending() {
            // The run that was cut short may have turned `current` and not synced that.
            disk::sync::sync_one(&self.home)?;
            let state = self.state()?;
            if !self.has_frame() {
                self.restore_frame(&state, lock)?;
            }
            let unfinished = match self.pending() {
                Some(pending) => self.unfinished(pending, &state, lock)?,
                None => Unfinished::default(),
            };
            // Every file that the current generation selects was in place before its switch.
            self.settle(&unfinished.edits, state.generation.number, lock)?;
            if let Some(pending) = self
                .pending()
                .filter(|pending| pending.to > state.generation.number)
            {
                self.remove_generation(pending.to)?;
            }
            self.flush()?;
            self.tidy_up(&unfinished.touched, &state, lock)?;
        }
        // A killed build's processes may still be ending, and then a later command will succeed.
        if let Err(error) = self.clear_abandoned_work(lock) {
            self.reporter.notice(Notice::WorkNotCleared(error));
        }
        Ok(())
    }

    fn unfinished(&mut self, pending: Pending, state: &State, lock: &Lock) -> Result<Unfinished> {
        let is_committed = state.generation.number == pending.to;
        let difference = if is_committed {
            self.state_of(pending.from)
                .and_then(|former| difference::between(self, &former, state))
        } else {
            self.state_of(pending.to)
                .and_then(|abandoned| difference::between(self, state, &abandoned))
        };
        let Ok(mut difference) = difference else {
            // The other record was never written whole, so go by what is in the trees.
            self.rebuild_trees(state, lock)?;
            return Ok(Unfinished {
                edits: Vec::new(),
                touched: state.with_retained()?.cloned().collect(),
            });
        };
        if !is_committed {
            let present: HashSet<&PrefixId> = state
                .with_retained()?
                .map(|installed| &installed.id)
                .collect();
            difference
                .touched
                .retain(|installed| present.contains(&installed.id));
            difference.edits = difference.edits.into_iter().map(Edit::reversed).collect();
        }
        Ok(Unfinished {
            edits: difference.edits,
            touched: difference.touched,
        })
    }

    /// Deletes the files that are no longer selected, and ends the switch.
    pub(super) fn tidy_up(
        &mut self,
        touched: &[Installed],
        state: &State,
        lock: &Lock,
    ) -> Result<()> {
        for Installed { id, .. } in touched {
            let prefix = self.open(id, &state.generation.choices.settings)?;
            self.trim(&prefix)?;
        }
        if !touched.is_empty() {
            self.flush()?;
            self.release(
                &touched.iter().map(|installed| &installed.id).collect(),
                lock,
            )?;
        }
        self.end(lock)
    }

    /// Makes both trees what `state` says, whatever they hold now.
    fn rebuild_trees(&mut self, state: &State, lock: &Lock) -> Result<()> {
        let installed = state
            .with_retained()?
            .map(|installed| &installed.id)
            .collect();
        let wanted = all_nodes(self, state)?;
        self.mend_trees(&wanted, &installed, lock)
    }

    pub(super) fn restore_frame(&mut self, state: &State, lock: &Lock) -> Result<()> {
        self.ensure_frame(state.generation.number, lock)?;
        self.rebuild_trees(state, lock)
    }

    /// Gives a generation that is about to be written its number, and its entry in the history.
    pub(super) fn describe(&self, next: &mut State, number: u64, changes: &[Change]) {
        let entry = self.reporter.history_entry(changes);
        let generation = &mut next.generation;
        generation.format = Generation::FORMAT;
        generation.number = number;
        generation.time = disk::now();
        generation.command = entry.command;
        generation.changes = entry.changes;
    }

    /// `None` if the current generation can be read.
    fn find_escape(&self) -> Result<Option<Escape>> {
        match self.state().and_then(State::whole) {
            Ok(_) => return Ok(None),
            Err(error) if error.is::<Damaged>() => {}
            Err(error) => return Err(error),
        }
        let current = self.current_number().ok();
        let uncommitted = self
            .pending()
            .map(|pending| pending.to)
            .filter(|&to| current.is_some_and(|current| to > current));
        let damaged = self.damaged_generations()?;
        let numbers = self.generation_numbers()?;
        let last_sound = numbers
            .into_iter()
            .rfind(|number| !damaged.contains(number) && Some(*number) != uncommitted);
        let sound = self.state_of(last_sound.unwrap_or(0))?;
        let mut leaving = Vec::from_iter(self.suppliers()?);
        let staying: HashSet<&PrefixId> = sound
            .with_retained()?
            .map(|installed| &installed.id)
            .collect();
        leaving.retain(|id| !staying.contains(id));
        leaving.sort_by(|left, right| left.cmp(right));
        let mut changes = vec![Change::ReturnTo(sound.generation.number)];
        for id in leaving {
            let package = self
                .recorded_entry(&id)?
                .map_or(id.to_string(), |entry| entry.manifest.package.to_string());
            changes.push(Change::Abandon {
                package,
                prefix: self.prefix(&id),
            });
        }
        Ok(Some(Escape {
            sound,
            uncommitted,
            changes,
        }))
    }

    /// What [`Self::leave_damaged_generation`] would do.
    pub fn preview_leaving_damage(&self) -> Result<Option<Outcome>> {
        Ok(self.find_escape()?.map(|escape| Outcome {
            changes: escape.changes,
            ..Outcome::default()
        }))
    }

    /// If the current generation cannot be read, makes a new one that repeats the last that can.
    pub fn leave_damaged_generation(&mut self) -> Result<Option<Outcome>> {
        if self.find_escape()?.is_none() {
            return Ok(None);
        }
        let lock = self.wait_for_lock()?;
        let Some(Escape {
            sound,
            uncommitted,
            changes,
        }) = self.find_escape()?
        else {
            return Ok(None);
        };
        let highest = self
            .generation_numbers()?
            .last()
            .copied()
            .max(self.current_number().ok());
        let number = self.next_number(highest.unwrap_or(0));
        let mut next = sound.clone();
        self.describe(&mut next, number, &changes);
        self.ensure_frame(number, &lock)?;
        if let Some(uncommitted) = uncommitted {
            self.remove_generation(uncommitted)?;
        }
        self.begin(&sound, &next, u64::MAX, &lock)?;
        for Installed { id, .. } in next.packages.all()? {
            let prefix = self.open(id, &next.generation.choices.settings)?;
            match self.fill(&prefix) {
                // That is for the rest of the repair.
                Err(error) if is_lost_files(&error) => {}
                other => other?,
            }
        }
        self.rebuild_trees(&next, &lock)?;
        self.switch(&[], number, &lock)?;
        self.settle(&[], number, &lock)?;
        self.tidy_up(next.packages.all()?, &next, &lock)?;
        Ok(Some(Outcome {
            generation: Some(number),
            changes,
            ..Outcome::default()
        }))
    }
}

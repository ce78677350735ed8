//! Finishing or undoing a switch that was cut short, and rebuilding trees from their record.

use super::{Outcome, all_nodes, difference};
use crate::disk;
use crate::model::generation::{Generation, Installed};
use crate::model::input::{Damaged, Versioned};
use crate::model::layout::{self, Edit};
use crate::ops::App;
use crate::store::{Lock, Pending, State};
use anyhow::Result;

impl App {
    /// Whichever generation is current stays so; the idle tree and the prefixes are brought to match it.
    pub(super) fn recover(&self, lock: &Lock) -> Result<()> {
        if self.store.has_pending() {
            let state = self.store.state()?;
            let (edits, touched) = match self.store.pending() {
                Some(pending) => self.unfinished(pending, &state, lock)?,
                None => Default::default(),
            };
            self.fill_all(&touched, &state)?;
            self.store.settle(&edits, state.generation.number, lock)?;
            for uncommitted in
                self.store.generation_numbers()?.into_iter().filter(|&number| number > state.generation.number)
            {
                self.store.remove_generation(uncommitted)?;
            }
            self.store.flush()?;
            self.tidy_up(&touched, &state, lock)?;
        }
        // A killed build's processes may still be writing there, and then a later command will succeed.
        if let Err(error) = self.store.clear_abandoned_work(lock) {
            self.console.notice(&format!("what an earlier run left is not cleared yet: {error:#}"));
        }
        Ok(())
    }

    fn unfinished(&self, pending: Pending, state: &State, lock: &Lock) -> Result<(Vec<Edit>, Vec<Installed>)> {
        let is_committed = state.generation.number == pending.to;
        let other = self.store.state_of(if is_committed { pending.from } else { pending.to });
        let difference = other.and_then(|other| {
            if is_committed {
                difference::between(self, &other, state)
            } else {
                difference::between(self, state, &other)
            }
        });
        match difference {
            Ok(difference) if is_committed => Ok((difference.edits, difference.touched)),
            Ok(mut difference) => {
                let packages = crate::decide::bindings::by_id(state.packages.all()?);
                difference.touched.retain(|one| packages.contains_key(&one.id));
                Ok((difference.edits.into_iter().map(Edit::reversed).collect(), difference.touched))
            }
            // The other record was never written whole, so go by what is in the trees.
            Err(_) => self.mend_trees(state, lock).map(|()| Default::default()),
        }
    }

    /// Makes both trees what `state` says, whatever they hold now.
    pub(in crate::ops) fn mend_trees(&self, state: &State, lock: &Lock) -> Result<()> {
        let wanted = all_nodes(self, state)?;
        for tree in self.store.trees() {
            let (found, _) = self.store.survey(&tree)?;
            self.store.mend_tree(&tree, &layout::edits("", &found, &wanted), lock)?;
        }
        Ok(())
    }

    pub(in crate::ops) fn restore_frame(&self, state: &State, lock: &Lock) -> Result<()> {
        self.store.ensure_frame(state.generation.number, lock)?;
        self.mend_trees(state, lock)
    }

    /// If the current generation cannot be read, makes a new one that repeats the last that can.
    pub(in crate::ops) fn leave_damaged_generation(&self) -> Result<Option<Outcome>> {
        let lock = (!self.manner.dry_run).then(|| self.store.lock()).transpose()?;
        match self.store.state().and_then(State::whole) {
            Err(error) if error.is::<Damaged>() => {}
            other => return other.map(|_| None),
        }
        let numbers = self.store.generation_numbers()?;
        let sound = numbers
            .iter()
            .rev()
            .find_map(|&number| self.store.state_of(number).and_then(State::whole).ok())
            .unwrap_or_default();
        let changes =
            vec![format!("return to generation {}, since the current one is damaged", sound.generation.number)];
        let number = numbers.last().copied().max(self.store.current_number().ok()).unwrap_or(0) + 1;
        let (time, command) = (disk::now(), self.manner.command_line.clone());
        let generation = Generation {
            format: Generation::FORMAT,
            number,
            time,
            command,
            changes: changes.clone(),
            ..sound.generation.clone()
        };
        let next = State { generation, packages: sound.packages.clone() };
        if let Some(lock) = &lock {
            self.store.ensure_frame(number, lock)?;
            self.store.begin(&sound, &next, u64::MAX, lock)?;
            self.fill_all(next.packages.all()?, &next)?;
            self.mend_trees(&next, lock)?;
            self.store.switch(&[], number, lock)?;
            self.finish(&[], next.packages.all()?, &next, lock)?;
        }
        Ok(Some(Outcome { dry_run: lock.is_none(), generation: lock.map(|_| number), changes, ..Outcome::default() }))
    }
}

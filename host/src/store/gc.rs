//! Deleting old generations, and the prefixes that only they used. Any error stops it, and never
//! means "unused".

use super::{State, Store};
use crate::disk::walk;
use crate::model::error::Damaged;
use crate::model::failure::Failure;
use crate::model::generation::PrefixId;
use crate::model::notice::Notice;
use crate::model::settings::Settings;
use anyhow::{Result, bail};
use std::collections::HashSet;

pub struct Garbage {
    pub generations: Vec<u64>,
    pub prefixes: Vec<PrefixId>,
    pub bytes: u64,
    kept: Vec<State>,
}

impl Store {
    /// What is not needed by the current generation and the `keep` before it.
    pub fn find_garbage(&self, keep: usize) -> Result<Garbage> {
        let current = self.state()?.whole()?.generation.number;
        let mut generations = self.generation_numbers()?;
        let earlier = generations.partition_point(|&number| number < current);
        let mut kept = Vec::new();
        for number in generations.split_off(earlier.saturating_sub(keep)) {
            match self.state_of(number).and_then(State::whole) {
                Err(error) if error.is::<Damaged>() => {
                    bail!(Failure::KeptGenerationDamaged(number))
                }
                other => kept.push(other?),
            }
        }
        // Listed before the leases are, so that a prefix which is being made meanwhile is in
        // neither list or in both.
        let recorded = self.recorded_ids()?;
        let mut leased = self.leased()?;
        leased.extend(self.in_use()?);
        let used = self.used_by(&kept)?;
        let mut prefixes = Vec::new();
        for id in recorded
            .into_iter()
            .filter(|id| !leased.contains(id) && !used.contains(id))
        {
            match self.recorded_entry(&id)? {
                Some(_) => prefixes.push(id),
                None => self
                    .reporter
                    .notice(Notice::UnrecordedPrefixStays(self.prefix(&id))),
            }
        }
        // A newer sinew's generation stops it too.
        self.damaged_generations()?;
        let bytes = prefixes.iter().map(|id| self.size_of(id)).sum();
        Ok(Garbage {
            generations,
            prefixes,
            bytes,
            kept,
        })
    }

    /// Gives what it deleted.
    pub fn collect_garbage(&mut self, keep: usize) -> Result<Garbage> {
        let _lock = self.lock()?;
        let garbage = self.find_garbage(keep)?;
        let damaged = self.damaged_generations()?;
        for &number in &garbage.generations {
            if damaged.contains(&number) {
                self.set_generation_aside(number)?;
            } else {
                self.remove_generation(number)?;
            }
        }
        // No generation may come back after a power cut to find its files gone.
        self.flush()?;
        let lists: Vec<&str> = garbage
            .kept
            .iter()
            .map(|state| &*state.packages.name)
            .collect();
        self.keep_package_lists(&lists)?;
        for id in &garbage.prefixes {
            let prefix = self.open(id, &Settings::default())?;
            self.discard(prefix)?;
        }
        Ok(garbage)
    }

    /// The prefixes that the generations have, and all that are built into those.
    fn used_by(&self, kept: &[State]) -> Result<HashSet<PrefixId>> {
        let mut pending: Vec<PrefixId> = Vec::new();
        for state in kept {
            pending.extend(state.with_retained()?.map(|installed| installed.id.clone()));
        }
        let mut used = HashSet::new();
        while let Some(id) = pending.pop() {
            if used.insert(id.clone()) {
                pending.extend(self.references_of(&id)?);
            }
        }
        Ok(used)
    }

    /// The bytes that a prefix and its spare copy take, as far as they can be listed.
    fn size_of(&self, id: &PrefixId) -> u64 {
        let items = walk::walk(&self.prefix(id), |_| true).unwrap_or_default();
        let all = items
            .into_iter()
            .map(|item| item.metadata)
            .chain(self.spare_copy(id).metadata());
        all.filter(std::fs::Metadata::is_file)
            .map(|metadata| metadata.len())
            .sum()
    }
}

//! The one way in which the store goes from a generation to the next.

use super::claims::Claims;
use super::lock::Lock;
use super::{State, Store};
use crate::decide::bindings::by_id;
use crate::decide::succession;
use crate::disk;
use crate::model::change::Change;
use crate::model::failure::Failure;
use crate::model::generation::Installed;
use crate::model::layout::Edit;
use crate::model::notice::Notice;
use anyhow::Result;

/// A change that has been worked out and checked, and of which nothing is written yet.
pub struct Transition {
    /// What it was worked out from.
    pub base: State,
    /// It gets its number and its entry in the history when it is applied.
    pub next: State,
    pub edits: Vec<Edit>,
    /// The packages whose prefixes may need files added or removed.
    pub touched: Vec<Installed>,
    /// The table for the new packages, unless the one on the disk will do.
    pub claims: Option<Claims>,
}

pub enum Applied {
    Generation(u64),
    /// Another run changed the store first, so the change must be worked out again.
    Stale,
}

impl Store {
    pub fn apply(&mut self, mut transition: Transition, changes: &[Change]) -> Result<Applied> {
        let lock = self.lock()?;
        if self.is_stale(&transition)? {
            return Ok(Applied::Stale);
        }
        let number = self.next_number(transition.base.generation.number);
        self.describe(&mut transition.next, number, changes);
        if let Err(error) = self.switch_to(&transition, &lock) {
            // If this fails too, the next command tries again.
            let _ = self.recover(&lock);
            return Err(error);
        }
        let Transition {
            base,
            next,
            edits,
            touched,
            claims,
        } = transition;
        let tidied = self
            .settle(&edits, number, &lock)
            .and_then(|()| self.tidy_up(&touched, &next, &lock));
        tidied.map_err(|source| Failure::TidyingFailed {
            generation: number,
            source,
        })?;
        if let Some(claims) = claims {
            self.save_claims(&base.packages.name, &next.packages.name, &claims);
        }
        Ok(Applied::Generation(number))
    }

    /// `gc` makes no generation, but may have taken a prefix that was to come back.
    fn is_stale(&mut self, Transition { base, touched, .. }: &Transition) -> Result<bool> {
        let mut is_stale = self.state()?.generation != base.generation;
        for Installed { id, .. } in touched {
            let has_record =
                disk::is_taken(&self.entry_file(id)) || disk::is_taken(&self.spare_copy(id));
            if !has_record && !self.entry(id)?.is_lost {
                self.entries.remove(id);
                is_stale = true;
            }
        }
        Ok(is_stale)
    }

    fn switch_to(
        &mut self,
        Transition {
            base,
            next,
            edits,
            touched,
            ..
        }: &Transition,
        lock: &Lock,
    ) -> Result<()> {
        if !self.has_frame() {
            self.restore_frame(base, lock)?;
        }
        self.begin(base, next, base.generation.number, lock)?;
        for Installed { id, .. } in touched {
            let prefix = self.open(id, &next.generation.choices.settings)?;
            self.fill(&prefix)?;
        }
        if next.packages.name != base.packages.name {
            self.carry_over_to_arrivals(base, next)?;
        }
        self.switch(edits, next.generation.number, lock)
    }

    /// Gives each new build the settings and data of the one before it, and says what stays behind.
    fn carry_over_to_arrivals(&mut self, base: &State, next: &State) -> Result<()> {
        let before = base.packages.all()?;
        let after = by_id(next.packages.all()?);
        let settings = &next.generation.choices.settings;
        let fresh = self.leased()?;
        for arrival in crate::decide::changes::only_in(next.packages.all()?, before) {
            let Some(former) = succession::predecessor(arrival, before, &after) else {
                continue;
            };
            let former = self.open(&former.id, settings)?;
            let left_behind = if fresh.contains(&arrival.id) {
                let successor = self.open(&arrival.id, settings)?;
                let carried = self.carry_over(&former, &successor)?;
                if !carried.copied.is_empty() {
                    self.reporter.notice(Notice::CarriedOver {
                        package: (&arrival.package).into(),
                        paths: carried.copied,
                    });
                }
                for path in carried.beside {
                    self.reporter.notice(Notice::NewFileBeside {
                        package: (&arrival.package).into(),
                        path,
                    });
                }
                carried.left_behind
            } else {
                self.changed_state(&former)?
            };
            if !after.contains_key(&former.id) && !left_behind.is_empty() {
                self.reporter.notice(Notice::LeftBehind {
                    prefix: former.path,
                    paths: left_behind,
                });
            }
        }
        Ok(())
    }
}

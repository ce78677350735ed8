//! What was fetched only for builds. It is in no generation, so it stays until the next `gc`.

use super::Store;
use super::lease::Lease;
use crate::model::generation::PrefixId;
use crate::model::package::Entry;
use crate::model::settings::Settings;
use anyhow::Result;
use std::rc::Rc;

/// Stands for the version in the name of a tool's prefix.
pub const TOOL: &str = "for-builds";

pub struct Tool {
    pub id: PrefixId,
    pub entry: Rc<Entry>,
}

impl Store {
    /// The newest first.
    pub fn tools(&mut self) -> Result<Vec<Tool>> {
        let mut ids = self.recorded_ids()?;
        let unfinished = self.leased()?;
        ids.retain(|id| id.contains(&format!("-{TOOL}-")) && !unfinished.contains(id));
        let mut tools = Vec::new();
        for id in ids {
            if let Ok(entry) = self.entry(&id)
                && entry.origin.is_for_build()
            {
                tools.push(Tool { id, entry });
            }
        }
        tools.sort_by(|left, right| {
            right
                .entry
                .manifest
                .package
                .version
                .cmp(&left.entry.manifest.package.version)
        });
        Ok(tools)
    }

    /// Lets a tool that was just added outlast this run.
    pub fn keep_tool(&mut self, id: &PrefixId, lease: &Lease) -> Result<()> {
        self.flush()?;
        lease.share(id)
    }

    /// Takes a kept tool for this run, and restores any of its files that are gone. False if it
    /// cannot be used.
    pub fn use_tool(&mut self, id: &PrefixId, lease: &Lease, settings: &Settings) -> Result<bool> {
        let _lock = self.lock()?;
        if self.recorded_entry(id)?.is_none() {
            return Ok(false);
        }
        lease.share(id)?;
        let prefix = self.open(id, settings)?;
        Ok(self.fill(&prefix).is_ok())
    }
}

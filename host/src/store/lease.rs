//! Work in progress. A lease is a locked folder under `tmp` that also lists the prefixes allotted to it, so that
//! whatever a killed run leaves can be told from what a running one is still using.

use super::{Lock, Store};
use crate::disk::{self, Doing};
use crate::model::generation::PrefixId;
use crate::model::package::Identity;
use anyhow::Result;
use std::collections::HashSet;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

const OWNS: &str = "owns-";

pub struct Lease<'s> {
    store: &'s Store,
    pub folder: PathBuf,
    _held: Option<File>,
}

fn owned_by(folder: &Path) -> Vec<PrefixId> {
    disk::names_in(folder).unwrap_or_default().iter().filter_map(|name| name.strip_prefix(OWNS)?.parse().ok()).collect()
}

impl Lease<'_> {
    /// A new, empty prefix. It is removed again unless a generation comes to use it.
    pub fn allot(&self, package: &Identity) -> Result<PrefixId> {
        let id = PrefixId::new(package, &disk::random_hex(12))?;
        disk::link("prefix", &self.folder.join(format!("{OWNS}{id}")))?;
        disk::make_folder(&self.store.prefix(&id))?;
        Ok(id)
    }

    /// Hands a prefix over to the generation that was just committed.
    pub fn release(&self, id: &PrefixId, _: &Lock) -> Result<()> {
        disk::remove_file(&self.folder.join(format!("{OWNS}{id}")))
    }

    /// A new folder to work in.
    pub fn scratch(&self, purpose: &str) -> Result<PathBuf> {
        let folder = self.folder.join(format!("{purpose}-{}", disk::random_hex(6)));
        disk::make_folder(&folder).map(|()| folder)
    }
}

impl Drop for Lease<'_> {
    fn drop(&mut self) {
        // What cannot be cleared now is cleared by the next command. So is a half-made switch, which goes first.
        let ids = owned_by(&self.folder);
        if let Ok(unused) = self.store.unused_among(&ids)
            && (unused.len() == ids.len() || !self.store.has_pending())
        {
            let _ = self.store.clear_lease(&self.folder, &unused);
        }
    }
}

impl Store {
    pub fn lease(&self) -> Result<Lease<'_>> {
        loop {
            let folder = self.home.join("tmp").join(disk::random_hex(12));
            disk::with_parents(&folder, || fs::create_dir(&folder))?;
            // Another run may take it for abandoned in the moment before it is locked.
            let Some(held) = disk::if_present(File::open(&folder)).doing("open", &folder)? else { continue };
            held.lock().doing("lock", &folder)?;
            if folder.exists() {
                return Ok(Lease { store: self, folder, _held: Some(held) });
            }
        }
    }

    /// A folder to work in that is outside the store, for a run that must leave the store alone.
    pub fn lease_elsewhere(&self) -> Result<Lease<'_>> {
        let folder =
            tempfile::Builder::new().prefix("sinew-").tempdir().doing("write in", std::env::temp_dir())?.keep();
        Ok(Lease { store: self, folder: disk::places::resolved(&folder), _held: None })
    }

    fn lease_folders(&self) -> Vec<PathBuf> {
        let top = self.home.join("tmp");
        disk::names_in(&top).unwrap_or_default().iter().map(|name| disk::join(&top, name)).collect()
    }

    /// The prefixes that belong to work in progress.
    pub fn leased(&self) -> HashSet<PrefixId> {
        self.lease_folders().iter().flat_map(|folder| owned_by(folder)).collect()
    }

    /// Those that no generation has.
    fn unused_among(&self, ids: &[PrefixId]) -> Result<Vec<PrefixId>> {
        let mut used = HashSet::new();
        for number in if ids.is_empty() { Vec::new() } else { self.generation_numbers()? } {
            used.extend(self.state_of(number).iter().flat_map(|state| state.packages.keyed()).map(|(key, _)| key));
        }
        Ok(ids.iter().filter(|id| !used.contains(&super::id_key(id))).cloned().collect())
    }

    fn clear_lease(&self, folder: &Path, unused: &[PrefixId]) -> Result<()> {
        for id in unused {
            disk::remove_tree(&self.prefix(id))?;
            self.remove_records(id)?;
        }
        disk::remove_tree(folder)
    }

    fn abandoned(&self) -> impl Iterator<Item = (File, PathBuf)> {
        self.lease_folders()
            .into_iter()
            .filter_map(|folder| Some((File::open(&folder).ok().filter(|file| file.try_lock().is_ok())?, folder)))
    }

    pub fn has_abandoned_work(&self) -> bool {
        self.abandoned().next().is_some()
    }

    pub fn clear_abandoned_work(&self, _: &Lock) -> Result<()> {
        self.abandoned()
            .try_for_each(|(_held, folder)| self.clear_lease(&folder, &self.unused_among(&owned_by(&folder))?))
    }
}

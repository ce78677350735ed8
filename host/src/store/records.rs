//! What the store keeps beside each prefix: its record, a spare copy of that and of every file, and
//! the credentials of its origin, if it has any.

use super::Store;
use super::generations::read_record;
use crate::disk::{self, blobs};
use crate::model::error::Damaged;
use crate::model::generation::PrefixId;
use crate::model::input;
use crate::model::notice::AsideReason;
use crate::model::package::{Entry, Origin};
use anyhow::{Context, Result};
use std::io::Read;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::rc::Rc;

/// Starts a zstd frame that decoders skip. The spare copy has the record in one.
const SKIPPED_FRAME: [u8; 4] = [0x50, 0x2A, 0x4D, 0x18];
/// Every install waits for this. Level 1 saves a tenth of the room, and takes half as long again.
const SPARE_COPY_LEVEL: i32 = -1;
/// For the spare copy, which may hold private files, and for credentials.
const PRIVATE: u32 = 0o600;

impl Store {
    pub fn entry_file(&self, id: &PrefixId) -> PathBuf {
        self.home.join(format!("entries/{id}.json"))
    }

    pub fn spare_copy(&self, id: &PrefixId) -> PathBuf {
        self.home.join(format!("entries/{id}.tar.zst"))
    }

    fn credentials_file(&self, id: &PrefixId) -> PathBuf {
        self.home.join(format!("entries/{id}.credentials"))
    }

    fn read_entry_file(&self, id: &PrefixId) -> Result<Option<Entry>> {
        let file = self.entry_file(id);
        let Some(bytes) = read_record(&file)? else {
            return Ok(None);
        };
        match input::from_record(&bytes, &format!("the record {}", file.display())) {
            Err(error) if error.is::<Damaged>() => Ok(None),
            other => other.map(Some),
        }
    }

    fn spare_record(&self, id: &PrefixId) -> Option<Entry> {
        let mut file = disk::open_regular(&self.spare_copy(id)).ok()?;
        let mut frame = [[0; 4]; 2];
        file.read_exact(frame.as_flattened_mut())
            .ok()
            .filter(|()| frame[0] == SKIPPED_FRAME)?;
        let record = zstd::decode_all(file.take(u32::from_le_bytes(frame[1]).into())).ok()?;
        input::from_record(&record, "").ok()
    }

    /// `None` if both copies of the record are lost.
    pub fn recorded_entry(&self, id: &PrefixId) -> Result<Option<Entry>> {
        Ok(self.read_entry_file(id)?.or_else(|| self.spare_record(id)))
    }

    /// The record, or for an installed package whose record is lost, as much as the view shows of
    /// it.
    pub fn entry(&mut self, id: &PrefixId) -> Result<Rc<Entry>> {
        if let Some(entry) = self.entries.get(id) {
            return Ok(entry.clone());
        }
        let entry = match self.recorded_entry(id)? {
            Some(entry) => entry,
            None => self.stand_in_for(id)?,
        };
        let entry = Rc::new(entry);
        self.entries.insert(id.clone(), entry.clone());
        Ok(entry)
    }

    /// With its credentials, to get the package again.
    pub fn origin(&mut self, id: &PrefixId) -> Result<Origin> {
        let mut origin = self.entry(id)?.origin.clone();
        let kept = read_record(&self.credentials_file(id))?;
        if let Some(credentials) = kept.and_then(|bytes| serde_json::from_slice(&bytes).ok()) {
            origin.restore_credentials(credentials);
        }
        Ok(origin)
    }

    /// Every prefix that has a record or a spare copy.
    pub fn recorded_ids(&self) -> Result<Vec<PrefixId>> {
        let names = disk::names_in(&self.home.join("entries"))?;
        let stems = names
            .iter()
            .filter_map(|name| name.strip_suffix(".json").or(name.strip_suffix(".tar.zst")));
        let mut ids: Vec<PrefixId> = stems.filter_map(|stem| stem.parse().ok()).collect();
        ids.retain(PrefixId::is_well_formed);
        ids.dedup();
        Ok(ids)
    }

    /// Moves the credentials out of a new record, into a file that only the user can read.
    pub(super) fn keep_credentials(&mut self, id: &PrefixId, entry: &mut Entry) -> Result<()> {
        let Some(credentials) = entry.origin.take_credentials() else {
            return Ok(());
        };
        let file = self.credentials_file(id);
        disk::create_file(&file, PRIVATE)?.write_all(&serde_json::to_vec(&credentials)?)?;
        self.wrote_file(&file);
        Ok(())
    }

    /// `sources` says where each of the manifest's files is.
    pub(super) fn write_spare_copy(
        &mut self,
        file: &Path,
        entry: &Entry,
        sources: &[PathBuf],
    ) -> Result<()> {
        let record = zstd::bulk::compress(&serde_json::to_vec(entry)?, SPARE_COPY_LEVEL)?;
        let frame = [
            &SKIPPED_FRAME,
            &u32::try_from(record.len())?.to_le_bytes(),
            &*record,
        ]
        .concat();
        let mut output = BufWriter::new(disk::create_file(file, PRIVATE)?);
        output.write_all(&frame)?;
        blobs::write(&entry.manifest.files, sources, SPARE_COPY_LEVEL, output)
            .with_context(|| format!("cannot write {}", file.display()))?;
        self.wrote_file(file);
        Ok(())
    }

    pub(super) fn write_entry_file(&mut self, file: &Path, entry: &Entry) -> Result<()> {
        disk::create_file(file, 0o644)?.write_all(&serde_json::to_vec(entry)?)?;
        self.wrote_file(file);
        Ok(())
    }

    pub fn has_sound_entry_file(&self, id: &PrefixId) -> Result<bool> {
        Ok(self.read_entry_file(id)?.is_some())
    }

    /// Another user's spare copy cannot be read, and is given the benefit of the doubt.
    pub fn has_sound_spare_copy(&mut self, id: &PrefixId) -> Result<bool> {
        let entry = self.entry(id)?;
        Ok(match disk::open_regular(&self.spare_copy(id)) {
            Ok(file) => {
                self.spare_record(id).is_some() && blobs::check(file, &entry.manifest.files).is_ok()
            }
            Err(error) => error.kind() == std::io::ErrorKind::PermissionDenied,
        })
    }

    /// Writes one of a prefix's records afresh. What was there is damaged, and so is not known to
    /// be sinew's.
    fn rewrite(
        &mut self,
        file: &Path,
        write: impl FnOnce(&mut Self, &Path) -> Result<()>,
    ) -> Result<()> {
        let lease = self.lease()?;
        let staged = lease.folder.join("record");
        write(self, &staged)?;
        self.flush()?;
        if disk::is_taken(file) {
            self.set_aside(file, AsideReason::Damaged)?;
        }
        disk::rename(&staged, file)?;
        self.wrote_name(file);
        Ok(())
    }

    pub fn restore_entry_file(&mut self, id: &PrefixId) -> Result<()> {
        let entry = self.entry(id)?;
        self.rewrite(&self.entry_file(id), |store, staged| {
            store.write_entry_file(staged, &entry)
        })
    }

    /// `sources` are the manifest's files, each as it was installed.
    pub fn restore_spare_copy(&mut self, id: &PrefixId, sources: &[PathBuf]) -> Result<()> {
        let entry = self.entry(id)?;
        self.rewrite(&self.spare_copy(id), |store, staged| {
            store.write_spare_copy(staged, &entry, sources)
        })
    }

    pub(super) fn remove_records(&self, id: &PrefixId) -> Result<()> {
        disk::remove_file(&self.credentials_file(id))?;
        disk::remove_file(&self.spare_copy(id))?;
        disk::remove_file(&self.entry_file(id))
    }
}

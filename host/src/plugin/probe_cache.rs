//! Probes' answers, kept for as long as every file that they looked at stays as it was.

use crate::disk;
use crate::machine::{Stamps, locked, stamp_of};
use crate::model::finding::Findings;
use foldhash::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

pub struct ProbeCache {
    folder: PathBuf,
    /// What this run has seen. Most answers rest on the same files, such as the loader's settings.
    seen: Mutex<HashMap<String, u64>>,
}

impl ProbeCache {
    pub fn at(folder: PathBuf) -> Self {
        Self {
            folder,
            seen: Mutex::default(),
        }
    }

    pub fn forget_what_was_seen(&self) {
        locked(&self.seen).clear();
    }

    fn still_hold(&self, stamps: &[(&str, u64)]) -> bool {
        let mut seen = locked(&self.seen);
        stamps.iter().all(|&(path, stamp)| match seen.get(path) {
            Some(&now) => now == stamp,
            None => *seen.entry(path.into()).or_insert(stamp_of(path)) == stamp,
        })
    }

    pub fn load(&self, key: &str) -> Option<Findings> {
        let bytes = disk::trust::read_cached(&self.folder.join(key))?;
        let record = sound_record(&bytes)?;
        let (stamps, findings): (Vec<(&str, u64)>, &str) = postcard::from_bytes(record).ok()?;
        self.still_hold(&stamps)
            .then(|| serde_json::from_str(findings).ok())?
    }

    /// A cache that cannot be written only costs time.
    pub fn save(&self, key: &str, stamps: &Stamps, findings: &Findings) {
        let encode = |findings: String| postcard::to_stdvec(&(stamps, findings)).ok();
        if let Some(mut record) = serde_json::to_string(findings).ok().and_then(encode) {
            record.extend(checksum(&record));
            let _ = disk::trust::write_cached(&self.folder.join(key), &record, 0o600);
        }
    }
}

fn checksum(record: &[u8]) -> [u8; 4] {
    crc32fast::hash(record).to_le_bytes()
}

fn sound_record(bytes: &[u8]) -> Option<&[u8]> {
    let (record, sum) = bytes.split_last_chunk()?;
    (!record.is_empty() && *sum == checksum(record)).then_some(record)
}

/// Whether a file is an answer that sinew kept.
pub fn is_answer(file: &Path) -> bool {
    let has_key = file
        .file_name()
        .and_then(|name| name.to_str())
        .is_some_and(crate::model::text::is_sha256);
    has_key && disk::trust::read_cached(file).is_some_and(|bytes| sound_record(&bytes).is_some())
}

//! Probes' answers, kept for as long as every file that they looked at stays as it was.

use crate::disk;
use crate::machine::{Stamps, stamp_of};
use crate::model::finding::Findings;
use std::path::Path;

pub fn load(file: &Path) -> Option<Findings> {
    let bytes = std::fs::read(file).ok()?;
    let (record, _) =
        bytes.split_last_chunk().filter(|(record, sum)| **sum == crc32fast::hash(record).to_le_bytes())?;
    let (stamps, findings): (Vec<(std::borrow::Cow<str>, u64)>, Findings) = serde_json::from_slice(record).ok()?;
    stamps.iter().all(|(path, stamp)| stamp_of(path) == *stamp).then_some(findings)
}

/// A cache that cannot be written only costs time.
pub fn save(file: &Path, stamps: &Stamps, findings: &Findings) {
    if let Ok(mut record) = serde_json::to_vec(&(Vec::from_iter(stamps), findings)) {
        record.extend(crc32fast::hash(&record).to_le_bytes());
        let _ = disk::write_whole(file, &record, 0o600);
    }
}

//! Probes' answers, kept for as long as every file that they looked at stays as it was.

use crate::disk::{self, trust::OwnFolder};
use crate::machine::absence::Witnesses;
use crate::machine::{Stamped, Stamps, locked, stamp_of};
use crate::model::finding::Findings;
use foldhash::HashMap;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, OnceLock};

/// Part of every key, so that releases which share a cache never read each other's records.
pub const RECORD_FORMAT: u32 = 2;

#[derive(Serialize, Deserialize)]
struct Record<'a> {
    #[serde(borrow)]
    files: Vec<Stamped<'a>>,
    absences: Vec<Absences<'a>>,
    findings: &'a str,
}

/// Most of what a probe looks for is not there. These need a look only if their folder has changed.
#[derive(Serialize, Deserialize)]
struct Absences<'a> {
    #[serde(borrow)]
    folder: Stamped<'a>,
    paths: Vec<&'a str>,
}

impl<'a> Record<'a> {
    fn new(stamps: &'a Stamps, findings: &'a str, witnesses: &mut Witnesses) -> Self {
        let mut files = Vec::new();
        let mut by_witness: BTreeMap<Stamped, Vec<&str>> = BTreeMap::new();
        for (path, &stamp) in stamps {
            match (stamp == 0).then(|| witnesses.of(path)).flatten() {
                Some(witness) => by_witness.entry(witness).or_default().push(path),
                None => files.push(Stamped { path, stamp }),
            }
        }
        let absences = by_witness
            .into_iter()
            .map(|(folder, paths)| Absences { folder, paths });
        Self {
            files,
            absences: absences.collect(),
            findings,
        }
    }
}

pub struct ProbeCache {
    folder: PathBuf,
    opened: OnceLock<OwnFolder>,
    /// What this run has seen. Most answers rest on the same files, such as the loader's settings.
    seen: Mutex<HashMap<String, u64>>,
    witnesses: Mutex<Witnesses>,
}

impl ProbeCache {
    pub fn at(folder: PathBuf) -> Self {
        Self {
            folder,
            opened: OnceLock::new(),
            seen: Mutex::default(),
            witnesses: Mutex::default(),
        }
    }

    pub fn forget_what_was_seen(&self) {
        locked(&self.seen).clear();
    }

    fn still_holds(&self, record: &Record) -> bool {
        let mut seen = locked(&self.seen);
        let mut stamp_now = |path: &str| match seen.get(path) {
            Some(&stamp) => stamp,
            None => *seen.entry(path.into()).or_insert(stamp_of(path)),
        };
        let mut files = record.files.iter();
        files.all(|file| stamp_now(file.path) == file.stamp)
            && record.absences.iter().all(|Absences { folder, paths }| {
                stamp_now(folder.path) == folder.stamp
                    || paths.iter().all(|path| stamp_now(path) == 0)
            })
    }

    fn read(&self, key: &str) -> Option<Vec<u8>> {
        if self.opened.get().is_none() {
            let _ = self.opened.set(OwnFolder::open(&self.folder)?);
        }
        self.opened.get()?.read(key)
    }

    pub fn load(&self, key: &str) -> Option<Findings> {
        let bytes = self.read(key)?;
        let record: Record = postcard::from_bytes(sound_record(&bytes)?).ok()?;
        self.still_holds(&record)
            .then(|| serde_json::from_str(record.findings).ok())?
    }

    /// A cache that cannot be written only costs time.
    pub fn save(&self, key: &str, stamps: &Stamps, findings: &Findings) {
        let encode = |findings: String| {
            let record = Record::new(stamps, &findings, &mut locked(&self.witnesses));
            postcard::to_stdvec(&record).ok()
        };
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

//! Finding the paths of other prefixes in a package's files.

use super::Store;
use crate::disk::{self, walk};
use crate::model::generation::PrefixId;
use crate::model::text;
use crate::parallel;
use anyhow::Result;
use std::path::{Path, PathBuf};

/// Below this size, reading a file is quicker than mapping it.
const SMALL_FILE: u64 = 64 * 1024;

/// Gives the parts of a file's content that matter at run time.
pub type Relevant = fn(&[u8]) -> Vec<&[u8]>;

fn is_id_character(byte: &u8) -> bool {
    byte.is_ascii_alphanumeric() || b"-_.+~".contains(byte)
}

/// The prefixes in the folder `store` that the bytes name.
fn named_in(store: &Path, bytes: &[u8]) -> Vec<PrefixId> {
    let start = store.join("").into_os_string().into_encoded_bytes();
    let mut ids: Vec<PrefixId> = Vec::new();
    for at in memchr::memmem::find_iter(bytes, &start) {
        let name: String = bytes[at + start.len()..]
            .iter()
            .take_while(|byte| is_id_character(byte))
            .take(128)
            .map(|&byte| char::from(byte))
            .collect();
        // A sentence may go on with a full stop.
        let id = name
            .trim_end_matches('.')
            .parse()
            .ok()
            .filter(PrefixId::is_well_formed);
        ids.extend(id.filter(|id| !ids.contains(id)));
    }
    ids.retain(|id| disk::is_taken(&disk::join(store, id)));
    ids
}

fn named_by(store: &Path, file: &Path, relevant: Relevant) -> Result<Vec<PrefixId>> {
    let mut ids = Vec::new();
    let is_small = fs_err::metadata(file)?.len() <= SMALL_FILE;
    let mut search = |bytes: &[u8]| {
        let parts = relevant(bytes);
        ids.extend(parts.iter().flat_map(|part| named_in(store, part)));
    };
    match if is_small {
        None
    } else {
        disk::map_unless_bulky(file)?
    } {
        Some(content) => search(&content),
        None => disk::scan(file, search)?,
    }
    Ok(ids)
}

impl Store {
    pub fn prefixes_named_by(&self, file: &Path, relevant: Relevant) -> Result<Vec<PrefixId>> {
        named_by(&self.prefixes(), file, relevant)
    }

    /// The prefixes that a package's files and links name, other than its own.
    pub fn references_in<'t>(
        &self,
        own: &PrefixId,
        files: &[PathBuf],
        link_targets: impl Iterator<Item = &'t str>,
        relevant: Relevant,
    ) -> Result<Vec<PrefixId>> {
        let store = self.prefixes();
        let mut ids: Vec<PrefixId> = link_targets
            .flat_map(|target| named_in(&store, text::to_os(target).as_encoded_bytes()))
            .collect();
        for named in parallel::map_files(files, |file| named_by(&store, file, relevant)) {
            ids.extend(named?);
        }
        ids.retain(|id| id != own);
        ids.sort_by(|left, right| left.cmp(right));
        ids.dedup();
        Ok(ids)
    }

    /// What an installed prefix refers to. Where its record does not say, its files are read.
    pub fn references_of(&self, id: &PrefixId) -> Result<Vec<PrefixId>> {
        if let Some(references) = self.recorded_entry(id)?.and_then(|entry| entry.references) {
            return Ok(references);
        }
        let prefix = self.prefix(id);
        if !prefix.is_dir() {
            return Ok(Vec::new());
        }
        let mut files = Vec::new();
        let mut targets = Vec::new();
        for item in walk::walk(&prefix, |_| true)? {
            let path = disk::join(&prefix, &item.path);
            if item.metadata.is_symlink() {
                targets.push(text::from_os(fs_err::read_link(path)?));
            } else if item.metadata.is_file() {
                files.push(path);
            }
        }
        self.references_in(id, &files, targets.iter().map(String::as_str), |bytes| {
            vec![bytes]
        })
    }
}

//! A sorted table from keys to the installed packages that are filed under them. It is derived, so
//! a missing, stale or damaged one is simply made again.

use super::Store;
use crate::disk;
use std::ops::Deref;
use std::path::PathBuf;

const ROW: usize = 16;

/// A key, and a package's [`super::id_key`].
pub type ClaimRow = (u64, u64);

pub struct Claims(Box<dyn Deref<Target = [u8]>>);

fn decode(row: &[u8; ROW]) -> ClaimRow {
    let both = u128::from_be_bytes(*row);
    ((both >> 64) as u64, both as u64)
}

fn seal(list_name: &str, rows: &[u8]) -> [u8; 4] {
    let mut hasher = crc32fast::Hasher::new_with_initial(crc32fast::hash(list_name.as_bytes()));
    hasher.update(rows);
    hasher.finalize().to_le_bytes()
}

impl Claims {
    pub fn new(mut rows: Vec<ClaimRow>) -> Self {
        rows.sort();
        rows.dedup();
        let encoded: Vec<[u8; ROW]> = rows
            .into_iter()
            .map(|(key, id)| (u128::from(key) << 64 | u128::from(id)).to_be_bytes())
            .collect();
        Self(Box::new(encoded.into_flattened()))
    }

    fn encoded(&self) -> &[[u8; ROW]] {
        self.0.as_chunks().0
    }

    pub fn rows(&self) -> impl Iterator<Item = ClaimRow> {
        self.encoded().iter().map(decode)
    }

    pub fn filed_under(&self, key: u64) -> impl Iterator<Item = u64> {
        let start = self.encoded().partition_point(|row| decode(row).0 < key);
        self.encoded()[start..]
            .iter()
            .map(decode)
            .take_while(move |row| row.0 == key)
            .map(|row| row.1)
    }
}

impl Store {
    /// It is named after the list's hash, which no file of anyone else's is.
    fn claims_file(&self, list_name: &str) -> PathBuf {
        self.home.join(format!("package-lists/{list_name}.claims"))
    }

    /// The table for this package list, if it is on the disk and sound.
    pub fn claims(&self, list_name: &str) -> Option<Claims> {
        let bytes = disk::map_file(&self.claims_file(list_name)).ok()?;
        let is_sound = bytes
            .split_last_chunk()
            .is_some_and(|(rows, sum)| *sum == seal(list_name, rows));
        is_sound.then(|| Claims(Box::new(bytes)))
    }

    /// Only the current list's table is kept. One that cannot be written only costs time.
    pub fn save_claims(&self, former_list: &str, list_name: &str, claims: &Claims) {
        let _ = self.remove_claims(former_list);
        if !list_name.is_empty() {
            let rows = claims.encoded().as_flattened();
            let _ = disk::write_whole(
                &self.claims_file(list_name),
                &[rows, &seal(list_name, rows)].concat(),
                0o644,
            );
        }
    }

    pub(super) fn remove_claims(&self, list_name: &str) -> anyhow::Result<()> {
        if list_name.is_empty() {
            Ok(())
        } else {
            disk::remove_file(&self.claims_file(list_name))
        }
    }
}

//! A sorted table from keys to the installed packages that are filed under them. It is derived, so a missing, stale or
//! damaged one is simply made again.

use super::Store;
use crate::disk;
use std::ops::Deref;

const ROW: usize = 16;

/// A key, and a package's [`super::id_key`].
pub type Row = (u64, u64);

pub struct Claims(Box<dyn Deref<Target = [u8]>>);

fn decode(row: &[u8; ROW]) -> Row {
    let both = u128::from_be_bytes(*row);
    ((both >> 64) as u64, both as u64)
}

fn seal(list_name: &str, rows: &[u8]) -> [u8; 4] {
    let mut hasher = crc32fast::Hasher::new_with_initial(crc32fast::hash(list_name.as_bytes()));
    hasher.update(rows);
    hasher.finalize().to_le_bytes()
}

impl Claims {
    pub fn new(mut rows: Vec<Row>) -> Self {
        rows.sort();
        rows.dedup();
        let encoded: Vec<[u8; ROW]> =
            rows.into_iter().map(|(key, id)| (u128::from(key) << 64 | u128::from(id)).to_be_bytes()).collect();
        Self(Box::new(encoded.into_flattened()))
    }

    fn encoded(&self) -> &[[u8; ROW]] {
        self.0.as_chunks().0
    }

    pub fn rows(&self) -> impl Iterator<Item = Row> {
        self.encoded().iter().map(decode)
    }

    pub fn filed_under(&self, key: u64) -> impl Iterator<Item = u64> {
        let start = self.encoded().partition_point(|row| decode(row).0 < key);
        self.encoded()[start..].iter().map(decode).take_while(move |row| row.0 == key).map(|row| row.1)
    }
}

impl Store {
    /// The table, if the one on the disk is for this package list.
    pub fn claims(&self, list_name: &str) -> Option<Claims> {
        let bytes = disk::map(&std::fs::File::open(self.home.join("claims")).ok()?).ok()?;
        let is_sound = bytes.split_last_chunk().is_some_and(|(rows, sum)| *sum == seal(list_name, rows));
        is_sound.then(|| Claims(Box::new(bytes)))
    }

    pub fn save_claims(&self, list_name: &str, claims: &Claims) {
        let (file, rows) = (self.home.join("claims"), claims.encoded().as_flattened());
        // Renaming over a file makes some file systems flush it, which a derived table is not worth.
        let _ = disk::remove_file(&file)
            .and_then(|()| disk::write_whole(&file, &[rows, &seal(list_name, rows)].concat(), 0o644));
    }
}

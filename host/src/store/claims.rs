//! A sorted table from keys to the installed packages that are filed under them. It is derived, so
//! a missing, stale or damaged one is simply made again.

use std::ops::Deref;
use std::rc::Rc;

const ROW: usize = 16;

/// A key, and a package's [`super::id_key`].
pub type ClaimRow = (u64, u64);

#[derive(Clone)]
pub struct Claims(Rc<dyn Deref<Target = [u8]>>);

/// A table that was found sound, and the package list that it is for.
pub(super) struct CheckedClaims {
    pub list_name: String,
    pub claims: Claims,
}

fn decode(row: &[u8; ROW]) -> ClaimRow {
    let both = u128::from_be_bytes(*row);
    ((both >> 64) as u64, both as u64)
}

impl Claims {
    pub fn new(mut rows: Vec<ClaimRow>) -> Self {
        rows.sort();
        rows.dedup();
        let encoded: Vec<[u8; ROW]> = rows
            .into_iter()
            .map(|(key, id)| (u128::from(key) << 64 | u128::from(id)).to_be_bytes())
            .collect();
        Self(Rc::new(encoded.into_flattened()))
    }

    pub(super) fn stored(bytes: memmap2::Mmap) -> Self {
        Self(Rc::new(bytes))
    }

    pub(super) fn encoded(&self) -> &[[u8; ROW]] {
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

//! An index as a hash table on the disk, so that resolving reads only the packages that it reaches. It is a cache.
//! Each piece has its own checksum, since checking the whole would cost as much as reading it.
//!
//! The file is a number of buckets, then a reference to the head, one to the list of all packages, one for each
//! bucket, and then the pieces. A bucket is a list of references to packages.

use crate::model::index::{Head, Index, Listed};
use crate::model::text::quick_hash;
use anyhow::Result;
use std::ops::Deref;

/// An offset, a length and a checksum.
const REFERENCE: usize = 12;
const COUNT: usize = 4;
const HEAD: usize = 0;
const EVERYTHING: usize = 1;
const BUCKETS: usize = 2;

pub struct Table(pub Box<dyn Deref<Target = [u8]> + Send + Sync>);

fn bucket_of(key: &str, count: usize) -> usize {
    (quick_hash(&[key]) >> 8) as usize % count
}

/// The checksum starts from the offset, so that a reference of zeros is not a sound one.
fn checksum(offset: u32, piece: &[u8]) -> u32 {
    let mut hasher = crc32fast::Hasher::new_with_initial(!offset);
    hasher.update(piece);
    hasher.finalize()
}

pub fn compile(index: &Index) -> Result<Vec<u8>> {
    let count = index.packages.len() * 2 + 1;
    let mut bytes = vec![0; COUNT + (BUCKETS + count) * REFERENCE];
    let mut append = |piece: &[u8]| -> Result<Vec<u8>> {
        let (offset, length) = (u32::try_from(bytes.len())?, u32::try_from(piece.len())?);
        bytes.extend(piece);
        Ok([offset, length, checksum(offset, piece)].map(u32::to_le_bytes).concat())
    };
    let mut lists = vec![Vec::new(); BUCKETS + count];
    lists[HEAD] = serde_json::to_vec(&index.head)?;
    for listed in &index.packages {
        let reference = append(&serde_json::to_vec(listed)?)?;
        let mut buckets: Vec<usize> = listed.package.keys().iter().map(|key| BUCKETS + bucket_of(key, count)).collect();
        buckets.sort_unstable();
        buckets.dedup();
        buckets.into_iter().chain([EVERYTHING]).for_each(|list| lists[list].extend(&reference));
    }
    let references = lists.iter().map(|list| append(list)).collect::<Result<Vec<_>>>()?.concat();
    let start = [&u32::try_from(count)?.to_le_bytes()[..], &references].concat();
    bytes[..start.len()].copy_from_slice(&start);
    Ok(bytes)
}

/// Each method gives `None` if what it reads is damaged.
impl Table {
    fn follow(&self, reference: &[u8]) -> Option<&[u8]> {
        let [offset, length, sum] = <[[u8; 4]; 3]>::try_from(reference.as_chunks().0).ok()?.map(u32::from_le_bytes);
        self.0.get(offset as usize..)?.get(..length as usize).filter(|piece| checksum(offset, piece) == sum)
    }

    fn list(&self, number: usize) -> Option<&[u8]> {
        self.follow(self.0.get(COUNT + number * REFERENCE..)?.get(..REFERENCE)?)
    }

    fn records(&self, list: usize) -> Option<Vec<&[u8]>> {
        self.list(list)?.chunks(REFERENCE).map(|reference| self.follow(reference)).collect()
    }

    pub fn head(&self) -> Option<Head> {
        serde_json::from_slice(self.list(HEAD)?).ok()
    }

    pub fn count(&self) -> Option<usize> {
        Some(self.list(EVERYTHING)?.len() / REFERENCE)
    }

    pub fn all(&self) -> Option<Vec<Listed>> {
        self.records(EVERYTHING)?.into_iter().map(|record| serde_json::from_slice(record).ok()).collect()
    }

    pub fn look_up(&self, key: &str) -> Option<Vec<Listed>> {
        let count = u32::from_le_bytes(*self.0.first_chunk()?) as usize;
        let everything = self.0.get(COUNT + EVERYTHING * REFERENCE + 4..)?.first_chunk()?;
        (count == u32::from_le_bytes(*everything) as usize / REFERENCE * 2 + 1).then_some(())?;
        // Most of a bucket's strangers can be told without parsing them.
        let stem = key.as_bytes();
        let mentions_key =
            |record: &&[u8]| record.windows(stem.len().max(1)).any(|window| window.eq_ignore_ascii_case(stem));
        let records = self.records(BUCKETS + bucket_of(key, count))?.into_iter().filter(mentions_key);
        records.map(|record| serde_json::from_slice(record).ok()).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_damaged_table_gives_the_right_answer_or_none() {
        let record = std::fs::read(crate::fuzz::frozen("repository/index.json")).unwrap();
        crate::fuzz::mutations_of(&[&record], |bytes| {
            drop(crate::model::input::from_record::<Index>(bytes, "index").map(|index| compile(&index)))
        });
        let whole = compile(&serde_json::from_slice(&record).unwrap()).unwrap();
        assert_eq!(Table(Box::new(whole.clone())).look_up("greeter").unwrap().len(), 2);
        for at in 0..whole.len() {
            let mut damaged = whole.clone();
            damaged[at] ^= 4;
            assert!(Table(Box::new(damaged)).look_up("greeter").is_none_or(|found| found.len() == 2));
        }
    }
}

//! An index as a hash table on the disk, so that resolving reads only the packages that it reaches. It is a cache.
//! Each piece has its own checksum, since checking the whole would cost as much as reading it.
//!
//! The file is a number of buckets, then a reference to the head, one to the list of all packages, one for each
//! bucket, and then the pieces. A bucket is a list of references to packages.

use crate::model::index::{Head, Index, Listed};
use crate::model::text::quick_hash;
use anyhow::Result;
use std::fs::File;
use std::os::unix::fs::FileExt;

/// An offset, a length and a checksum.
const REFERENCE: usize = 12;
const COUNT: usize = 4;
const HEAD: usize = 0;
const EVERYTHING: usize = 1;
const BUCKETS: usize = 2;
const USUAL_PIECE: usize = 1 << 20;

pub enum Table {
    InMemory(Vec<u8>),
    /// Read piece by piece. Mapping it would bring in far more than is reached.
    OnDisk(File),
}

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
    fn read(&self, offset: usize, length: usize) -> Option<Vec<u8>> {
        match self {
            Self::InMemory(bytes) => bytes.get(offset..)?.get(..length).map(<[u8]>::to_vec),
            Self::OnDisk(file) => {
                let is_plausible =
                    length < USUAL_PIECE || file.metadata().is_ok_and(|whole| length as u64 <= whole.len());
                let mut piece = is_plausible.then(|| vec![0; length])?;
                file.read_exact_at(&mut piece, offset as u64).ok().map(|()| piece)
            }
        }
    }

    fn follow(&self, reference: &[u8]) -> Option<Vec<u8>> {
        let [offset, length, sum] = <[[u8; 4]; 3]>::try_from(reference.as_chunks().0).ok()?.map(u32::from_le_bytes);
        let piece = if length == 0 { Vec::new() } else { self.read(offset as usize, length as usize)? };
        (checksum(offset, &piece) == sum).then_some(piece)
    }

    fn list(&self, number: usize) -> Option<Vec<u8>> {
        self.follow(&self.read(COUNT + number * REFERENCE, REFERENCE)?)
    }

    fn packages(&self, list: usize, is_wanted: impl Fn(&[u8]) -> bool) -> Option<Vec<Listed>> {
        let mut packages = Vec::new();
        for reference in self.list(list)?.chunks(REFERENCE) {
            let record = self.follow(reference)?;
            if is_wanted(&record) {
                packages.push(serde_json::from_str(std::str::from_utf8(&record).ok()?).ok()?);
            }
        }
        Some(packages)
    }

    pub fn head(&self) -> Option<Head> {
        serde_json::from_slice(&self.list(HEAD)?).ok()
    }

    pub fn count(&self) -> Option<usize> {
        Some(self.list(EVERYTHING)?.len() / REFERENCE)
    }

    pub fn all(&self) -> Option<Vec<Listed>> {
        self.packages(EVERYTHING, |_| true)
    }

    pub fn look_up(&self, key: &str) -> Option<Vec<Listed>> {
        // The number of buckets follows from the length of the list of all packages, so each checks the other.
        let start = self.read(0, COUNT + BUCKETS * REFERENCE)?;
        let number_at = |at: usize| Some(u32::from_le_bytes(*start.get(at..)?.first_chunk()?) as usize);
        let count = number_at(0).filter(|&count| {
            Some(count) == number_at(COUNT + EVERYTHING * REFERENCE + 4).map(|length| length / REFERENCE * 2 + 1)
        })?;
        // Most of a bucket's strangers can be told without parsing them.
        let mentions_key = |record: &[u8]| memchr::memmem::find(&record.to_ascii_lowercase(), key.as_bytes()).is_some();
        self.packages(BUCKETS + bucket_of(key, count), mentions_key)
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
        assert_eq!(Table::InMemory(whole.clone()).look_up("greeter").unwrap().len(), 2);
        for at in 0..whole.len() {
            let mut damaged = whole.clone();
            damaged[at] ^= 4;
            assert!(Table::InMemory(damaged).look_up("greeter").is_none_or(|found| found.len() == 2));
        }
    }
}

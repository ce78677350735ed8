//! An index as a hash table on the disk, so that resolving reads only the packages that it reaches.
//! It is a cache.
//!
//! The file is the number of buckets, a directory that says where each piece starts, and the
//! pieces: the head, and then the buckets. A package is filed under its own name, so one read finds
//! it. Under its features there is only that name. Each piece has its own checksum, since checking
//! the whole would cost as much as reading it.

mod record;

use crate::disk;
use crate::model::index::{Head, Index, Listed};
use crate::model::package::lookup_key;
use crate::model::text::quick_hash;
use anyhow::Result;
use record::{Decoder, Encoder, FromRecord};
use serde::{Deserialize, Serialize};
use smol_str::SmolStr;
use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::Mutex;

/// Part of the file's name, so that no other layout is ever read as this one.
pub const LAYOUT: u32 = 2;
const WORD: usize = 4;
const HEAD: usize = 0;

pub struct Table {
    bytes: Bytes,
    /// With a buffer for the piece in hand.
    reader: Mutex<(Decoder, Vec<u8>)>,
}

enum Bytes {
    InMemory(Vec<u8>),
    /// A look-up maps only the directory. A fault brings in many pages, and a piece is a fraction
    /// of one.
    OnDisk(File, memmap2::Mmap),
}

#[derive(Serialize, Deserialize)]
enum Row<'a> {
    Package {
        key: &'a [u8],
        record: &'a [u8],
    },
    Feature {
        key: &'a [u8],
        provider_key: &'a [u8],
    },
}

fn piece_of(key: &str, buckets: usize) -> usize {
    HEAD + 1 + (quick_hash(&[key]) >> 8) as usize % buckets.max(1)
}

/// It covers the piece's place too, so that a damaged directory cannot lead to another piece that
/// is sound.
fn checksum(number: usize, buckets: usize, piece: &[u8]) -> [u8; WORD] {
    (crc32fast::hash(piece) ^ !(number as u32) ^ (buckets as u32).rotate_left(16)).to_le_bytes()
}

fn rows(mut bucket: &[u8]) -> impl Iterator<Item = Row<'_>> {
    std::iter::from_fn(move || {
        let (row, rest) = postcard::take_from_bytes(bucket).ok()?;
        bucket = rest;
        Some(row)
    })
}

pub fn compile(index: &Index) -> Result<Vec<u8>> {
    let buckets = index.packages.len() * 2 + 1;
    let mut pieces = vec![Vec::new(); 1 + buckets];
    let mut encoder = Encoder::default();
    pieces[HEAD] = serde_json::to_vec(&(&index.head, index.packages.len()))?;
    for listed in &index.packages {
        let own_key = lookup_key(&listed.package.name);
        let record = encoder.encode(listed)?;
        for key in &listed.package.keys() {
            let row = if *key == own_key {
                Row::Package {
                    key: key.as_bytes(),
                    record: &record,
                }
            } else {
                Row::Feature {
                    key: key.as_bytes(),
                    provider_key: own_key.as_bytes(),
                }
            };
            postcard::to_io(&row, &mut pieces[piece_of(key, buckets)])?;
        }
    }
    let mut bytes = u32::try_from(buckets)?.to_le_bytes().to_vec();
    let mut start = (pieces.len() + 2) * WORD;
    for size in pieces.iter().map(|piece| piece.len() + WORD).chain([0]) {
        bytes.extend(u32::try_from(start)?.to_le_bytes());
        start += size;
    }
    for (number, piece) in pieces.iter().enumerate() {
        bytes.extend(piece);
        bytes.extend(checksum(number, buckets, piece));
    }
    Ok(bytes)
}

/// Each method gives `None` if what it reads is damaged.
impl Table {
    pub fn in_memory(bytes: Vec<u8>) -> Self {
        Self {
            bytes: Bytes::InMemory(bytes),
            reader: Mutex::default(),
        }
    }

    pub fn open(path: &Path) -> Option<Self> {
        let file = disk::trust::open_cached(path)?;
        let mapping = disk::map(&file).ok()?;
        Some(Self {
            bytes: Bytes::OnDisk(file, mapping),
            reader: Mutex::default(),
        })
    }

    pub fn whole(&self) -> &[u8] {
        match &self.bytes {
            Bytes::InMemory(bytes) => bytes,
            Bytes::OnDisk(_, mapping) => mapping,
        }
    }

    fn word(&self, number: usize) -> Option<usize> {
        Some(u32::from_le_bytes(*self.whole().as_chunks().0.get(number)?) as usize)
    }

    fn buckets(&self) -> Option<usize> {
        self.word(0)
    }

    /// A piece with its checksum, not yet touched.
    fn mapped(&self, number: usize) -> Option<&[u8]> {
        self.whole()
            .get(self.word(number + 1)?..self.word(number + 2)?)
    }

    fn checked<'p>(&self, number: usize, piece: &'p [u8]) -> Option<&'p [u8]> {
        let (content, sum) = piece.split_last_chunk()?;
        (*sum == checksum(number, self.buckets()?, content)).then_some(content)
    }

    fn read<'a>(&'a self, number: usize, buffer: &'a mut Vec<u8>) -> Option<&'a [u8]> {
        let mapped = self.mapped(number)?;
        let Bytes::OnDisk(file, _) = &self.bytes else {
            return self.checked(number, mapped);
        };
        buffer.resize(mapped.len(), 0);
        file.read_exact_at(buffer, self.word(number + 1)? as u64)
            .ok()?;
        self.checked(number, buffer)
    }

    /// With the number of packages.
    pub fn head(&self) -> Option<(Head, usize)> {
        serde_json::from_slice(self.read(HEAD, &mut Vec::new())?).ok()
    }

    /// Sorted by name.
    pub fn all(&self) -> Option<Vec<Listed>> {
        let mut packages = Vec::with_capacity(self.head()?.1);
        let mut decoder = Decoder::default();
        for number in HEAD + 1..=self.buckets()? {
            for row in rows(self.checked(number, self.mapped(number)?)?) {
                if let Row::Package { record, .. } = row {
                    packages.push(Listed::decode(&mut decoder, record)?);
                }
            }
        }
        packages.sort_by(|left, right| left.package.name.cmp(&right.package.name));
        Some(packages)
    }

    /// Adds the packages of this name, and gives the names of the others that have it as a feature.
    fn add_named<T: FromRecord>(
        &self,
        wanted: &str,
        packages: &mut Vec<T>,
    ) -> Option<Vec<SmolStr>> {
        let (decoder, buffer) = &mut *self.reader.lock().ok()?;
        let mut providers = Vec::new();
        for row in rows(self.read(piece_of(wanted, self.buckets()?), buffer)?) {
            match row {
                Row::Package { key, record } if key == wanted.as_bytes() => {
                    packages.push(T::decode(decoder, record)?)
                }
                Row::Feature { key, provider_key } if key == wanted.as_bytes() => {
                    providers.push(std::str::from_utf8(provider_key).ok()?.into())
                }
                _ => {}
            }
        }
        Some(providers)
    }

    /// The packages whose names or features have this key.
    pub fn look_up<T: FromRecord>(&self, key: &str) -> Option<Vec<T>> {
        let mut packages = Vec::new();
        let mut providers = self.add_named(key, &mut packages)?;
        providers.sort_unstable();
        providers.dedup();
        for provider in &providers {
            self.add_named(provider, &mut packages)?;
        }
        packages.retain(|package: &T| providers.is_empty() || package.identity().has_key(key));
        Some(packages)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::index::parse_listing;

    fn index() -> Index {
        let line = |rest: &str| {
            format!(
                r#"{{"url": "u", "size": 7, "sha256": "{}", {rest}}}"#,
                "a".repeat(64)
            ) + "\n"
        };
        let listing = [
            r#""name": "vim", "version": "8", "summary": "é", "requires": ["libc>=2", {"need": ["a", "b"], "except": "c"}]"#,
            r#""name": "vim", "version": "9", "compatible": "8", "interfaces": "1", "provides": ["Editor=2", "vim"]"#,
            r#""name": "@gnu.org/Ed", "version": "1", "arch": "x86", "provides": ["editor", "lib:libed.so.1"],
               "requires": ["libc>=2", {"fixed": "z", "version": "1", "tags": {"facet.doc": "true"}}]"#,
        ];
        let listing: String = listing.map(|rest| line(&rest.replace('\n', ""))).concat();
        let mut packages = parse_listing(listing.as_bytes(), "listing", "publisher").unwrap();
        packages[0]
            .skeletons
            .insert("@a.org/a".into(), "b".repeat(64));
        Index {
            head: Head::default(),
            packages,
        }
    }

    fn found(table: &Table, key: &str) -> Option<Vec<String>> {
        Some(
            table
                .look_up::<Listed>(key)?
                .iter()
                .map(|listed| listed.package.to_string())
                .collect(),
        )
    }

    #[test]
    fn packages_come_back_whole_by_name_and_by_feature() {
        let mut index = index();
        let cache = tempfile::Builder::new()
            .permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700))
            .tempdir()
            .unwrap();
        let file = cache.path().join("indexes/table");
        disk::trust::write_cached(&file, &compile(&index).unwrap(), 0o644).unwrap();
        let table = Table::open(&file).unwrap();
        assert_eq!(found(&table, "vim").unwrap(), ["vim 8", "vim 9"]);
        assert_eq!(found(&table, "editor").unwrap(), ["@gnu.org/Ed 1", "vim 9"]);
        assert_eq!(found(&table, "lib:libed").unwrap(), ["@gnu.org/Ed 1"]);
        assert!(found(&table, "libc").unwrap().is_empty());
        index.packages.rotate_right(1);
        assert_eq!(
            serde_json::to_value(table.all().unwrap()).unwrap(),
            serde_json::to_value(&index.packages).unwrap()
        );
    }

    #[test]
    fn a_damaged_table_gives_the_right_answer_or_none() {
        let whole = compile(&index()).unwrap();
        let check = |damaged: Vec<u8>| {
            let table = Table::in_memory(damaged);
            assert!(
                found(&table, "editor").is_none_or(|found| found == ["@gnu.org/Ed 1", "vim 9"])
            );
            assert!(table.all().is_none_or(|all| all.len() == 3));
        };
        for at in 0..whole.len() {
            check(whole[..at].to_vec());
            for damage in [1, 4, 0xFF, whole[at]] {
                check([&whole[..at], &[whole[at] ^ damage], &whole[at + 1..]].concat());
            }
        }
    }

    #[test]
    fn any_index_that_parses_compiles() {
        let record = std::fs::read(crate::fuzz::frozen("repository/index.json")).unwrap();
        crate::fuzz::mutations_of(&[&record], |bytes| {
            if let Ok(index) = crate::model::input::from_record::<Index>(bytes, "index") {
                assert_eq!(
                    Table::in_memory(compile(&index).unwrap())
                        .all()
                        .unwrap()
                        .len(),
                    index.packages.len()
                );
            }
        });
    }
}

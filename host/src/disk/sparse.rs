//! A file with holes, as a pax archive holds it. The tar crate reads only GNU's older form.

use crate::disk;
use crate::model::error::{bad_input, ensure_input};
use crate::model::limits;
use anyhow::Result;
use std::io::{self, BufRead, BufReader, Read, Seek};
use std::path::Path;

pub struct Sparse {
    pub name: Vec<u8>,
    pub size: u64,
}

impl Sparse {
    pub fn of(member: &mut tar::Entry<impl Read>) -> Result<Option<Self>> {
        let stated_name = String::from_utf8_lossy(&member.path_bytes()).into_owned();
        let mut keys = std::collections::HashMap::new();
        for extension in member.pax_extensions()?.into_iter().flatten().flatten() {
            if let Some(key) = extension.key_bytes().strip_prefix(b"GNU.sparse.") {
                keys.insert(
                    String::from_utf8_lossy(key).into_owned(),
                    extension.value_bytes().to_vec(),
                );
            }
        }
        if keys.is_empty() {
            return Ok(None);
        }
        let number = |key: &str| {
            std::str::from_utf8(keys.get(key)?)
                .ok()?
                .parse::<u64>()
                .ok()
        };
        match (number("major"), number("realsize"), keys.get("name")) {
            (Some(1), Some(size), Some(name)) => Ok(Some(Self {
                name: name.clone(),
                size,
            })),
            _ => Err(bad_input!(
                "its member {stated_name} is a sparse file in a format before 1.0"
            )),
        }
    }

    /// The member starts with a list of pieces, in lines that fill whole blocks.
    pub fn write(&self, path: &Path, member: tar::Entry<impl Read>) -> Result<()> {
        let mode = member.header().mode()?;
        let mut content = BufReader::new(member);
        let mut listed = 0;
        let mut number = || {
            let mut line = String::new();
            listed += content.by_ref().take(32).read_line(&mut line)?;
            anyhow::Ok(line.trim_end().parse::<u64>()?)
        };
        let mut pieces = Vec::new();
        for _ in 0..number()?.min(limits::FILE_COUNT as u64) {
            let start = number()?;
            pieces.push(start..start.saturating_add(number()?));
        }
        content.read_exact(&mut vec![
            0;
            listed.next_multiple_of(size_of::<tar::Header>())
                - listed
        ])?;
        let mut file = disk::create_file(path, mode & 0o755 | 0o600)?;
        for piece in pieces {
            ensure_input!(
                piece.end <= self.size,
                "{} is not of its declared size",
                path.display()
            );
            file.seek(io::SeekFrom::Start(piece.start))?;
            let length = piece.end - piece.start;
            ensure_input!(
                io::copy(&mut content.by_ref().take(length), &mut file)? == length,
                "{} is cut short",
                path.display()
            );
        }
        Ok(file.set_len(self.size)?)
    }
}

//! Moving a package from the padded prefix that it was built under to its real one.

use crate::disk;
use crate::model::action::File;
use anyhow::{Result, ensure};
use memchr::memmem;
use std::io::{BufWriter, Read, Write};
use std::path::Path;

/// How long the prefix that packages are built under is, and so the longest that a compiled one can
/// move to.
pub const PADDED_LENGTH: usize = 240;

pub fn mentions(path: &Path, prefix: &[u8]) -> Result<bool> {
    let mut is_found = false;
    disk::scan(path, |window| {
        is_found |= memmem::find(window, prefix).is_some()
    })?;
    Ok(is_found)
}

/// Whether the prefix is inside a gzip file, where it cannot be rewritten.
pub fn hides(path: &Path, prefix: &[u8]) -> bool {
    let mut plain = Vec::new();
    let unpacked = disk::open_regular(path).and_then(|file| {
        flate2::read::GzDecoder::new(file)
            .take(64 << 20)
            .read_to_end(&mut plain)
    });
    unpacked.is_ok() && memmem::find(&plain, prefix).is_some()
}

fn copy_replacing(
    mut from: impl Read,
    mut to: impl Write,
    old: &[u8],
    new: &[u8],
) -> std::io::Result<()> {
    let mut pending = Vec::new();
    while from.by_ref().take(1 << 16).read_to_end(&mut pending)? > 0 {
        let mut done = 0;
        for at in memmem::find_iter(&pending, old) {
            to.write_all(&pending[done..at])?;
            to.write_all(new)?;
            done = at + old.len();
        }
        // The last bytes may be the start of another match.
        let settled = done.max(pending.len().saturating_sub(old.len()));
        to.write_all(&pending[done..settled])?;
        pending.drain(..settled);
    }
    to.write_all(&pending)?;
    to.flush()
}

/// Rewrites one unpacked file, and brings its record up to date. In a binary the new prefix is
/// padded with slashes to the old length: that keeps every offset and every stored length true,
/// which padding with NULs would not.
pub fn rewrite(path: &Path, file: &mut File, old: &[u8], new: &[u8]) -> Result<()> {
    if old.is_empty() || !mentions(path, old)? {
        return Ok(());
    }
    let mut new = new.to_vec();
    if mentions(path, b"\0")? {
        ensure!(
            new.len() <= old.len(),
            "{} cannot be moved to a prefix of {} bytes, since it was compiled for one of {}; \
             use a shorter SINEW_HOME",
            file.path,
            new.len(),
            old.len()
        );
        new.resize(old.len(), b'/');
    }
    disk::replace_with(path, |temporary| {
        let output = BufWriter::new(disk::create_file(temporary, 0o600)?);
        Ok(copy_replacing(
            disk::open_regular(path)?,
            output,
            old,
            &new,
        )?)
    })?;
    let rewritten = disk::hash_file(path)?;
    file.sha256 = rewritten.sha256;
    file.size = rewritten.size;
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_prefix_is_found_and_replaced_across_the_end_of_a_piece() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let before = vec![b'x'; disk::read::WINDOW - 2];
        std::fs::write(&file, [&before, &b"/old /old"[..]].concat()).unwrap();
        assert!(mentions(file.path(), b"x/old").unwrap());
        rewrite(file.path(), &mut File::default(), b"/old", b"/longer").unwrap();
        assert!(std::fs::read(&file).unwrap() == [&before, &b"/longer /longer"[..]].concat());
    }
}

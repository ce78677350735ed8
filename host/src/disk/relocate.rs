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
    let bytes = disk::map_file(path)?;
    Ok(memmem::find(&bytes, prefix).is_some())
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

/// Rewrites one unpacked file, and brings its record up to date. In a binary the new prefix is
/// padded with slashes to the old length: that keeps every offset and every stored length true,
/// which padding with NULs would not.
pub fn rewrite(path: &Path, file: &mut File, old: &[u8], new: &[u8]) -> Result<()> {
    let bytes = disk::map_file(path)?;
    if old.is_empty() || memmem::find(&bytes, old).is_none() {
        return Ok(());
    }
    let mut new = new.to_vec();
    if memchr::memchr(0, &bytes).is_some() {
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
        let mut output = BufWriter::new(disk::create_file(temporary, 0o600)?);
        let mut done = 0;
        for at in memmem::find_iter(&bytes, old) {
            output.write_all(&bytes[done..at])?;
            output.write_all(&new)?;
            done = at + old.len();
        }
        output.write_all(&bytes[done..])?;
        Ok(output.flush()?)
    })?;
    let rewritten = disk::hash_file(path)?;
    file.sha256 = rewritten.sha256;
    file.size = rewritten.size;
    Ok(())
}

//! Reading files and folders.

use super::paths::if_present;
use crate::model::error::{bad_input, ensure_input};
use crate::model::{limits, text};
use anyhow::Result;
use fs_err::File;
use sha2::{Digest, Sha256};
use std::io::{self, Read, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

/// Opens a regular file. A pipe or a device is refused, since reading it might never end. An error
/// does not name it.
pub fn open_quietly(path: &Path) -> io::Result<std::fs::File> {
    let file = std::fs::File::options()
        .read(true)
        .custom_flags(libc::O_NONBLOCK)
        .open(path)?;
    if !file.metadata()?.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    Ok(file)
}

/// As [`open_quietly`], with the path in every error.
pub fn open_regular(path: &Path) -> io::Result<File> {
    match open_quietly(path) {
        Ok(file) => Ok(File::from_parts(file, path)),
        Err(error) => Err(io::Error::new(
            error.kind(),
            format!("cannot read {}: {error}", text::from_os(path)),
        )),
    }
}

/// Reads a file that the user named.
pub fn read_input(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let unreadable = |error: io::Error| bad_input!("{error}");
    let mut file = open_regular(path).map_err(unreadable)?;
    let size = file.metadata().map_err(unreadable)?.len();
    ensure_input!(
        size <= limit,
        "{} is over the limit of {} MiB",
        text::from_os(path),
        limit / limits::MIB
    );
    let mut bytes = Vec::new();
    file.read_to_end(&mut bytes).map_err(unreadable)?;
    Ok(bytes)
}

/// The names in a folder, sorted; none if there is no such folder.
pub fn names_in(folder: &Path) -> Result<Vec<String>> {
    let mut names = Vec::new();
    for item in if_present(fs_err::read_dir(folder))?.into_iter().flatten() {
        names.push(text::from_os(item?.file_name()));
    }
    names.sort_unstable();
    Ok(names)
}

pub struct Digested {
    pub sha256: String,
    pub size: u64,
}

pub fn copy_hashing(mut from: impl Read, mut to: impl Write) -> io::Result<Digested> {
    let mut hasher = Sha256::new();
    let mut size = 0;
    let mut buffer = [0; 32 * 1024];
    loop {
        let count = match from.read(&mut buffer) {
            Ok(0) => {
                return Ok(Digested {
                    sha256: text::hex(&hasher.finalize()),
                    size,
                });
            }
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            other => other?,
        };
        hasher.update(&buffer[..count]);
        to.write_all(&buffer[..count])?;
        size += count as u64;
    }
}

pub fn hash_file(path: &Path) -> io::Result<Digested> {
    copy_hashing(open_regular(path)?, io::sink())
}

/// Maps a file that is only ever replaced by renaming, or that belongs to the machine's installed
/// software.
pub fn map(file: &std::fs::File) -> io::Result<memmap2::Mmap> {
    // SAFETY: the mapping is read-only and every access is bounds-checked against its length. The
    // files mapped are replaced by rename, not rewritten, which is what the dynamic loader relies
    // on for the same files.
    unsafe { memmap2::Mmap::map(file) }
}

pub fn map_file(path: &Path) -> io::Result<memmap2::Mmap> {
    map(open_regular(path)?.file())
}

/// The first bytes of a file, or none if it cannot be read.
pub fn start_of(path: &Path, most: u64) -> Vec<u8> {
    let mut start = Vec::new();
    let _ = open_regular(path).and_then(|file| file.take(most).read_to_end(&mut start));
    start
}

/// How much of a file is in memory at once, where it is only searched.
pub const WINDOW: usize = 32 << 20;

/// Shows a file piece by piece. Each piece starts with the end of the one before it, so that
/// anything up to the length of a path is whole in one of them.
pub fn scan(path: &Path, mut visit: impl FnMut(&[u8])) -> io::Result<()> {
    const OVERLAP: usize = 8192;
    let mut file = open_regular(path)?;
    let mut window = Vec::with_capacity(WINDOW.min(file.metadata()?.len() as usize));
    loop {
        (&mut file)
            .take((WINDOW - window.len()) as u64)
            .read_to_end(&mut window)?;
        visit(&window);
        if window.len() < WINDOW {
            return Ok(());
        }
        window.drain(..WINDOW - OVERLAP);
    }
}

/// `None` for a large file that is no program, or that the address space has no room for.
pub fn map_unless_bulky(path: &Path) -> io::Result<Option<memmap2::Mmap>> {
    let file = open_regular(path)?;
    if file.metadata()?.len() <= WINDOW as u64 {
        return map(file.file()).map(Some);
    }
    Ok((start_of(path, 4) == b"\x7fELF")
        .then(|| map(file.file()).ok())
        .flatten())
}

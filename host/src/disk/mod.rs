//! File handling that the store, repositories and plugins all need.

pub mod blobs;
pub mod fail_point;
pub mod places;
pub mod sync;
pub mod walk;

use crate::model::error::{bad_input, ensure_input};
use crate::model::{limits, text};
use anyhow::{Context, Result};
use sha2::{Digest, Sha256};
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::os::unix::fs::{OpenOptionsExt, PermissionsExt, symlink};
use std::path::{Path, PathBuf};

/// Names the file in an I/O error.
pub trait Doing<T> {
    fn doing(self, verb: &str, path: impl AsRef<Path>) -> Result<T>;
}

impl<T, E: Into<io::Error>> Doing<T> for Result<T, E> {
    fn doing(self, verb: &str, path: impl AsRef<Path>) -> Result<T> {
        self.map_err(Into::into).with_context(|| format!("cannot {verb} {}", text::from_os(path.as_ref())))
    }
}

/// `None` if nothing is there.
pub fn if_present<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error) if matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory) => Ok(None),
        other => other.map(Some),
    }
}

/// Joins a path as sinew records it to a real folder.
pub fn join(folder: &Path, path: &str) -> PathBuf {
    if path.is_empty() { folder.into() } else { folder.join(text::to_os(path)) }
}

/// As [`join`], for a path that someone else chose: it must be plain, and must not lead through a link.
pub fn place_within(top: &Path, path: &str) -> Result<PathBuf> {
    crate::model::action::check_path(path)?;
    let link = crate::model::action::ancestors(path).find(|folder| join(top, folder).is_symlink());
    link.map_or_else(|| Ok(join(top, path)), |link| Err(bad_input!("{path} lies behind the link {link}")))
}

/// Whether anything is there, a dangling link included.
pub fn is_taken(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

/// Opens a regular file. A pipe or a device is refused, since reading it might never end.
pub fn open_regular(path: &Path) -> io::Result<File> {
    let file = File::options().read(true).custom_flags(libc::O_NONBLOCK).open(path)?;
    if file.metadata()?.is_file() { Ok(file) } else { Err(io::Error::other("it is not a regular file")) }
}

/// Reads a file that the user named.
pub fn read_input(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let name = text::from_os(path);
    let unreadable = |error: io::Error| bad_input!("cannot read {name}: {error}");
    let mut file = open_regular(path).map_err(unreadable)?;
    let size = file.metadata().map_err(unreadable)?.len();
    ensure_input!(size <= limit, "{name} is over the limit of {} MiB", limit / limits::MIB);
    let mut bytes = Vec::new();
    file.read_to_end(&mut bytes).map_err(unreadable)?;
    Ok(bytes)
}

/// The names in a folder, sorted; none if there is no such folder.
pub fn names_in(folder: &Path) -> Result<Vec<String>> {
    let items = if_present(fs::read_dir(folder)).doing("list", folder)?.into_iter().flatten();
    let names = items.map(|item| Ok(text::from_os(item?.file_name())));
    let mut names = names.collect::<io::Result<Vec<_>>>().doing("list", folder)?;
    names.sort_unstable();
    Ok(names)
}

pub fn make_folder(folder: &Path) -> Result<()> {
    fs::create_dir_all(folder).doing("create", folder)
}

/// Creates something at `path`, and the folders above it if they turn out to be missing.
pub fn with_parents<T>(path: &Path, mut create: impl FnMut() -> io::Result<T>) -> Result<T> {
    fail_point::step().doing("write", path)?;
    match (create(), path.parent()) {
        (Err(error), Some(folder)) if error.kind() == io::ErrorKind::NotFound => {
            make_folder(folder)?;
            create().doing("write", path)
        }
        (result, _) => result.doing("write", path),
    }
}

pub fn random_hex(digits: usize) -> String {
    use std::hash::{BuildHasher, RandomState};
    format!("{:016x}", RandomState::new().hash_one(std::process::id())).chars().take(digits).collect()
}

/// What the names of unfinished files start with.
pub const TEMPORARY: &str = ".sinew-tmp-";

/// Puts a file or link at `path` in one step: `create` makes it under a temporary name.
pub fn replace_with(path: &Path, create: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
    let temporary = path.with_file_name(format!("{TEMPORARY}{}", random_hex(12)));
    let result = create(&temporary).and_then(|()| rename(&temporary, path));
    if result.is_err() {
        let _ = fs::remove_file(&temporary);
    }
    result
}

pub fn rename(from: &Path, to: &Path) -> Result<()> {
    with_parents(to, || fs::rename(from, to))
}

pub fn create_file(path: &Path, mode: u32) -> Result<File> {
    with_parents(path, || File::options().write(true).create_new(true).mode(mode).open(path))
}

/// Readers see the old content or the new. It is not synced.
pub fn write_whole(path: &Path, bytes: &[u8], mode: u32) -> Result<()> {
    replace_with(path, |temporary| create_file(temporary, mode)?.write_all(bytes).doing("write", path))
}

/// As [`write_whole`], and it survives a power cut.
pub fn write_durably(path: &Path, bytes: &[u8]) -> Result<()> {
    replace_with(path, |temporary| {
        let mut file = create_file(temporary, 0o644)?;
        file.write_all(bytes).and_then(|()| file.sync_all()).doing("write", path)
    })?;
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).map_or(Ok(()), sync::sync_one)
}

pub fn link(target: impl AsRef<Path>, path: &Path) -> Result<()> {
    with_parents(path, || symlink(&target, path))
}

pub fn replace_link(target: impl AsRef<Path>, path: &Path) -> Result<()> {
    replace_with(path, |temporary| link(target, temporary))
}

pub fn remove_file(path: &Path) -> Result<()> {
    fail_point::step().and_then(|()| if_present(fs::remove_file(path))).map(drop).doing("remove", path)
}

/// Removes the folders above `path` while they are empty, stopping short of `top`.
pub fn remove_empty_parents(path: &Path, top: &Path) {
    let mut folders = path.ancestors().skip(1).take_while(|folder| *folder != top);
    folders.all(|folder| if_present(fs::remove_dir(folder)).is_ok());
}

/// Removes a tree of sinew's own, even where a build tool left read-only folders in it.
pub fn remove_tree(path: &Path) -> Result<()> {
    if fs::remove_dir_all(path).is_ok() || !is_taken(path) {
        return Ok(());
    }
    make_folders_writable(path);
    fs::remove_dir_all(path).or_else(|error| fs::remove_file(path).or(Err(error))).doing("remove", path)
}

pub fn make_folders_writable(top: &Path) {
    let mut pending = vec![top.to_owned()];
    while let Some(folder) = pending.pop() {
        if folder.symlink_metadata().is_ok_and(|metadata| metadata.is_dir()) {
            let _ = fs::set_permissions(&folder, fs::Permissions::from_mode(0o755));
            pending.extend(fs::read_dir(&folder).into_iter().flatten().flatten().map(|item| item.path()));
        }
    }
}

/// Copies a stream, and gives its SHA-256 and size.
pub fn copy_hashing(mut from: impl Read, mut to: impl Write) -> io::Result<(String, u64)> {
    let (mut hasher, mut size) = (Sha256::new(), 0);
    let mut buffer = [0; 32 * 1024];
    loop {
        let count = match from.read(&mut buffer) {
            Ok(0) => return Ok((text::hex(&hasher.finalize()), size)),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            other => other?,
        };
        hasher.update(&buffer[..count]);
        to.write_all(&buffer[..count])?;
        size += count as u64;
    }
}

pub fn hash_file(path: &Path) -> Result<(String, u64)> {
    open_regular(path).and_then(|file| copy_hashing(file, io::sink())).doing("read", path)
}

/// Maps a file that is only ever replaced by renaming, or that belongs to the machine's installed software.
pub fn map(file: &File) -> io::Result<memmap2::Mmap> {
    // SAFETY: the mapping is read-only and every access is bounds-checked against its length. The files mapped are
    // replaced by rename, not rewritten, which is what the dynamic loader relies on for the same files.
    unsafe { memmap2::Mmap::map(file) }
}

pub fn now() -> u64 {
    std::time::UNIX_EPOCH.elapsed().map_or(0, |elapsed| elapsed.as_secs())
}

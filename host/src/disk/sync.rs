//! Making writes durable before the step that depends on them.

use super::{fail_point, if_present};
use anyhow::{Context, Result};
use fs_err::File;
use std::collections::BTreeSet;
use std::ffi::OsString;
use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};

/// Up to this many are flushed one after another, since threads would cost more than they save.
const FEW: usize = 12;
/// Beyond this many, one flush of a quiet file system is cheaper than a flush for each. It also
/// writes what a build left, which then takes longer to delete.
const MANY: usize = 48;
/// About as much as a disk writes in the time that flushing one more file takes.
const KIB_PER_FLUSH: usize = 128;

/// Files and folders that were written and are not yet known to be on the disk.
#[derive(Default)]
pub struct Unsynced(BTreeSet<OsString>);

/// What all processes have written that is not on a disk yet.
fn unwritten_kib() -> Option<usize> {
    let table = std::fs::read_to_string("/proc/meminfo").ok()?;
    let field = |name| {
        table.lines().find_map(|line| {
            line.strip_prefix(name)?
                .split_whitespace()
                .next()?
                .parse::<usize>()
                .ok()
        })
    };
    Some(field("Dirty:")? + field("Writeback:")?)
}

impl Unsynced {
    /// Notes a file whose content, or a folder whose names, changed.
    pub fn add(&mut self, path: &Path) {
        if !self.0.contains(path.as_os_str()) {
            self.0.insert(path.into());
        }
    }

    /// Notes that a name came or went at `path`, and perhaps the folders between it and `top`.
    pub fn add_name(&mut self, path: &Path, top: &Path) {
        for folder in path
            .ancestors()
            .skip(1)
            .take_while(|folder| folder.starts_with(top))
        {
            self.add(folder);
        }
    }

    /// `top` is a folder of the file system that they are on.
    pub fn flush(&mut self, top: &Path) -> Result<()> {
        let unsynced = std::mem::take(&mut self.0);
        let paths: Vec<PathBuf> = unsynced.into_iter().map(PathBuf::from).collect();
        if paths.len() <= FEW {
            return paths.iter().try_for_each(|path| sync_one(path));
        }
        fail_point::step()?;
        let is_busy = || unwritten_kib().is_some_and(|kib| kib > paths.len() * KIB_PER_FLUSH);
        match (paths.len() <= MANY || is_busy()).then(|| sync_each(&paths)) {
            // The whole flush also reaches a file that its owner may not open.
            Some(Err(error)) if error.downcast_ref().is_some_and(is_forbidden) => {}
            Some(synced) => return synced,
            None => {}
        }
        sync_file_system(top)
    }
}

fn is_forbidden(error: &std::io::Error) -> bool {
    error.kind() == std::io::ErrorKind::PermissionDenied
}

/// Has the disk start on these files, and does not wait for it.
pub fn start_writing(paths: &[PathBuf]) {
    for file in paths
        .iter()
        .filter_map(|path| std::fs::File::open(path).ok())
    {
        // SAFETY: the descriptor is open, and the call only starts the writing of its file.
        unsafe { libc::sync_file_range(file.as_raw_fd(), 0, 0, libc::SYNC_FILE_RANGE_WRITE) };
    }
}

fn sync_each(paths: &[PathBuf]) -> Result<()> {
    // Once all their writes are under way, one commit of the journal covers them all.
    start_writing(paths);
    crate::parallel::map(paths, |path| sync_if_present(path))
        .into_iter()
        .collect()
}

fn sync_if_present(path: &Path) -> Result<()> {
    if let Some(file) = if_present(File::open(path))? {
        file.sync_all()?;
    }
    Ok(())
}

pub fn sync_one(path: &Path) -> Result<()> {
    fail_point::step()?;
    sync_if_present(path)
}

pub fn sync_file_system(top: &Path) -> Result<()> {
    let synced = rustix::fs::syncfs(File::open(top)?).map_err(std::io::Error::from);
    synced.with_context(|| format!("cannot sync {}", top.display()))
}

//! Making writes durable before the step that depends on them.

use super::{fail_point, if_present};
use anyhow::{Context, Result};
use fs_err::File;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// Beyond this many, one flush of the whole file system is cheaper than a flush for each.
const FEW: usize = 12;

/// Files and folders that were written and are not yet known to be on the disk.
#[derive(Default)]
pub struct Unsynced(BTreeSet<PathBuf>);

impl Unsynced {
    /// Notes a file whose content, or a folder whose names, changed.
    pub fn add(&mut self, path: &Path) {
        if self.0.len() <= FEW {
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
        let paths = std::mem::take(&mut self.0);
        if paths.len() > FEW {
            sync_file_system(top)
        } else {
            paths.iter().try_for_each(|path| sync_one(path))
        }
    }
}

pub fn sync_one(path: &Path) -> Result<()> {
    fail_point::step()?;
    if let Some(file) = if_present(File::open(path))? {
        file.sync_all()?;
    }
    Ok(())
}

pub fn sync_file_system(top: &Path) -> Result<()> {
    fail_point::step()?;
    let synced = rustix::fs::syncfs(File::open(top)?).map_err(std::io::Error::from);
    synced.with_context(|| format!("cannot sync {}", top.display()))
}

//! The folder that a package is built in. Its path is the same each time a user packs it, since
//! builds bake paths in.

use crate::disk::{self, relocate::PADDED_LENGTH};
use anyhow::{Result, ensure};
use fs_err::File;
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{Path, PathBuf};

pub struct PackDir {
    folder: PathBuf,
    _lock: File,
}

impl PackDir {
    pub fn create(temporary_folder: &Path, name: &str) -> Result<Self> {
        let user = rustix::process::geteuid().as_raw();
        let top = disk::places::resolved(temporary_folder).join(format!("sinew-pack-{user}"));
        // It is usually there already, and is checked either way.
        let _ = std::fs::DirBuilder::new().mode(0o700).create(&top);
        let found = fs_err::symlink_metadata(&top)?;
        ensure!(
            found.is_dir() && found.uid() == user && found.mode() & 0o077 == 0,
            "{} is not a private folder of yours; remove it, or set TMPDIR",
            top.display()
        );
        let lock = File::create(top.join(format!(".{name:.40}.lock")))?;
        lock.lock()?;
        let folder = top.join(format!("{name:.40}"));
        disk::remove_tree(&folder)?;
        Ok(Self {
            folder,
            _lock: lock,
        })
    }

    pub fn prefix(&self) -> PathBuf {
        let mut prefix = self.folder.join("prefix").into_os_string();
        let padding: String = "_placeholder"
            .chars()
            .cycle()
            .take(PADDED_LENGTH.saturating_sub(prefix.len()))
            .collect();
        prefix.push(padding);
        prefix.into()
    }

    pub fn work(&self) -> PathBuf {
        self.folder.join("work")
    }
}

impl Drop for PackDir {
    fn drop(&mut self) {
        // The next pack of this name removes what is left.
        let _ = disk::remove_tree(&self.folder);
    }
}

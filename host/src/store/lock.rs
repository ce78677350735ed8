//! The lock that writers hold while they switch. Nothing is built, fetched, probed or asked under
//! it, and readers never wait for it.

use super::Store;
use crate::disk;
use crate::model::notice::Notice;
use anyhow::Result;
use fs_err::{File, OpenOptions};
use std::fs::TryLockError;

/// Proof that this process is the only writer. The kernel releases it when the process ends,
/// however that happens.
pub struct Lock {
    _file: File,
}

impl Store {
    fn lock_file(&self) -> Result<File> {
        let path = self.home.join("lock");
        disk::with_parents(&path, || {
            OpenOptions::new()
                .write(true)
                .create(true)
                .truncate(false)
                .open(&path)
        })
    }

    pub(super) fn try_lock(&self) -> Option<Lock> {
        let file = self.lock_file().ok()?;
        file.file().try_lock().ok()?;
        Some(Lock { _file: file })
    }

    pub(super) fn wait_for_lock(&self) -> Result<Lock> {
        let file = self.lock_file()?;
        if let Err(refusal) = file.file().try_lock() {
            if let TryLockError::WouldBlock = refusal {
                self.reporter.notice(Notice::WaitingForLock);
            }
            file.lock()?;
        }
        Ok(Lock { _file: file })
    }
}

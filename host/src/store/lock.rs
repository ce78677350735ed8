//! The lock that writers hold while they plan and switch. Builds and downloads happen outside it, and readers never
//! wait for it.

use super::Store;
use crate::disk::{self, Doing};
use anyhow::Result;
use std::fs::{File, TryLockError};

/// Proof that this process is the only writer. The kernel releases it when the process ends, however that happens.
pub struct Lock {
    _file: File,
}

impl Store {
    fn lock_file(&self) -> Result<File> {
        let path = self.home.join("lock");
        disk::with_parents(&path, || File::options().write(true).create(true).truncate(false).open(&path))
    }

    pub fn try_lock(&self) -> Option<Lock> {
        self.lock_file().ok().filter(|file| file.try_lock().is_ok()).map(|file| Lock { _file: file })
    }

    pub fn lock(&self) -> Result<Lock> {
        let file = self.lock_file()?;
        match file.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => {
                (self.notify)("waiting for the lock: another sinew is changing this store");
                file.lock().doing("lock", &self.home)?;
            }
            Err(TryLockError::Error(error)) => return Err(error).doing("lock", &self.home),
        }
        Ok(Lock { _file: file })
    }
}

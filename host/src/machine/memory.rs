//! What one look has already read from the disk.

use super::elf::Elf;
use foldhash::HashMap;
use std::cell::RefCell;
use std::fs::Metadata;
use std::io;

/// Failures are not kept.
pub struct Kept<T>(Option<RefCell<HashMap<String, T>>>);

impl<T: Clone> Kept<T> {
    pub fn get_or_read(&self, key: &str, read: impl FnOnce() -> io::Result<T>) -> io::Result<T> {
        let Some(answers) = &self.0 else {
            return read();
        };
        if let Some(answer) = answers.borrow().get(key) {
            return Ok(answer.clone());
        }
        let answer = read()?;
        answers.borrow_mut().insert(key.into(), answer.clone());
        Ok(answer)
    }
}

pub struct Memory {
    pub links: Kept<Option<String>>,
    pub metadata: Kept<Metadata>,
    /// By stamp, since a library goes by several names.
    pub elf_files: Kept<Option<Elf>>,
}

impl Memory {
    pub fn empty() -> Self {
        Self {
            links: Kept(Some(RefCell::default())),
            metadata: Kept(Some(RefCell::default())),
            elf_files: Kept(Some(RefCell::default())),
        }
    }

    /// For a look that may outlast a change, and so keeps nothing.
    pub fn none() -> Self {
        Self {
            links: Kept(None),
            metadata: Kept(None),
            elf_files: Kept(None),
        }
    }
}

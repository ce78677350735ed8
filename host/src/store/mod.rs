//! The store: prefixes and their records, generations, the view, and the lock. docs/architecture.md has its layout.

pub mod claims;
mod commit;
mod generations;
mod launcher;
mod lease;
mod lock;
mod package_list;
pub mod prefix;
mod tree;

pub use commit::Pending;
pub use generations::State;
pub use lease::Lease;
pub use lock::Lock;
pub use package_list::{PackageList, id_key};
pub use tree::Sighting;

use crate::disk::{self, Doing, sync::Unsynced};
use crate::model::generation::PrefixId;
use crate::model::package::Entry;
use crate::model::{input, text};
use anyhow::Result;
use std::cell::{OnceCell, RefCell};
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

pub struct Store {
    pub home: PathBuf,
    entries: RefCell<HashMap<PrefixId, Rc<Entry>>>,
    unsynced: RefCell<Unsynced>,
    /// The folder into which this run moves files that are in the way.
    aside: OnceCell<PathBuf>,
    notify: Box<dyn Fn(&str)>,
}

impl Store {
    /// Nothing is read or created until it is needed. `notify` is told where the user's own files are.
    pub fn at(home: &Path, notify: Box<dyn Fn(&str)>) -> Self {
        Self {
            home: home.into(),
            entries: RefCell::default(),
            unsynced: RefCell::default(),
            aside: OnceCell::new(),
            notify,
        }
    }

    pub fn view(&self) -> PathBuf {
        self.home.join(crate::model::layout::VIEW)
    }

    pub fn prefixes(&self) -> PathBuf {
        self.home.join("store")
    }

    pub fn prefix(&self, id: &PrefixId) -> PathBuf {
        self.prefixes().join(&**id)
    }

    /// The prefix that a real path lies in, and the rest of the path.
    pub fn locate(&self, real_path: &Path) -> Option<(PrefixId, String)> {
        let inside = text::from_os(real_path.strip_prefix(self.prefixes()).ok()?);
        let (id, rest) = inside.split_once('/').unwrap_or((&inside, ""));
        Some((id.parse().ok()?, rest.into()))
    }

    fn entry_file(&self, id: &PrefixId) -> PathBuf {
        self.home.join(format!("entries/{id}.json"))
    }

    fn spare_copy(&self, id: &PrefixId) -> PathBuf {
        self.home.join(format!("entries/{id}.tar.zst"))
    }

    pub fn entry(&self, id: &PrefixId) -> Result<Rc<Entry>> {
        if let Some(entry) = self.entries.borrow().get(id) {
            return Ok(entry.clone());
        }
        let file = self.entry_file(id);
        // The spare copy starts with the record too, in a frame that zstd skips.
        let read = || {
            input::from_record(&std::fs::read(&file).doing("read", &file)?, &format!("the record {}", file.display()))
        };
        let is_newer = |error: &anyhow::Error| !error.is::<input::Damaged>() && !error.is::<std::io::Error>();
        let entry =
            read().or_else(|error| if is_newer(&error) { Err(error) } else { self.spare_record(id).ok_or(error) })?;
        Ok(self.imagine(id, entry))
    }

    /// Lets plans see a package that is not on the disk.
    pub fn imagine(&self, id: &PrefixId, entry: Entry) -> Rc<Entry> {
        let entry = Rc::new(entry);
        self.entries.borrow_mut().insert(id.clone(), entry.clone());
        entry
    }

    /// Every prefix that has a record or a spare copy.
    pub fn recorded_ids(&self) -> Result<Vec<PrefixId>> {
        let names = disk::names_in(&self.home.join("entries"))?;
        let mut ids: Vec<PrefixId> = names
            .iter()
            .filter_map(|name| name.strip_suffix(".json").or(name.strip_suffix(".tar.zst"))?.parse().ok())
            .collect();
        ids.dedup();
        Ok(ids)
    }

    fn wrote_name(&self, path: &Path) {
        self.unsynced.borrow_mut().add_name(path, &self.home);
    }

    fn wrote_file(&self, path: &Path) {
        self.unsynced.borrow_mut().add(path);
        self.wrote_name(path);
    }

    pub fn flush(&self) -> Result<()> {
        self.unsynced.borrow_mut().flush(&self.home)
    }

    /// Moves something of the user's out of the way, and says where to.
    pub fn set_aside(&self, path: &Path, why: &str) -> Result<()> {
        let name =
            || format!("{}-{}", humantime::format_rfc3339_seconds(std::time::SystemTime::now()), disk::random_hex(4));
        let folder = self.aside.get_or_init(|| self.home.join("set-aside").join(name().replace(':', "")));
        let mut place = folder.join(path.strip_prefix(&self.home)?);
        while disk::is_taken(&place) {
            place.as_mut_os_string().push("~");
        }
        disk::rename(path, &place)?;
        self.wrote_name(&place);
        (self.notify)(&format!("{why}; it is set aside as {}", text::from_os(&place)));
        Ok(())
    }
}

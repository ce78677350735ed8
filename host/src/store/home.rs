//! The store's folder, and what one run remembers of it.

use super::claims::CheckedClaims;
use crate::disk::{self, sync::Unsynced};
use crate::model::console::Reporter;
use crate::model::generation::PrefixId;
use crate::model::notice::{AsideReason, Notice};
use crate::model::package::Entry;
use crate::model::text;
use anyhow::Result;
use std::cell::OnceCell;
use std::collections::HashMap;
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};
use std::rc::Rc;

/// The link in a prefix through which it reaches its dependencies.
pub(super) const BINDINGS: &str = ".sinew/deps";

pub struct Store {
    pub home: PathBuf,
    pub(super) reporter: &'static dyn Reporter,
    /// The records that have been read.
    pub(super) entries: HashMap<PrefixId, Rc<Entry>>,
    /// The first that was read. A change asks for it several times.
    pub(super) checked_claims: OnceCell<CheckedClaims>,
    pub(super) unsynced: Unsynced,
    /// The folder into which this run moves files that are in the way.
    aside: Option<PathBuf>,
}

pub fn dependencies_folder(prefix: &Path) -> PathBuf {
    prefix.join(BINDINGS)
}

impl Store {
    /// Nothing is read or created until it is needed.
    pub fn at(home: &Path, reporter: &'static dyn Reporter) -> Self {
        Self {
            home: home.into(),
            reporter,
            entries: HashMap::new(),
            checked_claims: OnceCell::new(),
            unsynced: Unsynced::default(),
            aside: None,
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

    pub(super) fn wrote_name(&mut self, path: &Path) {
        self.unsynced.add_name(path, &self.home);
    }

    pub(super) fn wrote_file(&mut self, path: &Path) {
        self.unsynced.add(path);
        self.wrote_name(path);
    }

    pub(super) fn flush(&mut self) -> Result<()> {
        self.unsynced.flush(&self.home)
    }

    /// Moves something that may be the user's out of the way, and says where to.
    pub(super) fn set_aside(&mut self, path: &Path, reason: AsideReason) -> Result<()> {
        let folder = self.aside.get_or_insert_with(|| {
            let time = humantime::format_rfc3339_seconds(std::time::SystemTime::now())
                .to_string()
                .replace(':', "");
            self.home
                .join(format!("set-aside/{time}-{}", disk::random_hex(4)))
        });
        let place = disk::free_name(folder.join(path.strip_prefix(&self.home)?));
        // A file may have been private only by the folder that it was in.
        disk::with_parents(folder, || {
            std::fs::DirBuilder::new()
                .recursive(true)
                .mode(0o700)
                .create(&folder)
        })?;
        disk::rename(path, &place)?;
        self.wrote_name(path);
        self.wrote_name(&place);
        self.reporter.notice(Notice::SetAside {
            path: self.as_users_see(path),
            place,
            reason,
        });
        Ok(())
    }

    /// A path of a tree is known to users by the `view` link.
    pub(super) fn as_users_see(&self, path: &Path) -> PathBuf {
        let Ok(in_trees) = path.strip_prefix(self.home.join("trees")) else {
            return path.into();
        };
        let in_tree: PathBuf = in_trees.iter().skip(1).collect();
        if in_tree.starts_with(crate::model::layout::VIEW) {
            self.home.join(in_tree)
        } else {
            path.into()
        }
    }
}

//! Work in progress. A lease is a folder under `tmp` that also lists the prefixes reserved for it,
//! so that whatever a killed run leaves can be told from what a running one is still using.
//!
//! `tmp/NAME.lease` is a link that is made before the folder `tmp/NAME`, and removed after it. It
//! proves that the folder is sinew's, and says which machine made it. The run holds a lock on a
//! file in the folder.

use super::Store;
use super::lock::Lock;
use crate::disk::{self, if_present};
use crate::model::console::Reporter;
use crate::model::generation::PrefixId;
use crate::model::package::Identity;
use crate::model::text;
use anyhow::Result;
use fs_err::File;
use std::collections::HashSet;
use std::fs::{self, TryLockError};
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};
use std::thread::{self, JoinHandle};
use std::time::Duration;

const OWNS: &str = "owns-";
/// Marks a prefix that outlasts the run, and that `gc` must leave alone meanwhile.
const USES: &str = "uses-";
const PROOF: &str = "lease";
const PROOF_START: &str = "sinew-lease ";
const LOCK: &str = "lock";
const DISCARDED: &str = "discarded";
/// Another machine's lock may not show here, as on NFS mounted with `nolock`. Its work is left
/// alone for this long.
const PATIENCE: Duration = Duration::from_secs(7 * 24 * 3600);

/// Where a run unpacks and clones. Nothing is created until a folder is asked for.
pub enum WorkDir {
    /// On the store's own file system, so that files can be moved into a prefix.
    InStore {
        store: Box<Store>,
        lease: Option<Box<Lease>>,
    },
    /// For a run that must leave the store alone.
    Temporary {
        parent: PathBuf,
        folder: Option<tempfile::TempDir>,
    },
}

impl WorkDir {
    pub fn in_store(home: &Path, reporter: &'static dyn Reporter) -> Self {
        Self::InStore {
            store: Store::at(home, reporter).into(),
            lease: None,
        }
    }

    pub fn temporary(parent: &Path) -> Self {
        Self::Temporary {
            parent: disk::places::resolved(parent),
            folder: None,
        }
    }

    pub fn is_in_store(&self) -> bool {
        matches!(self, Self::InStore { .. })
    }

    pub fn lease(&mut self) -> Result<&Lease> {
        let Self::InStore { store, lease } = self else {
            anyhow::bail!("this run may not write to the store")
        };
        let held = match lease.take() {
            Some(held) => held,
            None => store.lease()?.into(),
        };
        Ok(lease.insert(held))
    }

    /// Takes a scratch folder out of sight at once. In the store it is deleted while the run goes on.
    pub fn discard(&mut self, folder: &Path) -> Result<()> {
        match self {
            Self::InStore {
                lease: Some(lease), ..
            } => lease.discard(folder),
            _ => disk::remove_tree(folder),
        }
    }

    /// A new folder to work in.
    pub fn scratch(&mut self, purpose: &str) -> Result<PathBuf> {
        let top = match self {
            Self::InStore { .. } => self.lease()?.folder.clone(),
            Self::Temporary {
                folder: Some(folder),
                ..
            } => folder.path().into(),
            Self::Temporary { parent, folder } => {
                let private = std::os::unix::fs::PermissionsExt::from_mode(0o700);
                folder
                    .insert(
                        tempfile::Builder::new()
                            .prefix("sinew-")
                            .permissions(private)
                            .tempdir_in(parent)?,
                    )
                    .path()
                    .into()
            }
        };
        let folder = top.join(format!("{purpose}-{}", disk::random_hex(6)));
        disk::make_folder(&folder)?;
        Ok(folder)
    }
}

pub struct Lease {
    /// Its own handle on the store, with which it clears up when it is dropped.
    store: Store,
    pub folder: PathBuf,
    held: Option<File>,
    /// The thread that is deleting a discarded folder.
    sweeper: Option<JoinHandle<Result<()>>>,
}

/// A lease whose run has ended. The lock keeps a run that is only starting from using it meanwhile.
struct Abandoned {
    folder: PathBuf,
    held: Option<File>,
}

/// The boot's id, which containers on one kernel share, and the host's name, which lasts over a
/// restart.
fn this_machine() -> [String; 2] {
    let boot = fs::read_to_string("/proc/sys/kernel/random/boot_id").unwrap_or_default();
    let host = rustix::system::uname()
        .nodename()
        .to_string_lossy()
        .into_owned();
    [boot.trim().into(), host]
}

fn reserved_by(folder: &Path) -> Result<Vec<PrefixId>> {
    marked_in(folder, OWNS)
}

fn marked_in(folder: &Path, mark: &str) -> Result<Vec<PrefixId>> {
    let names = disk::names_in(folder)?;
    Ok(names
        .iter()
        .filter_map(|name| name.strip_prefix(mark)?.parse().ok())
        .filter(PrefixId::is_well_formed)
        .collect())
}

fn open_lock(folder: &Path) -> Result<Option<File>> {
    let path = folder.join(LOCK);
    // On NFS only a file that is open for writing can be locked.
    Ok(if_present(
        fs_err::OpenOptions::new()
            .write(true)
            .create(true)
            .truncate(false)
            .open(&path),
    )?)
}

fn if_abandoned(folder: PathBuf) -> Result<Option<Abandoned>> {
    let proof = folder.with_extension(PROOF);
    let Some(stated) = if_present(fs_err::read_link(&proof))? else {
        return Ok(None);
    };
    let stated = text::from_os(stated);
    let mut makers = stated[PROOF_START.len().min(stated.len())..].splitn(2, ' ');
    let is_local = this_machine()
        .iter()
        .any(|own| makers.next() == Some(own) && !own.is_empty());
    let is_old = || {
        proof
            .symlink_metadata()
            .and_then(|found| found.modified())
            .is_ok_and(|made| made.elapsed().is_ok_and(|age| age > PATIENCE))
    };
    if !is_local && !is_old() {
        return Ok(None);
    }
    let held = open_lock(&folder)?;
    match held.as_ref().map(|file| file.file().try_lock()) {
        None | Some(Ok(())) => Ok(Some(Abandoned { folder, held })),
        Some(Err(TryLockError::WouldBlock)) => Ok(None),
        Some(Err(TryLockError::Error(error))) => {
            Err(anyhow::Error::new(error).context(format!("cannot lock {}", folder.display())))
        }
    }
}

impl Lease {
    /// Makes a new, empty prefix. It is removed again unless a generation comes to use it.
    pub fn reserve_prefix(&self, id: &PrefixId) -> Result<()> {
        disk::link("prefix", &self.folder.join(format!("{OWNS}{id}")))?;
        disk::make_folder(&self.store.prefix(id))
    }

    /// Keeps a prefix from `gc` for this run, and leaves it in the store afterwards.
    pub(super) fn share(&self, id: &PrefixId) -> Result<()> {
        disk::replace_link("prefix", &self.folder.join(format!("{USES}{id}")))?;
        disk::remove_file(&self.folder.join(format!("{OWNS}{id}")))
    }

    fn discard(&mut self, folder: &Path) -> Result<()> {
        // One at a time, so that no more than one build's files wait to be deleted.
        self.finish_sweeping()?;
        let discarded = self.folder.join(DISCARDED);
        fs_err::rename(folder, &discarded)?;
        let sweep = {
            let discarded = discarded.clone();
            move || disk::remove_tree(&discarded)
        };
        match thread::Builder::new().spawn(sweep) {
            Ok(sweeper) => self.sweeper = Some(sweeper),
            Err(_) => disk::remove_tree(&discarded)?,
        }
        Ok(())
    }

    fn finish_sweeping(&mut self) -> Result<()> {
        let Some(sweeper) = self.sweeper.take() else {
            return Ok(());
        };
        sweeper
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }

    fn clear(&mut self) -> Result<()> {
        let reserved = reserved_by(&self.folder)?;
        let unused = self.store.unused_among(&reserved)?;
        // A half-made switch may still need them, and goes first.
        if unused.len() < reserved.len() && self.store.has_pending() {
            return Ok(());
        }
        self.store.clear_lease(
            Abandoned {
                folder: self.folder.clone(),
                held: self.held.take(),
            },
            &unused,
        )
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        // What cannot be cleared now is cleared by the next command.
        let _ = self.finish_sweeping();
        let _ = self.clear();
    }
}

impl Store {
    pub(super) fn lease(&self) -> Result<Lease> {
        loop {
            let folder = self.home.join("tmp").join(disk::random_hex(12));
            let proof = folder.with_extension(PROOF);
            disk::link(format!("{PROOF_START}{}", this_machine().join(" ")), &proof)?;
            // It will hold copies of the user's sources.
            disk::with_parents(&folder, || {
                fs::DirBuilder::new().mode(0o700).create(&folder)
            })?;
            // Another run may take it for abandoned in the moment before it is locked.
            let Some(held) = open_lock(&folder)? else {
                continue;
            };
            held.lock()?;
            if proof.is_symlink() && folder.join(LOCK).exists() {
                return Ok(Lease {
                    store: Store::at(&self.home, self.reporter),
                    folder,
                    held: Some(held),
                    sweeper: None,
                });
            }
            disk::remove_tree(&folder)?;
        }
    }

    fn lease_folders(&self) -> Result<Vec<PathBuf>> {
        let top = self.home.join("tmp");
        let mut folders = Vec::new();
        for name in disk::names_in(&top)? {
            let Some((stem, PROOF)) = name.split_once('.') else {
                continue;
            };
            let folder = top.join(stem);
            let is_proof = |target: PathBuf| text::from_os(target).starts_with(PROOF_START);
            if text::is_hex(stem, 12)
                && fs::read_link(top.join(&name)).is_ok_and(is_proof)
                && !folder.is_symlink()
            {
                folders.push(folder);
            }
        }
        Ok(folders)
    }

    /// The prefixes that belong to work in progress.
    pub fn leased(&self) -> Result<HashSet<PrefixId>> {
        let mut leased = HashSet::new();
        for folder in self.lease_folders()? {
            leased.extend(reserved_by(&folder)?);
        }
        Ok(leased)
    }

    /// The tools that running builds use.
    pub(super) fn in_use(&self) -> Result<Vec<PrefixId>> {
        let mut used = Vec::new();
        for folder in self.lease_folders()? {
            used.extend(marked_in(&folder, USES)?);
        }
        Ok(used)
    }

    /// Hands prefixes over from their leases to the generation that was committed.
    pub fn release(&self, ids: &HashSet<&PrefixId>, _: &Lock) -> Result<()> {
        for folder in self.lease_folders()? {
            for id in reserved_by(&folder)?.iter().filter(|id| ids.contains(id)) {
                disk::remove_file(&folder.join(format!("{OWNS}{id}")))?;
            }
        }
        Ok(())
    }

    /// Those that no generation has. It fails if any generation cannot be read.
    fn unused_among(&self, ids: &[PrefixId]) -> Result<Vec<PrefixId>> {
        let mut unused = ids.to_vec();
        if unused.is_empty() {
            return Ok(unused);
        }
        let mut lists_seen = HashSet::new();
        for number in self
            .generation_numbers()?
            .into_iter()
            .chain([self.current_number()?])
        {
            let state = self.state_of(number)?;
            unused.retain(|id| state.generation.unlisted().all(|kept| kept.id != *id));
            if lists_seen.insert(state.packages.name.clone()) {
                state.packages.check()?;
                let used: HashSet<u64> = state.packages.keyed().map(|(key, _)| key).collect();
                unused.retain(|id| !used.contains(&super::id_key(id)));
            }
        }
        Ok(unused)
    }

    fn clear_lease(
        &self,
        Abandoned { folder, held }: Abandoned,
        unused: &[PrefixId],
    ) -> Result<()> {
        for id in unused {
            disk::remove_tree(&self.prefix(id))?;
            self.remove_records(id)?;
        }
        // NFS keeps a removed file, and so its folder, for as long as the file is open.
        disk::if_present(fs_err::remove_file(folder.join(LOCK)))?;
        drop(held);
        disk::remove_tree(&folder)?;
        disk::if_present(fs_err::remove_file(folder.with_extension(PROOF)))?;
        Ok(())
    }

    pub fn has_abandoned_work(&self) -> bool {
        let folders = self.lease_folders().unwrap_or_default();
        folders
            .into_iter()
            .any(|folder| matches!(if_abandoned(folder), Ok(Some(_))))
    }

    pub fn clear_abandoned_work(&self, _: &Lock) -> Result<()> {
        for folder in self.lease_folders()? {
            if let Some(abandoned) = if_abandoned(folder)? {
                let unused = self.unused_among(&reserved_by(&abandoned.folder)?)?;
                self.clear_lease(abandoned, &unused)?;
            }
        }
        Ok(())
    }
}

/// A name that no other prefix has.
pub fn new_id(package: &Identity) -> Result<PrefixId> {
    labelled_id(package.name.short(), &package.version)
}

/// For a package whose version is not known yet, or is not what matters.
pub fn labelled_id(name: &str, label: &str) -> Result<PrefixId> {
    PrefixId::new(name, label, &disk::random_hex(12))
}

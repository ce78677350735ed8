//! Reading a tree while noting what was looked at, so that an answer can be cached until any of it
//! changes.

use super::distro::Distro;
use super::memory::Memory;
use super::{Machine, Stamps, locked};
use crate::disk;
use crate::model::settings::is_pattern;
use crate::model::{limits, text};
use std::borrow::Cow;
use std::cell::{Cell, RefCell};
use std::fs::{self, File, Metadata};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, Read};
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, UNIX_EPOCH};

const MOST_LINKS: usize = 40;
/// File times advance in ticks, so a file changed this recently could change again unnoticed.
const SETTLING_TIME: Duration = Duration::from_millis(20);
/// Some file systems keep only whole seconds, or even ones.
const COARSE_SETTLING_TIME: Duration = Duration::from_millis(2020);

pub(super) fn is_settled(metadata: &Metadata) -> bool {
    let changed = Duration::new(
        metadata.ctime().unsigned_abs(),
        metadata.ctime_nsec() as u32,
    );
    let settling_time = if changed.subsec_nanos() == 0 {
        COARSE_SETTLING_TIME
    } else {
        SETTLING_TIME
    };
    !UNIX_EPOCH
        .elapsed()
        .is_ok_and(|now| now.abs_diff(changed) < settling_time)
}

pub(super) fn stamp(metadata: &Metadata) -> u64 {
    let mut hasher = DefaultHasher::new();
    (
        metadata.dev(),
        metadata.ino(),
        metadata.len(),
        metadata.mode(),
    )
        .hash(&mut hasher);
    (
        metadata.mtime(),
        metadata.mtime_nsec(),
        metadata.ctime(),
        metadata.ctime_nsec(),
    )
        .hash(&mut hasher);
    hasher.finish() | 1
}

pub fn stamp_of(path: &str) -> u64 {
    fs::metadata(text::to_os(path)).as_ref().map_or(0, stamp)
}

impl Machine {
    pub fn look(self: &Arc<Self>) -> Look {
        Look::new(self.clone())
    }

    /// For one probe, which is short and comes back to the same paths. It asks about each once.
    pub fn glance(self: &Arc<Self>) -> Look {
        Look {
            memory: Memory::empty(),
            ..self.look()
        }
    }

    pub fn distro(self: &Arc<Self>) -> &Distro {
        self.distro.get_or_init(|| {
            let look = self.look();
            let release = look
                .text("/etc/os-release")
                .or_else(|| look.text("/usr/lib/os-release"));
            Distro::of_release(&release.unwrap_or_default())
        })
    }
}

/// Its notes are in cells because they are only a record of reads, which are made from within
/// chains of iterators.
pub struct Look {
    pub machine: Arc<Machine>,
    stamps: RefCell<Stamps>,
    is_volatile: Cell<bool>,
    /// Whether the stamps of the loader's settings are among its own.
    pub(super) has_seen_loader: Cell<bool>,
    pub(super) memory: Memory,
}

impl Look {
    fn new(machine: Arc<Machine>) -> Self {
        let is_volatile = Cell::new(machine.root.is_some());
        Self {
            machine,
            stamps: RefCell::default(),
            has_seen_loader: Cell::new(false),
            memory: Memory::none(),
            is_volatile,
        }
    }

    /// Says that the answer depends on more than the files seen.
    pub fn mark_volatile(&self) {
        self.is_volatile.set(true);
    }

    /// What the answer depends on, if that is known.
    pub fn take_stamps(&mut self) -> Option<Stamps> {
        (!self.is_volatile.get() && self.machine.blind_spot.get().is_none())
            .then(|| self.stamps.take())
    }

    /// Does work whose result other looks will share, and gives what it depended on.
    pub(super) fn shared<T>(&self, work: impl FnOnce(&Look) -> T) -> (T, Stamps) {
        let look = self.machine.look();
        (work(&look), look.stamps.into_inner())
    }

    pub(super) fn adopt(&self, stamps: &Stamps) {
        self.stamps.borrow_mut().extend(stamps.clone());
    }

    /// `None` for what is there and is no link.
    fn link_at(&self, real_path: &str) -> io::Result<Option<String>> {
        let read = || match fs::read_link(self.outside(real_path)) {
            Ok(target) => Ok(Some(text::from_os(target))),
            Err(error) if error.raw_os_error() == Some(libc::EINVAL) => Ok(None),
            Err(error) => Err(error),
        };
        self.memory.links.get_or_read(real_path, read)
    }

    fn outside(&self, real_path: &str) -> PathBuf {
        text::to_os(&self.machine.shown(real_path)).into()
    }

    /// Follows links within the tree. With the path comes whether it exists; if not, it is where it
    /// would be.
    pub fn resolve(&self, path: &str) -> (String, io::Result<()>) {
        let mut pending: Vec<Cow<str>> = path.rsplit('/').map(Cow::from).collect();
        let mut real = String::with_capacity(path.len());
        let mut links = 0;
        let mut outcome = Ok(());
        while let Some(part) = pending.pop() {
            let folder_length = real.len();
            match &*part {
                "" | "." => continue,
                ".." => {
                    real.truncate(real.rfind('/').unwrap_or(0));
                    continue;
                }
                name => real.extend(["/", name]),
            }
            if outcome.is_err() {
                continue;
            }
            match self.link_at(&real) {
                Ok(Some(_)) if links == MOST_LINKS => {
                    outcome = Err(io::Error::new(
                        io::ErrorKind::NotFound,
                        "its links form a loop",
                    ))
                }
                Ok(Some(target)) => {
                    links += 1;
                    real.truncate(if target.starts_with('/') {
                        0
                    } else {
                        folder_length
                    });
                    pending.extend(target.rsplit('/').map(|part| part.to_owned().into()));
                }
                Ok(None) => {}
                Err(error) => outcome = Err(error),
            }
        }
        (if real.is_empty() { "/".into() } else { real }, outcome)
    }

    pub fn real_path(&self, path: &str) -> Option<String> {
        self.metadata(path).ok()?;
        let (real, outcome) = self.resolve(path);
        outcome.ok().map(|()| real)
    }

    /// The path by which the kernel reaches the same file.
    pub fn reach(&self, path: &str) -> io::Result<PathBuf> {
        if self.machine.root.is_none() {
            return Ok(text::to_os(path).into());
        }
        let (real, outcome) = self.resolve(path);
        outcome.map(|()| self.outside(&real))
    }

    /// Notes an error that says nothing about what is there. What is forbidden counts as absent,
    /// since the user's programs cannot use it either.
    fn noting_failure<T>(&self, path: &str, result: io::Result<T>) -> io::Result<T> {
        use libc::{EINTR, EIO, EMFILE, ENFILE, ENOMEM, ENOTCONN, ESTALE, ETIMEDOUT};
        if let Err(error) = &result
            && (matches!(
                error.raw_os_error(),
                Some(EIO | ESTALE | ENOMEM | EMFILE | ENFILE | ETIMEDOUT | ENOTCONN | EINTR)
            ) || matches!(
                error.kind(),
                io::ErrorKind::OutOfMemory | io::ErrorKind::StaleNetworkFileHandle
            ))
        {
            let _ = self
                .machine
                .blind_spot
                .set(format!("cannot look at {path}: {error}"));
        }
        result
    }

    pub fn metadata(&self, path: &str) -> io::Result<Metadata> {
        let read = || self.stamped_metadata(path);
        self.memory.metadata.get_or_read(path, read)
    }

    fn stamped_metadata(&self, path: &str) -> io::Result<Metadata> {
        let metadata = self.noting_failure(path, self.reach(path).and_then(fs::metadata));
        if metadata
            .as_ref()
            .is_ok_and(|metadata| !is_settled(metadata))
        {
            self.mark_volatile();
        }
        self.stamps
            .borrow_mut()
            .entry(path.into())
            .or_insert(metadata.as_ref().map_or(0, stamp));
        metadata
    }

    pub fn is_file(&self, path: &str) -> bool {
        self.metadata(path).is_ok_and(|metadata| metadata.is_file())
    }

    pub fn is_folder(&self, path: &str) -> bool {
        self.metadata(path).is_ok_and(|metadata| metadata.is_dir())
    }

    /// For a path whose stamp has been noted.
    fn open_noted(&self, path: &str) -> io::Result<File> {
        self.noting_failure(path, disk::open_quietly(&self.reach(path)?))
    }

    /// For a path whose stamp has been noted.
    pub(super) fn map_noted(&self, path: &str) -> io::Result<memmap2::Mmap> {
        self.noting_failure(path, disk::map(&self.open_noted(path)?))
    }

    pub fn open(&self, path: &str) -> io::Result<File> {
        self.metadata(path)?;
        self.open_noted(path)
    }

    pub fn map(&self, path: &str) -> io::Result<memmap2::Mmap> {
        self.metadata(path)?;
        self.map_noted(path)
    }

    pub fn text(&self, path: &str) -> Option<String> {
        let mut bytes = Vec::new();
        let read = self
            .open(path)
            .ok()?
            .take(limits::WRITTEN_FILE_BYTES)
            .read_to_end(&mut bytes);
        self.noting_failure(path, read).ok()?;
        Some(text::decode_owned(bytes))
    }

    /// The sorted names in a folder.
    pub fn list(&self, folder: &str) -> Vec<String> {
        let mut names = self.listing(folder).to_vec();
        names.sort_unstable();
        names
    }

    /// In no order, since most callers want a few of thousands.
    pub(super) fn listing(&self, folder: &str) -> Arc<Vec<String>> {
        let Ok(metadata) = self.metadata(folder) else {
            return Arc::default();
        };
        let key = format!("{:x}", stamp(&metadata));
        let mut listings = locked(&self.machine.listings);
        let read = || {
            let items = self.reach(folder).and_then(fs::read_dir);
            let names = items.and_then(|items| {
                items
                    .map(|item| Ok(text::from_os(item?.file_name())))
                    .collect()
            });
            Arc::new(self.noting_failure(folder, names).unwrap_or_default())
        };
        listings.entry(key).or_insert_with(read).clone()
    }

    /// The names in a folder that match a glob. A plain name is given whether or not it is there.
    pub fn matching(&self, folder: &str, pattern: &str) -> Vec<String> {
        let Some(glob) = is_pattern(pattern)
            .then(|| glob::Pattern::new(pattern).ok())
            .flatten()
        else {
            return vec![pattern.into()];
        };
        let start = pattern.split(['*', '?', '[']).next().unwrap_or_default();
        let is_match = |name: &&String| name.starts_with(start) && glob.matches(name);
        let listing = self.listing(folder);
        let mut names: Vec<String> = listing.iter().filter(is_match).cloned().collect();
        names.sort_unstable();
        names
    }

    /// The paths that match `pattern`, which is relative to `base`, highest version first.
    pub fn expand(&self, base: &str, pattern: &str) -> Vec<String> {
        pattern.split('/').filter(|part| !part.is_empty()).fold(
            vec![base.to_owned()],
            |folders, part| {
                let within = |folder: &String| {
                    let mut names =
                        self.matching(if folder.is_empty() { "/" } else { folder }, part);
                    names.sort_by(|left, right| crate::model::version::compare(right, left));
                    names
                        .into_iter()
                        .map(|name| format!("{folder}/{name}"))
                        .collect::<Vec<_>>()
                };
                folders.iter().flat_map(within).collect()
            },
        )
    }
}

//! A root that holds only what a program may read, for kernels whose Landlock cannot hide the rest.

use super::mounts::{c_path, mount, mount_new, set_read_only};
use super::policy::{DEVICES, Policy};
use rustix::fs::{Mode, OFlags};
use std::collections::BTreeSet;
use std::ffi::{CStr, CString};
use std::io;
use std::path::{Path, PathBuf};

/// Where the new root is put together. Nothing under this folder has to be bound by itself.
const SITE: &CStr = c"/proc/sys";

/// One thing in the new root, at its path under [`SITE`].
enum Item {
    Folder(CString),
    Link {
        place: CString,
        target: CString,
    },
    Bound {
        place: CString,
        real: CString,
        is_folder: bool,
    },
}

pub struct OwnRoot(Vec<Item>);

fn on_site(path: &Path) -> CString {
    CString::new([SITE.to_bytes(), c_path(path).as_bytes()].concat()).unwrap_or_default()
}

fn entries_of(folder: &Path) -> impl Iterator<Item = std::fs::DirEntry> {
    std::fs::read_dir(folder).into_iter().flatten().flatten()
}

/// The real paths to bind, none of them under another.
fn tops(policy: &Policy) -> Vec<PathBuf> {
    let mut wanted: Vec<PathBuf> = policy
        .readable
        .iter()
        .chain(&policy.writable)
        .cloned()
        .collect();
    if wanted.iter().any(|path| path.parent().is_none()) {
        wanted.extend(entries_of("/".as_ref()).map(|entry| entry.path()));
    }
    let mut real: BTreeSet<PathBuf> = wanted
        .iter()
        .filter_map(|path| path.canonicalize().ok())
        .collect();
    if real.contains(Path::new("/dev")) {
        real.insert("/dev/shm".into());
    }
    // A read-only mount does not stop writes to a device.
    real.retain(|path| {
        path.parent().is_some() && (!path.starts_with("/dev") || path.starts_with("/dev/shm"))
    });
    real.extend(
        DEVICES
            .into_iter()
            .filter(|device| *device != "/dev/ptmx")
            .map(PathBuf::from),
    );
    real.extend(
        policy
            .stand_ins
            .iter()
            .map(|stand_in| stand_in.shared.into()),
    );
    let mut tops: Vec<PathBuf> = Vec::new();
    for path in real.into_iter().filter(|path| path.exists()) {
        if tops.last().is_none_or(|top| !path.starts_with(top)) {
            tops.push(path);
        }
    }
    tops
}

impl OwnRoot {
    pub fn for_policy(policy: &Policy) -> Self {
        let tops = tops(policy);
        let folders: BTreeSet<&Path> = tops
            .iter()
            .flat_map(|top| top.ancestors().skip(1))
            .collect();
        let mut items = Vec::new();
        for folder in folders {
            if folder.parent().is_some() {
                items.push(Item::Folder(on_site(folder)));
            }
            // Links give nothing away, and paths such as /bin/sh lead through them.
            for entry in entries_of(folder)
                .filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_symlink()))
            {
                if let Ok(target) = std::fs::read_link(entry.path()) {
                    items.push(Item::Link {
                        place: on_site(&entry.path()),
                        target: c_path(&target),
                    });
                }
            }
        }
        items.push(Item::Folder(on_site("/dev/pts".as_ref())));
        items.push(Item::Link {
            place: on_site("/dev/ptmx".as_ref()),
            target: c"pts/ptmx".into(),
        });
        for top in &tops {
            items.push(Item::Bound {
                place: on_site(top),
                real: c_path(top),
                is_folder: top.is_dir(),
            });
        }
        Self(items)
    }

    /// For the child, once its mounts are as read-only or writable as they are to be.
    pub fn enter(&self) -> io::Result<()> {
        mount_new(c"tmpfs", SITE, c"mode=755")?;
        mount(SITE, SITE, libc::MS_UNBINDABLE)?;
        for item in &self.0 {
            match item.make() {
                // Something may have gone since it was listed, or be a link on this machine.
                Err(error)
                    if matches!(
                        error.raw_os_error(),
                        Some(libc::ENOENT | libc::EEXIST | libc::EACCES)
                    ) => {}
                made => made?,
            }
        }
        set_read_only(SITE, true)?;
        // `pivot_root` does not work on an initial RAM disk. With no capabilities and no open
        // folder, there is no way out of this either.
        rustix::process::chdir(SITE)?;
        mount(c".", c"/", libc::MS_MOVE)?;
        Ok(rustix::process::chroot(c".")?)
    }
}

impl Item {
    fn make(&self) -> io::Result<()> {
        let mode = Mode::from_raw_mode(0o755);
        match self {
            Self::Folder(place) => Ok(rustix::fs::mkdir(&**place, mode)?),
            Self::Link { place, target } => Ok(rustix::fs::symlink(&**target, &**place)?),
            Self::Bound {
                place,
                real,
                is_folder,
            } => {
                if *is_folder {
                    rustix::fs::mkdir(&**place, mode)?;
                } else {
                    rustix::fs::open(&**place, OFlags::CREATE | OFlags::EXCL, mode)?;
                }
                mount(real, place, libc::MS_BIND | libc::MS_REC)
            }
        }
    }
}

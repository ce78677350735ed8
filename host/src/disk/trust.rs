//! Whether a cached file can have been written by another user.

use crate::model::limits;
use rustix::fs::{Mode, OFlags};
use std::ffi::OsStr;
use std::fs::{File, Metadata};
use std::io::{self, Read};
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::Path;
use std::sync::LazyLock;

/// Whether only this user and root can change it. A group with the user's own number is taken to be
/// theirs alone, as it is wherever the umask is 002.
fn is_own(metadata: &Metadata) -> bool {
    static USER: LazyLock<u32> = LazyLock::new(|| rustix::process::geteuid().as_raw());
    let user = *USER;
    let others_may_write =
        metadata.mode() & 0o002 != 0 || (metadata.mode() & 0o020 != 0 && metadata.gid() != user);
    [user, 0].contains(&metadata.uid()) && !others_may_write
}

/// A folder of a cache that is safe from other users, as is the one above it.
pub struct OwnFolder(File);

impl OwnFolder {
    pub fn open(path: &Path) -> Option<Self> {
        let flags = OFlags::PATH | OFlags::DIRECTORY | OFlags::CLOEXEC;
        let folder = File::from(rustix::fs::open(path, flags, Mode::empty()).ok()?);
        let above = path.parent()?.metadata().ok()?;
        (is_own(&folder.metadata().ok()?) && is_own(&above)).then_some(Self(folder))
    }

    /// With its size. `None` if it is not there, or if someone else could have written it.
    fn file(&self, name: &OsStr) -> Option<(File, u64)> {
        let flags = OFlags::RDONLY | OFlags::NOFOLLOW | OFlags::NONBLOCK | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::openat(&self.0, name, flags, Mode::empty()).ok()?);
        let metadata = file.metadata().ok()?;
        (metadata.is_file() && is_own(&metadata)).then_some((file, metadata.len()))
    }

    /// For one of many small files, which it reads in a single call.
    pub fn read(&self, name: &str) -> Option<Vec<u8>> {
        let (mut file, size) = self.file(name.as_ref())?;
        if size > limits::WRITTEN_FILE_BYTES {
            return None;
        }
        let mut bytes = vec![0; size as usize];
        file.read_exact(&mut bytes).ok()?;
        Some(bytes)
    }
}

pub fn is_own_folder(folder: &Path) -> bool {
    OwnFolder::open(folder).is_some()
}

/// Makes a folder of a cache that no umask opens to others, and gives whether it is safe to use.
pub fn make_own_folder(folder: &Path) -> bool {
    std::fs::DirBuilder::new()
        .recursive(true)
        .mode(0o755)
        .create(folder)
        .is_ok()
        && is_own_folder(folder)
}

/// `None` if it is not there, or if someone else could have written it.
pub fn open_cached(path: &Path) -> Option<File> {
    let (file, _) = OwnFolder::open(path.parent()?)?.file(path.file_name()?)?;
    Some(file)
}

pub fn read_cached(path: &Path) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    open_cached(path)?.read_to_end(&mut bytes).ok()?;
    Some(bytes)
}

/// Writes nothing where it could not be trusted again.
pub fn write_cached(path: &Path, bytes: &[u8], mode: u32) -> anyhow::Result<()> {
    if !path.parent().is_some_and(make_own_folder) {
        let refusal = io::Error::new(
            io::ErrorKind::PermissionDenied,
            "its folder is not yours alone to write to",
        );
        return Err(anyhow::Error::new(refusal).context(format!("cannot write {}", path.display())));
    }
    super::write_whole(path, bytes, mode)
}

//! Whether a cached file can have been written by another user.

use std::fs::{File, Metadata};
use std::io::{self, Read};
use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt};
use std::path::Path;

/// Whether only this user and root can change it. A group with the user's own number is taken to be
/// theirs alone, as it is wherever the umask is 002.
fn is_own(metadata: &Metadata) -> bool {
    let user = rustix::process::geteuid().as_raw();
    let others_may_write =
        metadata.mode() & 0o002 != 0 || (metadata.mode() & 0o020 != 0 && metadata.gid() != user);
    [user, 0].contains(&metadata.uid()) && !others_may_write
}

/// Whether a folder of a cache, and the one above it, are safe from other users.
pub fn is_own_folder(folder: &Path) -> bool {
    let is_safe = |folder: &Path| folder.metadata().is_ok_and(|metadata| is_own(&metadata));
    is_safe(folder) && folder.parent().is_some_and(is_safe)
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
    let file = File::options()
        .read(true)
        .custom_flags(libc::O_NOFOLLOW | libc::O_NONBLOCK)
        .open(path)
        .ok()?;
    let metadata = file.metadata().ok()?;
    (metadata.is_file() && is_own(&metadata) && is_own_folder(path.parent()?)).then_some(file)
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

//! Mounting, for a child between fork and exec. Only [`Mounted::all`] allocates.

use super::syscall::checked;
use rustix::fs::StatVfsMountFlags;
use std::collections::BTreeMap;
use std::ffi::{CStr, CString};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

/// A namespace may not clear these, so a remount must repeat them.
const LOCKED: [(&str, StatVfsMountFlags, libc::c_ulong); 3] = [
    ("nosuid", StatVfsMountFlags::NOSUID, libc::MS_NOSUID),
    ("nodev", StatVfsMountFlags::NODEV, libc::MS_NODEV),
    ("noexec", StatVfsMountFlags::NOEXEC, libc::MS_NOEXEC),
];
const REMOUNT: libc::c_ulong = libc::MS_REMOUNT | libc::MS_BIND;

pub fn c_path(path: &Path) -> CString {
    CString::new(path.as_os_str().as_bytes()).unwrap_or_default()
}

/// A bind, a move, a remount or a change of propagation.
pub fn mount(from: &CStr, to: &CStr, flags: libc::c_ulong) -> io::Result<()> {
    // SAFETY: the paths are NUL-terminated, and these kinds of mount take no type and no data.
    checked(unsafe {
        libc::mount(
            from.as_ptr(),
            to.as_ptr(),
            std::ptr::null(),
            flags,
            std::ptr::null(),
        )
    })
}

pub fn mount_new(kind: &CStr, folder: &CStr, options: &CStr) -> io::Result<()> {
    // SAFETY: all four strings are NUL-terminated.
    checked(unsafe {
        libc::mount(
            kind.as_ptr(),
            folder.as_ptr(),
            kind.as_ptr(),
            0,
            options.as_ptr().cast(),
        )
    })
}

/// For one mount, and not those under it.
pub fn set_read_only(path: &CStr, is_read_only: bool) -> io::Result<()> {
    let present = rustix::fs::statvfs(path)?.f_flag;
    let kept = LOCKED.iter().filter(|(_, flag, _)| present.contains(*flag));
    let wanted = if is_read_only {
        REMOUNT | libc::MS_RDONLY
    } else {
        REMOUNT
    };
    mount(
        path,
        path,
        kept.fold(wanted, |flags, (_, _, flag)| flags | flag),
    )
}

/// A mount of the namespace that the child starts with.
pub struct Mounted {
    point: CString,
    locked: libc::c_ulong,
}

/// The kernel writes a space and the like as `\040`.
fn unescaped(field: &[u8]) -> Vec<u8> {
    let mut pieces = field.split(|&byte| byte == b'\\');
    let mut bytes = pieces.next().unwrap_or_default().to_vec();
    for piece in pieces {
        let (digits, rest) = piece.split_at(piece.len().min(3));
        bytes.extend(u8::from_str_radix(&String::from_utf8_lossy(digits), 8));
        bytes.extend(rest);
    }
    bytes
}

impl Mounted {
    /// Of several on one point, only the last can be reached.
    fn listed_in(table: &[u8]) -> Vec<Self> {
        let mut by_point = BTreeMap::new();
        for line in table.split(|&byte| byte == b'\n') {
            let mut fields = line.split(|&byte| byte == b' ').skip(4);
            if let Some((point, options)) = fields.next().zip(fields.next()) {
                let is_set = |name: &str| {
                    options
                        .split(|&byte| byte == b',')
                        .any(|own| own == name.as_bytes())
                };
                let locked = LOCKED.iter().filter(|(name, ..)| is_set(name));
                by_point.insert(
                    unescaped(point),
                    locked.fold(0, |flags, (_, _, flag)| flags | flag),
                );
            }
        }
        let mounted = |(point, locked)| {
            Some(Self {
                point: CString::new(point).ok()?,
                locked,
            })
        };
        by_point.into_iter().filter_map(mounted).collect()
    }

    pub fn all() -> Vec<Self> {
        Self::listed_in(&std::fs::read("/proc/self/mountinfo").unwrap_or_default())
    }
}

/// Before Linux 5.12 this takes a call for each of `mounted`.
pub fn make_all_read_only(mounted: &[Mounted]) -> io::Result<()> {
    // `struct mount_attr`: what to set, what to clear, propagation, and a user namespace.
    let attributes: [u64; 4] = [1, 0, 0, 0];
    // SAFETY: the path is NUL-terminated, and the attributes are as long as the size given.
    let at_once = checked(unsafe {
        libc::syscall(
            libc::SYS_mount_setattr,
            libc::AT_FDCWD,
            c"/".as_ptr(),
            libc::AT_RECURSIVE,
            attributes.as_ptr(),
            size_of_val(&attributes),
        )
    });
    if at_once.is_ok() || !mounted.iter().any(|one| *one.point == *c"/") {
        return at_once;
    }
    for Mounted { point, locked } in mounted {
        let remounted = mount(point, point, REMOUNT | libc::MS_RDONLY | locked);
        // What cannot be reached here cannot be reached by the build either.
        match remounted.as_ref().map_err(io::Error::raw_os_error) {
            Err(Some(
                libc::ENOENT | libc::EACCES | libc::EINVAL | libc::ESTALE | libc::ENOTCONN,
            )) => {}
            _ => remounted?,
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn mount_points_are_unescaped_and_the_last_on_each_counts() {
        let table = b"1 0 8:1 / /a\\040b rw,nodev - ext4 x rw\n2 1 0:2 / /a\\040b ro,nosuid,noexec - tmpfs x rw\n";
        let mounted = Mounted::listed_in(table);
        assert_eq!(mounted.len(), 1);
        assert_eq!(&*mounted[0].point, c"/a b");
        assert_eq!(mounted[0].locked, libc::MS_NOSUID | libc::MS_NOEXEC);
        crate::fuzz::mutations_of(&[table], |bytes| drop(Mounted::listed_in(bytes)));
    }
}

//! A user and mount namespace in which everything is read-only but a few folders.

use super::policy::{Policy, StandIn};
use super::syscall::checked;
use rustix::fs::{Mode, OFlags};
use std::ffi::{CStr, CString};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::LazyLock;

/// What root is called inside, so that the build starts with no capabilities and takes no root-only
/// turns.
const NOBODY: u32 = 65534;

pub struct ReadOnlyWorld {
    writable: Vec<CString>,
    stand_ins: Vec<(CString, CString)>,
    current_folder: CString,
    user_map: String,
    group_map: String,
}

/// Some kernels and containers allow no user namespaces. Landlock then confines alone.
pub static IS_AVAILABLE: LazyLock<bool> = LazyLock::new(|| {
    let world = ReadOnlyWorld::describe(&[], &[], None);
    let mut trial = Command::new("/bin/sh");
    // SAFETY: `enter` only makes system calls, on data that was allocated beforehand.
    unsafe { trial.pre_exec(move || world.enter()) };
    trial
        .args(["-c", ":"])
        .stdin(Stdio::null())
        .stderr(Stdio::null())
        .status()
        .is_ok_and(|status| status.success())
});

fn write_setting(path: &CStr, value: &str) -> io::Result<()> {
    rustix::io::write(
        rustix::fs::open(path, OFlags::WRONLY, Mode::empty())?,
        value.as_bytes(),
    )?;
    Ok(())
}

fn set_read_only(path: &CStr, flags: libc::c_int, is_read_only: bool) -> io::Result<()> {
    let flag = libc::MOUNT_ATTR_RDONLY;
    // `struct mount_attr`: what to set, what to clear, propagation, and a user namespace.
    let attributes: [u64; 4] = if is_read_only {
        [flag, 0, 0, 0]
    } else {
        [0, flag, 0, 0]
    };
    // SAFETY: the path is NUL-terminated, and the attributes are as long as the size given.
    checked(unsafe {
        libc::syscall(
            libc::SYS_mount_setattr,
            libc::AT_FDCWD,
            path.as_ptr(),
            flags,
            attributes.as_ptr(),
            size_of_val(&attributes),
        )
    })
}

fn mount(from: &CStr, to: &CStr, flags: libc::c_ulong) -> io::Result<()> {
    // SAFETY: the paths are NUL-terminated; a bind or a change of propagation takes no type and no
    // data.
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

impl ReadOnlyWorld {
    pub fn new(policy: &Policy, current_folder: Option<&Path>) -> Option<Self> {
        IS_AVAILABLE.then(|| Self::describe(&policy.writable, &policy.stand_ins, current_folder))
    }

    fn describe(
        writable: &[PathBuf],
        stand_ins: &[StandIn],
        current_folder: Option<&Path>,
    ) -> Self {
        let c_path = |path: &Path| CString::new(path.as_os_str().as_bytes()).unwrap_or_default();
        let map = |id: u32| format!("{} {id} 1", if id == 0 { NOBODY } else { id });
        Self {
            writable: writable
                .iter()
                .filter(|path| path.exists())
                .map(|path| c_path(path))
                .collect(),
            stand_ins: stand_ins
                .iter()
                .map(|StandIn { own, shared }| (c_path(own), c_path(shared.as_ref())))
                .collect(),
            current_folder: c_path(current_folder.unwrap_or("/".as_ref())),
            user_map: map(rustix::process::geteuid().as_raw()),
            group_map: map(rustix::process::getegid().as_raw()),
        }
    }

    /// After [`Self::enter`]: hides the user's terminals behind a set of the build's own, and gives
    /// its folder.
    pub fn new_terminals(&self) -> Option<std::os::fd::OwnedFd> {
        let kind = c"devpts";
        let folder = c"/dev/pts";
        let options = c"newinstance,ptmxmode=0666";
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
        .ok()?;
        rustix::fs::open(folder, OFlags::PATH | OFlags::CLOEXEC, Mode::empty()).ok()
    }

    /// For the child, between fork and exec.
    pub fn enter(&self) -> io::Result<()> {
        // SAFETY: the child has one thread, and its file descriptors stay as they are.
        checked(unsafe { libc::unshare(libc::CLONE_NEWUSER | libc::CLONE_NEWNS) })?;
        write_setting(c"/proc/self/setgroups", "deny")?;
        write_setting(c"/proc/self/uid_map", &self.user_map)?;
        write_setting(c"/proc/self/gid_map", &self.group_map)?;
        mount(c"/", c"/", libc::MS_REC | libc::MS_PRIVATE)?;
        self.writable
            .iter()
            .try_for_each(|path| mount(path, path, libc::MS_BIND | libc::MS_REC))?;
        set_read_only(c"/", libc::AT_RECURSIVE, true)?;
        self.writable
            .iter()
            .try_for_each(|path| set_read_only(path, 0, false))?;
        for (own, shared) in &self.stand_ins {
            mount(own, shared, libc::MS_BIND).and_then(|()| set_read_only(shared, 0, false))?;
        }
        // The current folder was entered before the mounts, and so is on the read-only side of
        // them.
        Ok(rustix::process::chdir(&*self.current_folder)?)
    }
}

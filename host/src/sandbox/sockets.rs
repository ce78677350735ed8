//! Letting a build connect to its own Unix sockets, and to no others.
//!
//! Landlock does not cover `connect`, and a filter cannot read its address. So the kernel hands
//! each call to a thread of sinew, which looks at where the address leads and makes the call
//! itself. The build cannot change the address in between, since the kernel never reads it from
//! there again. Wherever one of these steps is not allowed, every `connect` fails.

use super::syscall::checked;

use rustix::fs::{Mode, OFlags, ResolveFlags};
use rustix::io::Errno;
use rustix::process::{Pid, PidfdFlags, PidfdGetfdFlags, pidfd_getfd, pidfd_open};

use std::ffi::OsStr;
use std::io;
use std::os::fd::{AsRawFd, OwnedFd, RawFd};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::FileExt;

use std::path::{Path, PathBuf};

const ADDRESS_BYTES: usize = size_of::<libc::sockaddr_un>();

fn descriptor_of(process: i32, number: RawFd) -> io::Result<OwnedFd> {
    let process = pidfd_open(
        Pid::from_raw(process).ok_or(Errno::SRCH)?,
        PidfdFlags::empty(),
    )?;
    Ok(pidfd_getfd(process, number, PidfdGetfdFlags::empty())?)
}

/// The path in a call's address. An abstract address has none, and might be any service's.
fn path_in(thread: &Path, call: &libc::seccomp_notif) -> io::Result<PathBuf> {
    let [_, address, length, ..] = call.data.args;
    let mut bytes = vec![0; (length as usize).min(ADDRESS_BYTES)];
    std::fs::File::open(thread.join("mem"))?.read_exact_at(&mut bytes, address)?;
    let path = bytes
        .strip_prefix(&(libc::AF_UNIX as u16).to_ne_bytes())
        .and_then(|path| path.split(|&byte| byte == 0).next());
    let path = path.filter(|path| !path.is_empty()).ok_or(Errno::ACCESS)?;
    Ok(std::fs::read_link(thread.join("cwd"))?.join(OsStr::from_bytes(path)))
}

pub fn connect_for(
    listener: &OwnedFd,
    call: &libc::seccomp_notif,
    own: &[PathBuf],
) -> io::Result<()> {
    let thread = PathBuf::from(format!("/proc/{}", call.pid));
    let root = rustix::fs::open(
        thread.join("root"),
        OFlags::PATH | OFlags::CLOEXEC,
        Mode::empty(),
    )?;
    let flags = ResolveFlags::IN_ROOT | ResolveFlags::NO_MAGICLINKS;
    let file = rustix::fs::openat2(
        root,
        path_in(&thread, call)?,
        OFlags::PATH | OFlags::CLOEXEC,
        Mode::empty(),
        flags,
    )?;
    let held = format!("/proc/self/fd/{}", file.as_raw_fd());
    let real = std::fs::read_link(&held)?;
    if !own.iter().any(|folder| real.starts_with(folder)) {
        return Err(Errno::ACCESS.into());
    }

    let status = std::fs::read_to_string(thread.join("status"))?;
    let process = status
        .lines()
        .find_map(|line| line.strip_prefix("Tgid:")?.trim().parse().ok());
    let socket = descriptor_of(process.ok_or(Errno::SRCH)?, call.data.args[0] as RawFd)?;
    // While the call still waits, its thread's number has not gone to another.
    // SAFETY: this request reads one 64-bit id.
    checked(unsafe {
        libc::ioctl(
            listener.as_raw_fd(),
            libc::SECCOMP_IOCTL_NOTIF_ID_VALID,
            &raw const call.id,
        )
    })?;

    let mut address = libc::sockaddr_un {
        sun_family: libc::AF_UNIX as u16,
        sun_path: [0; 108],
    };
    for (place, byte) in address.sun_path.iter_mut().zip(held.bytes()) {
        *place = byte as libc::c_char;
    }
    // SAFETY: the address is a whole `sockaddr_un`, and its short path leaves a NUL at the end.
    checked(unsafe {
        libc::connect(
            socket.as_raw_fd(),
            (&raw const address).cast(),
            ADDRESS_BYTES as u32,
        )
    })
}

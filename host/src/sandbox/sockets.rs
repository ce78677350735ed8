//! Letting a build connect to its own Unix sockets, and to no others.
//!
//! Landlock does not cover `connect`, and a filter cannot read its address. So the kernel hands
//! each call to a thread of sinew, which looks at where the address leads and makes the call
//! itself. The build cannot change the address in between, since the kernel never reads it from
//! there again. Wherever one of these steps is not allowed, every `connect` fails.

use super::syscall::checked;
use rustix::event::{PollFd, PollFlags, poll};
use rustix::fs::{Mode, OFlags, ResolveFlags};
use rustix::io::Errno;
use rustix::process::{Pid, PidfdFlags, PidfdGetfdFlags, pidfd_getfd, pidfd_open};
use seccompiler::BpfProgram;
use std::ffi::OsStr;
use std::io::{self, Read, Write};
use std::os::fd::{AsRawFd, OwnedFd, RawFd};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::FileExt;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};

const ADDRESS_BYTES: usize = size_of::<libc::sockaddr_un>();

/// The child's side.
pub struct Gate {
    asking: BpfProgram,
    refusing: BpfProgram,
    to_sinew: UnixStream,
}

impl Gate {
    /// `own` are the folders in which the build's sockets lie, as the build names them.
    pub fn new(asking: BpfProgram, refusing: BpfProgram, own: Vec<PathBuf>) -> io::Result<Self> {
        let (to_sinew, to_child) = UnixStream::pair()?;
        std::thread::Builder::new()
            .spawn(move || take_listener(to_child).map(|listener| serve(&listener, &own)))?;
        Ok(Self {
            asking,
            refusing,
            to_sinew,
        })
    }

    /// For the child, between fork and exec.
    pub fn install(&self) -> io::Result<()> {
        let program = libc::sock_fprog {
            len: self.asking.len() as u16,
            filter: self.asking.as_ptr().cast_mut().cast(),
        };
        // SAFETY: seccompiler's instructions have the kernel's layout, and the kernel only reads
        // them.
        let listener = unsafe {
            libc::syscall(
                libc::SYS_seccomp,
                libc::SECCOMP_SET_MODE_FILTER,
                libc::SECCOMP_FILTER_FLAG_NEW_LISTENER,
                &raw const program,
            )
        };
        // A process can have one listener, and a container's runtime may be it.
        if listener < 0 {
            return super::seccomp::install(std::slice::from_ref(&self.refusing));
        }
        let own = rustix::process::getpid().as_raw_nonzero().get();
        rustix::io::write(&self.to_sinew, &own.to_ne_bytes())?;
        rustix::io::write(&self.to_sinew, &(listener as RawFd).to_ne_bytes())?;
        // The descriptor closes on exec, so sinew must have its copy first.
        rustix::io::read(&self.to_sinew, &mut [0])?;
        Ok(())
    }
}

fn descriptor_of(process: i32, number: RawFd) -> io::Result<OwnedFd> {
    let process = pidfd_open(
        Pid::from_raw(process).ok_or(Errno::SRCH)?,
        PidfdFlags::empty(),
    )?;
    Ok(pidfd_getfd(process, number, PidfdGetfdFlags::empty())?)
}

fn take_listener(mut to_child: UnixStream) -> io::Result<OwnedFd> {
    let mut number = || {
        let mut bytes = [0; 4];
        to_child
            .read_exact(&mut bytes)
            .map(|()| i32::from_ne_bytes(bytes))
    };
    let listener = descriptor_of(number()?, number()?);
    to_child.write_all(&[0])?;
    listener
}

/// Answers until the last process of the step has ended.
fn serve(listener: &OwnedFd, own: &[PathBuf]) {
    loop {
        let mut watched = [PollFd::new(listener, PollFlags::IN)];
        match poll(&mut watched, None) {
            Err(Errno::INTR) => continue,
            Ok(_) if watched[0].revents().contains(PollFlags::IN) => {}
            _ => return,
        }
        // SAFETY: the struct is plain numbers, and the kernel wants it zeroed.
        let mut call: libc::seccomp_notif = unsafe { std::mem::zeroed() };
        // SAFETY: this request fills in exactly one `seccomp_notif`.
        if checked(unsafe {
            libc::ioctl(
                listener.as_raw_fd(),
                libc::SECCOMP_IOCTL_NOTIF_RECV,
                &raw mut call,
            )
        })
        .is_err()
        {
            continue;
        }
        let errno = connect_for(listener, &call, own)
            .err()
            .map_or(0, |error| error.raw_os_error().unwrap_or(libc::EACCES));
        let mut answer = libc::seccomp_notif_resp {
            id: call.id,
            val: 0,
            error: -errno,
            flags: 0,
        };
        // SAFETY: this request reads exactly one `seccomp_notif_resp`. It fails only if the caller
        // has gone.
        unsafe {
            libc::ioctl(
                listener.as_raw_fd(),
                libc::SECCOMP_IOCTL_NOTIF_SEND,
                &raw mut answer,
            )
        };
    }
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

fn connect_for(listener: &OwnedFd, call: &libc::seccomp_notif, own: &[PathBuf]) -> io::Result<()> {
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

//! The few system calls that the kernel hands to a thread of sinew, which makes them for the build.

use super::syscall::checked;
use super::{seccomp, sockets};
use anyhow::Result;
use rustix::event::{PollFd, PollFlags, poll};
use rustix::io::Errno;
use seccompiler::BpfProgram;
use std::io;
use std::os::fd::{AsRawFd, FromRawFd, OwnedFd, RawFd};
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};

pub struct Services {
    /// If `connect` is served: the folders in which the build's sockets lie, as it names them.
    pub socket_folders: Option<Vec<PathBuf>>,
    /// If `tmpfile` is served: where its files go. It ignores TMPDIR, and /tmp is not the build's.
    pub temporary_folder: Option<PathBuf>,
}

/// The child's side.
pub struct Gate {
    filters: seccomp::GateFilters,
    to_sinew: UnixStream,
}

/// The control data of a message that carries one descriptor.
#[repr(C)]
struct Parcel {
    header: libc::cmsghdr,
    descriptor: RawFd,
}

/// Calls `sendmsg` or `recvmsg` with one byte and one descriptor, and gives the descriptor that is
/// in the message afterwards.
fn exchange(descriptor: RawFd, call: impl FnOnce(&mut libc::msghdr) -> isize) -> io::Result<RawFd> {
    // SAFETY: both are plain numbers and pointers, for which zero is valid.
    let (mut parcel, mut message): (Parcel, libc::msghdr) = unsafe { std::mem::zeroed() };
    parcel.header.cmsg_len = (size_of::<libc::cmsghdr>() + size_of::<RawFd>()) as _;
    parcel.header.cmsg_level = libc::SOL_SOCKET;
    parcel.header.cmsg_type = libc::SCM_RIGHTS;
    parcel.descriptor = descriptor;
    let mut byte = [0u8];
    let mut data = libc::iovec {
        iov_base: byte.as_mut_ptr().cast(),
        iov_len: 1,
    };
    message.msg_iov = &raw mut data;
    message.msg_iovlen = 1;
    message.msg_control = (&raw mut parcel).cast();
    message.msg_controllen = size_of::<Parcel>() as _;
    checked(call(&mut message) as i64)?;
    Ok(parcel.descriptor)
}

fn take_listener(to_child: &UnixStream) -> Option<OwnedFd> {
    // SAFETY: `exchange` gives a message whose buffers outlive the call.
    let receive = |message: &mut libc::msghdr| unsafe {
        libc::recvmsg(to_child.as_raw_fd(), message, libc::MSG_CMSG_CLOEXEC)
    };
    let descriptor = exchange(-1, receive)
        .ok()
        .filter(|descriptor| *descriptor >= 0)?;
    // SAFETY: the kernel has just made it for this process, and nothing else owns it.
    Some(unsafe { OwnedFd::from_raw_fd(descriptor) })
}

impl Gate {
    /// `None` if there is nothing to serve.
    pub fn open(services: Services) -> Result<Option<Self>> {
        let serves_connect = services.socket_folders.is_some();
        let serves_tmpfile = services.temporary_folder.is_some();
        let Some(arch) = seccomp::architecture().filter(|_| serves_connect || serves_tmpfile)
        else {
            return Ok(None);
        };
        let filters = seccomp::for_gate(serves_connect, serves_tmpfile, arch)?;
        let (to_sinew, to_child) = UnixStream::pair()?;
        std::thread::Builder::new()
            .spawn(move || take_listener(&to_child).map(|listener| serve(&listener, &services)))?;
        Ok(Some(Self { filters, to_sinew }))
    }

    /// For the child, between fork and exec.
    pub fn install(&self) -> io::Result<()> {
        let asking: &BpfProgram = &self.filters.asking;
        let program = libc::sock_fprog {
            len: asking.len() as u16,
            filter: asking.as_ptr().cast_mut().cast(),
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
            return seccomp::install(self.filters.refusing.as_slice());
        }
        // SAFETY: `exchange` gives a message whose buffers outlive the call.
        let send = |message: &mut libc::msghdr| unsafe {
            libc::sendmsg(self.to_sinew.as_raw_fd(), message, 0)
        };
        exchange(listener as RawFd, send).map(drop)
    }
}

/// Gives the caller a file with no name, and that file's number.
fn open_temporary_for(
    listener: &OwnedFd,
    call: &libc::seccomp_notif,
    folder: &Path,
) -> io::Result<i64> {
    let file = tempfile::tempfile_in(folder)?;
    let flags = call.data.args[if i64::from(call.data.nr) == libc::SYS_openat {
        2
    } else {
        1
    }];
    let request = libc::seccomp_notif_addfd {
        id: call.id,
        flags: 0,
        srcfd: file.as_raw_fd() as u32,
        newfd: 0,
        newfd_flags: flags as u32 & libc::O_CLOEXEC as u32,
    };
    // SAFETY: this request reads exactly one `seccomp_notif_addfd`.
    let number = unsafe {
        libc::ioctl(
            listener.as_raw_fd(),
            libc::SECCOMP_IOCTL_NOTIF_ADDFD,
            &raw const request,
        )
    };
    checked(number).map(|()| number.into())
}

fn result_of(
    listener: &OwnedFd,
    call: &libc::seccomp_notif,
    services: &Services,
) -> io::Result<i64> {
    if i64::from(call.data.nr) == libc::SYS_connect {
        let folders = services.socket_folders.as_deref().unwrap_or_default();
        return sockets::connect_for(listener, call, folders).map(|()| 0);
    }
    let opened = services
        .temporary_folder
        .as_ref()
        .and_then(|folder| open_temporary_for(listener, call, folder).ok());
    // On this error the C library goes on to make a file with a name.
    opened.ok_or(Errno::OPNOTSUPP.into())
}

/// Answers until the last process of the step has ended.
fn serve(listener: &OwnedFd, services: &Services) {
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
        let mut answer = libc::seccomp_notif_resp {
            id: call.id,
            val: 0,
            error: 0,
            flags: 0,
        };
        match result_of(listener, &call, services) {
            Ok(value) => answer.val = value,
            Err(error) => answer.error = -error.raw_os_error().unwrap_or(libc::EACCES),
        }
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

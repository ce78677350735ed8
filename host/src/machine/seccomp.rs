//! The system-call filter for confined programs.

use super::confine::{Policy, Purpose, checked};
use libc::{BPF_ABS, BPF_JEQ, BPF_JGE, BPF_JMP, BPF_K, BPF_LD, BPF_RET, BPF_W, sock_filter};
use std::io;

pub const AUDIT_ARCH: Option<u32> = if cfg!(target_arch = "x86_64") {
    Some(0xC000_003E)
} else if cfg!(all(target_arch = "aarch64", target_endian = "little")) {
    Some(0xC000_00B7)
} else if cfg!(target_arch = "riscv64") {
    Some(0xC000_00F3)
} else {
    None
};

// Offsets in `struct seccomp_data`, on a little-endian machine.
const NUMBER: u32 = 0;
const ARCH: u32 = 4;
const FIRST_ARGUMENT: u32 = 16;
/// Set in the numbers of x32 calls, which would otherwise slip past.
const X32: u32 = 0x4000_0000;
const FCHMODAT2: libc::c_long = 452;

#[cfg(target_arch = "x86_64")]
const LEGACY: [&[libc::c_long]; 2] =
    [&[libc::SYS_chown, libc::SYS_lchown], &[libc::SYS_chmod, libc::SYS_utime, libc::SYS_utimes, libc::SYS_futimesat]];
#[cfg(not(target_arch = "x86_64"))]
const LEGACY: [&[libc::c_long]; 2] = [&[], &[]];

fn instruction(code: u32, k: u32, jt: u8, jf: u8) -> sock_filter {
    sock_filter { code: code as u16, jt, jf, k }
}

fn load(offset: u32) -> sock_filter {
    instruction(BPF_LD | BPF_W | BPF_ABS, offset, 0, 0)
}

fn answer(action: u32) -> sock_filter {
    instruction(BPF_RET | BPF_K, action, 0, 0)
}

fn errno(number: i32) -> u32 {
    libc::SECCOMP_RET_ERRNO | number as u32
}

fn if_equal(value: u32, action: u32) -> [sock_filter; 2] {
    [instruction(BPF_JMP | BPF_JEQ | BPF_K, value, 0, 1), answer(action)]
}

pub fn filter(policy: &Policy) -> Vec<sock_filter> {
    let Some(arch) = AUDIT_ARCH else { return Vec::new() };
    let unknown = answer(errno(libc::ENOSYS));
    let mut program = vec![load(ARCH), instruction(BPF_JMP | BPF_JEQ | BPF_K, arch, 1, 0), unknown];
    program.extend([load(NUMBER), instruction(BPF_JMP | BPF_JGE | BPF_K, X32, 0, 1), unknown]);
    let mut answer_each =
        |calls: &[libc::c_long], action| program.extend(calls.iter().flat_map(|&call| if_equal(call as u32, action)));
    // io_uring can open sockets without a system call.
    answer_each(&[libc::SYS_io_uring_setup], errno(libc::ENOSYS));
    // `install -o root` is common and means nothing in a user's store, so it succeeds and does nothing.
    answer_each(&[&[libc::SYS_fchown, libc::SYS_fchownat], LEGACY[0]].concat(), errno(0));
    if policy.purpose == Purpose::Question {
        // Landlock does not cover modes, times and attributes.
        let changes = [libc::SYS_fchmod, libc::SYS_fchmodat, FCHMODAT2, libc::SYS_utimensat, libc::SYS_truncate];
        let attributes = [libc::SYS_setxattr, libc::SYS_lsetxattr, libc::SYS_fsetxattr, libc::SYS_removexattr];
        answer_each(&[&changes, &attributes[..], LEGACY[1]].concat(), errno(0));
    }
    let allow = libc::SECCOMP_RET_ALLOW;
    program.extend([
        instruction(BPF_JMP | BPF_JEQ | BPF_K, libc::SYS_socket as u32, 1, 0),
        answer(allow),
        load(FIRST_ARGUMENT),
    ]);
    let network = [libc::AF_INET, libc::AF_INET6, libc::AF_NETLINK].into_iter().filter(|_| policy.network);
    let domains = network.chain(policy.local_sockets.then_some(libc::AF_UNIX));
    program.extend(domains.flat_map(|domain| if_equal(domain as u32, allow)));
    program.push(answer(errno(libc::EACCES)));
    program
}

/// For the child, between fork and exec.
pub fn install(filter: &[sock_filter]) -> io::Result<()> {
    if filter.is_empty() {
        return Ok(());
    }
    let program = libc::sock_fprog { len: filter.len() as u16, filter: filter.as_ptr().cast_mut() };
    // SAFETY: `program` points at `len` instructions, which the kernel copies and does not change.
    checked(unsafe { libc::prctl(libc::PR_SET_SECCOMP, libc::SECCOMP_MODE_FILTER, &raw const program) })
}

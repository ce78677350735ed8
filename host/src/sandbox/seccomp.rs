//! The system-call filters for confined programs.

use super::policy::{Policy, Purpose};
use anyhow::Result;
use seccompiler::{
    BpfProgram, SeccompAction, SeccompCmpArgLen, SeccompCmpOp, SeccompCondition, SeccompFilter,
    SeccompRule, TargetArch, sock_filter,
};
use std::collections::BTreeMap;
use std::io;

const FCHMODAT2: libc::c_long = 452;
#[cfg(target_arch = "x86_64")]
const LEGACY_OWNER_CALLS: [libc::c_long; 2] = [libc::SYS_chown, libc::SYS_lchown];
#[cfg(target_arch = "x86_64")]
const LEGACY_MODE_CALLS: [libc::c_long; 4] = [
    libc::SYS_chmod,
    libc::SYS_utime,
    libc::SYS_utimes,
    libc::SYS_futimesat,
];
#[cfg(not(target_arch = "x86_64"))]
const LEGACY_OWNER_CALLS: [libc::c_long; 0] = [];
#[cfg(not(target_arch = "x86_64"))]
const LEGACY_MODE_CALLS: [libc::c_long; 0] = [];

/// `None` where there is no filter for this architecture.
pub fn architecture() -> Option<TargetArch> {
    std::env::consts::ARCH
        .try_into()
        .ok()
        .filter(|_| cfg!(target_endian = "little"))
}

/// A filter that answers these calls with an error number, where one of their rules fits or they
/// have none.
fn answering(
    calls: BTreeMap<libc::c_long, Vec<SeccompRule>>,
    errno: i32,
    arch: TargetArch,
) -> Result<BpfProgram> {
    let filter = SeccompFilter::new(
        calls,
        SeccompAction::Allow,
        SeccompAction::Errno(errno.unsigned_abs()),
        arch,
    )?;
    Ok(filter.try_into()?)
}

fn always(calls: &[libc::c_long]) -> BTreeMap<libc::c_long, Vec<SeccompRule>> {
    calls.iter().map(|&call| (call, Vec::new())).collect()
}

/// Refuses calls with the x32 bit set. They count as this architecture's, and would slip past every
/// other filter; seccompiler matches a call only by its exact number, and so cannot say this.
fn without_x32() -> BpfProgram {
    use libc::{BPF_ABS, BPF_JGE, BPF_JMP, BPF_K, BPF_LD, BPF_RET, BPF_W};
    let instruction = |code: u32, k, jf| sock_filter {
        code: code as u16,
        jt: 0,
        jf,
        k,
    };
    vec![
        instruction(BPF_LD | BPF_W | BPF_ABS, 0, 0),
        instruction(BPF_JMP | BPF_JGE | BPF_K, 0x4000_0000, 1),
        instruction(
            BPF_RET | BPF_K,
            libc::SECCOMP_RET_ERRNO | libc::ENOSYS as u32,
            0,
        ),
        instruction(BPF_RET | BPF_K, libc::SECCOMP_RET_ALLOW, 0),
    ]
}

/// The calls that succeed and do nothing.
fn ignored_calls(policy: &Policy) -> Vec<libc::c_long> {
    // `install -o root` is common, and means nothing in a user's store.
    let mut calls = vec![libc::SYS_fchown, libc::SYS_fchownat];
    calls.extend(LEGACY_OWNER_CALLS);
    if policy.purpose == Purpose::Question {
        // Landlock does not cover modes, times and attributes.
        calls.extend([
            libc::SYS_fchmod,
            libc::SYS_fchmodat,
            FCHMODAT2,
            libc::SYS_utimensat,
            libc::SYS_truncate,
        ]);
        calls.extend([
            libc::SYS_setxattr,
            libc::SYS_lsetxattr,
            libc::SYS_fsetxattr,
            libc::SYS_removexattr,
            libc::SYS_lremovexattr,
            libc::SYS_fremovexattr,
        ]);
        calls.extend(LEGACY_MODE_CALLS);
    }
    calls
}

/// The rule that fits a `socket` call for any family that the policy does not allow.
fn other_families(policy: &Policy) -> Result<Vec<SeccompRule>> {
    let mut families = Vec::new();
    if policy.network {
        families.extend([libc::AF_INET, libc::AF_INET6, libc::AF_NETLINK]);
    }
    if policy.local_sockets || policy.has_own_sockets() {
        families.push(libc::AF_UNIX);
    }
    let mut conditions = Vec::new();
    for family in families {
        conditions.push(SeccompCondition::new(
            0,
            SeccompCmpArgLen::Dword,
            SeccompCmpOp::Ne,
            family.unsigned_abs().into(),
        )?);
    }
    if conditions.is_empty() {
        return Ok(Vec::new());
    }
    let mut rules = vec![SeccompRule::new(conditions)?];
    if policy.has_own_sockets() {
        rules.extend(datagram_kinds()?);
    }
    Ok(rules)
}

/// The rules that fit the kinds of socket which can send to any address without connecting.
fn datagram_kinds() -> Result<Vec<SeccompRule>> {
    let mut rules = Vec::new();
    for kind in [libc::SOCK_DGRAM, libc::SOCK_RAW] {
        let is_kind = SeccompCondition::new(
            1,
            SeccompCmpArgLen::Dword,
            SeccompCmpOp::MaskedEq(0xF),
            kind.unsigned_abs().into(),
        )?;
        rules.push(SeccompRule::new(vec![is_kind])?);
    }
    Ok(rules)
}

pub struct GateFilters {
    /// Hands the calls to a listener.
    pub asking: BpfProgram,
    /// For where there can be no listener.
    pub refusing: Option<BpfProgram>,
}

/// The rule that fits the opening of a file which never gets a name, so that its place cannot matter.
fn nameless_file(flags_argument: u8) -> Result<Vec<SeccompRule>> {
    let flags = (libc::O_TMPFILE | libc::O_EXCL).unsigned_abs().into();
    let has_flags = SeccompCondition::new(
        flags_argument,
        SeccompCmpArgLen::Dword,
        SeccompCmpOp::MaskedEq(flags),
        flags,
    )?;
    Ok(vec![SeccompRule::new(vec![has_flags])?])
}

pub fn for_gate(
    serves_connect: bool,
    serves_tmpfile: bool,
    arch: TargetArch,
) -> Result<GateFilters> {
    let mut calls = BTreeMap::new();
    let mut refusing = None;
    if serves_connect {
        calls = always(&[libc::SYS_connect]);
        refusing = Some(answering(calls.clone(), libc::EACCES, arch)?);
    }
    if serves_tmpfile {
        calls.insert(libc::SYS_openat, nameless_file(2)?);
        #[cfg(target_arch = "x86_64")]
        calls.insert(libc::SYS_open, nameless_file(1)?);
    }
    // seccompiler has no action for a listener.
    let mut asking = answering(calls, libc::EACCES, arch)?;
    for instruction in asking
        .iter_mut()
        .filter(|one| one.k == libc::SECCOMP_RET_ERRNO | libc::EACCES as u32)
    {
        instruction.k = libc::SECCOMP_RET_USER_NOTIF;
    }
    Ok(GateFilters { asking, refusing })
}

/// Each also ends a program that makes a call of another architecture.
pub fn filters(policy: &Policy) -> Result<Vec<BpfProgram>> {
    let Some(arch) = architecture() else {
        return Ok(Vec::new());
    };
    let mut sockets = BTreeMap::from([(libc::SYS_socket, other_families(policy)?)]);
    if !policy.local_sockets {
        sockets.insert(libc::SYS_socketpair, datagram_kinds()?);
    }
    let mounts = [libc::SYS_mount, libc::SYS_move_mount, libc::SYS_pivot_root];
    Ok(vec![
        without_x32(),
        // As under Landlock: a mount could put another's socket in the build's own folder.
        answering(always(&mounts), libc::EPERM, arch)?,
        // io_uring can open sockets without a system call.
        answering(always(&[libc::SYS_io_uring_setup]), libc::ENOSYS, arch)?,
        answering(always(&ignored_calls(policy)), 0, arch)?,
        answering(sockets, libc::EACCES, arch)?,
    ])
}

/// For the child, between fork and exec.
pub fn install(filters: &[BpfProgram]) -> io::Result<()> {
    for filter in filters {
        seccompiler::apply_filter(filter).map_err(|_| io::Error::last_os_error())?;
    }
    Ok(())
}

//! Confining a child process: Landlock for files, seccomp for sockets, and a read-only mount namespace for what
//! Landlock does not cover, such as `chmod`.

use super::namespace::ReadOnlyWorld;
use super::seccomp;
use anyhow::Result;
use landlock::{ABI, Access, AccessFs, Ruleset, RulesetAttr, RulesetCreatedAttr, Scope, path_beneath_rules};
use std::io;
use std::os::fd::{AsRawFd, OwnedFd};
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::Command;

const DEVICES: [&str; 7] =
    ["/dev/null", "/dev/zero", "/dev/full", "/dev/random", "/dev/urandom", "/dev/tty", "/dev/ptmx"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Purpose {
    /// A program that answers a plugin's question.
    Question,
    Build,
    Unconfined,
}

#[derive(Clone, Debug)]
pub struct Policy {
    pub purpose: Purpose,
    pub readable: Vec<PathBuf>,
    pub writable: Vec<PathBuf>,
    /// Folders of the build's own, each with the shared one that it stands in for.
    pub stand_ins: Vec<(PathBuf, &'static str)>,
    pub network: bool,
    pub local_sockets: bool,
}

/// Why this kernel cannot confine a build, if it cannot.
pub fn obstacle() -> Option<&'static str> {
    // SAFETY: with a null pointer, size 0 and the version flag, the call only returns the kernel's Landlock version.
    let version = unsafe { libc::syscall(libc::SYS_landlock_create_ruleset, std::ptr::null::<u8>(), 0usize, 1u32) };
    match version {
        ..=0 => Some("this kernel has no Landlock, or it is turned off"),
        1 => Some("this kernel's Landlock is too old to let a build move files (Linux 5.19 is needed)"),
        _ => seccomp::AUDIT_ARCH.is_none().then_some("sinew cannot filter sockets on this architecture"),
    }
}

impl Policy {
    pub fn unconfined() -> Self {
        Self { purpose: Purpose::Unconfined, ..Self::for_question(PathBuf::new()) }
    }

    pub fn for_question(scratch: PathBuf) -> Self {
        Self {
            purpose: Purpose::Question,
            readable: vec!["/".into()],
            writable: vec![scratch],
            stand_ins: Vec::new(),
            network: false,
            local_sockets: false,
        }
    }

    fn landlock_rules(&self) -> Result<Option<OwnedFd>> {
        let abi = ABI::V6;
        let writing = AccessFs::from_all(abi) & !(AccessFs::MakeBlock | AccessFs::MakeChar);
        let rules = (Ruleset::default().handle_access(AccessFs::from_all(abi))?.scope(Scope::Signal)?.create()?)
            .add_rules(path_beneath_rules(&self.readable, AccessFs::from_read(abi)))?
            .add_rules(path_beneath_rules(
                self.writable.iter().chain(self.stand_ins.iter().map(|(own, _)| own)),
                writing,
            ))?
            .add_rules(path_beneath_rules(DEVICES, writing))?;
        Ok(rules.into())
    }

    /// Makes the command start confined, in a session of its own, and die with this process.
    pub fn apply(&self, command: &mut Command) -> Result<()> {
        let world =
            (self.purpose == Purpose::Build).then(|| ReadOnlyWorld::new(self, command.get_current_dir())).flatten();
        let is_confined = self.purpose != Purpose::Unconfined;
        let rules = if is_confined { self.landlock_rules()? } else { None };
        let filter = if is_confined { seccomp::filter(self) } else { Vec::new() };
        let enter = move || {
            rustix::process::setsid()?;
            if let Some(world) = &world {
                world.enter()?;
                if let Some((terminals, rules)) = world.new_terminals().zip(rules.as_ref()) {
                    allow_reading_and_writing(rules, &terminals)?;
                }
            }
            rustix::process::set_parent_process_death_signal(Some(rustix::process::Signal::KILL))?;
            if is_confined {
                rustix::thread::set_no_new_privs(true)?;
            }
            if let Some(rules) = &rules {
                // SAFETY: the arguments are an open file descriptor and a flag word.
                checked(unsafe { libc::syscall(libc::SYS_landlock_restrict_self, rules.as_raw_fd(), 0u32) })?;
            }
            seccomp::install(&filter)
        };
        // SAFETY: between fork and exec the closure only makes system calls, on data that was allocated beforehand.
        unsafe { command.pre_exec(enter) };
        Ok(())
    }
}

/// Adds a rule from the child, for a folder that is mounted only there.
fn allow_reading_and_writing(rules: &OwnedFd, folder: &OwnedFd) -> io::Result<()> {
    #[repr(C, packed)]
    struct PathBeneath(u64, i32);
    const PATH_BENEATH: u32 = 1;
    let add = |rights: landlock::BitFlags<AccessFs>| {
        let rule = PathBeneath(rights.bits(), folder.as_raw_fd());
        // SAFETY: `rule` has the layout of `landlock_path_beneath_attr`, and both descriptors are open.
        checked(unsafe {
            libc::syscall(libc::SYS_landlock_add_rule, rules.as_raw_fd(), PATH_BENEATH, &raw const rule, 0u32)
        })
    };
    // Older kernels refuse a right that they do not know.
    let basic = AccessFs::ReadFile | AccessFs::WriteFile;
    add(basic | AccessFs::IoctlDev).or_else(|_| add(basic))
}

pub(super) fn checked(result: impl Into<i64>) -> io::Result<()> {
    if result.into() < 0 { Err(io::Error::last_os_error()) } else { Ok(()) }
}

//! Confining a child process: Landlock for files, seccomp for sockets, and a read-only mount
//! namespace for what Landlock does not cover, such as `chmod`.

use super::namespace::ReadOnlyWorld;
use super::policy::{Policy, Purpose};
use super::seccomp;
use super::sockets::Gate;
use super::syscall::checked;
use anyhow::Result;
use landlock::{
    ABI, Access, AccessFs, Ruleset, RulesetAttr, RulesetCreatedAttr, Scope, path_beneath_rules,
};
use std::io;
use std::os::fd::{AsRawFd, OwnedFd};
use std::os::unix::process::CommandExt;
use std::process::Command;

const DEVICES: [&str; 7] = [
    "/dev/null",
    "/dev/zero",
    "/dev/full",
    "/dev/random",
    "/dev/urandom",
    "/dev/tty",
    "/dev/ptmx",
];

/// Why this kernel cannot confine a build, if it cannot.
pub fn obstacle() -> Option<&'static str> {
    // SAFETY: with a null pointer, size 0 and the version flag, the call only returns the kernel's
    // Landlock version.
    let version = unsafe {
        libc::syscall(
            libc::SYS_landlock_create_ruleset,
            std::ptr::null::<u8>(),
            0usize,
            1u32,
        )
    };
    match version {
        ..=0 => Some("this kernel has no Landlock, or it is turned off"),
        1 => Some(
            "this kernel's Landlock is too old to let a build move files (Linux 5.19 is needed)",
        ),
        _ => seccomp::architecture()
            .is_none()
            .then_some("sinew cannot filter sockets on this architecture"),
    }
}

/// Whether a build gets folders of its own in place of the shared temporary ones.
pub fn has_stand_ins() -> bool {
    *super::namespace::IS_AVAILABLE
}

impl Policy {
    fn landlock_rules(&self) -> Result<Option<OwnedFd>> {
        let abi = ABI::V6;
        let writing = AccessFs::from_all(abi) & !(AccessFs::MakeBlock | AccessFs::MakeChar);
        let rules = (Ruleset::default()
            .handle_access(AccessFs::from_all(abi))?
            .scope(Scope::Signal)?
            .create()?)
        .add_rules(path_beneath_rules(&self.readable, AccessFs::from_read(abi)))?
        .add_rules(path_beneath_rules(
            self.writable
                .iter()
                .chain(self.stand_ins.iter().map(|stand_in| &stand_in.own)),
            writing,
        ))?
        .add_rules(path_beneath_rules(DEVICES, writing))?;
        Ok(rules.into())
    }

    fn gate(&self, has_stand_ins: bool) -> Result<Option<Gate>> {
        let Some(arch) = seccomp::architecture().filter(|_| self.has_own_sockets()) else {
            return Ok(None);
        };
        let stand_ins = self
            .stand_ins
            .iter()
            .filter(|_| has_stand_ins)
            .map(|stand_in| stand_in.shared.into());
        let own = self.writable.iter().cloned().chain(stand_ins).collect();
        let filters = seccomp::for_connect(arch)?;
        Ok(Some(Gate::new(filters.asking, filters.refusing, own)?))
    }

    /// Makes the command start confined, in a session of its own, under a keeper that ends it if
    /// this process dies.
    pub fn apply(&self, command: &mut Command) -> Result<()> {
        let world = (self.purpose == Purpose::Build)
            .then(|| ReadOnlyWorld::new(self, command.get_current_dir()))
            .flatten();
        let is_confined = self.purpose != Purpose::Unconfined;
        let rules = if is_confined {
            self.landlock_rules()?
        } else {
            None
        };
        let filters = if is_confined {
            seccomp::filters(self)?
        } else {
            Vec::new()
        };
        let gate = self.gate(world.is_some())?;
        let sinew = rustix::process::getpid();
        let umask = self.umask;
        let enter = move || {
            super::keeper::stand_between(sinew)?;
            rustix::process::setsid()?;
            if let Some(mask) = umask {
                rustix::process::umask(rustix::fs::Mode::from_raw_mode(mask));
            }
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
                checked(unsafe {
                    libc::syscall(libc::SYS_landlock_restrict_self, rules.as_raw_fd(), 0u32)
                })?;
            }
            gate.as_ref().map_or(Ok(()), Gate::install)?;
            seccomp::install(&filters)
        };
        // SAFETY: between fork and exec the closure only makes system calls, on data that was
        // allocated beforehand.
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
        // SAFETY: `rule` has the layout of `landlock_path_beneath_attr`, and both descriptors are
        // open.
        checked(unsafe {
            libc::syscall(
                libc::SYS_landlock_add_rule,
                rules.as_raw_fd(),
                PATH_BENEATH,
                &raw const rule,
                0u32,
            )
        })
    };
    // Older kernels refuse a right that they do not know.
    let basic = AccessFs::ReadFile | AccessFs::WriteFile;
    add(basic | AccessFs::IoctlDev).or_else(|_| add(basic))
}

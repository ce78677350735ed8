//! Confining a child process: Landlock for files, seccomp for sockets, and a read-only mount
//! namespace for what Landlock does not cover, such as `chmod`. Either of Landlock and the namespace
//! also works without the other.

use super::gate::{Gate, Services};
use super::kernel::{HAS_NAMESPACE, LANDLOCK};
use super::namespace::{ReadOnlyWorld, Sight};
use super::policy::{DEVICES, Policy, Purpose};
use super::seccomp;
use super::syscall::checked;
use anyhow::Result;
use landlock::{
    ABI, Access, AccessFs, Ruleset, RulesetAttr, RulesetCreatedAttr, Scope, path_beneath_rules,
};
use rustix::thread::{CapabilitySet, CapabilitySets};
use std::io;
use std::os::fd::{AsRawFd, OwnedFd};
use std::os::unix::process::CommandExt;
use std::process::Command;
use std::sync::Arc;

const NO_CAPABILITIES: CapabilitySets = CapabilitySets {
    effective: CapabilitySet::empty(),
    permitted: CapabilitySet::empty(),
    inheritable: CapabilitySet::empty(),
};

impl Policy {
    fn uses_landlock(&self) -> bool {
        match self.purpose {
            Purpose::Question => LANDLOCK.guards_files,
            Purpose::Build => LANDLOCK.allows_moves,
            Purpose::Unconfined => false,
        }
    }

    fn landlock_rules(&self, has_stand_ins: bool) -> Result<Option<OwnedFd>> {
        let abi = ABI::V6;
        let writing = AccessFs::from_all(abi) & !(AccessFs::MakeBlock | AccessFs::MakeChar);
        let mut ruleset = Ruleset::default().handle_access(AccessFs::from_all(abi))?;
        if LANDLOCK.guards_signals {
            ruleset = ruleset.scope(Scope::Signal)?;
        }
        let own_folders = self
            .writable
            .iter()
            .chain(self.stand_ins.iter().map(|stand_in| &stand_in.own));
        // Semaphores are files there, and nothing else can stand in for it.
        let shared_memory =
            Some("/dev/shm").filter(|folder| !has_stand_ins && self.has_stand_in(folder));
        let on_files = AccessFs::from_file(abi) | AccessFs::MakeReg | AccessFs::RemoveFile;
        let rules = ruleset
            .create()?
            .add_rules(path_beneath_rules(&self.readable, AccessFs::from_read(abi)))?
            .add_rules(path_beneath_rules(own_folders, writing))?
            .add_rules(path_beneath_rules(shared_memory, on_files))?
            .add_rules(path_beneath_rules(DEVICES, writing))?;
        Ok(rules.into())
    }

    /// `None` if it gets no namespace.
    fn sight(&self) -> Option<Sight> {
        let sight = match (self.purpose, self.uses_landlock()) {
            (Purpose::Unconfined, _) => return None,
            // The machine's own programs are asked often, and a namespace takes time to make.
            (Purpose::Question, true) if LANDLOCK.guards_truncation || self.reads_everything() => {
                return None;
            }
            (_, true) => Sight::Whole,
            (_, false) => Sight::OnlyReadable,
        };
        HAS_NAMESPACE.then_some(sight)
    }

    fn gate(&self, has_stand_ins: bool) -> Result<Option<Gate>> {
        let stand_ins = self
            .stand_ins
            .iter()
            .filter(|_| has_stand_ins)
            .map(|stand_in| stand_in.shared.into());
        let lacks_tmp =
            self.purpose == Purpose::Build && !(has_stand_ins && self.has_stand_in("/tmp"));
        Gate::open(Services {
            socket_folders: self
                .has_own_sockets()
                .then(|| self.writable.iter().cloned().chain(stand_ins).collect()),
            temporary_folder: self.writable.first().filter(|_| lacks_tmp).cloned(),
        })
    }

    /// As [`Confinement::apply`], for a single command.
    pub fn apply(&self, command: &mut Command) -> Result<()> {
        Confinement::new(self.clone())?.apply(command)
    }
}

/// A policy, and its Landlock rules. Making those takes hundreds of calls, so a build's steps share
/// them.
pub struct Confinement {
    policy: Policy,
    rules: Option<Arc<OwnedFd>>,
}

impl Confinement {
    pub fn new(policy: Policy) -> Result<Self> {
        let rules = if policy.uses_landlock() {
            policy.landlock_rules(policy.sight().is_some())?
        } else {
            None
        };
        let rules = rules.map(Arc::new);
        Ok(Self { policy, rules })
    }

    fn world(&self, command: &Command) -> Option<ReadOnlyWorld> {
        let sight = self.policy.sight()?;
        let own_folder = || std::path::absolute(".").unwrap_or_else(|_| "/".into());
        let folder = command
            .get_current_dir()
            .map_or_else(own_folder, Into::into);
        Some(ReadOnlyWorld::new(&self.policy, sight, &folder))
    }

    /// Makes the command start confined, in a session of its own, under a keeper that ends it if
    /// this process dies.
    pub fn apply(&self, command: &mut Command) -> Result<()> {
        let policy = &self.policy;
        let world = self.world(command);
        let is_confined = policy.purpose != Purpose::Unconfined;
        // Root may need its capabilities to reach a program that is only asked for its version.
        let loses_capabilities =
            is_confined && !(policy.purpose == Purpose::Question && policy.reads_everything());
        let rules = self.rules.clone();
        let filters = if is_confined {
            seccomp::filters(policy)?
        } else {
            Vec::new()
        };
        let gate = policy.gate(world.is_some())?;
        let sinew = rustix::process::getpid();
        let umask = policy.umask;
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
            if loses_capabilities {
                rustix::thread::set_capabilities(None, NO_CAPABILITIES)?;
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

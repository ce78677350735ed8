//! A user and mount namespace in which everything is read-only but a few folders.

use super::mounts::{self, Mounted, c_path, mount, set_read_only};
use super::own_root::OwnRoot;
use super::policy::{Policy, StandIn};
use super::syscall::checked;
use rustix::fs::{Mode, OFlags};
use std::ffi::{CStr, CString};
use std::io;
use std::os::fd::OwnedFd;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

/// What root is called inside, so that the build starts with no capabilities and takes no root-only
/// turns.
const NOBODY: u32 = 65534;

/// How much of the machine is in the namespace.
#[derive(Clone, Copy, PartialEq)]
pub enum Sight {
    /// Landlock says what can be read.
    Whole,
    OnlyReadable,
}

pub struct ReadOnlyWorld {
    mounted: Vec<Mounted>,
    writable: Vec<CString>,
    stand_ins: Vec<(CString, CString)>,
    own_root: Option<OwnRoot>,
    current_folder: CString,
    user_map: String,
    group_map: String,
}

fn write_setting(path: &CStr, value: &str) -> io::Result<()> {
    rustix::io::write(
        rustix::fs::open(path, OFlags::WRONLY, Mode::empty())?,
        value.as_bytes(),
    )?;
    Ok(())
}

impl ReadOnlyWorld {
    /// Some kernels and containers allow no user namespaces, or no mounts in them.
    pub fn can_be_entered(sight: Sight) -> bool {
        let policy = Policy {
            writable: Vec::new(),
            ..Policy::for_question("/".into())
        };
        let world = Self::new(&policy, sight, "/".as_ref());
        let mut trial = Command::new("/");
        // SAFETY: `enter` only makes system calls, on data that was allocated beforehand, and
        // `_exit` runs none of this process's handlers.
        unsafe { trial.pre_exec(move || libc::_exit(world.enter().is_err().into())) };
        trial.status().is_ok_and(|status| status.success())
    }

    pub fn new(policy: &Policy, sight: Sight, current_folder: &Path) -> Self {
        let map = |id: u32| format!("{} {id} 1", if id == 0 { NOBODY } else { id });
        let pair = |StandIn { own, shared }: &StandIn| (c_path(own), c_path(shared.as_ref()));
        Self {
            mounted: Mounted::all(),
            writable: policy
                .writable
                .iter()
                .filter(|path| path.exists())
                .map(|path| c_path(path))
                .collect(),
            stand_ins: policy.stand_ins.iter().map(pair).collect(),
            own_root: (sight == Sight::OnlyReadable).then(|| OwnRoot::for_policy(policy)),
            current_folder: c_path(current_folder),
            user_map: map(rustix::process::geteuid().as_raw()),
            group_map: map(rustix::process::getegid().as_raw()),
        }
    }

    /// After [`Self::enter`]: hides the user's terminals behind a set of the build's own, and gives
    /// its folder.
    pub fn new_terminals(&self) -> Option<OwnedFd> {
        let folder = c"/dev/pts";
        mounts::mount_new(c"devpts", folder, c"newinstance,ptmxmode=0666").ok()?;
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
        mounts::make_all_read_only(&self.mounted)?;
        for path in &self.writable {
            mount(path, path, libc::MS_BIND | libc::MS_REC)?;
            set_read_only(path, false)?;
        }
        for (own, shared) in &self.stand_ins {
            mount(own, shared, libc::MS_BIND)?;
            set_read_only(shared, false)?;
        }
        self.own_root.as_ref().map_or(Ok(()), OwnRoot::enter)?;
        // The current folder was entered before the mounts, and so is on the read-only side of
        // them.
        Ok(rustix::process::chdir(&*self.current_folder)?)
    }
}

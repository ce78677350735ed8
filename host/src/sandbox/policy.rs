//! What a confined program may do.

use std::path::PathBuf;

/// Those that every confined program may write to.
pub(super) const DEVICES: [&str; 7] = [
    "/dev/null",
    "/dev/zero",
    "/dev/full",
    "/dev/random",
    "/dev/urandom",
    "/dev/tty",
    "/dev/ptmx",
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Purpose {
    /// A program that answers a plugin's question.
    Question,
    Build,
    Unconfined,
}

/// A folder of the build's own, mounted over one that all programs share.
#[derive(Clone, Debug)]
pub struct StandIn {
    pub own: PathBuf,
    pub shared: &'static str,
}

#[derive(Clone, Debug)]
pub struct Policy {
    pub purpose: Purpose,
    pub readable: Vec<PathBuf>,
    pub writable: Vec<PathBuf>,
    pub stand_ins: Vec<StandIn>,
    pub network: bool,
    pub local_sockets: bool,
    pub umask: Option<u32>,
}

impl Policy {
    /// Whether it may use Unix sockets among its own processes. A step with the network may not,
    /// since all its other connections would have to be made for it too.
    pub fn has_own_sockets(&self) -> bool {
        self.purpose == Purpose::Build && !self.network && !self.local_sockets
    }
    pub(super) fn reads_everything(&self) -> bool {
        self.readable.iter().any(|path| path.parent().is_none())
    }

    pub(super) fn has_stand_in(&self, shared: &str) -> bool {
        self.stand_ins
            .iter()
            .any(|stand_in| stand_in.shared == shared)
    }

    pub fn unconfined() -> Self {
        Self {
            purpose: Purpose::Unconfined,
            ..Self::for_question(PathBuf::new())
        }
    }

    pub fn for_question(scratch: PathBuf) -> Self {
        Self {
            purpose: Purpose::Question,
            readable: vec!["/".into()],
            writable: vec![scratch],
            stand_ins: Vec::new(),
            network: false,
            local_sockets: false,
            umask: None,
        }
    }
}

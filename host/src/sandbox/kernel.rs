//! What this kernel lets sinew confine. Kernels claim more than they do, so each thing is tried.

use super::namespace::{ReadOnlyWorld, Sight};
use super::seccomp;
use crate::model::confinement::Gap;
use landlock::{ABI, Access, AccessFs, CompatLevel, Compatible, Ruleset, RulesetAttr, Scope};

use std::os::fd::OwnedFd;
use std::sync::LazyLock;

/// What Landlock can do here.
#[derive(Clone, Copy, Default)]
pub struct Landlock {
    pub guards_files: bool,
    /// Its first ABI refuses every move between folders, which builds cannot do without.
    pub allows_moves: bool,
    pub guards_truncation: bool,
    pub guards_signals: bool,
}

fn accepts(ruleset: impl FnOnce(Ruleset) -> Result<Ruleset, landlock::RulesetError>) -> bool {
    let strict = Ruleset::default().set_compatibility(CompatLevel::HardRequirement);
    let created = ruleset(strict).and_then(Ruleset::create);
    created.is_ok_and(|rules| Option::<OwnedFd>::from(rules).is_some())
}

pub static LANDLOCK: LazyLock<Landlock> = LazyLock::new(|| {
    let has = |abi| accepts(|ruleset| ruleset.handle_access(AccessFs::from_all(abi)));
    let guards_truncation = has(ABI::V3);
    let allows_moves = guards_truncation || has(ABI::V2);
    Landlock {
        guards_files: allows_moves || has(ABI::V1),
        allows_moves,
        guards_truncation,
        guards_signals: accepts(|ruleset| ruleset.scope(Scope::Signal)),
    }
});

/// Whether a build can be given a user and mount namespace that does what Landlock leaves to it.
pub static HAS_NAMESPACE: LazyLock<bool> = LazyLock::new(|| {
    ReadOnlyWorld::can_be_entered(if LANDLOCK.allows_moves {
        Sight::Whole
    } else {
        Sight::OnlyReadable
    })
});

/// Why this kernel cannot confine a build, if it cannot.
pub fn obstacle() -> Option<&'static str> {
    if seccomp::architecture().is_none() {
        Some("sinew cannot filter sockets on this architecture")
    } else if LANDLOCK.allows_moves || *HAS_NAMESPACE {
        None
    } else if LANDLOCK.guards_files {
        Some(
            "user namespaces are not allowed, and this kernel's Landlock is too old to let a build move files",
        )
    } else {
        Some("user namespaces are not allowed, and this kernel has no Landlock")
    }
}

/// For a kernel that can confine a build.
pub fn gaps() -> Vec<Gap> {
    let all = [
        (Gap::Metadata, !*HAS_NAMESPACE),
        (Gap::SharedMemory, !*HAS_NAMESPACE),
        (
            Gap::Truncation,
            !*HAS_NAMESPACE && !LANDLOCK.guards_truncation,
        ),
        (Gap::NamedPipes, !LANDLOCK.allows_moves),
        (Gap::Signals, !LANDLOCK.guards_signals),
    ];
    all.into_iter()
        .filter_map(|(gap, is_open)| is_open.then_some(gap))
        .collect()
}

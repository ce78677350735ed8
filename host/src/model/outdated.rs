//! How an installed package differs from what its publisher offers now.

use super::change::Release;
use super::version::Version;

#[derive(Clone, Debug, PartialEq)]
pub enum Difference {
    Newer(Version),
    /// A release of that name, signed by a key that has nothing to do with the package's own.
    OtherPublisher(Version),
    /// With the reason.
    Withdrawn(String),
    /// The same version has other content now.
    Changed,
    /// The folder, archive or commit that it was built from is not what it was.
    SourceChanged,
    Vanished,
}

/// Why the user's own choice keeps a version.
#[derive(Clone, Copy)]
pub enum StayReason {
    Frozen,
    Pinned,
    BesideNewer,
}

/// Why `update` does not act on a difference.
pub enum Hold {
    Chosen(StayReason),
    /// It is only required, and the newer release does not stand in for it.
    OutsidePolicy,
    /// As `OutsidePolicy`, and a dependent names this very version.
    Fixed,
    Blocked,
    /// `update` never does, for this kind of difference.
    NotItsJob,
    /// The resolver, a download or a build ruled out whatever could replace it.
    NothingFits,
}

pub struct Outdated {
    pub package: Release,
    pub publisher: String,
    /// The packages that need it.
    pub dependents: Vec<Release>,
    pub difference: Difference,
    /// `None` if `update` would move it.
    pub hold: Option<Hold>,
}

//! What is to be resolved.

use crate::model::dependency::Need;
use crate::model::generation::{Installed, PrefixId};
use crate::model::requirement::Requirement;
use foldhash::HashSet;

#[derive(Clone)]
pub enum Root {
    /// A package that is installed or given.
    This(PrefixId),
    /// An installed package, or a newer one in its place.
    Update(PrefixId),
    /// A package that the user named.
    Request(Requirement),
    /// Anything that meets a need, the machine's own copy included.
    Need(Need),
}

/// Where providers may come from.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Reach {
    #[default]
    Repositories,
    /// The store and the machine.
    Here,
    /// The repositories only if what is here will not do.
    HereFirst,
}

#[derive(Clone, Default)]
pub struct Problem {
    pub roots: Vec<Root>,
    /// Installed packages whose needs must still be met afterwards. They keep their markers.
    pub dependents: Vec<PrefixId>,
    /// Whether installed packages' dependencies are looked at again, and not taken as met.
    pub reconsiders: bool,
    pub movable: HashSet<PrefixId>,
    /// Installed packages to leave, even for an older version.
    pub withdrawn: HashSet<PrefixId>,
    /// Installed packages to do without.
    pub without: HashSet<PrefixId>,
    /// Packages whose bindings to the machine no longer hold.
    pub unbound: HashSet<PrefixId>,
    pub reach: Reach,
}

impl Problem {
    pub fn of(roots: impl IntoIterator<Item = Root>) -> Self {
        Self {
            roots: roots.into_iter().collect(),
            ..Self::default()
        }
    }
}

/// The user's say in which providers are taken.
#[derive(Clone, Default)]
pub struct Preferences {
    pub prefer: Vec<String>,
    pub ask: bool,
    pub system: bool,
    pub pre_releases: bool,
}

/// The packages that each get a root when the whole store is resolved again: those that the user
/// wants, and those that are being replaced.
pub fn incumbents<'a>(packages: &'a [Installed], replaced: &[PrefixId]) -> Vec<&'a Installed> {
    let is_incumbent = |installed: &&Installed| {
        !installed.adopted && (installed.is_root() || replaced.contains(&installed.id))
    };
    packages.iter().filter(is_incumbent).collect()
}

//! What a command changed, or would change.

use super::layer::LayerChoice;
use super::mediation::Offer;
use super::name::Name;
use super::package::Identity;

use super::requirement::Requirement;
use super::version::Version;
use serde::Serialize;
use std::path::PathBuf;

/// As much of a package as it takes to name it to the user.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Release {
    pub name: Name,
    pub version: Version,
}

impl From<&Identity> for Release {
    fn from(package: &Identity) -> Self {
        Self {
            name: package.name.clone(),
            version: package.version.clone(),
        }
    }
}

impl std::fmt::Display for Release {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{} {}", self.name, self.version)
    }
}

/// A mediator that moves.
#[derive(Clone, Debug, Serialize)]
pub struct Selection {
    pub mediator: String,
    pub from: Option<Offer>,
    pub to: Option<Offer>,
}

#[derive(Clone, Copy, Debug)]
pub enum Marker {
    Requested,
    Frozen,
    Unlinked,
}

#[derive(Clone, Debug)]
pub enum Change {
    Install(Release),
    Replace(Release),
    Remove(Release),
    Adopt(Release),
    LetGo(Release),
    Mark {
        package: Release,
        marker: Marker,
        is_set: bool,
    },
    Bind {
        package: Release,
        provider: String,
    },
    Pin {
        mediator: String,
        offer: Offer,
    },
    Unpin {
        mediator: String,
    },
    /// With no values, the setting is cleared. With no package, it is the whole store's.
    Set {
        tag: String,
        values: Vec<String>,
        package: Option<String>,
    },
    Block(Requirement),
    Unblock(Requirement),
    Select(Selection),
    InstallFromDistro(String),
    /// The current generation is damaged, and this is the last that is not.
    ReturnTo(u64),
    /// A package that only the damaged generation had.
    Abandon {
        package: String,
        prefix: PathBuf,
    },
    DropGeneration(u64),
    Restore {
        path: String,
        package: Option<Release>,
    },
    RestoreRecord(Release),
    RestoreSpareCopy(Release),
    AddPlugin {
        name: Name,
        revision: u32,
    },
    UpdatePlugin {
        kind: &'static str,
        name: Name,
        revision: u32,
    },
    RemovePlugin(String),
    RemoveRepository(String),
    Compile {
        components: usize,
        folder: PathBuf,
    },
    Write(PathBuf),
    Run(Vec<String>),
}

#[derive(Debug, Default)]
pub struct Outcome {
    /// The generation that was made.
    pub generation: Option<u64>,
    pub layers: Vec<LayerChoice>,
    pub arrivals: Vec<Release>,
    pub departures: Vec<Release>,
    /// Paths of the view.
    pub disappear: Vec<String>,
    pub changes: Vec<Change>,
    /// The names that are new or different in the view's `bin`.
    pub commands: Vec<String>,
    /// Those of them that are new.
    pub new_commands: Vec<String>,
    /// Whether some part was passed over because it failed.
    pub is_incomplete: bool,
}

impl Outcome {
    pub fn followed_by(mut self, later: Self) -> Self {
        self.generation = later.generation.or(self.generation);
        self.layers.extend(later.layers);
        self.arrivals.extend(later.arrivals);
        self.departures.extend(later.departures);
        self.disappear.extend(later.disappear);
        self.changes.extend(later.changes);
        self.commands.extend(later.commands);
        self.new_commands.extend(later.new_commands);
        self.is_incomplete |= later.is_incomplete;
        self
    }
}

//! The ways in which a command is refused or fails. `cli` words each, with what to do next.
//!
//! A mistake in a file or an argument is a [`super::error::BadInput`] instead, and what the system
//! or a library reports keeps its own words.

use super::change::Release;
use super::finding::Verdict;
use super::layer::LayerChoice;
use super::mediation::Offer;
use super::question::Question;
use anyhow::Error;
use std::path::PathBuf;

/// A step of a build that did not succeed.
#[derive(Debug)]
pub struct StepFailure {
    pub title: String,
    pub program: String,
    pub ending: Ending,
    /// The last lines of its output.
    pub tail: Vec<String>,
    /// As much of its output as is worth searching for a cause.
    pub output: String,
    pub denial: Option<Denial>,
    pub log: PathBuf,
}

/// Something that confinement kept from a step, and the line in which the step reports it.
#[derive(Debug)]
pub struct Denial {
    pub kind: DenialKind,
    pub line: String,
}

#[derive(Debug)]
pub enum DenialKind {
    Network,
    Offline,
    Read(String),
    /// Where, if the line tells.
    Write(Option<String>),
    Variable(String),
}

/// What a build that failed has no way to get.
#[derive(Debug)]
pub struct Lacking {
    pub missing: Vec<Verdict>,
    /// One command that gets all that the distro can supply.
    pub fix: Option<String>,
    /// False if only the build files suggest them.
    pub is_shown_by_log: bool,
}

#[derive(Debug)]
pub enum Ending {
    Exited(i32),
    Stopped(String),
}

/// Something that keeps a command from starting.
#[derive(Debug)]
pub struct Hindrance {
    pub command: String,
    pub verdict: Verdict,
}

/// Why a rebuild cannot take the place of the build before it.
#[derive(Debug)]
pub enum Objection {
    AnotherProject(Release),
    AnotherRelease(Release),
    AnotherPublisher,
    NoCommandLeft,
}

/// What is known of a name that no repository has.
#[derive(Debug)]
pub enum NameHint {
    Near {
        name: String,
        near: Vec<String>,
    },
    HasSkeleton(String),
    NoFile(String),
    MayBeStale,
    Offline(String),
    /// A source may have it, and cannot be asked without consent.
    MayBeFetched {
        request: String,
        origin: String,
    },
    NotInSource {
        name: String,
        origin: String,
    },
    NoSource {
        name: String,
        sources: Vec<String>,
    },
}

/// Why `plugin remove` has nothing to remove.
#[derive(Debug)]
pub enum NotRemovable {
    Ambiguous,
    BuiltInLayer,
    BuiltInSource,
    BuiltInSkeleton,
    ForAllUsers,
    ForOneUser,
    Unknown { near: Vec<String> },
}

/// `Display` gives the kind that `--json` reports.
#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error("declined")]
    Declined,
    #[error("needs-consent")]
    NeedsConsent(Question),
    #[error("needs-consent")]
    NeedsChoice(Vec<String>),
    #[error("interrupted")]
    Interrupted,

    #[error("unresolvable")]
    Unresolvable {
        explanation: String,
        missing: Vec<Verdict>,
        hints: Vec<NameHint>,
        source: Option<Error>,
    },
    #[error("blocked")]
    Blocked { package: Release, block: String },
    #[error("wrong-architecture")]
    WrongArchitecture {
        package: Release,
        built_for: String,
        own: &'static str,
    },
    #[error("conflict")]
    Conflicts {
        lines: Vec<String>,
        involved: Vec<String>,
    },
    #[error("needed")]
    StillNeeded {
        needed: Vec<Release>,
        dependents: Vec<Release>,
    },
    #[error("needed")]
    PartDeselected {
        owner: Release,
        need: String,
        provider: Release,
        tag: String,
    },
    /// With no owner, it is a build that needs them.
    #[error("needed")]
    DevelDeselected {
        owner: Option<Release>,
        provider: String,
    },

    #[error("offline")]
    Offline(String),
    #[error("wrong-checksum")]
    WrongChecksum { actual: String, wanted: String },
    #[error("source-disabled")]
    SourceDisabled(String),
    #[error("source-failed")]
    SourceFailed { request: String, source: Error },
    /// The API refused, and a token in this variable might change that.
    #[error("source-failed")]
    NeedsToken { variable: String, source: Error },
    #[error("not-found")]
    NoRelease {
        request: String,
        origin: String,
        others: Vec<String>,
        token: Option<String>,
    },
    #[error("not-found")]
    SeveralProducts {
        location: String,
        products: Vec<String>,
    },
    #[error("cannot-start")]
    NoFileFits {
        package: Release,
        files: Vec<String>,
    },
    #[error("not-found")]
    NothingToLink(Release),
    #[error("not-found")]
    DoesNotMeet { package: Release, need: String },

    #[error("no-layer")]
    NoLayer {
        location: String,
        layers: Vec<LayerChoice>,
        /// Its folders that a layer could build.
        subfolders: Vec<String>,
        /// Its programs and scripts, of which none is clearly the one to install.
        programs: Vec<String>,
        /// What the highest layer lacks that cannot run for want of a tool.
        missing: Vec<Verdict>,
    },
    #[error("no-layer")]
    EarlierLayerUnavailable { layer: String, reason: String },
    #[error("no-layer")]
    RequiredLayerAbsent { layer: String, near: Vec<String> },
    #[error("no-layer")]
    RequiredLayerUnusable { layer: String, reason: String },
    #[error("cannot-confine")]
    CannotConfine(&'static str),
    #[error("build-failed")]
    LayerFailed {
        layer: String,
        earlier: Vec<String>,
        source: Error,
    },
    #[error("build-failed")]
    BuildCannotStart { source: Error },
    #[error("build-failed")]
    StepFailed(StepFailure),
    /// A step failed, and some of what its log or the build files ask for is not here.
    #[error("build-failed")]
    MayLack { source: Error, lacking: Lacking },
    #[error("build-failed")]
    FolderIsAFile(String),
    #[error("build-failed")]
    LeadsIntoBuild(String),
    #[error("not-found")]
    NoSuchProgram { path: String, programs: Vec<String> },
    #[error("cannot-start")]
    CannotStart {
        package: Release,
        hindrances: Vec<Hindrance>,
    },
    #[error("build-failed")]
    NothingInstalled { log: PathBuf },
    #[error("build-failed")]
    NotASuccessor(Objection),
    #[error("system-failed")]
    CommandFailed(Vec<String>),
    #[error("system-failed")]
    PartlyInstalled {
        command: Vec<String>,
        installed: Vec<String>,
    },
    #[error("system-failed")]
    UnknownDistro,

    #[error("not-found")]
    NotInstalled { wanted: String, near: Vec<String> },
    #[error("not-found")]
    VersionNotInstalled {
        wanted: String,
        installed: Vec<Release>,
    },
    #[error("not-found")]
    OnlyAdopted(String),
    #[error("not-found")]
    NotAdopted(String),
    #[error("not-found")]
    NoSkeleton { name: String, near: Vec<String> },
    #[error("not-found")]
    NotAProgram(String),
    #[error("not-found")]
    NothingToAdopt(String),
    #[error("not-found")]
    NoMediator {
        name: String,
        near: Vec<String>,
        can_be_adopted: bool,
        can_be_forced: bool,
    },
    #[error("not-found")]
    NoOffer {
        mediator: String,
        pin: Offer,
        candidates: Vec<(Offer, Vec<String>)>,
    },
    #[error("not-found")]
    NoCommandNamed {
        package: Release,
        commands: Vec<String>,
    },
    #[error("not-found")]
    NoSuchCommand(String),
    #[error("not-found")]
    NotInView(String),
    #[error("not-found")]
    KeptOutOfView { path: String, holders: Vec<Release> },
    #[error("not-found")]
    NoSupplier { path: String, is_there: bool },
    #[error("not-found")]
    NoEarlierGeneration,
    #[error("not-found")]
    NoGeneration(u64),
    #[error("not-found")]
    NoRepository { name: String, near: Vec<String> },
    #[error("not-found")]
    KeyNotTrusted,
    #[error("not-found")]
    PluginNotRemovable { name: String, reason: NotRemovable },
    #[error("exists")]
    RepositoryHasOtherKey(String),
    #[error("wrong-key")]
    RetiredKey {
        package: Release,
        repository: String,
    },
    /// With the key that is.
    #[error("wrong-key")]
    KeyNotInForce(String),
    #[error("exists")]
    VersionIsPublished { package: Release, folder: PathBuf },
    #[error("exists")]
    FolderNotEmpty(PathBuf),

    #[error("damaged")]
    FilesLost { package: Release, source: Error },
    #[error("damaged")]
    RecordLost,
    #[error("damaged")]
    CannotComeBack(Release),
    #[error("damaged")]
    RollbackTargetDamaged(u64),
    #[error("damaged")]
    KeptGenerationDamaged(u64),
    #[error("failed")]
    TidyingFailed { generation: u64, source: Error },
    #[error("failed")]
    Several(Vec<Error>),

    #[error("not-portable")]
    StorePathBuiltIn { file: String, prefix: PathBuf },
    #[error("secret")]
    KeyInPackage(String),
}

impl Failure {
    /// The failures among an error and its causes, outermost first.
    pub fn among(error: &Error) -> impl Iterator<Item = &Self> {
        error.chain().filter_map(|cause| cause.downcast_ref())
    }
}

/// Whether the user has not agreed, so that no other way should be tried either.
pub fn is_declined(error: &Error) -> bool {
    Failure::among(error)
        .any(|failure| matches!(failure, Failure::Declined | Failure::NeedsConsent(_)))
}

pub fn is_interruption(error: &Error) -> bool {
    Failure::among(error).any(|failure| matches!(failure, Failure::Interrupted))
}

pub fn is_lost_files(error: &Error) -> bool {
    matches!(error.downcast_ref(), Some(Failure::FilesLost { .. }))
}

//! What sinew tells the user along the way.

use super::change::{Change, Release};
use super::mediation::Offer;
use super::outdated::{Outdated, StayReason};
use super::plugin::PluginKind;
use super::question::Question;
use anyhow::Error;
use std::path::PathBuf;

/// Long work.
pub enum Task {
    Step {
        package: Release,
        title: String,
        layer: String,
    },
    Download {
        location: String,
        bytes: Option<u64>,
    },
    FetchPackages {
        packages: Vec<Release>,
        bytes: u64,
    },
    FetchIndex {
        repository: String,
    },
    Mirror {
        repository: String,
        bytes: u64,
    },
    Clone {
        location: String,
    },
    Compress(Release),
    Compile {
        plugin: String,
    },
    Probe {
        skeletons: usize,
    },
    Verify,
}

/// Why something was moved to `set-aside`.
pub enum AsideReason {
    Changed,
    Damaged,
    InTheWay,
    NotSinewsLink,
    NotSinewsFolder,
    LeadsToNoPackage,
    UnreadableGeneration(u64),
}

pub enum Notice {
    // The store.
    WaitingForLock,
    StoreIsEmpty,
    SetAside {
        path: PathBuf,
        place: PathBuf,
        reason: AsideReason,
    },
    ChangedFileStays(PathBuf),
    ForeignFileStays(PathBuf),
    PrefixStays {
        prefix: PathBuf,
        files: Vec<String>,
    },
    UnrecordedPrefixStays(PathBuf),
    WorkNotCleared(Error),
    CarriedOver {
        package: Release,
        paths: Vec<String>,
    },
    NewFileBeside {
        package: Release,
        path: PathBuf,
    },
    LeftBehind {
        prefix: PathBuf,
        paths: Vec<String>,
    },
    StoreNotCounted(Error),

    // Plans.
    PinUnmet {
        mediator: String,
        pin: Offer,
    },
    LeftOutOfView {
        package: Release,
        path: String,
        conflict: String,
    },
    EarlierBuildKept {
        owner: Release,
        kept: Release,
    },
    PathsUnknown,
    BuildCouldNotStart {
        package: Release,
        obstacle: String,
    },
    BuildMayLack {
        package: Release,
        explanation: String,
    },
    IndexNotMade {
        folder: &'static str,
        error: Error,
    },
    ExtraCannotStart {
        package: Release,
        hindrances: Vec<super::failure::Hindrance>,
    },
    DanglingLinks {
        package: Release,
        paths: Vec<String>,
    },
    WouldAsk(Question),
    WouldRun(Vec<String>),
    /// A change that is not the command's own result.
    AlsoChanged(Change),
    AlsoWould(Change),

    // Sources and builds.
    NameNotFolder(String),
    SecretLeftOut(String),
    PatternUnmatched(String),
    NotApplied(String),
    LicenceNotFound {
        place: String,
        source: String,
    },
    SettingsForUnknownLayer {
        name: String,
        near: Vec<String>,
    },
    SettingsForUnknownSource {
        name: String,
        near: Vec<String>,
    },
    LayerPassedOver {
        layer: String,
        error: Error,
    },
    LayerOptionsUnused(String),
    LayerLeftOut {
        layer: String,
        reason: String,
    },
    LayerReplaced {
        failure: Error,
        next: Vec<String>,
    },
    LayerSays {
        layer: String,
        text: String,
    },
    LayersOverlap {
        lower: String,
        highest: String,
        path: String,
    },
    OtherBuildSystem {
        chosen: String,
        passed_over: Vec<String>,
        is_documented: bool,
    },
    InSubfolder(String),
    ProgramsTaken(Vec<String>),
    PathCompiledIn {
        file: String,
        path: String,
    },
    PathsRewritten {
        root: &'static str,
        files: Vec<String>,
    },
    WriteRefused(String),
    WeakerConfinement(Vec<super::confinement::Gap>),
    StageCompiledIn(String),
    SpecialModesCleared(Vec<String>),

    // Getting and moving packages.
    PackagePassedOver {
        package: Release,
        error: Error,
    },
    CannotFetch {
        need: String,
        error: Error,
    },
    WrongGuess {
        need: String,
        package: Release,
    },
    FilePassedOver {
        file: String,
        error: Error,
    },
    BuildingSource(Release),
    ReleaseUnknown(Error),
    NoChecksum(String),
    SourceNotSearched {
        source: String,
        error: Error,
    },
    DistroFailed(Error),
    SystemInstallRecorded(Release),
    SystemInstallForgotten {
        package: Release,
        removal: Vec<String>,
    },
    RollbackCannotRemove {
        package: Release,
        removal: Vec<String>,
    },
    RollbackCannotRestore(Release),
    VersionStays {
        package: Release,
        reason: StayReason,
        can_be_rebuilt: bool,
    },
    BuildStays {
        package: Release,
        error: Error,
    },
    KeptForPin {
        package: Release,
        mediator: String,
        pin: Offer,
    },
    CannotMend {
        package: Release,
        error: Error,
    },
    CannotMendAdopted(Release),
    /// A failure that does not stop the command.
    Failed(Error),
    NotOnPath(PathBuf),
    /// As `NotOnPath`, for someone who has only an installer.
    NotOnPathWithoutSinew {
        folder: PathBuf,
        commands: Vec<String>,
        installer: PathBuf,
    },
    HeldBack(Outdated),
    Rehash,
    InstallingWithdrawn {
        package: Release,
        reason: String,
    },
    SettingIsByName(String),
    HiddenOnPath(Vec<String>),

    // Markers, mediators and facets.
    BlockedButInstalled(Release),
    NotBlocked(String),
    NotAdoptable(String),
    SkeletonFailed(String),
    AdoptedVanished {
        mediator: String,
        offer: Offer,
        path: String,
    },
    UnknownTag {
        package: Option<String>,
        doubt: String,
    },
    ForeignArchitecture {
        own: &'static str,
        tagged: String,
    },
    NotExecutable(PathBuf),

    // Packing, repositories and plugins.
    PrefixCompressed(String),
    UmaskUndone,
    PrivateFilesPacked(Vec<String>),
    ArchitectureFromFiles(&'static str),
    NoCompatibilityPolicy(Release),
    WithdrawnIsAbsent(String),
    PublishedVersionChanged(Release),
    SignedWithUnrelatedKey,
    KeyChanged {
        repository: String,
        key: String,
    },
    ElfRequirements(Vec<String>),
    SkeletonNotBundled(String),
    ForeseeableError(String),
    WouldWriteKey {
        secret: PathBuf,
        public: PathBuf,
    },
    RepositoryUnused {
        repository: String,
        error: Error,
    },
    SettingsKept(PathBuf),
    PluginUnreadable(String),
    PluginKept {
        file: PathBuf,
        place: PathBuf,
    },
    PluginStays {
        kind: PluginKind,
        name: String,
        error: Error,
    },
    PluginStarted {
        folder: PathBuf,
        has_build_script: bool,
    },
    TomlMayDo,
    UnknownDistro {
        key: String,
        known: Vec<&'static str>,
    },
}

//! Notices, and the titles of long work.

use super::failures::error as in_words;
use super::outdated::{self, why_it_stays};
use super::{changes, failures, questions};
use crate::model::failure::Failure;
use crate::model::notice::{AsideReason, Notice, Task};
use crate::model::spelling::suggestion;
use crate::model::text::{command_line, from_os, quote, some_of};
use std::path::Path;

const MOST_PATHS: usize = 5;

pub fn task(task: &Task) -> String {
    match task {
        // A source's client chooses the version only as it goes.
        Task::Step {
            package,
            title,
            layer,
        } if *package.version == *"0" => format!("{}: {title} ({layer})", package.name),
        Task::Step {
            package,
            title,
            layer,
        } => format!("{package}: {title} ({layer})"),
        Task::Download {
            location,
            bytes: None,
        } => format!("fetching {location}"),
        Task::Download {
            location,
            bytes: Some(bytes),
        } => format!("fetching {location}, {}", crate::cli::table::size(*bytes)),
        Task::FetchPackages { packages, .. } => format!("fetching {}", some_of(packages, 3)),
        Task::FetchIndex { repository } => format!("fetching the index of {repository}"),
        Task::Mirror { repository, .. } => format!("mirroring {repository}"),
        Task::Clone { location } => format!("cloning {location}"),
        Task::Compress(package) => format!("compressing {package}"),
        Task::Compile { plugin } => format!("compiling {plugin}"),
        Task::Probe { skeletons } => format!("running {skeletons} skeletons"),
        Task::Verify => "verifying".into(),
    }
}

fn why_aside(path: &Path, reason: &AsideReason) -> String {
    let path = from_os(path);
    match reason {
        AsideReason::Changed => format!("{path} was changed"),
        AsideReason::Damaged => format!("{path} is damaged"),
        AsideReason::InTheWay => format!("{path} was not sinew's, and was in the way"),
        AsideReason::NotSinewsLink => format!("{path} was not sinew's link"),
        AsideReason::NotSinewsFolder => format!("{path} was not sinew's folder"),
        AsideReason::LeadsToNoPackage => {
            format!("{path} leads into a package that is not installed")
        }
        AsideReason::UnreadableGeneration(number) => format!("generation {number} cannot be read"),
    }
}

pub fn notice(notice: &Notice) -> String {
    use Notice::*;
    match notice {
        // The store.
        StoreIsEmpty => {
            "nothing is installed; try `sinew install ripgrep`, or `sinew install ./checkout`"
                .into()
        }
        WaitingForLock => "waiting for the lock: another sinew is changing this store".into(),
        SetAside {
            path,
            place,
            reason,
        } => format!(
            "{}; it is set aside as {}",
            why_aside(path, reason),
            from_os(place)
        ),
        ChangedFileStays(path) => format!("{} was changed, so it stays", from_os(path)),
        ForeignFileStays(path) => {
            format!("{} is not what sinew put there, so it stays", from_os(path))
        }
        PrefixStays { prefix, files } => format!(
            "{} stays, since it holds files that are yours: {}",
            from_os(prefix),
            some_of(files, MOST_PATHS)
        ),
        UnrecordedPrefixStays(prefix) => format!(
            "{} stays, since its record is lost, and sinew cannot tell which files in it are \
             its own",
            from_os(prefix)
        ),
        WorkNotCleared(error) => format!(
            "what an earlier run left is not cleared yet: {}",
            in_words(error)
        ),
        CarriedOver { package, paths } => {
            format!("carried over to {package}: {}", some_of(paths, MOST_PATHS))
        }
        NewFileBeside { package, path } => format!(
            "you and {package} both changed a file; yours stays, and the new one is {}",
            from_os(path)
        ),
        LeftBehind { prefix, paths } => format!(
            "your changes to {} stay behind in {}",
            some_of(paths, MOST_PATHS),
            from_os(prefix)
        ),
        StoreNotCounted(error) => format!("the store is not counted: {}", in_words(error)),

        // Plans.
        PinUnmet { mediator, pin } => format!(
            "{mediator} is pinned to {pin}, which nothing installed fits; `sinew unset-mediator \
             {mediator}` clears that"
        ),
        LeftOutOfView {
            package,
            path,
            conflict,
        } => format!(
            "{package} is left out of the view, since {path} would collide ({conflict}); `sinew \
             run` reaches it"
        ),
        EarlierBuildKept { owner, kept } => format!(
            "{owner} has the path of the earlier {kept} built in, so that build is kept; \
             install {owner} again to move it on"
        ),
        PathsUnknown => {
            "until the packages are built or fetched, their paths and declared mediators are \
             unknown"
                .into()
        }
        BuildCouldNotStart { package, obstacle } => {
            format!("the build of {package} could not start yet:\n{obstacle}")
        }
        BuildMayLack {
            package,
            explanation,
        } => {
            format!(
                "the build of {package} would be tried, though its build files ask for what is \
                 not here:\n{explanation}"
            )
        }
        IndexNotMade { folder, error } => {
            format!(
                "the view's index of {folder} could not be made, and programs that read it may \
                 fail: {}",
                in_words(error)
            )
        }
        ExtraCannotStart {
            package,
            hindrances,
        } => {
            format!(
                "warning: {package} has commands that cannot start:{}",
                failures::hindrances(hindrances)
            )
        }
        DanglingLinks { package, paths } => {
            format!(
                "warning: {package} has links that lead to no file: {}",
                some_of(paths, MOST_PATHS)
            )
        }
        WouldAsk(question) => questions::terms(question),
        WouldRun(words) => format!("would run: {}", command_line(words)),
        AlsoChanged(change) => changes::change(change),
        AlsoWould(change) => format!("would {}", changes::change(change)),

        // Sources and builds.
        NameNotFolder(name) => {
            format!("taking {name} from a repository; write ./{name} for the folder")
        }
        SecretLeftOut(path) => format!("{path} holds a key or a login, and is left out"),
        PatternUnmatched(pattern) => format!("sinew.toml: `{pattern}` matches no file"),
        NotApplied(line) => format!("not applied: {line}"),
        LicenceNotFound { place, source } => format!(
            "not applied: {place}: the licence text {source} is in neither the proto folder nor \
             the manifest's"
        ),
        SettingsForUnknownLayer { name, near } => format!(
            "sinew.toml has settings for `{name}`, which is not a layer here{}",
            suggestion(near)
        ),
        SettingsForUnknownSource { name, near } => {
            format!(
                "config.toml has settings for `{name}`, which is not a source here{}",
                suggestion(near)
            )
        }
        LayerPassedOver { layer, error } => {
            format!("passing over the {layer} layer: {}", in_words(error))
        }
        LayerOptionsUnused(layer) => format!(
            "the {layer} layer is not chosen here, so its options go unused; --dry-run says why"
        ),
        LayerLeftOut { layer, reason } => {
            format!("what the {layer} layer would install is left out: {reason}")
        }
        LayerReplaced { failure, next } => format!(
            "{}\ngoing on with {}",
            in_words(failure),
            next.join(" and ")
        ),
        LayerSays { layer, text } => format!("{layer}: {text:.400}"),
        LayersOverlap {
            lower,
            highest,
            path,
        } => format!(
            "both the {lower} layer and a higher one install {path}; the {highest} layer's \
             result comes first"
        ),
        OtherBuildSystem {
            chosen,
            passed_over,
            is_documented,
        } => format!(
            "building with {chosen}{}, and passing over {}; --layer {} chooses that instead",
            if *is_documented {
                ", as the project documents"
            } else {
                ""
            },
            passed_over.join(" and "),
            passed_over[0]
        ),
        InSubfolder(folder) => {
            format!("there is no build file at the top, so the one in {folder} is used")
        }
        ProgramsTaken(paths) => {
            format!(
                "the build installs nothing, so its programs are taken: {}; --bin picks others",
                some_of(paths, MOST_PATHS)
            )
        }
        PathCompiledIn { file, path } => format!(
            "warning: {file} has {path} compiled in, but that is now in its prefix, where it \
             may not look"
        ),
        PathsRewritten { root, files } => {
            format!(
                "paths under {root}/ now lead into the prefix, in {}",
                some_of(files, MOST_PATHS)
            )
        }
        WriteRefused(line) => format!(
            "a write outside the build's own folders was refused, and the build went on: {line}"
        ),
        WeakerConfinement(gaps) => format!(
            "confinement is weaker on this machine: {}; `sinew doctor` says why",
            super::lacks::gaps(gaps)
        ),
        StageCompiledIn(path) => {
            format!("{path} has the staging folder compiled in, and may not find its own files")
        }
        SpecialModesCleared(paths) => format!(
            "sinew installs nothing setuid or setgid; that bit is cleared on {}",
            some_of(paths, MOST_PATHS)
        ),

        // Getting and moving packages.
        PackagePassedOver { package, error } => {
            format!("passing over {package}: {}", in_words(error))
        }
        CannotFetch { need, error } => format!("{need} cannot be fetched: {}", in_words(error)),
        WrongGuess { need, package } => format!("{package} turned out not to have {need}"),
        FilePassedOver { file, error } => format!("passing over {file}: {}", in_words(error)),
        BuildingSource(package) => {
            format!("{package} has no file that runs on this machine, so its source is built")
        }
        ReleaseUnknown(error) => format!(
            "the release is unknown until the source's client is fetched: {}",
            in_words(error)
        ),
        NoChecksum(file) => {
            format!("{file} comes with no checksum, so only the connection vouches for it")
        }
        SourceNotSearched { source, error }
            if matches!(error.downcast_ref(), Some(Failure::Unresolvable { .. })) =>
        {
            format!(
                "the source {source} is not searched, since its client is not here; see `sinew doctor`"
            )
        }
        SourceNotSearched { source, error } => {
            format!("the source {source} is not searched: {}", in_words(error))
        }
        DistroFailed(error) => format!("{}; looking for another provider", in_words(error)),
        SystemInstallRecorded(package) => format!(
            "what the distro's tool did install is recorded as {package}; `sinew remove {}` \
             removes it",
            package.name
        ),
        SystemInstallForgotten { package, removal } => format!(
            "the earlier {package} stays where the distro's tool put it, and is no longer on \
             record\n  \
             to remove it: {}",
            command_line(removal)
        ),
        RollbackCannotRemove { package, removal } => format!(
            "rollback cannot undo what the distro's tool did for {package}; only sinew's record \
             of it changes\n  \
             to remove it: {}",
            command_line(removal)
        ),
        RollbackCannotRestore(package) => format!(
            "rollback cannot undo what the distro's tool did for {package}; only sinew's record \
             of it changes\n  \
             to get it back, install it again with --system"
        ),
        VersionStays {
            package,
            reason,
            can_be_rebuilt,
        } => {
            let way = if *can_be_rebuilt {
                "; `sinew install` on its source rebuilds it"
            } else {
                ""
            };
            format!("{package} stays: {}{way}", why_it_stays(*reason))
        }
        BuildStays { package, error } => format!("{package} stays as it is: {}", in_words(error)),
        KeptForPin {
            package,
            mediator,
            pin,
        } => format!("{package} is kept, since {mediator} is pinned to {pin}"),
        CannotMend { package, error } => format!(
            "{package} cannot be mended: {}\n  \
             install it again, or drop it with `sinew remove {}={}`",
            in_words(error),
            package.name,
            package.version
        ),
        CannotMendAdopted(package) => format!(
            "{package} cannot be mended; `sinew adopt {}` looks again",
            package.name
        ),
        Failed(error) => in_words(error),
        NotOnPath(folder) => format!(
            "{} is not on PATH; to put it there, run: eval \"$(sinew env)\"",
            from_os(folder)
        ),
        NotOnPathWithoutSinew {
            folder,
            commands,
            installer,
        } => format!(
            "its commands are in {}: {}\nto have them on PATH, add this line to ~/.profile:\n  \
             export PATH={}:\"$PATH\"\n`{} remove NAME` takes it away again",
            from_os(folder),
            some_of(commands, MOST_PATHS),
            quote(&from_os(folder)),
            quote(&from_os(installer))
        ),
        Rehash => {
            "a shell that is open may remember where a command was; if so, run: hash -r".into()
        }
        InstallingWithdrawn { package, reason } => {
            format!("warning: {package} is withdrawn ({reason}), and `update` will replace it")
        }
        SettingIsByName(name) => {
            format!("a setting goes by name, so this is for every version of {name}")
        }
        HeldBack(held) => outdated::line(held),
        HiddenOnPath(paths) => format!(
            "{} comes earlier on PATH, and hides sinew's; to put the view first, run: eval \
             \"$(sinew env)\"",
            some_of(paths, MOST_PATHS)
        ),

        // Markers, mediators and facets.
        BlockedButInstalled(package) => {
            format!("{package} is installed already, and stays until you remove it")
        }
        NotBlocked(name) => format!("{name} is not blocked as such; `sinew block` lists what is"),
        NotAdoptable(path) => {
            format!("{path} is passed over: it is a shim, or its release is unknown")
        }
        SkeletonFailed(failure) => failure.clone(),
        AdoptedVanished {
            mediator,
            offer,
            path,
        } => format!(
            "the adopted {mediator} {offer} has vanished: {path} is missing; `sinew adopt \
             {mediator}` looks again"
        ),
        UnknownTag {
            package: Some(package),
            doubt,
        } => format!("no installed package named {package} has {doubt}"),
        UnknownTag {
            package: None,
            doubt,
        } => format!("no installed package has {doubt}"),
        ForeignArchitecture { own, tagged } => {
            format!("this machine is {own}, so files tagged for {tagged} may not run here")
        }
        NotExecutable(file) => format!(
            "it is not executable; run: chmod +x {}",
            quote(&from_os(file))
        ),

        // Packing, repositories and plugins.
        PrefixCompressed(path) => format!(
            "{path} cannot be moved: it holds the prefix in compressed form, which will not be \
             rewritten"
        ),
        UmaskUndone => {
            "every file is private, as your umask makes them, so the package gives them the \
             usual modes"
                .into()
        }
        PrivateFilesPacked(paths) => format!(
            "{} will be installed as private, but anyone who has the package can read it",
            some_of(paths, MOST_PATHS)
        ),
        ArchitectureFromFiles(arch) => {
            format!("the package holds programs for {arch}, and is labelled so")
        }
        NoCompatibilityPolicy(package) => format!(
            "warning: {package} has a library and no `compatible` in sinew.toml, so `update` will \
             not move what needs an earlier version on to it"
        ),
        WithdrawnIsAbsent(release) => {
            format!("repo.toml withdraws {release}, which is not in the folder")
        }
        PublishedVersionChanged(package) => format!(
            "warning: {package} differs from what was published, and those who have it will not \
             get the change; raise its version"
        ),
        SignedWithUnrelatedKey => {
            "warning: another key signed the last index, so its users will refuse \
             this one; to keep them, index again with their key, and then run `sinew repo rotate`"
                .into()
        }
        KeyChanged { repository, key } => {
            format!("the repository {repository} has changed its key to {key}")
        }
        ElfRequirements(needs) => format!(
            "its ELF files add these requirements: {}",
            some_of(needs, 20)
        ),
        SkeletonNotBundled(name) => format!(
            "no skeleton here or in a repository is named {name}, so only a package can meet \
             that requirement"
        ),
        ForeseeableError(error) => format!("warning: {error}"),
        WouldWriteKey { secret, public } => {
            format!("would write {} and {}", from_os(secret), from_os(public))
        }
        RepositoryUnused { repository, error } => format!(
            "the repository {repository} is not used: {}",
            in_words(error)
        ),
        SettingsKept(place) => format!(
            "its settings could not be read, and are kept as {}",
            from_os(place)
        ),
        PluginUnreadable(fault) => format!("a plugin is passed over: {fault}"),
        PluginKept { file, place } => format!(
            "{} is not as sinew left it, and is kept as {}",
            from_os(file),
            from_os(place)
        ),
        PluginStays { kind, name, error } => {
            format!(
                "the {} {name} stays as it is: {}",
                kind.word(),
                in_words(error)
            )
        }
        PluginStarted {
            folder,
            has_build_script,
        } => {
            let script = quote(&from_os(folder.join("build"))).into_owned();
            let build = if *has_build_script {
                format!("{script} && ")
            } else {
                String::new()
            };
            format!("next: {build}sinew plugin test {}", quote(&from_os(folder)))
        }
        TomlMayDo => {
            "this one is in Rust. Most need no code and no compiler: try --language toml first"
                .into()
        }
        UnknownDistro { key, known } => format!(
            "warning: `{key}` under [distro] is never used{}\n  the keys there are: {}",
            crate::model::spelling::did_you_mean(key, known.iter().copied()),
            known.join(", ")
        ),
    }
}

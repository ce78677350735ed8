//! Failures, each with what to do next.

use super::questions;
use crate::decide::coherence::devel_fix;
use crate::model::failure::{
    Ending, Failure, Hindrance, NameHint, NotRemovable, Objection, StepFailure,
};
use crate::model::finding::rootless_fix;
use crate::model::layer::{LayerChoice, LayerStatus};
use crate::model::spelling::suggestion;
use crate::model::text::{self, command_line, from_os, some_of};
use anyhow::Error;

const MOST_CONFLICTS: usize = 10;

/// The error and its causes, outermost first.
pub fn error(error: &Error) -> String {
    let mut parts = Vec::new();
    for cause in error.chain() {
        if let Some(known) = cause.downcast_ref() {
            // A failure's words take in its own cause.
            parts.push(failure(known));
            break;
        }
        parts.push(cause.to_string());
    }
    parts.join(": ")
}

fn failure(failure: &Failure) -> String {
    use Failure::*;
    match failure {
        Declined => "you said no, so that was not done".into(),
        NeedsConsent(question) => format!(
            "{}sinew needs your consent to {}, and has no terminal to ask on; give it with --yes",
            questions::terms(question),
            questions::request(question)
        ),
        NeedsChoice(names) => format!(
            "--ask needs a terminal; choose among {} with --prefer PACKAGE, or take the first \
             with --yes",
            names.join(", ")
        ),
        Interrupted => "interrupted".into(),

        // Resolving and planning.
        Unresolvable {
            explanation,
            hints,
            source,
            ..
        } => {
            let mut lines = vec![format!("what is needed cannot all be had:\n{explanation}")];
            lines.extend(source.iter().map(error));
            lines.extend(hints.iter().map(hint));
            lines.join("\n")
        }
        Blocked { package, block } => {
            format!("{package} is blocked; `sinew unblock {block}` lifts that")
        }
        WrongArchitecture {
            package,
            built_for,
            own,
        } => format!("{package} is built for {built_for}, and this machine is {own}"),
        Conflicts { lines, involved } => conflicts(lines, involved),
        StillNeeded { needed, dependents } => format!(
            "{} cannot be removed, since it is needed by {}\n  \
             remove them together, or first install another provider",
            some_of(needed, 10),
            some_of(dependents, 10)
        ),
        PartDeselected {
            owner,
            need,
            provider,
            tag,
        } => {
            let command = if tag.starts_with("facet.") {
                "change-facet"
            } else {
                "change-variant"
            };
            let name = &provider.name;
            format!(
                "{owner} needs {need} of {provider}, which {tag} deselects\n  \
                 `sinew {command} --package {name} {tag}=VALUE` sets it for {name} alone"
            )
        }
        DevelDeselected {
            owner: Some(owner),
            provider,
        } => format!(
            "{owner} needs {provider}[devel], and facet.devel is off for {provider}\n  \
             to turn it on: {}",
            devel_fix(provider)
        ),
        DevelDeselected {
            owner: None,
            provider,
        } => format!(
            "the build needs {provider}[devel], and facet.devel is off for it\n  to turn it on: {}",
            devel_fix(provider)
        ),

        // Sources.
        Offline(what) => format!("{what} would have to be fetched, and --offline forbids that"),
        WrongChecksum { actual, wanted } => {
            format!("its checksum is wrong: the sha256 hash is {actual}, not {wanted}")
        }
        SourceDisabled(name) => format!(
            "the source {name} is turned off, by `enabled` under [sources.{name}] in config.toml"
        ),
        SourceFailed { request, source } => format!("cannot get {request}: {}", error(source)),
        NeedsToken { variable, source } => {
            format!("{}\n  a token in {variable} may change that", error(source))
        }
        NoRelease {
            request,
            origin,
            others,
            token,
        } => no_release(request, origin, others, token.as_deref()),
        SeveralProducts { location, products } => format!(
            "{location} has releases of several products: {}\n  name one, as in {}",
            some_of(products, 10),
            text::quote(&format!("{location}#{}", products[0]))
        ),
        NoFileFits { package, files } => format!(
            "{package} has no file for this machine, and no source to build; its files are {}",
            some_of(files, 12)
        ),
        NothingToLink(package) => format!(
            "{package} has no command, manual page or development file, so there is nothing to install"
        ),
        DoesNotMeet { package, need } => format!(
            "{package} turned out not to have {need}; `sinew require {}` says how this distro supplies it",
            text::quote(need)
        ),

        // Building.
        NoLayer {
            location,
            layers,
            subfolders,
            programs,
            missing,
        } => {
            let mut lines = vec![no_layer(location, layers, subfolders, programs)];

            lines.extend(text::distinct(missing.iter().filter_map(|verdict| {
                Some(format!("fix: {}", verdict.fix.as_ref()?))
            })));
            lines.extend(super::lacks::with_yes(missing));
            lines.join("\n")
        }
        MayLack { source, lacking } => {
            format!("{}\n{}", error(source), super::lacks::lacking(lacking))
        }
        FolderIsAFile(folder) => {
            format!(
                "its install step took the folder {folder} to exist, and so made a file of that \
                 name"
            )
        }
        LeadsIntoBuild(path) => format!(
            "{path} only starts a file in the copy of the checkout, which would not outlast the \
             build"
        ),
        NoSuchProgram { path, programs } if programs.is_empty() => {
            format!("--bin names {path}, and there is no such file")
        }
        NoSuchProgram { path, programs } => {
            format!(
                "--bin names {path}, and there is no such file; the programs are {}",
                some_of(programs, 10)
            )
        }
        CannotStart {
            package,
            hindrances: all,
        } => format!(
            "{package} would not start, so it is not installed:{}",
            hindrances(all)
        ),
        EarlierLayerUnavailable { layer, reason } => {
            format!("the {layer} layer built it, and cannot run now: {reason}")
        }
        RequiredLayerAbsent { layer, near } => format!(
            "sinew.toml requires the layer {layer}, which is neither here nor in a repository{}\n  \
             add its maker's repository with `sinew repo add`, or the layer with `sinew plugin add`",
            suggestion(near)
        ),
        RequiredLayerUnusable { layer, reason } => {
            format!("sinew.toml requires the layer {layer}, which would not run: {reason}")
        }
        CannotConfine(obstacle) => format!(
            "builds cannot be confined here: {obstacle}\n  \
             --no-confine, or `confine = false` in config.toml, builds without that protection"
        ),
        LayerFailed {
            layer,
            earlier,
            source,
        } if earlier.is_empty() => format!("the {layer} layer failed: {}", error(source)),
        LayerFailed {
            layer,
            earlier,
            source,
        } => format!(
            "after {}, the {layer} layer failed too: {}",
            earlier.join(" and "),
            error(source)
        ),
        BuildCannotStart { source } => {
            let mut lines = vec![format!("the build cannot start: {}", error(source))];
            if let Some(Unresolvable { missing, .. }) = source.downcast_ref() {
                lines.extend(super::lacks::with_yes(missing));
            }
            lines.join("\n")
        }
        StepFailed(step) => step_failure(step),
        NothingInstalled { log } => format!(
            "the build succeeded but installed nothing\n  the log is at {}",
            from_os(log)
        ),
        NotASuccessor(Objection::AnotherRelease(package)) => {
            format!("its source now holds {package}")
        }
        NotASuccessor(Objection::AnotherProject(package)) => {
            format!(
                "its source now holds another project, {package}; `sinew install` on that \
                 source takes it all the same"
            )
        }
        NotASuccessor(Objection::AnotherPublisher) => {
            "its name now belongs to another publisher's repository".into()
        }
        NotASuccessor(Objection::NoCommandLeft) => {
            "what its source now builds has none of its commands; `sinew install` on that \
             source takes it all the same"
                .into()
        }
        CommandFailed(words) => format!("`{}` failed", command_line(words)),
        PartlyInstalled { command, installed } => format!(
            "`{}` failed, after it had installed {}",
            command_line(command),
            installed.join(", ")
        ),
        UnknownDistro => "sinew does not know this distro's package manager".into(),

        // Names that mean nothing here.
        NotInstalled { wanted, near } => format!(
            "{wanted} is not installed{}\n  `sinew list` shows what is",
            suggestion(near)
        ),
        VersionNotInstalled { wanted, installed } => format!(
            "{wanted} is not installed; what is installed is {}",
            some_of(installed, 10)
        ),
        OnlyAdopted(name) => {
            format!("{name} is adopted, not installed; `sinew adopt --undo {name}` lets it go")
        }
        NotAdopted(name) => format!("{name} is not adopted; `sinew mediator` shows what is"),
        NoSkeleton { name, near } => format!("no skeleton is named {name}{}", suggestion(near)),
        NotAProgram(name) => format!("{name} is not a program, and only programs can be adopted"),
        NothingToAdopt(name) => format!(
            "this machine has no {name} to adopt; `sinew require {name}` says how to get it"
        ),
        NoMediator {
            name,
            near,
            can_be_adopted,
            can_be_forced,
        } => {
            let mut text = format!("there is no mediator {name}{}", suggestion(near));
            if *can_be_adopted {
                text +=
                    &format!("\n  `sinew adopt {name}` makes one of this machine's own installs");
            }
            text += "\n  `sinew mediator` lists them";
            if *can_be_forced {
                text += "; --force pins it all the same";
            }
            text
        }
        NoOffer {
            mediator,
            pin,
            candidates,
        } => format!(
            "nothing installed offers {mediator} {pin}\n  \
             the candidates are: {}\n  \
             --force pins it all the same, and its links go until it is installed",
            some_of(
                candidates
                    .iter()
                    .map(|(offer, packages)| format!("{offer} from {}", packages.join(" and "))),
                40
            )
        ),
        NoCommandNamed { package, commands } if commands.is_empty() => {
            format!("name the command after `--`; {package} has none of its own")
        }
        NoCommandNamed { package, commands } => format!(
            "name the command after `--`; {package} has {}",
            some_of(commands, 20)
        ),
        NoSuchCommand(name) => format!(
            "there is no command {name}, in the view or on PATH; `sinew search {}` looks for it",
            text::quote(name)
        ),
        NotInView(path) => format!("{path} is not in sinew's view"),
        KeptOutOfView { path, holders } => format!(
            "{path} is not in the view: {} has it, but a mediator, a facet or --no-link keeps \
             it out\n  \
             see `sinew mediator -a` and `sinew facet`",
            some_of(holders, 10)
        ),
        NoSupplier {
            path,
            is_there: true,
        } => format!("no package supplies {path}: it is a folder, or a file of your own"),
        NoSupplier {
            path,
            is_there: false,
        } => format!("no package supplies {path}"),
        NoEarlierGeneration => {
            "there is no earlier generation to roll back to; `sinew history` lists those that \
             are kept"
                .into()
        }
        NoGeneration(number) => format!(
            "there is no generation {number}: it was never made, or `gc` has deleted it\n  \
             `sinew history` lists those that are kept"
        ),
        NoRepository { name, near } => format!(
            "there is no repository {name}{}\n  `sinew repo list` shows them",
            suggestion(near)
        ),
        KeyNotTrusted => "that key is not trusted; `sinew key list` shows those that are".into(),
        PluginNotRemovable { name, reason } => not_removable(name, reason),
        RepositoryHasOtherKey(name) => format!(
            "there is already a repository {name}, with another key; `sinew repo remove {name}` \
             first"
        ),
        RetiredKey {
            package,
            repository,
        } => format!(
            "{package} is signed by a key that the repository {repository} has retired, and that may \
             have been stolen\n  `sinew install {}` takes the repository's own",
            package.name
        ),
        KeyNotInForce(current) => format!(
            "this repository's key is {current}, and its users accept no other\n  \
             `sinew repo rotate` changes it, with that key or the recovery key"
        ),
        VersionIsPublished { package, folder } => format!(
            "{package} is already published in {}, with other content, and those who have it \
             would never get this\n  raise its version",
            from_os(folder)
        ),
        FolderNotEmpty(folder) => format!("{} is not empty; choose a new folder", from_os(folder)),

        // Damage.
        FilesLost { package, source } => format!(
            "files of {package} are lost; while it is installed, `sinew repair` gets it again and \
             `sinew remove {}={}` drops it, and otherwise install it afresh: {}",
            package.name,
            package.version,
            error(source)
        ),
        RecordLost => "its record is lost, and with it where it came from".into(),
        CannotComeBack(package) => format!(
            "{package} cannot come back, since its record is lost\n  \
             install it again, or roll back to a generation without it"
        ),
        RollbackTargetDamaged(number) => format!(
            "generation {number} is damaged\n  \
             `sinew history` lists the others, and `sinew rollback N` returns to one"
        ),
        KeptGenerationDamaged(number) => format!(
            "generation {number} cannot be read, so gc cannot tell which files it uses\n  \
             `sinew repair` sets it aside"
        ),
        TidyingFailed { generation, source } => format!(
            "generation {generation} is in effect, but tidying up failed; the next command will \
             try again: {}",
            error(source)
        ),
        Several(errors) => errors.iter().map(error).collect::<Vec<_>>().join("\n"),

        // Packing.
        StorePathBuiltIn { file, prefix } => format!(
            "{file} has {} built in, which no other machine has\n  \
             list that package under `requires`, and reach it through \
             PREFIX/.sinew/deps/packages/NAME",
            from_os(prefix)
        ),
        KeyInPackage(file) => {
            format!("{file} holds the secret key that would sign the package; take it out")
        }
    }
}

/// A line for each thing that is lacking, and one for its fix.
pub fn hindrances(all: &[Hindrance]) -> String {
    let mut text = String::new();
    let is_first = |(at, one): &(usize, &Hindrance)| {
        all[..*at]
            .iter()
            .all(|earlier| earlier.verdict.requirement != one.verdict.requirement)
    };
    for (_, Hindrance { verdict, .. }) in
        all.iter().enumerate().filter(is_first).take(MOST_CONFLICTS)
    {
        let hindered = all
            .iter()
            .filter(|other| other.verdict.requirement == verdict.requirement);
        let commands = some_of(hindered.map(|other| &other.command), 5);
        text += &format!("\n  {commands}: {}", verdict.obstacle());
        text.extend(
            verdict
                .fix
                .iter()
                .map(|fix| format!("\n    to get it: {fix}")),
        );
        text.extend(rootless_fix([verdict]).map(|fix| format!("\n    without root: {fix}")));
    }
    text
}

/// What the tree looks like, and what to do.
fn no_layer(
    location: &str,
    layers: &[LayerChoice],
    subfolders: &[String],
    programs: &[String],
) -> String {
    let mut text = format!("no layer can install {location}:");
    for choice in layers.iter().filter(|choice| choice.is_concerned) {
        text += &format!("\n  {}: {}", choice.name, choice.reason);
    }
    let again =
        |flag: &str, value: &str| command_line(&["sinew", "install", location, flag, value]);
    if layers
        .iter()
        .any(|choice| choice.status == LayerStatus::Unavailable)
    {
        return text;
    }
    text + &match (subfolders, programs) {
        ([first, ..], _) => format!(
            "\n  there are projects in {}; choose one: {}",
            some_of(subfolders, 8),
            again("--subdir", first)
        ),
        (_, [first, ..]) => format!(
            "\n  it has {}; to make one a command: {}",
            some_of(programs, 8),
            again("--bin", first)
        ),
        _ => "\n  \
                 a sinew.toml can give the commands that build it, as [build] run, or its files \
                 as they are, as `payload`"
            .into(),
    }
}

fn hint(hint: &NameHint) -> String {
    match hint {
        NameHint::Near { name, near } => format!("no repository has {name}{}", suggestion(near)),
        NameHint::HasSkeleton(name) => format!(
            "`sinew require {name}` says whether this machine has {name}, and how its distro \
             supplies it"
        ),
        NameHint::NoFile(name) => format!("there is also no folder or file named {name}"),
        NameHint::MayBeFetched { request, origin } => format!(
            "{origin} may have it: add --yes, or run `sinew install {}`",
            text::quote(request)
        ),
        NameHint::NotInSource { name, origin } => format!(
            "{origin} has no {name} either; `sinew search WORD` lists names, and pypi:, npm: and cargo: are never taken unasked"
        ),
        NameHint::NoSource { name, sources } => format!(
            "there is no source `{name}:`; the sources are {}",
            sources.join(", ")
        ),
        NameHint::Offline(request) => format!("{request} may do, but --offline forbids looking"),
        NameHint::MayBeStale => "`sinew repo refresh` fetches the latest lists of packages".into(),
    }
}

fn conflicts(lines: &[String], involved: &[String]) -> String {
    let mut text = String::from("conflict in the view, so nothing was changed:");
    text.extend(
        lines
            .iter()
            .take(MOST_CONFLICTS)
            .map(|line| format!("\n  {line}")),
    );
    if lines.len() > MOST_CONFLICTS {
        text += &format!("\n  and more, among {}", involved.join(", "));
    }
    text + "\n  remove one of them, or install with --no-link and reach it with `sinew run`"
}

fn step_failure(
    StepFailure {
        title,
        program,
        ending,
        tail,
        denial,
        log,
        ..
    }: &StepFailure,
) -> String {
    // A shell's name would only hide the tool that it ran.
    let subject = if matches!(&**program, "sh" | "env") {
        "the step".into()
    } else {
        format!("`{program}`")
    };
    let mut text = match ending {
        Ending::Exited(code) => format!("{title}: {subject} exited with {code}"),
        Ending::Stopped(how) => format!("{title}: {subject} {how}"),
    };
    text.extend(tail.iter().map(|line| format!("\n    {line}")));
    text.extend(
        denial
            .iter()
            .map(|denial| format!("\n  {}", super::lacks::denial(denial))),
    );
    format!("{text}\n  the full log is at {}", from_os(log))
}

fn not_removable(name: &str, reason: &NotRemovable) -> String {
    match reason {
        NotRemovable::Ambiguous => format!("several plugins are called {name}; give the root name"),
        NotRemovable::BuiltInLayer => {
            format!("{name} is built in, and cannot be removed; --skip-layer leaves it out")
        }
        NotRemovable::BuiltInSource => format!(
            "{name} is built in, and cannot be removed; `enabled = false` under [sources.{name}] in config.toml turns it off"
        ),
        NotRemovable::BuiltInSkeleton => format!(
            "{name} is built in, and cannot be removed; one that you add under its name replaces it"
        ),
        NotRemovable::ForAllUsers => {
            format!("{name} is a system plugin; remove it with --all-users")
        }
        NotRemovable::ForOneUser => {
            format!("{name} is a user plugin; remove it without --all-users")
        }
        NotRemovable::Unknown { near } => format!("no plugin {name} was added{}", suggestion(near)),
    }
}

fn no_release(request: &str, origin: &str, others: &[String], token: Option<&str>) -> String {
    let mut text = format!("{origin} has no release of {request}");
    if !others.is_empty() {
        text += &format!("; it has {}", others.join(", "));
        text += "\n  a pre-release is taken only by its version, or by `sinew install --pre`";
    }
    text.extend(token.map(|variable| {
        format!("\n  check the name; a private project needs a token in {variable}")
    }));
    text
}

//! Which files of a tree that has no install rule are its commands, and what belongs with them.

use crate::model::action::{self, file_name, is_under, parent};
use crate::model::package::PickedCommand;
use crate::model::title::Title;
use std::collections::BTreeSet;

const SCRIPT_ENDINGS: [&str; 9] = [
    ".sh", ".bash", ".zsh", ".py", ".pl", ".rb", ".js", ".lua", ".tcl",
];
const COMMAND_FOLDERS: [&str; 3] = ["bin", "usr/bin", "usr/local/bin"];

/// The first words of scripts and programs that serve a project's own development.
const CHORES: [&str; 26] = [
    "install",
    "installer",
    "uninstall",
    "setup",
    "configure",
    "config",
    "bootstrap",
    "autogen",
    "build",
    "make",
    "release",
    "deploy",
    "publish",
    "test",
    "tests",
    "runtests",
    "run",
    "check",
    "lint",
    "bench",
    "benchmark",
    "example",
    "fuzz",
    "conftest",
    "console",
    "libtool",
];
/// Folders that hold no part of the product.
const SIDE_FOLDERS: [&str; 25] = [
    "test",
    "tests",
    "t",
    "spec",
    "testdata",
    "fixtures",
    "example",
    "examples",
    "sample",
    "samples",
    "demo",
    "demos",
    "bench",
    "benchmarks",
    "fuzz",
    "doc",
    "docs",
    "contrib",
    "vendor",
    "third_party",
    "external",
    "deps",
    "node_modules",
    "debian",
    "cmakefiles",
];

/// A program or a script.
#[derive(Clone, Debug)]
pub struct Candidate {
    pub path: String,
    pub is_script: bool,
    pub is_executable: bool,
}

#[derive(Debug, Default)]
pub struct Choice {
    pub commands: Vec<PickedCommand>,
    /// False if they were taken only because there are no others.
    pub is_sure: bool,
}

/// A link that puts a file where people's tools look for it.
#[derive(Debug, PartialEq)]
pub struct Placement {
    pub at: String,
    pub file: String,
}

pub fn without_script_ending(name: &str) -> &str {
    SCRIPT_ENDINGS
        .iter()
        .find_map(|ending| name.strip_suffix(ending))
        .filter(|stem| !stem.is_empty())
        .unwrap_or(name)
}

pub fn is_aside(path: &str) -> bool {
    let is_side_folder = |part: &str| {
        part.starts_with('.')
            || part.starts_with("meson-")
            || SIDE_FOLDERS.contains(&&*part.to_ascii_lowercase())
    };
    parent(path).split('/').any(is_side_folder)
}

pub fn is_chore(path: &str) -> bool {
    let name = file_name(path).to_ascii_lowercase();
    let mut words = name.split(['-', '_', '.']);
    let first = words.next().unwrap_or_default();
    first.is_empty()
        || CHORES.contains(&first)
        || words.any(|word| ["test", "tests"].contains(&word))
}

/// What a file is called as a command: without a version, a platform or a script's ending.
fn command_name<'p>(package: &'p str, path: &'p str) -> &'p str {
    let name = file_name(path);
    if name == "a.out" {
        return package;
    }
    let bare = Title::of(without_script_ending(name)).name;
    if !name.eq_ignore_ascii_case(package) && is_same(bare, package) {
        bare
    } else {
        name
    }
}

/// A repository is often called `tool.sh` or `tool-master`, and its script `tool`.
fn is_same(command: &str, package: &str) -> bool {
    let stems =
        ["-master", "-main", "-cli"].map(|ending| package.strip_suffix(ending).unwrap_or(package));
    let mut names = stems
        .into_iter()
        .map(without_script_ending)
        .chain([package]);
    names.any(|name| {
        name.replace('_', "-")
            .eq_ignore_ascii_case(&command.replace('_', "-"))
    })
}

fn is_namesake(package: &str, candidate: &Candidate) -> bool {
    is_same(command_name(package, &candidate.path), package)
}

/// Of several with one name, the first.
fn picked<'c>(
    package: &str,
    candidates: impl IntoIterator<Item = &'c Candidate>,
) -> Vec<PickedCommand> {
    let mut commands: Vec<PickedCommand> = Vec::new();
    for Candidate { path, .. } in candidates {
        let name = if parent(path) == "bin" {
            file_name(path)
        } else {
            command_name(package, path)
        };
        if commands.iter().all(|other| other.name != name) {
            commands.push(PickedCommand {
                name: name.into(),
                path: path.clone(),
            });
        }
    }
    commands
}

/// The commands among the programs that a build made.
pub fn of_build(package: &str, made: &[Candidate]) -> Vec<PickedCommand> {
    let mut useful: Vec<&Candidate> = made
        .iter()
        .filter(|one| is_namesake(package, one) || (!is_aside(&one.path) && !is_chore(&one.path)))
        .collect();
    // Beside the program itself, these only made parts of its source.
    if useful.iter().any(|one| is_namesake(package, one)) {
        let is_generator = |one: &Candidate| {
            ["make", "mk", "gen"]
                .iter()
                .any(|start| file_name(&one.path).starts_with(start))
        };
        useful.retain(|one| is_namesake(package, one) || !is_generator(one));
    }
    useful.sort_by_key(|one| (is_aside(&one.path), one.path.matches('/').count()));
    picked(package, useful)
}

/// The commands of a tree that needs no build.
pub fn of_tree(package: &str, candidates: &[Candidate]) -> Choice {
    let mut all: Vec<&Candidate> = candidates
        .iter()
        .filter(|one| !is_aside(&one.path))
        .collect();
    all.sort_by_key(|one| {
        (
            !COMMAND_FOLDERS.contains(&parent(&one.path)),
            one.path.matches('/').count(),
            !one.is_executable,
        )
    });
    let is_fit = |one: &&Candidate| is_namesake(package, one) || !is_chore(&one.path);
    let in_bin: Vec<&Candidate> = all
        .iter()
        .copied()
        .filter(|one| COMMAND_FOLDERS.contains(&parent(&one.path)))
        .collect();
    let at_top = || {
        all.iter()
            .copied()
            .filter(|one| parent(&one.path).is_empty())
            .filter(is_fit)
    };

    // A lone `bin/install` is what the user pointed at, and coreutils has a `bin/test`.
    let is_all_wanted = candidates.len() == 1;
    let mut sure: Vec<&Candidate> = in_bin
        .into_iter()
        .filter(|one| is_all_wanted || !one.is_script || is_fit(one))
        .collect();
    sure.extend(at_top().filter(|one| !one.is_script));
    if let Some(namesake) = all.iter().find(|one| is_namesake(package, one)) {
        let start = format!("{}-", command_name(package, &namesake.path));
        let is_companion = |one: &&Candidate| {
            one.is_executable
                && parent(&one.path) == parent(&namesake.path)
                && file_name(&one.path).starts_with(&start)
                && !file_name(&one.path).contains(['.'])
        };
        sure.push(namesake);
        sure.extend(all.iter().copied().filter(is_companion).filter(is_fit));
    }
    if !sure.is_empty() {
        return Choice {
            commands: picked(package, sure),
            is_sure: true,
        };
    }
    let mut rest: Vec<&Candidate> = at_top().filter(|one| one.is_executable).collect();
    if rest.is_empty() {
        rest = all
            .iter()
            .copied()
            .filter(|one| !one.is_script)
            .filter(is_fit)
            .collect();
    }
    let mut commands = picked(package, rest);
    match &mut commands[..] {
        [only] => only.name = without_script_ending(&only.name).into(),
        _ => commands.clear(),
    }
    Choice {
        commands,
        is_sure: false,
    }
}

fn page_place(path: &str, commands: &[PickedCommand]) -> Option<String> {
    let name = file_name(path);
    let (stem, section) = name.trim_end_matches(".gz").rsplit_once('.')?;
    let is_section = matches!(section.as_bytes(), [b'1'..=b'8']);
    let is_about = |command: &PickedCommand| match stem.strip_prefix(&command.name) {
        Some(rest) => {
            rest.is_empty()
                || (rest.starts_with('-') && !rest.ends_with(|c: char| c.is_ascii_digit()))
        }
        None => false,
    };
    let is_among_pages = parent(path)
        .split('/')
        .any(|folder| folder == "man" || folder == "manpages");
    let is_page =
        is_section && !stem.ends_with(".so") && (is_among_pages || commands.iter().any(is_about));
    is_page.then(|| format!("share/man/man{section}/{name}"))
}

fn completion_place(path: &str, commands: &[PickedCommand]) -> Option<String> {
    let name = file_name(path);
    let named = commands
        .iter()
        .filter(|command| name.contains(&command.name))
        .max_by_key(|command| command.name.len());
    let command = &named
        .or(commands.first().filter(|_| commands.len() == 1))?
        .name;
    let lower = path.to_ascii_lowercase();
    let is_for = |shell: &str| {
        lower.contains("complet")
            && (file_name(&lower).contains(shell) || file_name(parent(&lower)).contains(shell))
    };
    if name.strip_prefix('_') == Some(command) || is_for("zsh") {
        Some(format!("share/zsh/site-functions/_{command}"))
    } else if is_for("fish") {
        Some(format!("share/fish/vendor_completions.d/{command}.fish"))
    } else {
        is_for("bash").then(|| format!("share/bash-completion/completions/{command}"))
    }
}

/// The commands' manual pages and completions, among the paths of a tree's files.
pub fn companions(paths: &[&str], commands: &[PickedCommand]) -> Vec<Placement> {
    let is_about_tests = |path: &str| {
        parent(path)
            .split('/')
            .any(|folder| folder.starts_with("test") || folder.starts_with('.'))
    };
    let mut paths: Vec<&str> = paths
        .iter()
        .copied()
        .filter(|path| !is_about_tests(path) && path.matches('/').count() < 5)
        .collect();
    paths.retain(|path| {
        !path.contains("node_modules/") && commands.iter().all(|command| command.path != *path)
    });
    // Pages in other languages lie deeper.
    paths.sort_by_key(|path| path.matches('/').count());
    let mut placements: Vec<Placement> = Vec::new();
    for file in paths.iter().filter(|path| !is_under(path, "share/man")) {
        if let Some(at) = page_place(file, commands).or_else(|| completion_place(file, commands))
            && !paths.contains(&&*at)
            && placements.iter().all(|other| other.at != at)
        {
            placements.push(Placement {
                at,
                file: (*file).into(),
            });
        }
    }
    placements
}

/// What stays out of the view: all but the commands, `share`, and any files to build against.
pub fn private(paths: &[&str], commands: &[PickedCommand]) -> Vec<String> {
    let is_library = paths
        .iter()
        .any(|path| is_under(path, "lib/pkgconfig") || is_under(path, "lib/cmake"));
    let public: &[&str] = if is_library {
        &["share", "include", "lib", "lib64"]
    } else {
        &["share"]
    };
    let mut private = BTreeSet::new();
    for path in paths {
        let mut tops = action::ancestors(path).chain([*path]);
        match (tops.next(), tops.next()) {
            (Some("bin"), Some(inner))
                if commands
                    .iter()
                    .all(|command| command.name != file_name(inner)) =>
            {
                private.insert(inner)
            }
            // A README there would collide with the next package's.
            (Some("share"), Some(inner)) if inner == *path => private.insert(inner),
            (Some(top), _) if top != "bin" && !public.contains(&top) => private.insert(top),
            _ => false,
        };
    }
    private.into_iter().map(str::to_owned).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A path that ends in `!` is a compiled program.
    fn commands(package: &str, paths: &str) -> String {
        let candidate = |path: &str| Candidate {
            path: path.trim_end_matches('!').into(),
            is_script: !path.ends_with('!'),
            is_executable: true,
        };
        let candidates: Vec<Candidate> = paths.split(' ').map(candidate).collect();
        let names: Vec<String> = of_tree(package, &candidates)
            .commands
            .into_iter()
            .map(|command| command.name)
            .collect();
        names.join(" ")
    }

    #[test]
    fn the_commands_of_a_tree() {
        for (package, paths, expected) in [
            ("tool", "tool.sh install.sh test/tool other.sh", "tool"),
            ("todo.sh", "todo.sh", "todo.sh"),
            ("tool", "bin/a bin/b! bin/setup release.sh", "a b"),
            ("ripgrep", "rg! doc/gen.sh", "rg"),
            ("jq", "jq-linux-amd64!", "jq"),
            ("git-x", "git-x git-x-log git-x-test", "git-x git-x-log"),
            ("tool", "src/tool build.sh", "tool"),
            ("things", "frob.py install.sh", "frob"),
            ("things", "one.sh two.sh", ""),
            ("things", "install.sh build.sh", ""),
        ] {
            assert_eq!(commands(package, paths), expected, "{paths}");
        }
    }
}

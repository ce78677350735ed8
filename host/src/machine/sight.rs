//! What confined code may see of the user's files and environment.

use super::{Machine, Program};
use crate::disk::{self, places};
use crate::model::action::{file_name, parent};
use crate::model::environment::Environment;
use crate::model::text;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The folders of a prefix that hold software. `~/.local/share` also holds the user's own data, so
/// of that only a few.
pub fn software_folders(environment: &Environment, prefix: &str) -> Vec<String> {
    let share = format!("{prefix}/share");
    let is_personal = share.ends_with("/.local/share")
        || environment
            .xdg_folder("XDG_DATA_HOME", ".local/share")
            .is_some_and(|data| text::from_os(data) == share);
    let shared: &[&str] = if is_personal {
        &[
            "share/man",
            "share/pkgconfig",
            "share/aclocal",
            "share/cmake",
        ]
    } else {
        &["share"]
    };
    ["bin", "sbin", "lib", "lib64", "libexec", "include"]
        .iter()
        .chain(shared)
        .map(|part| format!("{prefix}/{part}"))
        .collect()
}

/// What must be readable for the programs in a folder to work.
fn toolchain_around(environment: &Environment, folder: &str) -> Vec<String> {
    match file_name(folder) {
        "shims" => vec![parent(folder).into()],
        "bin" | "sbin" => [
            software_folders(environment, parent(folder)),
            vec![format!("{}/pyvenv.cfg", parent(folder))],
        ]
        .concat(),
        _ => vec![folder.into()],
    }
}

/// What the commands in the home folder's part of PATH need from elsewhere in it: the files that
/// they are links to, their interpreters, and the toolchains around those.
pub fn behind_commands(machine: &Arc<Machine>) -> Vec<String> {
    let homes = home_folders(machine.environment);
    let is_at_home = |path: &str| {
        homes
            .iter()
            .any(|home| Path::new(&text::to_os(path)).starts_with(home))
    };
    let look = machine.look();
    let mut readable = Vec::new();
    let folders = machine.search_path("PATH");
    for folder in folders
        .iter()
        .filter(|folder| look.real_path(folder).is_some_and(|real| is_at_home(&real)))
    {
        for command in look
            .list(folder)
            .iter()
            .filter_map(|name| look.program_at(&format!("{folder}/{name}")))
        {
            let interpreter = look.interpreter_of(&command.path).ok().flatten();
            let paths = interpreter
                .into_iter()
                .flat_map(|program| [program.path, program.real_path]);
            for path in paths
                .chain([command.real_path])
                .filter(|path| is_at_home(path) && parent(path) != folder)
            {
                // Another folder may be the user's own, with more in it than this command.
                if file_name(parent(&path)) == "bin" {
                    readable.extend(toolchain_around(machine.environment, parent(&path)));
                } else {
                    readable.push(path);
                }
            }
        }
    }
    text::distinct(readable)
}

fn home_folders(environment: &Environment) -> Vec<PathBuf> {
    let own = environment
        .home_folder
        .clone()
        .into_iter()
        .filter(|home| home.parent().is_some());
    own.chain(["/home", "/root", "/run/user"].map(PathBuf::from))
        .map(|home| places::resolved(&home))
        .collect()
}

/// Everything under `top` but what is hidden. Landlock only allows, so this lists all that is
/// beside it.
pub fn all_but(top: &Path, hidden: &[PathBuf]) -> Vec<PathBuf> {
    let mut readable = Vec::new();
    let mut pending = vec![top.to_owned()];
    while let Some(path) = pending.pop() {
        if hidden.contains(&path) || path.is_symlink() {
            continue;
        }
        if hidden.iter().any(|inside| inside.starts_with(&path)) {
            pending.extend(
                disk::names_in(&path)
                    .unwrap_or_default()
                    .iter()
                    .map(|name| disk::join(&path, name)),
            );
        } else {
            readable.push(path);
        }
    }
    readable
}

/// What a build may read: the machine, less home folders and what is `hidden`; the toolchains on
/// its search paths; and the programs that meet its needs.
pub fn readable_for_build(
    machine: &Machine,
    programs: &[Program],
    declared: Vec<String>,
    hidden: &[PathBuf],
) -> Vec<PathBuf> {
    let homes = home_folders(machine.environment);
    let on_path = machine
        .search_path("PATH")
        .into_iter()
        .flat_map(|folder| toolchain_around(machine.environment, &folder));
    let searched = super::SEARCH_PATHS[1..]
        .iter()
        .flat_map(|variable| machine.search_path(variable));
    let needed = programs
        .iter()
        .flat_map(|program| toolchain_around(machine.environment, parent(&program.real_path)));
    let extra = on_path
        .chain(searched)
        .chain(needed)
        .chain(declared)
        .map(|path| places::resolved(Path::new(&text::to_os(&path))));
    // Terminals and raw disks are there. The devices that programs need are granted by name.
    let devices = [PathBuf::from("/dev")];
    let mut readable = all_but("/".as_ref(), &[&homes, hidden, &devices].concat());
    readable.extend(all_but("/dev/shm".as_ref(), &[&homes, hidden].concat()));
    for path in extra.filter(|path| homes.iter().all(|home| !home.starts_with(path))) {
        readable.extend(all_but(&path, hidden));
    }
    readable
}

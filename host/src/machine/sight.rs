//! What confined code may see of the user's files and environment.

use super::{Machine, Program};
use crate::disk::{self, places};
use crate::model::action::{file_name, parent};
use crate::model::text;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

/// The variables that grants name. A final `*` matches any ending.
pub fn granted_variables(names: &[String]) -> Vec<(OsString, OsString)> {
    let is_granted = |variable: &str| {
        names.iter().any(|name| name.strip_suffix('*').map_or(name == variable, |start| variable.starts_with(start)))
    };
    let mut granted: Vec<_> = std::env::vars_os().filter(|(name, _)| name.to_str().is_some_and(is_granted)).collect();
    granted.sort();
    granted
}

/// The folders of a prefix that hold software. `~/.local/share` also holds the user's own data, so of that only a few.
pub fn software_folders(prefix: &str) -> Vec<String> {
    let share = format!("{prefix}/share");
    let is_personal = share.ends_with("/.local/share")
        || places::xdg_folder("XDG_DATA_HOME", ".local/share").is_some_and(|data| text::from_os(data) == share);
    let shared: &[&str] =
        if is_personal { &["share/man", "share/pkgconfig", "share/aclocal", "share/cmake"] } else { &["share"] };
    ["bin", "sbin", "lib", "lib64", "libexec", "include"]
        .iter()
        .chain(shared)
        .map(|part| format!("{prefix}/{part}"))
        .collect()
}

/// What must be readable for the programs in a folder to work.
fn toolchain_around(folder: &str) -> Vec<String> {
    match file_name(folder) {
        "shims" => vec![parent(folder).into()],
        "bin" | "sbin" => [software_folders(parent(folder)), vec![format!("{}/pyvenv.cfg", parent(folder))]].concat(),
        _ => vec![folder.into()],
    }
}

fn home_folders() -> Vec<PathBuf> {
    let own = std::env::home_dir().into_iter().filter(|home| home.parent().is_some());
    own.chain(["/home", "/root", "/run/user"].map(PathBuf::from)).map(|home| places::resolved(&home)).collect()
}

/// Everything but people's home folders. Landlock only allows, so this lists all that is beside them.
fn all_but_homes(homes: &[PathBuf]) -> Vec<PathBuf> {
    let (mut readable, mut pending) = (Vec::new(), vec![PathBuf::from("/")]);
    while let Some(folder) = pending.pop() {
        for path in disk::names_in(&folder).unwrap_or_default().iter().map(|name| disk::join(&folder, name)) {
            if !homes.contains(&path) && !path.is_symlink() {
                if homes.iter().any(|home| home.starts_with(&path)) { &mut pending } else { &mut readable }.push(path);
            }
        }
    }
    readable
}

/// What a build may read: the machine, the toolchains on its search paths, and the programs that meet its needs.
pub fn readable_for_build(machine: &Machine, programs: &[Program], declared: Vec<String>) -> Vec<PathBuf> {
    let homes = home_folders();
    let on_path = machine.search_path("PATH").into_iter().flat_map(|folder| toolchain_around(&folder));
    let searched = super::SEARCH_PATHS[1..].iter().flat_map(|variable| machine.search_path(variable));
    let needed = programs.iter().flat_map(|program| toolchain_around(parent(&program.real_path)));
    let extra = on_path
        .chain(searched)
        .chain(needed)
        .chain(declared)
        .map(|path| places::resolved(Path::new(&text::to_os(&path))));
    all_but_homes(&homes)
        .into_iter()
        .chain(extra.filter(|path| homes.iter().all(|home| !home.starts_with(path))))
        .collect()
}

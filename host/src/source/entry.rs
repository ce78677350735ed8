//! The store's record for a draft: which of its commands must start through a script, to find their
//! libraries and dependencies.

use super::Draft;
use crate::decide::bindings::library_name;
use crate::decide::indexes;
use crate::disk::{self, relocate};
use crate::machine::linkage::expand_run_path;
use crate::model::action::{self, LinkKind, RESERVED};
use crate::model::package::{Entry, Launch};
use crate::model::text;
use std::collections::{BTreeMap, BTreeSet, HashMap};

use std::path::{Path, PathBuf};

/// The libraries that the run paths of a package's ELF files do not lead to.
#[derive(Default)]
struct Unreached {
    own: bool,
    of_dependencies: bool,
}

fn starts_through_env(script: &Path) -> bool {
    let start = disk::start_of(script, 32);
    start.starts_with(b"#!") && memchr::memmem::find(&start, b"/env ").is_some()
}

/// Whether a script may look for its own files by the path that it was started as.
fn looks_beside_itself(script: &Path) -> bool {
    let signs = [
        "$0",
        "${0",
        "BASH_SOURCE",
        "__file__",
        "__FILE__",
        "argv[0]",
        "argv0",
    ];
    disk::start_of(script, 2) == b"#!"
        && signs
            .iter()
            .any(|sign| relocate::mentions(script, sign.as_bytes()).unwrap_or(false))
}

impl Draft {
    pub fn entry(&self, prefix: &Path) -> Entry {
        if let Some(environment) = &self.environment {
            return Entry {
                environment: Some(environment.folder.clone()),
                launchers: environment
                    .scripts
                    .iter()
                    .map(|script| (script.clone(), Launch::AtTarget))
                    .collect(),
                ..Entry::new(self.manifest.clone(), self.origin.clone())
            };
        }
        let paths = self.manifest.paths().map(|(path, _)| path);
        let libraries: HashMap<&str, &str> = paths
            .filter_map(|path| Some((library_name(path)?, action::parent(path))))
            .collect();
        let unreached = self.unreached(prefix, &libraries);
        let mut entry = Entry::new(self.manifest.clone(), self.origin.clone());
        entry.system.clone_from(&self.system);
        let paths = self.manifest.paths().map(|(path, _)| path);
        entry.manifest.private.extend(
            paths
                .filter(|path| indexes::is_shared_index(path))
                .map(str::to_owned),
        );
        entry.launchers = self.launchers(&unreached);
        if unreached.own || unreached.of_dependencies {
            let folders: BTreeSet<&str> = libraries.into_values().chain(["lib"]).collect();
            entry.library_folders = folders.into_iter().map(str::to_owned).collect();
        }
        entry
    }

    /// `libraries` has the folder of each of the package's own.
    fn unreached(&self, prefix: &Path, libraries: &HashMap<&str, &str>) -> Unreached {
        let mut unreached = Unreached {
            own: self.has_indirect_libraries,
            ..Unreached::default()
        };
        let has_dependencies = !self.manifest.requires.is_empty();
        if libraries.is_empty() && !has_dependencies {
            return unreached;
        }
        for (path, elf) in self.elf_files() {
            let place = text::from_os(disk::join(prefix, path));
            let run_path: Vec<String> = elf
                .run_paths()
                .flat_map(|folder| expand_run_path(folder, &place, elf.target.multiarch()))
                .map(|folder| action::without_detours(&folder))
                .collect();
            let reaches =
                |folder: &str| run_path.contains(&text::from_os(disk::join(prefix, folder)));
            unreached.own |= elf
                .needed
                .iter()
                .filter_map(|soname| libraries.get(&**soname))
                .any(|folder| !reaches(folder));
            unreached.of_dependencies |= has_dependencies
                && !elf.needed.is_empty()
                && !reaches(&format!("{RESERVED}/deps/lib"));
        }
        unreached
    }

    fn launchers(&self, unreached: &Unreached) -> BTreeMap<String, Launch> {
        let manifest = &self.manifest;
        let has_interpreter = manifest
            .requires
            .iter()
            .any(|dependency| dependency.command.is_some());
        let source_of: HashMap<&str, &PathBuf> = manifest
            .files
            .iter()
            .map(|file| &*file.path)
            .zip(&self.sources.paths)
            .collect();
        let executables = manifest.files.iter().filter(|file| file.is_executable());
        let links = manifest
            .links
            .iter()
            .filter(|link| link.kind == LinkKind::Found);
        let commands = executables
            .map(|file| (&file.path, file.path.clone()))
            .chain(links.map(|link| (&link.path, link.destination().unwrap_or_default())))
            .filter(|(path, _)| ["bin", "sbin", "games"].contains(&action::parent(path)));
        let mut launchers = BTreeMap::new();
        for (path, file) in commands {
            let looks_for_interpreter = has_interpreter
                && source_of
                    .get(&*file)
                    .is_some_and(|script| starts_through_env(script));
            // What lies beside it in the prefix is not beside it in the view.
            let has_private_neighbours = self.is_ready_made || !file.contains('/');
            if has_private_neighbours
                && source_of
                    .get(&*file)
                    .is_some_and(|script| looks_beside_itself(script))
            {
                launchers.insert(path.clone(), Launch::AtTarget);
            } else if unreached.own || looks_for_interpreter {
                launchers.insert(path.clone(), Launch::Always);
            } else if !manifest.requires.is_empty() {
                launchers.insert(path.clone(), Launch::WhenBound);
            }
        }
        launchers
    }
}

//! What the loader would load for a program, worked out without running it.

use super::Look;
use super::elf::Elf;
use super::loader::OwnLoader;
use crate::model::action::parent;
use std::collections::BTreeSet;

const MOST_LIBRARIES: usize = 4096;

/// One file that would be loaded.
pub struct LoadedFile {
    pub path: String,
    pub elf: Elf,
    /// The folders that it hands down, and then those of the files that led to it.
    inherited: Vec<String>,
}

pub struct Needed {
    pub soname: String,
    /// The first file that needs it.
    pub by: String,
    /// Its place among the loaded files, if it was found.
    pub found: Option<usize>,
    /// A file of its name at which the loader would give up.
    pub stopped_at: Option<String>,
    /// The symbol versions that any loaded file needs of it.
    pub versions: BTreeSet<String>,
}

pub struct Linkage {
    /// The program first.
    pub loaded: Vec<LoadedFile>,
    pub needed: Vec<Needed>,
}

/// How the search for one library ends.
enum Searched {
    Found(Box<LoadedFile>),
    StoppedAt(String),
    Absent,
}

/// Fills in `$ORIGIN`, and gives each value that `$LIB` and `$PLATFORM` may have. `real_path` is
/// the file whose run path this is.
pub fn expand_run_path(folder: &str, real_path: &str, multiarch: &str) -> Vec<String> {
    let folder = folder
        .replace("${ORIGIN}", "$ORIGIN")
        .replace("${LIB}", "$LIB")
        .replace("${PLATFORM}", "$PLATFORM")
        .replace("$ORIGIN", parent(real_path));
    let libs = [format!("lib/{multiarch}"), "lib64".into(), "lib".into()];
    let platforms = match multiarch.split('-').next().unwrap_or_default() {
        "x86_64" => vec!["x86_64", "haswell"],
        "i386" => vec!["i686"],
        other => vec![other],
    };
    let folders = libs.map(|lib| folder.replace("$LIB", &lib));
    let on_each = |folder: &String| {
        Vec::from_iter(
            platforms
                .iter()
                .map(|platform| folder.replace("$PLATFORM", platform)),
        )
    };
    crate::model::text::distinct(folders.iter().flat_map(on_each))
}

impl Look {
    /// `None` if the file is not ELF.
    pub fn linkage(&self, path: &str) -> Option<Linkage> {
        let path = self.real_path(path)?;
        self.elf(&path).map(|elf| self.linkage_of(path, elf))
    }

    /// `path` is the program's real path, which `$ORIGIN` goes by.
    pub fn linkage_of(&self, path: String, elf: Elf) -> Linkage {
        let loader = OwnLoader::of(self, &elf);
        let mut linkage = Linkage {
            loaded: vec![loaded(path, elf, &[], &loader)],
            needed: Vec::new(),
        };
        let mut next = 0;
        while let Some(file) = linkage.loaded.get(next).filter(|_| next < MOST_LIBRARIES) {
            for soname in file.elf.needed.clone() {
                if linkage.needed.iter().all(|needed| needed.soname != soname) {
                    let mut needed = Needed {
                        by: linkage.loaded[next].path.clone(),
                        found: None,
                        stopped_at: None,
                        versions: BTreeSet::new(),
                        soname,
                    };
                    match self.search(&needed.soname, &linkage.loaded[next], &loader) {
                        Searched::Found(library) => {
                            needed.found = Some(linkage.loaded.len());
                            linkage.loaded.push(*library);
                        }
                        Searched::StoppedAt(path) => needed.stopped_at = Some(path),
                        Searched::Absent => {}
                    }
                    linkage.needed.push(needed);
                }
            }
            next += 1;
        }
        for (soname, version) in linkage
            .loaded
            .iter()
            .flat_map(|file| &file.elf.needed_versions)
        {
            if let Some(needed) = linkage
                .needed
                .iter_mut()
                .find(|needed| needed.soname == *soname)
            {
                needed.versions.insert(version.clone());
            }
        }
        linkage
    }

    /// The folders that are searched before the usual ones.
    fn own_folders(&self, user: &LoadedFile, loader: &OwnLoader) -> Vec<String> {
        let stated = self.machine.search_path("LD_LIBRARY_PATH");
        if loader.is_musl {
            return [stated, user.inherited.clone()].concat();
        }
        if user.elf.runpath.is_empty() {
            return [user.inherited.clone(), stated].concat();
        }
        [stated, expanded(&user.elf.runpath, &user.path, &user.elf)].concat()
    }

    fn search(&self, soname: &str, user: &LoadedFile, loader: &OwnLoader) -> Searched {
        let target = user.elf.target;
        let direct = expand_run_path(soname, &user.path, target.multiarch()).into_iter();
        let folders = self.own_folders(user, loader);
        let own = folders
            .iter()
            .flat_map(|folder| loader.paths_in(self, folder, soname));
        let paths = direct
            .chain(loader.itself_as(soname))
            .chain(own)
            .chain(loader.usual_paths(self, soname));
        for path in paths.filter(|path| path.starts_with('/')) {
            match self.elf(&path) {
                Some(elf) if elf.target == target => {
                    return Searched::Found(loaded(path, elf, &user.inherited, loader).into());
                }
                // glibc passes over a library for another architecture, and nothing else.
                Some(_) if !loader.is_musl => {}
                _ if self.open(&path).is_ok() => return Searched::StoppedAt(path),
                _ => {}
            }
        }
        Searched::Absent
    }
}

fn expanded(folders: &[String], path: &str, elf: &Elf) -> Vec<String> {
    folders
        .iter()
        .flat_map(|folder| expand_run_path(folder, path, elf.target.multiarch()))
        .collect()
}

/// glibc hands down only a `DT_RPATH`, and musl either kind of run path.
fn loaded(path: String, elf: Elf, inherited: &[String], loader: &OwnLoader) -> LoadedFile {
    let handed_down = if loader.is_musl && !elf.runpath.is_empty() {
        &elf.runpath
    } else {
        &elf.rpath
    };
    let own = expanded(handed_down, &path, &elf).into_iter();
    LoadedFile {
        inherited: own.chain(inherited.iter().cloned()).collect(),
        path,
        elf,
    }
}

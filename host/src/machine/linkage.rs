//! What the loader would load for a program, worked out without running it.

use super::Look;
use super::elf::Elf;
use crate::model::action::{file_name, parent};
use std::collections::BTreeSet;

const MOST_LIBRARIES: usize = 4096;

/// One file that would be loaded.
pub struct Loaded {
    pub path: String,
    pub elf: Elf,
    /// The `DT_RPATH` folders of the files that led to it, and its own.
    inherited: Vec<String>,
}

pub struct Needed {
    pub soname: String,
    /// The first file that needs it.
    pub by: String,
    /// Its place among the loaded files, if it was found.
    pub found: Option<usize>,
    /// The symbol versions that any loaded file needs of it.
    pub versions: BTreeSet<String>,
}

pub struct Linkage {
    /// The program first.
    pub loaded: Vec<Loaded>,
    pub needed: Vec<Needed>,
}

/// Fills in `$ORIGIN` and `$LIB`. `real_path` is the file whose run path this is.
pub fn expand_run_path(folder: &str, real_path: &str, multiarch: &str) -> Vec<String> {
    let folder = folder.replace("${ORIGIN}", "$ORIGIN").replace("${LIB}", "$LIB").replace("$ORIGIN", parent(real_path));
    let libs = [format!("lib/{multiarch}"), "lib64".into(), "lib".into()];
    super::distinct(libs.map(|lib| folder.replace("$LIB", &lib)))
}

impl Look {
    /// `None` if the file is not ELF.
    pub fn linkage(&self, path: &str) -> Option<Linkage> {
        let path = self.real_path(path)?;
        self.elf(&path).map(|elf| self.linkage_of(path, elf))
    }

    /// `path` is the program's real path, which `$ORIGIN` goes by.
    pub fn linkage_of(&self, path: String, elf: Elf) -> Linkage {
        let mut linkage = Linkage { loaded: vec![loaded(path, elf, &[])], needed: Vec::new() };
        let mut next = 0;
        while let Some(file) = linkage.loaded.get(next).filter(|_| next < MOST_LIBRARIES) {
            for soname in file.elf.needed.clone() {
                if linkage.needed.iter().all(|needed| needed.soname != soname) {
                    let library = self.load(&soname, &linkage.loaded[next], &linkage.loaded[0].elf);
                    let (by, found) =
                        (linkage.loaded[next].path.clone(), library.as_ref().map(|_| linkage.loaded.len()));
                    linkage.needed.push(Needed { soname, by, found, versions: BTreeSet::new() });
                    linkage.loaded.extend(library);
                }
            }
            next += 1;
        }
        for (soname, version) in linkage.loaded.iter().flat_map(|file| &file.elf.needed_versions) {
            if let Some(needed) = linkage.needed.iter_mut().find(|needed| needed.soname == *soname) {
                needed.versions.insert(version.clone());
            }
        }
        linkage
    }

    fn load(&self, soname: &str, user: &Loaded, program: &Elf) -> Option<Loaded> {
        let target = user.elf.target;
        let runpath =
            user.elf.runpath.iter().flat_map(|folder| expand_run_path(folder, &user.path, target.multiarch()));
        let rpath = user.inherited.iter().filter(|_| user.elf.runpath.is_empty()).cloned();
        let folders = rpath.chain(self.machine.search_path("LD_LIBRARY_PATH")).chain(runpath);
        let own = folders.filter(|folder| folder.starts_with('/')).map(|folder| format!("{folder}/{soname}"));
        let usual = self.library_candidates(&glob::Pattern::escape(soname), target).into_iter().map(|(path, _)| path);
        // The loader is there before any search, and musl's is also its C library.
        let is_loader =
            |path: &String| file_name(path) == soname || (path.contains("ld-musl") && soname.starts_with("libc."));
        let direct =
            expand_run_path(soname, &user.path, target.multiarch()).into_iter().filter(|path| path.starts_with('/'));
        let mut paths = direct.chain(program.interpreter.clone().filter(is_loader)).chain(own).chain(usual);
        paths.find_map(|path| {
            let elf = self.elf(&path).filter(|elf| elf.target == target)?;
            Some(loaded(path, elf, &user.inherited))
        })
    }
}

fn loaded(path: String, elf: Elf, inherited: &[String]) -> Loaded {
    let own = elf.rpath.iter().flat_map(|folder| expand_run_path(folder, &path, elf.target.multiarch()));
    Loaded { inherited: own.chain(inherited.iter().cloned()).collect(), path, elf }
}

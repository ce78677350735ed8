//! Where one program's own loader looks for a library, once the program's run paths have failed.

use super::elf::{Elf, ElfTarget};
use super::libraries::{built_in_folders, musl_folders};
use super::{Look, ld_cache};
use crate::model::action::{file_name, parent};

/// musl's loader is all of these itself.
const PARTS_OF_MUSL: [&str; 7] = [
    "libc.",
    "libpthread.",
    "librt.",
    "libm.",
    "libdl.",
    "libutil.",
    "libxnet.",
];

pub(super) struct OwnLoader {
    path: Option<String>,
    pub is_musl: bool,
    cached: Vec<String>,
    folders: Vec<String>,
}

/// Whether a folder is among those that were compiled into glibc's loader.
fn is_compiled_into(loader: &[u8], folder: &str) -> bool {
    let entry = format!("{folder}/\0");
    let mut places = memchr::memmem::find_iter(loader, entry.as_bytes());
    places.any(|at| at == 0 || !loader[at - 1].is_ascii_graphic())
}

fn glibc_folders(look: &Look, loader: Option<&str>, target: ElfTarget) -> Vec<String> {
    let all: Vec<String> = built_in_folders(target)
        .chain(["/lib32", "/usr/lib32"].map(String::from))
        .collect();
    let Some(code) = loader.and_then(|path| look.map(path).ok()) else {
        return all;
    };
    let own: Vec<String> = all
        .iter()
        .filter(|folder| is_compiled_into(&code, folder))
        .cloned()
        .collect();
    if own.is_empty() { all } else { own }
}

impl OwnLoader {
    pub fn of(look: &Look, program: &Elf) -> Self {
        // A library names no loader, and is taken to be for the machine's.
        let path = program.interpreter.clone().or_else(|| look.musl_loader());
        if let Some(loader) = path
            .as_deref()
            .filter(|path| file_name(path).starts_with("ld-musl-"))
        {
            let name = file_name(loader).trim_end_matches(".so.1");
            let folders =
                musl_folders(look.text(&format!("{}/etc/{name}.path", parent(parent(loader)))));
            return Self {
                path,
                is_musl: true,
                cached: Vec::new(),
                folders,
            };
        }
        let cache = look.map("/etc/ld.so.cache").ok();
        let cached = cache.as_deref().map(ld_cache::paths).unwrap_or_default();
        Self {
            folders: glibc_folders(look, path.as_deref(), program.target),
            cached: cached
                .into_iter()
                .filter(|path| !path.contains("/glibc-hwcaps/"))
                .map(str::to_owned)
                .collect(),
            is_musl: false,
            path,
        }
    }

    /// Its own path, if it is the library. It is there before any search.
    pub fn itself_as(&self, soname: &str) -> Option<String> {
        let is_part = self.is_musl && PARTS_OF_MUSL.iter().any(|start| soname.starts_with(start));
        self.path
            .clone()
            .filter(|path| is_part || file_name(path) == soname)
    }

    /// The paths that it tries in one folder.
    pub fn paths_in(&self, look: &Look, folder: &str, soname: &str) -> Vec<String> {
        if self.is_musl {
            return vec![format!("{folder}/{soname}")];
        }
        let folders = look.with_tuned_folders(folder);
        folders
            .iter()
            .map(|folder| format!("{folder}/{soname}"))
            .collect()
    }

    pub fn usual_paths<'a>(
        &'a self,
        look: &'a Look,
        soname: &'a str,
    ) -> impl Iterator<Item = String> + 'a {
        let cached = self
            .cached
            .iter()
            .filter(move |path| file_name(path) == soname)
            .cloned();
        cached.chain(
            self.folders
                .iter()
                .flat_map(move |folder| self.paths_in(look, folder, soname)),
        )
    }
}

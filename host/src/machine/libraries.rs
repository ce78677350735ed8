//! Finding shared libraries as the dynamic loader does.

use super::elf::{Elf, ElfTarget};
use super::look::stamp;
use super::tree::Loader;
use super::{Look, ld_cache};
use crate::model::action::{file_name, parent, tidy_path};
use crate::model::text::distinct;
use std::collections::HashSet;

#[derive(Clone, Debug)]
pub struct Library {
    pub path: String,
    pub real_path: String,
    pub soname: String,
    pub prefix: String,
    pub include_folders: Vec<String>,
    pub pkg_config_folders: Vec<String>,
}

fn read_configuration(look: &Look, file: &str, depth: usize, folders: &mut Vec<String>) {
    for line in look
        .text(file)
        .unwrap_or_default()
        .lines()
        .filter(|_| depth < 4)
    {
        let line = line.split('#').next().unwrap_or_default().trim();
        let Some(patterns) = line
            .strip_prefix("include")
            .filter(|rest| rest.starts_with([' ', '\t']))
        else {
            folders.extend(line.starts_with('/').then(|| tidy_path(line)));
            continue;
        };
        for pattern in patterns.split_whitespace() {
            let mut included = look.expand(
                if pattern.starts_with('/') {
                    ""
                } else {
                    parent(file)
                },
                pattern,
            );
            included.sort_unstable();
            for file in &included {
                read_configuration(look, file, depth + 1, folders);
            }
        }
    }
}

/// Another tree may be for another architecture. Its shell says which, or in a sysroot its C
/// library.
fn target_of_tree(look: &Look) -> Option<ElfTarget> {
    let places = [
        "bin/sh",
        "lib*/libc.so*",
        "usr/lib*/libc.so*",
        "lib/*-linux-*/libc.so.*",
        "usr/lib/*-linux-*/libc.so.*",
    ];
    let target_at = |pattern: &&str| {
        let files = look.expand("", pattern).into_iter();
        files
            .filter_map(|path| Some(look.elf(&path)?.target))
            .min_by_key(|target| *target != ElfTarget::native())
    };
    places.iter().find_map(target_at)
}

pub(super) fn built_in_folders(target: ElfTarget) -> impl Iterator<Item = String> {
    let multiarch = ["/lib", "/usr/lib"].map(|folder| format!("{folder}/{}", target.multiarch()));
    multiarch
        .into_iter()
        .chain(["/lib64", "/usr/lib64", "/lib", "/usr/lib"].map(String::from))
}

/// From the text of musl's path file, if there is one.
pub(super) fn musl_folders(listed: Option<String>) -> Vec<String> {
    let listed = listed.unwrap_or_else(|| "/lib:/usr/local/lib:/usr/lib".into());
    listed
        .split([':', '\n'])
        .map(str::trim)
        .filter(|folder| folder.starts_with('/'))
        .map(tidy_path)
        .collect()
}

impl Loader {
    fn read(look: &Look) -> Self {
        let target = look
            .machine
            .root()
            .and_then(|_| target_of_tree(look))
            .unwrap_or_else(ElfTarget::native);
        let cache = look.map("/etc/ld.so.cache").ok();
        let mut folders = Vec::new();
        read_configuration(look, "/etc/ld.so.conf", 0, &mut folders);
        let musl = format!(
            "ld-musl-{}",
            if target.arch() == "x86" {
                "i386"
            } else {
                target.arch()
            }
        );
        let musl_loader =
            Some(format!("/lib/{musl}.so.1")).filter(|path| cache.is_none() && look.is_file(path));
        if musl_loader.is_some() {
            folders = musl_folders(look.text(&format!("/etc/{musl}.path")));
        } else {
            folders.extend(built_in_folders(target));
        }
        let folders = distinct(folders);
        let cached = cache
            .as_deref()
            .map(ld_cache::paths)
            .unwrap_or_default()
            .into_iter();
        let elsewhere = cached.filter(|path| {
            !path.contains("/glibc-hwcaps/") && folders.iter().all(|folder| folder != parent(path))
        });
        Self {
            target,
            musl: musl_loader,
            cached_elsewhere: elsewhere.map(str::to_owned).collect(),
            folders,
        }
    }
}

/// The levels of `glibc-hwcaps` that this CPU can run, best first.
fn hardware_levels() -> Vec<&'static str> {
    #[cfg(target_arch = "x86_64")]
    let levels = [
        (
            "x86-64-v4",
            is_x86_feature_detected!("avx512vl") && is_x86_feature_detected!("avx512bw"),
        ),
        (
            "x86-64-v3",
            is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma"),
        ),
        (
            "x86-64-v2",
            is_x86_feature_detected!("sse4.2") && is_x86_feature_detected!("popcnt"),
        ),
    ];
    #[cfg(not(target_arch = "x86_64"))]
    let levels: [(&str, bool); 0] = [];
    levels
        .into_iter()
        .filter(|(_, is_supported)| *is_supported)
        .map(|(level, _)| level)
        .collect()
}

/// `/usr` for `/usr/lib/x86_64-linux-gnu`, and also for `/lib`, whose headers are there.
fn prefix_of(folder: &str) -> String {
    let mut upwards = std::iter::successors(Some(folder), |folder| Some(parent(folder))).take(3);
    match upwards
        .find(|folder| matches!(file_name(folder), "lib" | "lib64" | "lib32"))
        .map(parent)
    {
        Some("") => "/usr".into(),
        Some(prefix) => prefix.into(),
        None => folder.into(),
    }
}

impl Look {
    fn loader(&self) -> &Loader {
        let (loader, stamps) = self
            .machine
            .loader
            .get_or_init(|| self.shared(Loader::read));
        if !self.has_seen_loader.replace(true) {
            self.adopt(stamps);
        }
        loader
    }

    pub fn target(&self) -> ElfTarget {
        self.loader().target
    }

    pub fn musl_loader(&self) -> Option<String> {
        self.loader().musl.clone()
    }

    pub fn elf(&self, path: &str) -> Option<Elf> {
        let file = format!("{:x}", stamp(&self.metadata(path).ok()?));
        let read = || Ok(Elf::parse(&self.map_noted(path)?));
        self.memory.elf_files.get_or_read(&file, read).ok()?
    }

    /// A folder, and then those under it that this CPU can use. A tuned copy is the same install as
    /// the plain one, and counts only where that is missing.
    pub(super) fn with_tuned_folders(&self, folder: &str) -> Vec<String> {
        let mut folders = vec![folder.to_owned()];
        let tuned = format!("{folder}/glibc-hwcaps");
        if self.is_folder(&tuned) {
            folders.extend(
                hardware_levels()
                    .iter()
                    .map(|level| format!("{tuned}/{level}")),
            );
        }
        folders
    }

    /// Where the linker is led, and the loader does not look by itself.
    fn folders_for_linking(&self) -> Vec<String> {
        let beside = |folder: String| match parent(&folder).strip_suffix("/share") {
            Some(prefix) => format!("{prefix}/lib"),
            None => parent(&folder).to_owned(),
        };
        let by_pkg_config = self
            .machine
            .search_path("PKG_CONFIG_PATH")
            .into_iter()
            .map(beside);
        let folders = self
            .machine
            .search_path("LIBRARY_PATH")
            .into_iter()
            .chain(by_pkg_config);
        folders.filter(|folder| !folder.is_empty()).collect()
    }

    /// Those that are there, each under its first name: `/lib` is often `/usr/lib`.
    fn library_folders(&self, more_folders: Vec<String>) -> Vec<String> {
        let mut folders = self.machine.search_path("LD_LIBRARY_PATH");
        folders.extend_from_slice(&self.loader().folders);
        folders.extend(more_folders);
        let mut seen = HashSet::new();
        folders.retain(|folder| {
            self.metadata(folder)
                .is_ok_and(|metadata| seen.insert(stamp(&metadata)))
        });
        folders
    }

    /// Lists the folders that a glob of sonames is matched in, for the looks that follow.
    pub fn list_library_folders(&self) {
        for folder in self.library_folders(Vec::new()) {
            self.listing(&folder);
        }
    }

    /// Every path at which a name or glob would be tried, with the folder that it counts under.
    fn library_candidates(
        &self,
        pattern: &str,
        more_folders: Vec<String>,
    ) -> Vec<(String, String)> {
        let mut candidates = Vec::new();
        for folder in self.library_folders(more_folders) {
            for place in self.with_tuned_folders(&folder) {
                let names = self.matching(&place, pattern).into_iter();
                candidates.extend(names.map(|name| (format!("{place}/{name}"), folder.clone())));
            }
        }
        let glob = glob::Pattern::new(pattern).unwrap_or_default();
        let cached = self
            .loader()
            .cached_elsewhere
            .iter()
            .filter(|path| glob.matches(file_name(path)));
        candidates.extend(cached.map(|path| (path.clone(), parent(path).to_owned())));
        candidates
    }

    pub fn find_libraries(&self, pattern: &str) -> Vec<Library> {
        self.libraries_with(pattern, Vec::new())
    }

    /// Also those that only a build's search paths lead to.
    pub fn find_linkable_libraries(&self, pattern: &str) -> Vec<Library> {
        self.libraries_with(pattern, self.folders_for_linking())
    }

    fn libraries_with(&self, pattern: &str, more_folders: Vec<String>) -> Vec<Library> {
        if pattern.contains('/') {
            return Vec::new();
        }
        let target = self.target();
        let mut seen = HashSet::new();
        let mut taken = HashSet::new();
        let mut libraries = Vec::new();
        for (path, folder) in self.library_candidates(pattern, more_folders) {
            let Some(real_path) = self
                .real_path(&path)
                .filter(|real_path| !seen.contains(real_path))
            else {
                continue;
            };
            let Some(elf) = self
                .elf(&path)
                .filter(|elf| elf.target == target && elf.is_shared_object)
            else {
                continue;
            };
            let name = file_name(&path);
            // A glob also matches the file that a soname's link leads to, and older ones left
            // beside it.
            let soname = elf
                .soname
                .filter(|_| name != pattern)
                .unwrap_or_else(|| name.into());
            let by_soname = format!("{}/{soname}", parent(&path));
            let is_loadable = self
                .real_path(&by_soname)
                .is_none_or(|loaded| loaded == real_path);
            let real_folder = self.real_path(&folder).unwrap_or_else(|| folder.clone());
            if is_loadable && taken.insert((real_folder, soname.clone())) {
                seen.insert(real_path.clone());
                let path = if self.is_file(&by_soname) {
                    by_soname
                } else {
                    path
                };
                libraries.push(Library::new(path, real_path, soname, &folder, target));
            }
        }
        libraries
    }

    /// The real library behind a `libfoo.so`, which may be a link or a linker script.
    pub fn link_target(&self, path: &str) -> Option<String> {
        let mut path = path.to_owned();
        for _ in 0..4 {
            if let Some(elf) = self.elf(&path) {
                return self
                    .real_path(&path)
                    .filter(|_| elf.target == self.target());
            }
            let script = self.text(&path)?;
            let first = first_input(&script)?;
            let name = first
                .strip_prefix("-l")
                .map_or(first.to_owned(), |stem| format!("lib{stem}.so"));
            let beside = if name.starts_with('/') {
                name.clone()
            } else {
                format!("{}/{name}", parent(&path))
            };
            let elsewhere = || {
                self.find_libraries(&name)
                    .into_iter()
                    .next()
                    .map(|library| library.path)
            };
            path = Some(beside)
                .filter(|beside| self.is_file(beside))
                .or_else(elsewhere)?;
        }
        None
    }
}

/// The first file that a linker script's `INPUT` or `GROUP` names.
fn first_input(script: &str) -> Option<&str> {
    let code = script.split("/*").enumerate().map(|(at, piece)| {
        if at == 0 {
            piece
        } else {
            piece.split_once("*/").map_or("", |(_, code)| code)
        }
    });
    let words =
        code.flat_map(|code| code.split(|c: char| c.is_whitespace() || "(),\"".contains(c)));
    words
        .filter(|word| !word.is_empty() && *word != "AS_NEEDED")
        .skip_while(|word| !matches!(*word, "INPUT" | "GROUP"))
        .nth(1)
}

impl Library {
    fn new(
        path: String,
        real_path: String,
        soname: String,
        folder: &str,
        target: ElfTarget,
    ) -> Self {
        let prefix = prefix_of(folder);
        let in_prefix = |rest: &str| format!("{prefix}/{rest}");
        let folder = if folder.starts_with(&prefix) {
            folder.to_owned()
        } else {
            format!("{prefix}{folder}")
        };
        let include = [
            in_prefix("include"),
            in_prefix(&format!("include/{}", target.multiarch())),
            folder.clone(),
        ];
        let pkg_config = [
            format!("{folder}/pkgconfig"),
            in_prefix("lib/pkgconfig"),
            in_prefix("share/pkgconfig"),
        ];
        Self {
            path,
            real_path,
            soname,
            include_folders: include.into(),
            pkg_config_folders: distinct(pkg_config),
            prefix,
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn any_linker_script_can_be_read() {
        let samples = ["/* x */ OUTPUT_FORMAT(elf) GROUP ( /lib/libc.so.6 AS_NEEDED ( -lx ) )"];
        crate::fuzz::mutated_texts(&samples, |text| {
            super::first_input(text);
        });
    }
}

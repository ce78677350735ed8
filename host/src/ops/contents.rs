//! Learning what a package holds: listing its files, and reading its programs and libraries.

use crate::decide::bindings::library_name;
use crate::disk::{self, Doing, walk};
use crate::machine::elf::Elf;
use crate::machine::linkage::expand_run_path;
use crate::model::action::{self, File, Folder, Link, LinkKind, RESERVED};
use crate::model::error::{bad_input, ensure_input};
use crate::model::package::{Entry, Launch, Manifest, Origin, SystemInstall};
use crate::model::requirement::Requirement;
use crate::model::{limits, text, version};
use crate::store::prefix::Sources;
use anyhow::Result;
use std::collections::{BTreeSet, HashMap, HashSet};
use std::io::Read;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// So that a package of a thousand headers does not list them all as features.
const MOST_HEADERS: usize = 64;

/// A package whose files are known, and not yet in the store.
pub struct Draft {
    pub manifest: Manifest,
    pub sources: Sources,
    pub origin: Origin,
    pub system: Option<SystemInstall>,
}

impl Draft {
    pub fn new(manifest: Manifest, origin: Origin, are_disposable: bool) -> Self {
        Self { manifest, sources: Sources { paths: Vec::new(), are_disposable }, origin, system: None }
    }

    /// Only the execute bit is kept of a mode, so that the result does not depend on anyone's umask.
    pub fn add_file(&mut self, mut file: File, source: PathBuf) -> Result<()> {
        (file.sha256, file.size) = disk::hash_file(&source)?;
        file.mode = file.mode & 0o7000 | if file.mode & 0o111 == 0 { 0o644 } else { 0o755 };
        self.manifest.files.push(file);
        self.sources.paths.push(source);
        Ok(())
    }

    pub fn add_tree(&mut self, top: &Path, items: &[walk::Item]) -> Result<()> {
        let size = items.iter().fold(0u64, |sum, item| sum.saturating_add(item.metadata.len()));
        ensure_input!(size <= limits::UNPACKED_BYTES, "{} is over the limit of 64 GiB", top.display());
        let parents: HashSet<&str> = items.iter().map(|item| action::parent(&item.path)).collect();
        for walk::Item { path, metadata } in items {
            let (source, path) = (disk::join(top, path), path.clone());
            if metadata.is_file() {
                self.add_file(File { path, mode: metadata.mode(), ..File::default() }, source)?;
            } else if metadata.is_symlink() {
                let target = std::fs::read_link(&source).doing("read", &source)?;
                let inside =
                    target.strip_prefix(top).ok().map(|inside| action::relative_target(&path, &text::from_os(inside)));
                let link = Link {
                    target: inside.unwrap_or_else(|| text::from_os(&target)),
                    path,
                    kind: LinkKind::Found,
                    ..Link::default()
                };
                ensure_input!(
                    target.is_absolute() || link.destination().is_some(),
                    "the link {} -> {} leads outside the package",
                    link.path,
                    link.target
                );
                self.manifest.links.push(link);
            } else if !metadata.is_dir() {
                return Err(bad_input!(
                    "{} is a device, a socket or a pipe, which a package cannot hold",
                    source.display()
                ));
            } else if !parents.contains(&*path) {
                self.manifest.folders.push(Folder { path, ..Folder::default() });
            }
        }
        Ok(())
    }

    /// Each ELF file, with its path in the package.
    pub fn elf_files(&self) -> Vec<(&str, Elf)> {
        let candidates = self
            .manifest
            .files
            .iter()
            .zip(&self.sources.paths)
            .filter(|(file, _)| file.is_executable() || file.path.contains(".so"));
        candidates.filter_map(|(file, source)| Some((&*file.path, Elf::read(source)?))).collect()
    }

    /// Lists the libraries, commands, pkg-config files and headers that it holds among what it provides.
    pub fn provide_parts(&mut self) {
        let libraries = self.elf_files().into_iter().filter_map(|(path, elf)| {
            Some(format!("lib:{}", library_name(path).map(|name| elf.soname.unwrap_or(name.into()))?))
        });
        let paths = || self.manifest.paths().map(|(path, _)| path).filter(|path| !self.manifest.is_private(path));
        let commands =
            paths().filter(|path| action::parent(path) == "bin").map(|path| format!("cmd:{}", action::file_name(path)));
        let pkg_config = paths()
            .filter(|path| action::parent(path).ends_with("/pkgconfig"))
            .filter_map(|path| Some(format!("pc:{}", action::file_name(path).strip_suffix(".pc")?)));
        let mut headers: Vec<&str> = paths().filter_map(|path| path.strip_prefix("include/")).collect();
        headers.sort_by_key(|header| header.matches('/').count());
        let parts: BTreeSet<String> = libraries
            .chain(commands)
            .chain(pkg_config)
            .chain(headers.iter().take(MOST_HEADERS).map(|header| format!("header:{header}")))
            .collect();
        let provides = &mut self.manifest.package.provides;
        let declared: HashSet<String> = provides.iter().map(|feature| feature.name().to_owned()).collect();
        provides.extend(parts.into_iter().filter(|part| !declared.contains(part)).filter_map(|part| part.parse().ok()));
    }

    /// What its ELF files need from outside it: each soname, and the lowest glibc that will do.
    pub fn elf_requirements(&self) -> Vec<Requirement> {
        let (files, shipped) =
            (self.elf_files(), self.manifest.paths().map(|(path, _)| action::file_name(path)).collect::<HashSet<_>>());
        let needed = files
            .iter()
            .flat_map(|(_, elf)| &elf.needed)
            .filter(|soname| !shipped.contains(soname.as_str()) && !soname.starts_with("ld-"));
        let versions = files
            .iter()
            .flat_map(|(_, elf)| &elf.needed_versions)
            .filter_map(|(_, version)| version.strip_prefix("GLIBC_"));
        let glibc = versions
            .filter(|release| release.starts_with(|c: char| c.is_ascii_digit()))
            .max_by(|left, right| version::compare(left, right));
        let written = needed
            .collect::<BTreeSet<_>>()
            .into_iter()
            .map(|soname| format!("lib:{soname}"))
            .chain(glibc.map(|release| format!("glibc>={release}")));
        written.filter_map(|requirement| requirement.parse().ok()).collect()
    }
}

fn starts_through_env(script: &Path) -> bool {
    let mut start = [0; 32];
    let read = disk::open_regular(script).and_then(|mut file| file.read(&mut start));
    read.is_ok() && start.starts_with(b"#!") && memchr::memmem::find(&start, b"/env ").is_some()
}

/// Decides which commands must start through a script to find their libraries and dependencies.
pub fn into_entry(draft: Draft, prefix: &Path) -> (Entry, Sources) {
    let manifest = &draft.manifest;
    let own: HashMap<&str, &str> =
        manifest.paths().filter_map(|(path, _)| Some((library_name(path)?, action::parent(path)))).collect();
    let (mut misses_own, mut misses_bindings) = (false, false);
    for (path, elf) in if own.is_empty() && manifest.requires.is_empty() { Vec::new() } else { draft.elf_files() } {
        let place = text::from_os(disk::join(prefix, path));
        let run_path: Vec<String> = elf
            .run_paths()
            .flat_map(|folder| expand_run_path(folder, &place, elf.target.multiarch()))
            .map(|folder| action::without_detours(&folder))
            .collect();
        let reaches = |folder: &str| run_path.contains(&text::from_os(disk::join(prefix, folder)));
        misses_own |= elf.needed.iter().filter_map(|soname| own.get(&**soname)).any(|folder| !reaches(folder));
        misses_bindings |=
            !elf.needed.is_empty() && !manifest.requires.is_empty() && !reaches(&format!("{RESERVED}/deps/lib"));
    }
    let has_interpreter = manifest.requires.iter().any(|dependency| dependency.command.is_some());
    let source_of: HashMap<&str, &PathBuf> =
        manifest.files.iter().map(|file| &*file.path).zip(&draft.sources.paths).collect();
    let files = manifest.files.iter().filter(|file| file.is_executable()).map(|file| (&file.path, file.path.clone()));
    let links = manifest
        .links
        .iter()
        .filter(|link| link.kind == LinkKind::Found)
        .map(|link| (&link.path, link.destination().unwrap_or_default()));
    let commands = files.chain(links).filter(|(path, _)| ["bin", "sbin", "games"].contains(&action::parent(path)));
    let launch = |(path, file): (&String, String)| {
        let is_always =
            misses_own || (has_interpreter && source_of.get(&*file).is_some_and(|script| starts_through_env(script)));
        (is_always || !manifest.requires.is_empty())
            .then(|| (path.clone(), if is_always { Launch::Always } else { Launch::WhenBound }))
    };
    let launchers = commands.filter_map(launch).collect();
    let folders: BTreeSet<&str> =
        own.values().copied().chain(["lib"]).filter(|_| misses_own || misses_bindings).collect();
    let library_folders = folders.into_iter().map(str::to_owned).collect();
    (
        Entry { launchers, library_folders, system: draft.system, ..Entry::new(draft.manifest, draft.origin) },
        draft.sources,
    )
}

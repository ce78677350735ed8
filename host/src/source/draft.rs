//! Learning what a package holds: listing its files, and reading its programs and libraries.

use crate::decide::bindings::library_name;
use crate::disk::{self, relocate, walk};
use crate::machine::elf::Elf;

use crate::model::action::{self, File, Folder, Link, LinkKind};
use crate::model::error::{bad_input, ensure_input};
use crate::model::package::{Linking, Manifest, Origin, SystemInstall};
use crate::model::requirement::Requirement;
use crate::model::{limits, text, version};
use crate::parallel;
use crate::repo::package_file::PackageFile;
use crate::store::Sources;
use anyhow::Result;
use std::collections::{BTreeSet, HashSet};
use std::os::unix::ffi::OsStrExt;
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
    /// Set if its `lib` has links to libraries that only other libraries load. No run path of its
    /// own leads to those.
    pub has_indirect_libraries: bool,
    /// Whether it is a tree of programs that were not made for a prefix.
    pub is_ready_made: bool,
    pub environment: Option<SolvedFolder>,
}

/// A folder that a solver filled, whose programs find their own libraries.
pub struct SolvedFolder {
    pub folder: String,
    /// The commands that are scripts, and so may look for their interpreters and helpers on PATH.
    pub scripts: Vec<String>,
}

impl Draft {
    pub fn new(manifest: Manifest, origin: Origin) -> Self {
        Self {
            manifest,
            sources: Sources::default(),
            origin,
            system: None,
            has_indirect_libraries: false,
            is_ready_made: false,
            environment: None,
        }
    }

    /// Unpacks a package's files into `folder`.
    pub fn unpack(package: PackageFile, origin: Origin, folder: &Path) -> Result<Self> {
        let sources = Sources {
            paths: package.unpack(folder)?,
            are_disposable: true,
        };
        Ok(Self {
            sources,
            ..Self::new(package.manifest, origin)
        })
    }

    /// Rewrites unpacked files for the prefix that they will live in.
    pub fn relocate(&mut self, prefix: &Path) -> Result<()> {
        let Some(placeholder) = self.manifest.placeholder.take() else {
            return Ok(());
        };
        for (file, path) in self.manifest.files.iter_mut().zip(&self.sources.paths) {
            relocate::rewrite(
                path,
                file,
                text::to_os(&placeholder).as_bytes(),
                prefix.as_os_str().as_bytes(),
            )?;
        }
        Ok(())
    }

    pub fn add_file(&mut self, file: File, source: PathBuf) -> Result<()> {
        self.add_files(vec![(file, source)])
    }

    /// Of a mode it keeps only who may read the file, and whether it can be run.
    fn add_files(&mut self, files: Vec<(File, PathBuf)>) -> Result<()> {
        let contents = parallel::map_files(&files, |(_, source)| disk::hash_file(source));
        for ((mut file, source), content) in files.into_iter().zip(contents) {
            let content = content?;
            file.sha256 = content.sha256;
            file.size = content.size;
            file.mode = file.mode & 0o7000 | action::plain_mode(file.mode);
            self.manifest.files.push(file);
            self.sources.paths.push(source);
        }
        Ok(())
    }

    pub fn add_tree(&mut self, top: &Path, items: &[walk::Item]) -> Result<()> {
        let size = items
            .iter()
            .fold(0u64, |sum, item| sum.saturating_add(item.metadata.len()));
        ensure_input!(
            size <= limits::UNPACKED_BYTES,
            "{} is over the limit of 64 GiB",
            top.display()
        );
        let parents: HashSet<&str> = items
            .iter()
            .map(|item| action::parent(&item.path))
            .collect();
        let mut files = Vec::new();
        for walk::Item { path, metadata } in items {
            let source = disk::join(top, path);
            let path = path.clone();
            if metadata.is_file() {
                // A zip file or a plain `cp` may have lost the mode of a command.
                let is_meant_to_run = action::parent(&path) == "bin"
                    && matches!(
                        &disk::start_of(&source, 4)[..],
                        [b'#', b'!', ..] | b"\x7fELF"
                    );
                let file = File {
                    path,
                    mode: metadata.mode() | if is_meant_to_run { 0o100 } else { 0 },
                    ..File::default()
                };
                files.push((file, source));
            } else if metadata.is_symlink() {
                let target = fs_err::read_link(&source)?;
                let inside = target
                    .strip_prefix(top)
                    .ok()
                    .map(|inside| action::relative_target(&path, &text::from_os(inside)));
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
            } else if !parents.contains(&*path) || action::is_private_mode(metadata.mode()) {
                self.manifest
                    .folders
                    .push(Folder::with_mode(path, metadata.mode()));
            }
        }
        self.add_files(files)
    }

    /// Each ELF file, with its path in the package.
    pub fn elf_files(&self) -> Vec<(&str, Elf)> {
        let candidates = self
            .manifest
            .files
            .iter()
            .zip(&self.sources.paths)
            .filter(|(file, _)| file.is_executable() || file.path.contains(".so"));
        candidates
            .filter_map(|(file, source)| Some((&*file.path, Elf::read(source)?)))
            .collect()
    }

    /// Lists the libraries, commands, pkg-config files and headers that it holds among what it
    /// provides.
    pub fn provide_parts(&mut self) {
        let files = self
            .manifest
            .files
            .iter()
            .zip(&self.sources.paths)
            .filter(|(file, _)| !self.manifest.is_private(&file.path));
        let libraries = files.filter_map(|(file, source)| {
            let name = library_name(&file.path)?;
            Some(format!(
                "lib:{}",
                Elf::read(source)?.soname.unwrap_or(name.into())
            ))
        });
        let paths = || {
            self.manifest
                .paths()
                .map(|(path, _)| path)
                .filter(|path| !self.manifest.is_private(path))
        };
        let commands = paths()
            .filter(|path| action::parent(path) == "bin")
            .map(|path| format!("cmd:{}", action::file_name(path)));
        let pkg_config = paths()
            .filter(|path| action::parent(path).ends_with("/pkgconfig"))
            .filter_map(|path| {
                Some(format!(
                    "pc:{}",
                    action::file_name(path).strip_suffix(".pc")?
                ))
            });
        let mut headers: Vec<&str> = paths()
            .filter_map(|path| path.strip_prefix("include/"))
            .collect();
        headers.sort_by_key(|header| header.matches('/').count());
        let parts: BTreeSet<String> = libraries
            .chain(commands)
            .chain(pkg_config)
            .chain(
                headers
                    .iter()
                    .take(MOST_HEADERS)
                    .map(|header| format!("header:{header}")),
            )
            .collect();
        let provides = &mut self.manifest.package.provides;
        let declared: HashSet<String> = provides
            .iter()
            .map(|feature| feature.name().to_owned())
            .collect();
        provides.extend(
            parts
                .into_iter()
                .filter(|part| !declared.contains(part))
                .filter_map(|part| part.parse().ok()),
        );
    }

    /// The loaders and symbol versions that its ELF files for this architecture need from outside it.
    pub fn linking(&self, arch: &str) -> Linking {
        let shipped: HashSet<&str> = self
            .manifest
            .paths()
            .map(|(path, _)| action::file_name(path))
            .collect();
        let mut linking = Linking::default();
        for (_, elf) in self
            .elf_files()
            .into_iter()
            .filter(|(_, elf)| elf.target.arch() == arch)
        {
            linking.loaders.extend(
                elf.interpreter
                    .filter(|loader| !shipped.contains(action::file_name(loader))),
            );
            for (soname, version) in elf.needed_versions {
                if !shipped.contains(soname.as_str()) {
                    linking
                        .symbol_versions
                        .entry(soname)
                        .or_default()
                        .insert(version);
                }
            }
        }
        linking
    }

    /// What its ELF files need from outside it: each soname, and the lowest glibc that will do.
    pub fn elf_requirements(&self) -> Vec<Requirement> {
        let files = self.elf_files();
        let shipped = self
            .manifest
            .paths()
            .map(|(path, _)| action::file_name(path))
            .collect::<HashSet<_>>();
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
        written
            .filter_map(|requirement| requirement.parse().ok())
            .collect()
    }
}

//! Making a draft fit for other machines.

use crate::decide::select;
use crate::disk::{self, relocate};
use crate::machine::elf;
use crate::model::console::Reporter;
use crate::model::dependency::{Dependency, Need};
use crate::model::failure::Failure;
use crate::model::generation::Installed;
use crate::model::notice::Notice;
use crate::model::package::{ANY_ARCH, Identity, Manifest};
use crate::model::{action, limits, text};
use crate::source::Draft;
use crate::store::{Store, dependencies_folder};
use anyhow::{Result, bail};
use std::collections::HashSet;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

fn is_sure_to_bind(dependency: &Dependency, package: &Identity) -> bool {
    let names_it = match &dependency.need {
        Need::Fixed { name, .. } => *name == package.name,
        Need::Flexible { any_of, .. } => {
            matches!(&any_of[..], [only] if package.name.answers_to(&only.name))
        }
    };
    names_it && dependency.tags.is_empty()
}

/// In text, the prefix of a package that this one requires becomes the path by which it is reached
/// on any machine.
pub fn relocate_references(
    draft: &mut Draft,
    prefix: &Path,
    store: &Store,
    providers: &[Installed],
) -> Result<()> {
    for Installed { id, package, .. } in providers {
        if !draft
            .manifest
            .requires
            .iter()
            .any(|dependency| is_sure_to_bind(dependency, package))
        {
            continue;
        }
        let old = store.prefix(id);
        let new = dependencies_folder(prefix)
            .join("packages")
            .join(package.name.short());
        for (file, source) in draft.manifest.files.iter_mut().zip(&draft.sources.paths) {
            if !relocate::mentions(source, b"\0")? {
                relocate::rewrite(
                    source,
                    file,
                    old.as_os_str().as_bytes(),
                    new.as_os_str().as_bytes(),
                )?;
            }
        }
    }
    Ok(())
}

/// Notes the prefix that it was built under, if any file holds it.
pub fn note_placeholder(draft: &mut Draft, prefix: &Path, reporter: &dyn Reporter) -> Result<()> {
    for (file, source) in draft.manifest.files.iter().zip(&draft.sources.paths) {
        if relocate::mentions(source, prefix.as_os_str().as_bytes())? {
            draft.manifest.placeholder = Some(text::from_os(prefix));
        } else if file.path.ends_with(".gz")
            && relocate::hides(source, prefix.as_os_str().as_bytes())
        {
            reporter.notice(Notice::PrefixCompressed(file.path.clone()));
        }
    }
    Ok(())
}

/// A key file is left out of a checkout, but the key may also stand in some other file.
pub fn check_for_key(draft: &Draft, key_file: &Path) -> Result<()> {
    let content = text::decode(&disk::read_input(key_file, limits::MIB)?);
    let key = content.lines().nth(1).unwrap_or(&content).trim();
    for (file, source) in draft.manifest.files.iter().zip(&draft.sources.paths) {
        if relocate::mentions(source, key.as_bytes())? {
            bail!(Failure::KeyInPackage(file.path.clone()));
        }
    }
    Ok(())
}

pub fn check_for_store_paths(draft: &Draft, store: &Store) -> Result<()> {
    for (file, source) in draft.manifest.files.iter().zip(&draft.sources.paths) {
        if let Some(id) = store.prefixes_named_by(source, elf::loaded_parts)?.first() {
            bail!(Failure::StorePathBuiltIn {
                file: file.path.clone(),
                prefix: store.prefix(id)
            });
        }
    }
    Ok(())
}

/// Under a umask that makes every file private, the modes say nothing of what the author meant.
pub fn undo_umask(manifest: &mut Manifest, reporter: &dyn Reporter) {
    let umask = rustix::process::umask(rustix::fs::Mode::from_raw_mode(0o077));
    rustix::process::umask(umask);
    let by_umask = action::plain_mode(0o777 & !umask.as_raw_mode());
    let is_by_umask = |mode: u32| action::plain_mode(mode | 0o100) == by_umask;
    if !action::is_private_mode(by_umask)
        || !manifest.files.iter().all(|file| is_by_umask(file.mode))
    {
        return;
    }
    reporter.notice(Notice::UmaskUndone);
    for file in &mut manifest.files {
        file.mode = action::plain_mode(file.mode | 0o044);
    }
    let parents: HashSet<String> = manifest
        .paths()
        .flat_map(|(path, _)| action::ancestors(path))
        .map(str::to_owned)
        .collect();
    manifest.folders.retain_mut(|folder| {
        let was_private = folder.mode.take_if(|mode| is_by_umask(*mode)).is_some();
        !was_private || !parents.contains(&folder.path)
    });
}

pub fn mention_private_files(manifest: &Manifest, reporter: &dyn Reporter) {
    let private = manifest
        .files
        .iter()
        .filter(|file| action::is_private_mode(file.mode));
    let paths: Vec<String> = private.map(|file| file.path.clone()).collect();
    if !paths.is_empty() {
        reporter.notice(Notice::PrivateFilesPacked(paths));
    }
}

/// The architecture of its commands, or else of its other ELF files, if they have just one.
fn arch_of_files(draft: &Draft) -> Option<&'static str> {
    let mut files = draft.elf_files();
    files.retain(|(_, elf)| elf.target.is_known());
    if files.iter().any(|(path, _)| action::parent(path) == "bin") {
        files.retain(|(path, _)| action::parent(path) == "bin");
    }
    let arch = files.first()?.1.target.arch();
    files
        .iter()
        .all(|(_, elf)| elf.target.arch() == arch)
        .then_some(arch)
}

pub fn label_by_files(draft: &mut Draft, reporter: &dyn Reporter) {
    if draft
        .manifest
        .all_tags()
        .any(|tags| tags.contains_key(select::ARCH))
    {
        return;
    }
    let Some(arch) = arch_of_files(draft) else {
        return;
    };
    let stated = &draft.manifest.package.arch;
    // A package for x86-64 may hold programs for x86, and not the other way round.
    if *stated == ANY_ARCH || !select::names_arch(arch, stated) {
        draft.manifest.package.arch = arch.into();
        reporter.notice(Notice::ArchitectureFromFiles(arch));
    }
    if select::names_arch(&draft.manifest.package.arch, arch) {
        draft.manifest.linking = draft.linking(arch);
    }
}

pub fn mention_lack_of_policy(package: &Identity, reporter: &dyn Reporter) {
    if package.compatible.is_none()
        && package
            .provides
            .iter()
            .any(|feature| feature.starts_with("lib:"))
    {
        reporter.notice(Notice::NoCompatibilityPolicy(package.into()));
    }
}

pub fn add_elf_needs(draft: &mut Draft, reporter: &dyn Reporter) {
    let mut new: Vec<Dependency> = draft
        .elf_requirements()
        .into_iter()
        .map(Dependency::from)
        .collect();
    new.retain(|dependency| !draft.manifest.requires.contains(dependency));
    if !new.is_empty() {
        reporter.notice(Notice::ElfRequirements(
            new.iter()
                .map(|dependency| dependency.need.to_string())
                .collect(),
        ));
    }
    draft.manifest.requires.extend(new);
}

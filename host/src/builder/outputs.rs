//! Gathering what a build installed, wherever its rules put it.

use super::dirs::BuildDirs;
use crate::decide::staging::{self, Roots};
use crate::disk::relocate;
use crate::disk::{self, walk};
use crate::model::action::{self, File, RESERVED};
use crate::model::console::Reporter;
use crate::model::failure::Failure;
use crate::model::notice::Notice;
use crate::model::text;
use anyhow::{Result, bail, ensure};
use std::collections::{BTreeSet, HashSet};
use std::os::unix::fs::MetadataExt;
use std::path::Path;

/// What has been put into the result folder, by path.
#[derive(Default)]
pub struct Outputs {
    pub files_and_links: Vec<String>,
    /// What is to stay out of the view.
    pub private: Vec<String>,
    /// The folders of the machine that the rules meant to install into.
    pub staged_under: Vec<&'static str>,
    /// The folders of the prefix whose files went to `share`.
    moved: BTreeSet<&'static str>,
    private_folders: HashSet<String>,
}

/// Moves all that is in the prefix and the staging folder to the result folder.
pub fn collect_outputs(dirs: &BuildDirs, reporter: &dyn Reporter) -> Result<Outputs> {
    let result = &dirs.result;
    disk::make_folder(result)?;
    let mut collected = Outputs::default();
    for top in [&dirs.stage, &dirs.prefix] {
        ensure!(
            !top.is_symlink(),
            "the build replaced {} with a link",
            top.display()
        );
        if top.exists() {
            collect_from(top, dirs, &mut collected, reporter)?;
        }
    }
    // Folders that were made here took the user's umask, which says nothing of what the build
    // meant.
    for item in walk::walk(result, |_| true)? {
        if item.metadata.is_dir() && !collected.private_folders.contains(&item.path) {
            disk::set_mode(&disk::join(result, &item.path), 0o755)?;
        }
    }
    for path in &collected.files_and_links {
        if ["bin", "sbin", "lib", "share"].contains(&&**path) && !disk::join(result, path).is_dir()
        {
            bail!(Failure::FolderIsAFile(path.clone()));
        }
        let is_executable = disk::join(result, path)
            .metadata()
            .is_ok_and(|found| found.is_file() && found.mode() & 0o111 != 0);
        let Some((link, target)) = staging::command_link(path, is_executable) else {
            continue;
        };
        let link = disk::place_within(result, &link)?;
        if !disk::is_taken(&link) {
            disk::link(text::to_os(&target), &link)?;
        }
        collected
            .private
            .extend((!path.contains('/')).then(|| path.clone()));
    }
    for folder in &collected.moved {
        disk::link(format!("share/{folder}"), &result.join(folder))?;
        collected.private.push((*folder).into());
    }
    Ok(collected)
}

fn collect_from(
    top: &Path,
    dirs: &BuildDirs,
    collected: &mut Outputs,
    reporter: &dyn Reporter,
) -> Result<()> {
    let roots = Roots {
        prefix: &text::from_os(&dirs.prefix),
        stage: &text::from_os(&dirs.stage),
        home: &text::from_os(&dirs.home),
    };
    disk::make_folders_writable(top);
    for walk::Item { path, metadata } in walk::walk(top, |path| path != RESERVED)? {
        let from = disk::join(top, &path);
        let is_command = !metadata.is_dir() && metadata.mode() & 0o111 != 0;
        let Some(path) = roots
            .place(&text::from_os(&from), is_command)
            .filter(|path| !staging::is_unwanted(path))
        else {
            continue;
        };
        let to = disk::place_within(&dirs.result, &path)?;
        if metadata.is_symlink() {
            let target = text::from_os(fs_err::read_link(&from)?);
            place_link(
                dirs,
                &roots.retarget(&path, &text::from_os(&from), &target),
                &to,
            )?;
            collected.files_and_links.push(path);
        } else if metadata.is_file() {
            disk::rename(&from, &to)?;
            disk::set_mode(&to, metadata.mode() | 0o400)?;
            let other_root = roots.other_root(&text::from_os(&from));
            collected
                .staged_under
                .extend(other_root.filter(|root| !collected.staged_under.contains(root)));
            let was_in = |folder: &&str| {
                text::from_os(&from).contains(&format!("{}/{folder}/", roots.prefix))
            };
            collected
                .moved
                .extend(["man", "info"].into_iter().filter(was_in));
            forget_stage(&to, &path, &roots, reporter)?;
            collected.files_and_links.push(path);
        } else if metadata.is_dir() && action::is_private_mode(metadata.mode()) {
            disk::make_folder(&to)?;
            disk::set_mode(&to, metadata.mode())?;
            collected.private_folders.insert(path);
        } else if metadata.is_dir()
            && staging::is_meant_to_be_empty(&path)
            && disk::names_in(&from)?.is_empty()
        {
            disk::make_folder(&to)?;
        }
    }
    Ok(())
}

/// The copy of the checkout is about to go, so a link to a file in it becomes that file.
fn place_link(dirs: &BuildDirs, target: &str, to: &Path) -> Result<()> {
    let target = std::path::PathBuf::from(text::to_os(target));
    if !target.starts_with(&dirs.copy) {
        return disk::replace_link(target, to);
    }
    let real = disk::places::resolved(&target);
    ensure!(
        real.starts_with(&dirs.copy) && real.is_file(),
        "it installs a link to {}, which is part of the checkout and would not outlast the build",
        target.display()
    );
    disk::remove_file(to)?;
    disk::with_parents(to, || fs_err::copy(&real, to))?;
    Ok(())
}

/// A rule that misuses DESTDIR writes it into the files that it installs.
fn forget_stage(file: &Path, path: &str, roots: &Roots, reporter: &dyn Reporter) -> Result<()> {
    let bytes = |text: &str| text::to_os(text).into_encoded_bytes();
    if !relocate::mentions(file, &bytes(roots.stage))? {
        return Ok(());
    }
    let mode = fs_err::metadata(file)?.mode();
    let mut record = File {
        path: path.into(),
        ..File::default()
    };
    for root in [roots.prefix, "/usr/local", "/usr", ""] {
        let staged = format!("{}{root}", roots.stage);
        if relocate::rewrite(file, &mut record, &bytes(&staged), &bytes(roots.prefix)).is_err() {
            reporter.notice(Notice::StageCompiledIn(path.into()));
        }
    }
    disk::set_mode(file, mode)
}

/// Moves a lower layer's files into a higher one's, and gives the paths that both have.
pub fn merge_under(lower: &Path, higher: &Path) -> Result<Vec<String>> {
    let mut shared = Vec::new();
    for walk::Item { path, metadata } in walk::walk(lower, |_| true)? {
        let to = disk::join(higher, &path);
        let is_free = disk::blocker_of(higher, &path).is_none() && !disk::is_taken(&to);
        if metadata.is_dir() {
            let is_shared_folder =
                !to.is_symlink() && to.is_dir() && disk::blocker_of(higher, &path).is_none();
            if is_free || (is_shared_folder && action::is_private_mode(metadata.mode())) {
                disk::make_folder(&to)?;
                disk::set_mode(&to, metadata.mode())?;
            }
        } else if is_free {
            disk::rename(&disk::join(lower, &path), &to)?;
        } else {
            shared.push(path);
        }
    }
    Ok(shared)
}

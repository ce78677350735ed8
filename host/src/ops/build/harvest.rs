//! Gathering what a build installed, wherever its rules put it.

use super::workshop::Workshop;
use crate::decide::staging::{self, Roots};
use crate::disk::{self, Doing, walk};
use crate::model::action::{self, File, RESERVED};
use crate::model::text;
use crate::ops::App;
use crate::repo::relocate;
use anyhow::{Result, ensure};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::Path;

/// Moves all that is in the prefix and the staging folder to the result folder. False if there was nothing.
pub fn gather(app: &App, workshop: &Workshop) -> Result<bool> {
    let [prefix, stage, home] = [&workshop.prefix, &workshop.stage, &workshop.home].map(text::from_os);
    let (roots, result) = (Roots { prefix: &prefix, stage: &stage, home: &home }, &workshop.result);
    let mut placed = Vec::new();
    for top in [&workshop.stage, &workshop.prefix] {
        ensure!(!top.is_symlink(), "the build replaced {} with a link", top.display());
        disk::make_folders_writable(top);
        let items = if top.exists() { walk::walk(top, |path| path != RESERVED)? } else { Vec::new() };
        for walk::Item { path, metadata } in items {
            let from = disk::join(top, &path);
            let is_command = !metadata.is_dir() && metadata.mode() & 0o111 != 0;
            let Some(path) = roots.place(&text::from_os(&from), is_command).filter(|path| !staging::is_unwanted(path))
            else {
                continue;
            };
            let to = disk::place_within(result, &path)?;
            if metadata.is_dir() {
                let is_empty = staging::is_meant_to_be_empty(&path) && disk::names_in(&from)?.is_empty();
                (is_empty && !disk::is_taken(&to)).then(|| disk::make_folder(&to)).transpose()?;
                continue;
            } else if metadata.is_symlink() {
                let target = text::from_os(std::fs::read_link(&from).doing("read", &from)?);
                place_link(workshop, &roots.retarget(&path, &text::from_os(&from), &target), &to)?;
            } else if metadata.is_file() {
                disk::rename(&from, &to)?;
                std::fs::set_permissions(&to, std::fs::Permissions::from_mode(metadata.mode() | 0o400))
                    .doing("write", &to)?;
                forget_stage(app, &to, &path, &roots)?;
            } else {
                continue;
            }
            placed.push(path);
        }
    }
    for (link, target) in placed.iter().filter_map(|path| staging::command_link(path)) {
        let link = disk::place_within(result, &link)?;
        (!disk::is_taken(&link)).then(|| disk::link(text::to_os(&target), &link)).transpose()?;
    }
    Ok(!placed.is_empty())
}

/// The copy of the checkout is about to go, so a link to a file in it becomes that file.
fn place_link(workshop: &Workshop, target: &str, to: &Path) -> Result<()> {
    let target = std::path::PathBuf::from(text::to_os(target));
    if !target.starts_with(&workshop.source) {
        return disk::replace_link(target, to);
    }
    let real = disk::places::resolved(&target);
    ensure!(
        real.starts_with(&workshop.source) && real.is_file(),
        "it installs a link to {}, which is part of the checkout and would not outlast the build",
        target.display()
    );
    disk::remove_file(to).and_then(|()| disk::with_parents(to, || std::fs::copy(&real, to))).map(drop)
}

/// A rule that misuses DESTDIR writes it into the files that it installs.
fn forget_stage(app: &App, file: &Path, path: &str, roots: &Roots) -> Result<()> {
    let bytes = |text: &str| text::to_os(text).into_encoded_bytes();
    if relocate::mentions(file, &bytes(roots.stage))? {
        let (mode, mut record) =
            (file.metadata().doing("read", file)?.permissions(), File { path: path.into(), ..File::default() });
        for staged in [roots.prefix, "/usr/local", "/usr", ""].map(|root| format!("{}{root}", roots.stage)) {
            if relocate::rewrite(file, &mut record, &bytes(&staged), &bytes(roots.prefix)).is_err() {
                app.console
                    .notice(&format!("{path} has the staging folder compiled in, and may not find its own files"));
            }
        }
        std::fs::set_permissions(file, mode).doing("write", file)?;
    }
    Ok(())
}

/// Moves a lower layer's files into a higher one's, and gives the paths that both have.
pub fn merge_under(lower: &Path, higher: &Path) -> Result<Vec<String>> {
    let mut shared = Vec::new();
    for item in walk::walk(lower, |_| true)? {
        let is_blocked =
            |folder: &str| disk::join(higher, folder).symlink_metadata().is_ok_and(|found| !found.is_dir());
        let to = disk::join(higher, &item.path);
        match (action::ancestors(&item.path).any(is_blocked) || disk::is_taken(&to), item.metadata.is_dir()) {
            (true, true) => {}
            (true, false) => shared.push(item.path),
            (false, true) => disk::make_folder(&to)?,
            (false, false) => disk::rename(&disk::join(lower, &item.path), &to)?,
        }
    }
    Ok(shared)
}

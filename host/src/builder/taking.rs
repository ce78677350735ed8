//! Taking the programs of a project that does not install them itself.

use super::dirs::BuildDirs;
use crate::decide::ready::{self, Candidate, Placement};
use crate::disk::{self, walk};
use crate::machine::elf::{Elf, ElfTarget};
use crate::model::action::{self, file_name};
use crate::model::failure::Failure;
use crate::model::package::PickedCommand;
use crate::model::text;
use anyhow::{Result, bail};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

/// How many folders down a tree's own commands may lie.
const DEEPEST: usize = 3;

/// How a layer's files get into its result.
pub enum Harvest {
    Installed,
    /// As that, or if it installs nothing, the programs that it built.
    InstalledOrBuilt,
    /// The whole tree, with these commands.
    Tree(Vec<PickedCommand>),
}

fn is_executable(item: &walk::Item) -> bool {
    item.metadata.mode() & 0o111 != 0
}

/// The programs and scripts among the items under `top`. A zip file may have lost their modes.
fn candidates<'i>(top: &Path, items: impl Iterator<Item = &'i walk::Item>) -> Vec<Candidate> {
    let mut native = Vec::new();
    let mut foreign = Vec::new();
    for item in
        items.filter(|item| !item.metadata.is_dir() && !file_name(&item.path).contains(".so"))
    {
        let file = disk::join(top, &item.path);
        let candidate = |is_script| Candidate {
            path: item.path.clone(),
            is_script,
            is_executable: is_executable(item),
        };
        match &disk::start_of(&file, 4)[..] {
            [b'#', b'!', ..] => native.push(candidate(true)),
            b"\x7fELF" => match Elf::read(&file) {
                Some(elf) if !elf.is_program() => {}
                Some(elf) if elf.target == ElfTarget::native() => native.push(candidate(false)),
                _ => foreign.push(candidate(false)),
            },
            _ => {}
        }
    }
    // With nothing else, the check before the commit says what they were built for.
    if native.iter().all(|one| one.is_script) {
        native.extend(foreign);
    }
    native
}

pub fn candidates_in(top: &Path) -> Result<Vec<Candidate>> {
    let items = walk::walk(top, |path| {
        path.matches('/').count() <= DEEPEST && !ready::is_aside(path)
    })?;
    Ok(candidates(top, items.iter()))
}

fn make_runnable(file: &Path) -> Result<()> {
    let mode = fs_err::metadata(file)?.mode();
    disk::set_mode(file, mode | (mode & 0o444) >> 2)
}

fn link_in(top: &Path, at: &str, file: &str) -> Result<()> {
    let link = disk::place_within(top, at)?;
    if disk::is_taken(&link) {
        return Ok(());
    }
    disk::link(text::to_os(&action::relative_target(at, file)), &link)
}

/// The file at `path`, if it is really under `top`. The build may have made any part of it a link.
fn file_within(top: &Path, path: &str) -> Option<PathBuf> {
    Some(disk::places::resolved(&disk::join(top, path)))
        .filter(|real| real.starts_with(top) && real.is_file())
}

fn no_such_program(top: &Path, path: &str) -> Result<Failure> {
    let programs = candidates_in(top)?
        .into_iter()
        .map(|candidate| candidate.path)
        .collect();
    Ok(Failure::NoSuchProgram {
        path: path.into(),
        programs,
    })
}

fn link_command(top: &Path, PickedCommand { name, path }: &PickedCommand) -> Result<()> {
    let Some(file) = file_within(top, path) else {
        bail!(no_such_program(top, path)?);
    };
    make_runnable(&file)?;
    link_in(top, &format!("bin/{name}"), path)
}

/// Makes the whole tree the result, so that its programs find their own files. Gives what is to
/// stay out of the view.
pub fn take_tree(dirs: &BuildDirs, commands: &[PickedCommand]) -> Result<Vec<String>> {
    let top = &dirs.result;
    disk::rename(&dirs.source, top)?;
    disk::remove_tree(&top.join(".git"))?;
    let items = walk::walk(top, |_| true)?;
    for item in &items {
        // A link within the checkout was made to lead into the copy.
        let link = disk::join(top, &item.path);
        if item.metadata.is_symlink()
            && let Ok(inside) = fs_err::read_link(&link)?.strip_prefix(&dirs.source)
        {
            disk::replace_link(
                text::to_os(&action::relative_target(&item.path, &text::from_os(inside))),
                &link,
            )?;
        }
    }
    let paths: Vec<&str> = items
        .iter()
        .filter(|item| !item.metadata.is_dir())
        .map(|item| &*item.path)
        .collect();
    for command in commands {
        link_command(top, command)?;
    }
    for Placement { at, file } in ready::companions(&paths, commands) {
        link_in(top, &at, &file)?;
    }
    let all: Vec<&str> = items
        .iter()
        .filter(|item| !item.metadata.is_dir() || !item.path.contains('/'))
        .map(|item| &*item.path)
        .collect();
    Ok(ready::private(&all, commands))
}

fn copy_in(file: &Path, top: &Path, at: &str, mode: u32) -> Result<()> {
    let copy = disk::place_within(top, at)?;
    disk::remove_file(&copy)?;
    disk::with_parents(&copy, || fs_err::copy(file, &copy))?;
    disk::set_mode(&copy, mode)
}

/// Takes the programs that were made after `start`, with their libraries and manual pages. Gives
/// their paths.
pub fn take_built(
    dirs: &BuildDirs,
    package: &str,
    picked: &[PickedCommand],
    start: SystemTime,
) -> Result<Vec<String>> {
    let mut taken = Vec::new();
    let mut all_commands = picked.to_vec();
    for top in [&dirs.copy, &dirs.scratch.join("build")]
        .into_iter()
        .filter(|top| !top.is_symlink() && top.is_dir())
    {
        let items = walk::walk(top, |path| path != ".git")?;
        let is_new = |item: &&walk::Item| {
            item.metadata
                .modified()
                .is_ok_and(|time| time >= start && time <= SystemTime::now())
        };
        let new: Vec<&walk::Item> = items.iter().filter(is_new).collect();
        let made = candidates(
            top,
            new.iter()
                .copied()
                .filter(|item| item.metadata.is_file() && is_executable(item)),
        );
        for command in ready::of_build(package, &made)
            .into_iter()
            .filter(|_| picked.is_empty())
        {
            copy_in(
                &disk::join(top, &command.path),
                &dirs.result,
                &format!("bin/{}", command.name),
                0o755,
            )?;
            taken.push(command.path.clone());
            all_commands.push(command);
        }
        let is_library = |path: &str| {
            file_name(path).starts_with("lib")
                && file_name(path).contains(".so")
                && !ready::is_aside(path)
        };
        for item in new.iter().filter(|item| is_library(&item.path)) {
            if let Some(file) =
                file_within(top, &item.path).filter(|file| Elf::read(file).is_some())
            {
                copy_in(
                    &file,
                    &dirs.result,
                    &format!("lib/{}", file_name(&item.path)),
                    0o755,
                )?;
            }
        }
    }
    if all_commands.is_empty() {
        return Ok(taken);
    }
    let items = walk::walk(&dirs.copy, |path| path != ".git")?;
    let paths: Vec<&str> = items
        .iter()
        .filter(|item| item.metadata.is_file())
        .map(|item| &*item.path)
        .collect();
    for Placement { at, file } in ready::companions(&paths, &all_commands) {
        copy_in(&disk::join(&dirs.copy, &file), &dirs.result, &at, 0o644)?;
    }
    Ok(taken)
}

/// Makes commands of the files that the user picked: among those that were installed, or else
/// those of the build.
pub fn take_picked(dirs: &BuildDirs, picked: &[PickedCommand]) -> Result<()> {
    for command in picked {
        let tops = [
            dirs.source.clone(),
            dirs.copy.clone(),
            dirs.scratch.join("build"),
        ];
        let built = tops.iter().find_map(|top| file_within(top, &command.path));
        match built.filter(|_| file_within(&dirs.result, &command.path).is_none()) {
            Some(file) => copy_in(&file, &dirs.result, &format!("bin/{}", command.name), 0o755)?,
            None if file_within(&dirs.result, &command.path).is_some() => {
                link_command(&dirs.result, command)?
            }
            None => bail!(no_such_program(&dirs.source, &command.path)?),
        }
    }
    Ok(())
}

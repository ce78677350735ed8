//! What there is to install in a checkout that has no build file at its top.

use super::answers::{LayerAnswer, Panel};
use super::taking;
use crate::decide::ready;
use crate::disk;
use crate::model::action::{file_name, parent};
use crate::model::layer::READY_PROGRAMS;
use crate::model::package::PickedCommand;
use crate::source::Checkout;
use anyhow::Result;

/// Where there are several, one of these is the project itself.
const USUAL: [&str; 9] = [
    "projects/make",
    "src",
    "source",
    "unix",
    "posix",
    "linux",
    "cli",
    "build",
    "build/cmake",
];
const NEVER: [&str; 8] = [
    "tools",
    "scripts",
    "ci",
    "packaging",
    "bindings",
    "website",
    "win32",
    "windows",
];
const MOST_FOLDERS: usize = 200;

/// What there is in a checkout that no layer would build.
#[derive(Default)]
pub struct Unbuilt {
    pub programs: Vec<String>,
    pub commands: Vec<PickedCommand>,
    pub subfolders: Vec<String>,
}

/// The folders one level down, or in `build` or `projects`, that some layer would build.
fn with_projects(panel: &Panel, checkout: &Checkout) -> Vec<String> {
    let folders = checkout
        .listing()
        .iter()
        .filter(|item| item.metadata.is_dir())
        .map(|item| &item.path);
    let near = folders.filter(|path| ["", "build", "projects"].contains(&parent(path)));
    let own = near
        .filter(|path| !ready::is_aside(&format!("{path}/")) && !NEVER.contains(&file_name(path)));
    let has_project = |folder: &&String| {
        panel
            .ask(checkout, folder)
            .iter()
            .any(|answer| answer.means_a_build() && answer.puzzle.is_none())
    };
    own.take(MOST_FOLDERS)
        .filter(has_project)
        .cloned()
        .collect()
}

/// The only one, or the only one that is called as such folders usually are.
pub fn choose_subfolder<'f>(folders: &'f [String], package: &str) -> Option<&'f String> {
    let usual: Vec<&String> = folders
        .iter()
        .filter(|folder| USUAL.contains(&folder.as_str()) || folder.eq_ignore_ascii_case(package))
        .collect();
    match (folders, &usual[..]) {
        ([only], _) => Some(only),
        (_, [only]) => Some(only),
        _ => None,
    }
}

impl Unbuilt {
    pub fn of(panel: &Panel, checkout: &Checkout, answers: &[LayerAnswer]) -> Result<Self> {
        let picked = &checkout.origin.recipe.commands;
        let candidates = taking::candidates_in(&disk::join(&checkout.folder, &checkout.subfolder))?;
        let mut choice = ready::of_tree(
            checkout.outline(None, None).package.name.short(),
            &candidates,
        );
        choice.is_sure &= answers
            .iter()
            .any(|answer| answer.contender.offers_only(READY_PROGRAMS));
        // Beside some layer's files, a lone script of another name only helps with the project.
        if !choice.is_sure
            && answers
                .iter()
                .any(|answer| answer.is_concerned && answer.is_about_a_build())
        {
            choice.commands.clear();
        }
        if !picked.is_empty() {
            let is_there = |command: &PickedCommand| {
                disk::join(&checkout.folder, &checkout.subfolder)
                    .join(&command.path)
                    .is_file()
            };
            choice = ready::Choice {
                commands: picked.clone(),
                is_sure: picked.iter().all(is_there),
            };
        }
        let mut unbuilt = Self {
            programs: candidates
                .into_iter()
                .map(|candidate| candidate.path)
                .filter(|path| !ready::is_chore(path))
                .collect(),
            commands: choice.commands,
            subfolders: Vec::new(),
        };
        if !choice.is_sure && checkout.subfolder.is_empty() {
            unbuilt.subfolders = with_projects(panel, checkout);
        }
        if !unbuilt.subfolders.is_empty() && picked.is_empty() {
            unbuilt.commands.clear();
        }
        Ok(unbuilt)
    }
}

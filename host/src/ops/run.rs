//! `sinew run`: a command from one package, whether or not it is the active one.

use super::environment;
use crate::decide::pick::{is_adopted_as, pick};
use crate::decide::view::Member;
use crate::disk;
use crate::model::environment::Environment;
use crate::model::failure::Failure;
use crate::model::generation::Installed;
use crate::model::package::launcher_path;
use crate::model::requirement::Requirement;
use crate::model::{action, text};
use crate::store::{Records, State, Store, dependencies_folder};
use anyhow::{Context, Result, bail};
use std::process::Command;

/// Of several, the active one, and else the highest.
fn choose<'s>(store: &mut Store, state: &'s State, wanted: &Requirement) -> Result<&'s Installed> {
    let all = state.packages.all()?;
    let adopted: Vec<&Installed> = all
        .iter()
        .filter(|installed| is_adopted_as(installed, wanted))
        .collect();
    let candidates = match pick(all, wanted) {
        Err(_) if !adopted.is_empty() => adopted,
        picked => picked?,
    };
    if let [only] = candidates[..] {
        return Ok(only);
    }
    let loaded = store.load(all)?;
    let members = loaded.members();
    let view = loaded.view(&state.generation.choices);
    let winners = || {
        view.suppliers
            .values()
            .flatten()
            .filter(|(_, mediator)| mediator.is_some())
    };
    let is_active = |installed: &Installed| {
        winners().any(|(member, _)| members[*member].installed.id == installed.id)
    };
    candidates
        .into_iter()
        .max_by_key(|installed| (is_active(installed), !installed.unlinked))
        .context("no package fits")
}

/// The command to become. Unless the words name one, it is the package's only command, or the one
/// named like it.
pub fn command(
    store: &mut Store,
    environment: &Environment,
    wanted: &Requirement,
    words: &[String],
) -> Result<Command> {
    let state = store.state()?;
    let installed = choose(store, &state, wanted)?;
    let entry = store.entry(&installed.id)?;
    let prefix = store.prefix(&installed.id);
    let paths = entry
        .manifest
        .paths()
        .map(|(path, _)| path)
        .filter(|path| action::parent(path) == "bin");
    let commands = text::distinct(paths.map(|path| action::file_name(path).into()));
    let usual = commands
        .iter()
        .find(|command| commands.len() == 1 || *command == installed.package.name.short());
    let (name, arguments) = match (words.split_first(), usual) {
        (Some((first, rest)), _) if !first.starts_with('-') => (first, rest),
        (_, Some(usual)) => (usual, words),
        (_, None) => bail!(Failure::NoCommandNamed {
            package: (&installed.package).into(),
            commands
        }),
    };
    let mut program = text::to_os(name);
    if commands.contains(name) {
        let path = format!("bin/{name}");
        program = disk::join(
            &prefix,
            &Member {
                installed,
                entry: &entry,
            }
            .start_path(&path, path.clone()),
        )
        .into();
    }
    let mut command = Command::new(program);
    command.args(arguments.iter().map(|word| text::to_os(word)));
    let has_launchers = commands
        .first()
        .is_some_and(|first| entry.launchers.contains_key(&format!("bin/{first}")));
    for mut variable in environment::variables_of(&prefix) {
        if variable.name == "PATH" {
            if has_launchers {
                variable
                    .folders
                    .insert(0, text::from_os(prefix.join(launcher_path("bin"))));
            }
            variable
                .folders
                .push(text::from_os(dependencies_folder(&prefix).join("bin")));
        }
        command.env(variable.name, text::to_os(&variable.value(environment)));
    }
    Ok(command)
}

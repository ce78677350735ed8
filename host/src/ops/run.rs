//! `sinew run`: a command from one package, whether or not it is the active one.

use super::{App, environment, list};
use crate::decide::view::Member;
use crate::model::action;
use crate::model::generation::Installed;
use crate::model::requirement::Requirement;
use crate::model::{text, version};
use crate::store::State;
use crate::store::prefix::dependencies_folder;
use anyhow::{Context, Result};
use std::ffi::OsString;
use std::process::Command;

/// Of several, the active one, and else the highest. An adopted install also answers to its series.
fn choose(app: &App, state: &State, wanted: &Requirement) -> Result<Installed> {
    let all = state.packages.all()?;
    let in_series = |release: &str| {
        wanted
            .bounds
            .iter()
            .all(|bound| version::in_series(release, &bound.version, version::numbers(&bound.version).count()))
    };
    let is_exact = wanted.bounds.iter().all(|bound| bound.operator == crate::model::requirement::Operator::Exactly);
    let fits = |one: &&Installed| {
        one.adopted
            && one.package.name.answers_to(&wanted.name)
            && if is_exact { in_series(&one.package.version) } else { wanted.admits(&one.package.version, "") }
    };
    let adopted: Vec<&Installed> = all.iter().filter(fits).collect();
    let candidates =
        list::pick(all, wanted).or_else(|error| if adopted.is_empty() { Err(error) } else { Ok(adopted) })?;
    let loaded = app.load(all.iter().filter(|_| candidates.len() > 1))?;
    let (view, members) = (loaded.view(&state.generation.choices), loaded.members());
    let winners = || view.suppliers.values().flatten().filter(|(_, mediator)| mediator.is_some());
    let is_active = |one: &Installed| winners().any(|(member, _)| members[*member].installed.id == one.id);
    candidates.into_iter().max_by_key(|one| (is_active(one), !one.unlinked)).cloned().context("no package fits")
}

/// The command to become. Unless the words name one, it is the package's only command, or the one named like it.
pub fn command(app: &App, wanted: &Requirement, words: &[OsString]) -> Result<Command> {
    let installed = choose(app, &app.state()?, wanted)?;
    let (entry, prefix) = (app.store.entry(&installed.id)?, app.store.prefix(&installed.id));
    let paths = entry.manifest.paths().map(|(path, _)| path).filter(|path| action::parent(path) == "bin");
    let commands = text::distinct(paths.map(|path| action::file_name(path).into()));
    let usual = commands.iter().find(|command| commands.len() == 1 || *command == installed.package.name.short());
    let named = words.split_first().filter(|(first, _)| !first.as_encoded_bytes().starts_with(b"-"));
    let (name, arguments) = named.map_or((usual.cloned(), words), |(first, rest)| (Some(text::from_os(first)), rest));
    let name = name.with_context(|| {
        format!(
            "name the command after `--`; {} has {}",
            installed.package,
            if commands.is_empty() { "none of its own".into() } else { text::some_of(&commands, 20) }
        )
    })?;
    let own = Some(format!("bin/{name}")).filter(|_| commands.contains(&name));
    let start = own.map(|path| {
        crate::disk::join(&prefix, &Member { installed: &installed, entry: &entry }.start_path(&path, path.clone()))
    });
    let mut command = Command::new(start.map_or_else(|| text::to_os(&name), Into::into));
    for mut variable in environment::variables_of(&prefix) {
        if variable.name == "PATH" {
            let launchers =
                entry.launchers.contains_key(&format!("bin/{}", commands.first().map_or("", String::as_str)));
            let first = launchers.then(|| prefix.join(crate::model::package::launcher_path("bin")));
            variable.folders.splice(..0, first.map(text::from_os));
            variable.folders.push(text::from_os(dependencies_folder(&prefix).join("bin")));
        }
        command.env(variable.name, text::to_os(&variable.value()));
    }
    command.args(arguments);
    Ok(command)
}

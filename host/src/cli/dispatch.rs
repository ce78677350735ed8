//! One call into `ops` for each command.

use super::arguments::{Command, Require};
use super::report::{Changes, Lines, Mediators, Survey, Tags};
use super::subcommands::{KeyCommand, PluginCommand, PluginKind, RepoCommand};
use super::{Output, help, shell, terminal};
use crate::model::error::bad_input;
use crate::model::mediation::Offer;
use crate::model::requirement::{Bound, Operator, Requirement};
use crate::model::settings::TagKind;
use crate::model::text;
use crate::ops::install::{NoLayer, Request};
use crate::ops::transaction::Outcome;
use crate::ops::{self, App};
use anyhow::{Context, Result};
use clap::ArgMatches;
use std::os::unix::process::CommandExt;

fn parse_all(written: &[String]) -> Result<Vec<Requirement>> {
    written.iter().map(|text| text.parse()).collect()
}

/// `-i`, `-m` and `-b` each apply to the requirement after them, or to the last if none follows.
fn requirements(arguments: &Require, matches: &ArgMatches) -> Result<Vec<Requirement>> {
    let mut all = parse_all(&arguments.requirements)?;
    let places = |id: &str| matches.indices_of(id).into_iter().flatten().collect::<Vec<_>>();
    let own_places = places("requirements");
    let subjects = |id| {
        places(id).into_iter().map(|place| own_places.partition_point(|&own| own < place).min(own_places.len() - 1))
    };
    for (subject, interface) in subjects("interface").zip(&arguments.interface) {
        all[subject].set_interface(interface)?;
    }
    for (subject, series) in subjects("matches").zip(&arguments.matches) {
        all[subject].bounds.push(Bound::series(series)?);
    }
    for ((subject, version), operator) in
        subjects("between").zip(&arguments.between).zip([Operator::AtLeast, Operator::Below].into_iter().cycle())
    {
        all[subject].bounds.push(Bound { operator, version: version.parse()? });
    }
    Ok(all)
}

fn require(app: &App, arguments: Require, matches: &ArgMatches, output: &Output) -> Result<bool> {
    let all = requirements(&arguments, matches.subcommand_matches("require").unwrap_or(matches))?;
    let mut answers = match arguments.install {
        true => ops::require::require_and_install(app, &all, arguments.providers.into())?,
        false => ops::require::require(app, &all, arguments.tree.root.as_deref())?,
    };
    // Each result is known by what the user wrote, unless an option added to it.
    for ((verdict, requirement), written) in answers.results.iter_mut().zip(&all).zip(arguments.requirements) {
        if written.parse().ok().as_ref() == Some(requirement) {
            verdict.requirement = written;
        }
    }
    if arguments.quiet { Ok(answers.ok) } else { output.print(&answers) }
}

fn install(app: &App, request: &Request, output: &Output) -> Result<bool> {
    let outcome = ops::install::install(app, request);
    if let Some(NoLayer(_, layers)) =
        outcome.as_ref().err().and_then(anyhow::Error::downcast_ref).filter(|_| output.is_json)
    {
        output.print(&Outcome { dry_run: app.manner.dry_run, layers: layers.clone(), ..Outcome::default() })?;
    }
    output.print(&outcome?)
}

pub fn dispatch(app: &App, command: Command, matches: &ArgMatches, output: &Output) -> Result<bool> {
    match command {
        Command::Require(arguments) => require(app, arguments, matches, output),
        Command::Check { path, tree } => output.print(&ops::check::check(app, &path, tree.root.as_deref())?),
        Command::Probe { names, tree } => {
            output.print(&Survey(ops::probe::probe(app, &parse_all(&names)?, tree.root.as_deref())?, names.is_empty()))
        }
        Command::Search { word } => output.print(&ops::search::search(app, &word)?),
        Command::Install { sources, no_link, system_root, sourcing, getting } => {
            let mut request = Request { arguments: sources, recipe: sourcing.into(), no_link, ..getting.into() };
            request.build.system_root = system_root.map(std::path::absolute).transpose()?;
            install(app, &request, output)
        }
        Command::Remove(named) => output.print(&ops::remove::remove(app, &named.packages)?),
        Command::Update(upkeep) => {
            let (outcome, is_fresh) = ops::update::update(app, &upkeep.packages, &upkeep.getting.into())?;
            output.print(&outcome).map(|_| is_fresh)
        }
        Command::List(named) => output.print(&ops::list::list(app, &named.packages)?),
        Command::Show { name } => output.print(&ops::show::show(app, &name)?),
        Command::Why { subject } => output.print(&ops::why::why(app, &subject)?),
        Command::Run { package, command } => {
            let words: Vec<_> = command.iter().map(|word| text::to_os(word)).collect();
            let mut command = ops::run::command(app, &package, &words)?;
            if app.manner.dry_run {
                let words: Vec<String> =
                    [command.get_program()].into_iter().chain(command.get_args()).map(text::from_os).collect();
                return output
                    .print(&Changes { dry_run: true, changes: vec![format!("run {}", text::command_line(&words))] });
            }
            Err(command.exec()).with_context(|| {
                format!("cannot run {}; `sinew show {}` lists its files", command.get_program().display(), package.name)
            })
        }
        Command::Env { name, shell } => shell::print(&ops::environment::variables(app)?, name.or(shell), output),
        Command::History => output.print(&ops::history::history(app)?),
        Command::Rollback { generation } => output.print(&ops::history::rollback(app, generation)?),
        Command::Gc { keep } => output.print(&ops::gc::gc(app, keep)?),
        Command::Verify(named) => output.print(&ops::verify::verify(app, &named.packages)?),
        Command::Repair(upkeep) => output.print(&ops::repair::repair(app, &upkeep.packages, &upkeep.getting.into())?),
        Command::Freeze(named) => output.print(&ops::markers::set_frozen(app, &named.packages, true)?),
        Command::Unfreeze(named) => output.print(&ops::markers::set_frozen(app, &named.packages, false)?),
        Command::Block(named) if named.packages.is_empty() => output.print(&Lines(ops::markers::blocked(app)?)),
        Command::Block(named) => output.print(&ops::markers::block(app, &named.packages)?),
        Command::Unblock(named) => output.print(&ops::markers::unblock(app, &named.packages)?),
        Command::Mediator { all, no_heading, names } => {
            output.print(&Mediators(ops::mediator::list(app, &names, all)?, !no_heading))
        }
        Command::SetMediator { version, implementation, force, names } => {
            output.print(&ops::mediator::set(app, &names, &Offer { version, implementation }, force)?)
        }
        Command::UnsetMediator { version, implementation, names } => {
            output.print(&ops::mediator::unset(app, &names, version, implementation)?)
        }
        Command::Adopt { undo: true, names } => output.print(&ops::adopt::undo(app, &names)?),
        Command::Adopt { names, .. } => output.print(&ops::adopt::adopt(app, &names)?),
        Command::Facet(query) => output.print(&Tags(
            ops::facets::list(app, TagKind::Facet, &query.patterns, query.package.as_ref())?,
            TagKind::Facet,
        )),
        Command::Variant(query) => output.print(&Tags(
            ops::facets::list(app, TagKind::Variant, &query.patterns, query.package.as_ref())?,
            TagKind::Variant,
        )),
        Command::ChangeFacet(change) => output.print(&ops::facets::change(
            app,
            TagKind::Facet,
            &change.settings,
            change.package.as_ref(),
            change.providers.into(),
        )?),
        Command::ChangeVariant(change) => output.print(&ops::facets::change(
            app,
            TagKind::Variant,
            &change.settings,
            change.package.as_ref(),
            change.providers.into(),
        )?),
        Command::Pack { source, key, output: folder, standalone, sourcing, getting } => {
            let request = Request { arguments: vec![source], recipe: sourcing.into(), ..getting.into() };
            output.print(&ops::pack::pack(app, &request, &key, &folder, standalone)?)
        }
        Command::Key(command) => key(app, command, output),
        Command::Repo(command) => repo(app, command, output),
        Command::Plugin(command) => plugin(app, command, output),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut help::bare_command(), "sinew", &mut script);
            terminal::print(&script).map(|()| true)
        }
        Command::Man { folder } => {
            let written =
                std::fs::create_dir_all(&folder).and_then(|()| clap_mangen::generate_to(help::command(), &folder));
            written.map(|()| true).map_err(|error| bad_input!("cannot write to {}: {error}", folder.display()))
        }
    }
}

fn key(app: &App, command: KeyCommand, output: &Output) -> Result<bool> {
    output.print(&match command {
        KeyCommand::New { file, no_password } => ops::keys::new(app, &file, !no_password)?,
        KeyCommand::Trust { key } => ops::keys::trust(app, &key)?,
        KeyCommand::Forget { key } => ops::keys::forget(app, &key)?,
        KeyCommand::List => ops::keys::list(app)?,
    })
}

fn repo(app: &App, command: RepoCommand, output: &Output) -> Result<bool> {
    output.print(&match command {
        RepoCommand::Add { name, location, key } => ops::repos::add(app, &name, &location, &key)?,
        RepoCommand::List => ops::repos::list(app)?,
        RepoCommand::Remove { names } => {
            return output.print(&Changes { changes: ops::repos::remove(app, &names)?, dry_run: app.manner.dry_run });
        }
        RepoCommand::Refresh { names } => ops::repos::refresh(app, &names)?,
        RepoCommand::Mirror { name, folder } => ops::repos::mirror(app, &name, &folder)?,
        RepoCommand::Index { folder, key, listing, valid_for } => {
            ops::repo_index::index(app, &folder, &key, &listing, valid_for)?
        }
    })
}

fn plugin(app: &App, command: PluginCommand, output: &Output) -> Result<bool> {
    let changes = match command {
        PluginCommand::New { kind, folder, declarative, from } => {
            let kind = if let PluginKind::Layer = kind {
                ops::plugins::new::Kind::Layer
            } else {
                ops::plugins::new::Kind::Skeleton
            };
            ops::plugins::new::new(app, kind, &folder, declarative, from.as_deref())?
        }
        PluginCommand::Build { folders, component, output: folder } => {
            return output.print(&ops::plugins::kit::build(app, &folders, component.as_deref(), folder.as_deref())?);
        }
        PluginCommand::Test { path, installed, component } => {
            return output.print(&ops::plugins::kit::test(app, &path, installed, component.as_deref())?);
        }
        PluginCommand::List { names } => return output.print(&ops::plugins::list(app, &names)),
        PluginCommand::Add { location, sha256, audience } => {
            ops::plugins::add::add(app, &location, sha256.as_deref(), audience.all_users)?
        }
        PluginCommand::Remove { names, audience } => ops::plugins::remove(app, &names, audience.all_users)?,
        PluginCommand::Compile(audience) => ops::plugins::compile(app, audience.all_users)?,
    };
    output.print(&Changes { changes, dry_run: app.manner.dry_run })
}

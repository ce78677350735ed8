//! From the program's arguments to its exit code.

use super::arguments::{Arguments, Command};
use super::commands::*;
use super::options::{GlobalOptions, Providers};
use super::setup::Setup;
use super::{failure, help, process};
use crate::model::error::bad_input;
use crate::model::settings::TagKind;
use crate::model::text;
use crate::repo::standalone;
use anyhow::Result;
use clap::{ArgMatches, FromArgMatches, Parser};
use std::mem::ManuallyDrop;
use std::process::ExitCode;

/// Installs the package that this file carries. With a command first, as in `FILE list`, it is
/// sinew itself.
#[derive(Parser)]
struct SelfInstaller {
    #[command(flatten)]
    global: GlobalOptions,
    #[command(flatten)]
    providers: Providers,
}

pub fn main() -> ExitCode {
    // As text in which bytes that are not UTF-8 survive; `options::path` turns them back.
    let words: Vec<String> = std::env::args_os().map(text::from_os).collect();
    process::arm_fail_point();
    process::spare_address_space();
    process::spare_backtraces();
    if words.get(1).is_none_or(|first| first.starts_with('-')) && standalone::carries_package() {
        return match SelfInstaller::try_parse_from(&words) {
            Ok(SelfInstaller { global, providers }) => {
                process::hear_of_children();
                run(global, &words, |setup| {
                    install::own_package(setup, providers)
                })
            }
            Err(usage) => failure::report_usage(&usage, &words),
        };
    }
    let mut parsed = words.clone();
    run::protect_options(&mut parsed);
    match parse(&parsed).and_then(|matches| Ok((Arguments::from_arg_matches(&matches)?, matches))) {
        Ok((Arguments { global, command }, matches)) => {
            if !matches!(command, Command::Run(_)) {
                process::hear_of_children();
            }
            run(global, &words, |setup| dispatch(setup, command, &matches))
        }
        Err(usage) => failure::report_usage(&usage, &words),
    }
}

/// The help texts are put together only when they are about to be shown.
fn parse(words: &[String]) -> Result<ArgMatches, clap::Error> {
    let first = words.get(1).map_or("", String::as_str);
    let mut parser = ManuallyDrop::new(help::parser_for(first));
    parser
        .try_get_matches_from_mut(words)
        .or_else(|_| help::command().try_get_matches_from(words))
}

/// The command gives whether its result is good news.
fn run(
    global: GlobalOptions,
    words: &[String],
    command: impl FnOnce(&Setup) -> Result<bool>,
) -> ExitCode {
    match Setup::new(global, words).and_then(|setup| command(&setup)) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(error) => failure::report(&error, global),
    }
}

fn dispatch(setup: &Setup, command: Command, matches: &ArgMatches) -> Result<bool> {
    match command {
        Command::Require(args) => require::run(
            setup,
            args,
            matches.subcommand_matches("require").unwrap_or(matches),
        ),
        Command::Check(args) => check::run(setup, args),
        Command::Probe(args) => probe::run(setup, args),
        Command::Search { word } => search::run(setup, &word),
        Command::Install(args) => install::run(setup, args),
        Command::Remove(named) => remove::run(setup, named),
        Command::Update(args) => update::run(setup, args),
        Command::Outdated(named) => update::outdated(setup, named),
        Command::List(named) => list::run(setup, named),
        Command::Show { name } => show::run(setup, &name),
        Command::Why { subject } => why::run(setup, &subject),
        Command::Which { command } => why::which(setup, &command),
        Command::Use(args) => choose::run(setup, args),
        Command::Cache(command) => gc::cache(setup, command),
        Command::Run(args) => run::run(setup, args),
        Command::Env(args) => env::run(setup, args),
        Command::Doctor => doctor::run(setup),
        Command::History => history::run(setup),
        Command::Rollback(args) => rollback::run(setup, args),
        Command::Gc(args) => gc::run(setup, args),
        Command::Verify(named) => verify::run(setup, named),
        Command::Repair(args) => repair::run(setup, args),
        Command::Freeze(named) => markers::set_frozen(setup, named, true),
        Command::Unfreeze(named) => markers::set_frozen(setup, named, false),
        Command::Block(named) => markers::block(setup, named),
        Command::Unblock(named) => markers::unblock(setup, named),
        Command::Mediator(args) => mediator::list(setup, args),
        Command::SetMediator(args) => mediator::set(setup, args),
        Command::UnsetMediator(args) => mediator::unset(setup, args),
        Command::Adopt(args) => adopt::run(setup, args),
        Command::Facet(args) => facet::list(setup, TagKind::Facet, args),
        Command::ChangeFacet(args) => facet::change(setup, TagKind::Facet, args),
        Command::Variant(args) => facet::list(setup, TagKind::Variant, args),
        Command::ChangeVariant(args) => facet::change(setup, TagKind::Variant, args),
        Command::Key(command) => key::run(setup, command),
        Command::Pack(args) => pack::run(setup, args),
        Command::Repo(command) => repo::run(setup, command),
        Command::Plugin(command) => plugin::run(setup, command),
        Command::Completions { shell } => completions::script(help::bare_command(), shell),
        Command::NamesAfter { words } => completions::names(setup, &words),
        Command::Man { folder } => {
            let written = std::fs::create_dir_all(&folder)
                .and_then(|()| clap_mangen::generate_to(help::command(), &folder));
            written.map_err(|error| bad_input!("cannot write to {}: {error}", folder.display()))?;
            Ok(true)
        }
    }
}

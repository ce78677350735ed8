//! `sinew repo`.

use crate::cli::options::path;
use crate::cli::report::{Report, or_dash, or_hint};
use crate::cli::setup::Setup;
use crate::cli::table::table;
use crate::model::change::Change;
use crate::model::location::Location;
use crate::ops::keys;
use crate::ops::repo_index::NewIndex;
use crate::ops::repos::{self, Mirror, RepositoryRow};
use anyhow::Result;
use std::path::PathBuf;
use std::time::Duration;

#[derive(clap::Subcommand)]
pub enum RepoCommand {
    /// Add a repository, and fetch its index
    Add {
        name: String,
        #[arg(value_name = "URL|DIR")]
        location: String,
        /// The public key that signs its index
        #[arg(long, value_name = "FILE.pub", value_parser = path)]
        key: PathBuf,
    },
    /// List the repositories
    List,
    /// Stop using repositories; their packages stay installed
    Remove {
        #[arg(required = true)]
        names: Vec<String>,
    },
    /// Fetch the latest indexes
    Refresh { names: Vec<String> },
    /// Copy a repository into a folder, for offline use
    Mirror {
        name: String,
        #[arg(value_name = "DIR", value_parser = path)]
        folder: PathBuf,
    },
    /// Write the signed index of a folder of packages and skeletons
    Index {
        #[arg(value_name = "DIR", value_parser = path)]
        folder: PathBuf,
        /// The secret key to sign with
        #[arg(long, value_name = "FILE", value_parser = path)]
        key: PathBuf,
        /// Packages hosted elsewhere, one JSON object a line
        #[arg(long, value_name = "FILE", value_parser = path)]
        listing: Vec<PathBuf>,
        /// How long until the index expires
        #[arg(long, value_name = "TIME", default_value = "90days", value_parser = humantime::parse_duration)]
        valid_for: Duration,
    },
}

pub fn run(setup: &Setup, command: RepoCommand) -> Result<bool> {
    let rows = match command {
        RepoCommand::Add {
            name,
            location,
            key,
        } => setup.with_finder(|finder| {
            finder
                .repositories
                .add(&name, Location::new(location), &keys::read_public(&key)?)?;
            repos::list(&mut finder.repositories, &[name])
        })?,
        RepoCommand::List => {
            setup.with_finder(|finder| repos::list(&mut finder.repositories, &[]))?
        }
        RepoCommand::Remove { names } => {
            setup.with_finder(|finder| {
                repos::check_added(&mut finder.repositories, &setup.places, &names)
            })?;
            setup.unless_dry_run(|| repos::remove(&setup.places, &names, setup.console))?;
            return setup.print_changes(names.into_iter().map(Change::RemoveRepository));
        }
        RepoCommand::Refresh { names } => setup.with_finder(|finder| {
            finder.repositories.refresh(&names)?;
            repos::list(&mut finder.repositories, &names)
        })?,
        RepoCommand::Mirror { name, folder } => setup.with_finder(|finder| {
            let mirror = Mirror::prepare(&mut finder.repositories, &name, &folder)?;
            setup.unless_dry_run(|| mirror.copy(setup.console))?;
            Ok(vec![mirror.row()])
        })?,
        RepoCommand::Index {
            folder,
            key,
            listing,
            valid_for,
        } => {
            let index = NewIndex::prepare(&folder, &key, &listing, valid_for, setup.console)?;
            setup.unless_dry_run(|| index.publish())?;
            vec![index.row()]
        }
    };
    setup.print(&rows)
}

impl Report for Vec<RepositoryRow> {
    fn text(&self) -> String {
        let row = |row: &RepositoryRow| {
            [
                row.name.clone(),
                row.url.clone(),
                or_dash(row.packages),
                row.serial.to_string(),
                or_dash(row.expires.as_ref()),
            ]
        };
        or_hint(
            table(
                Some(["NAME", "LOCATION", "PACKAGES", "SERIAL", "EXPIRES"]),
                &[3, 2],
                self.iter().map(row),
            ),
            "there are no repositories; `sinew repo add` adds one",
        )
    }
}

//! `sinew repo`.

use crate::cli::options::path;
use crate::cli::report::{Report, or_dash, or_hint};
use crate::cli::setup::Setup;
use crate::cli::table::table;
use crate::model::change::Change;
use crate::model::console::Reporter;
use crate::model::error::ensure_input;
use crate::model::location::Location;
use crate::model::notice::Notice;
use crate::ops::repo_index::{NewIndex, Signing};
use crate::ops::repos::{self, Mirror, RepositoryRow};
use crate::ops::{keys, outdated};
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
        /// The environment variable that holds a bearer token for it
        #[arg(long, value_name = "NAME", value_parser = variable_name)]
        token_variable: Option<String>,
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
    /// Write the signed index of a folder of packages and plugins
    Index {
        #[command(flatten)]
        signing: SigningArgs,
        /// Packages hosted elsewhere, one JSON object a line
        #[arg(long, value_name = "FILE", value_parser = path)]
        listing: Vec<PathBuf>,
    },
    /// Change a repository's key, in a way that its users follow
    Rotate {
        #[command(flatten)]
        signing: SigningArgs,
        /// The secret key that signs from now on
        #[arg(long, value_name = "FILE", value_parser = path)]
        new_key: PathBuf,
    },
}

#[derive(clap::Args)]
pub struct SigningArgs {
    #[arg(value_name = "DIR", value_parser = path)]
    folder: PathBuf,
    /// The secret key in force; to rotate, the recovery key will also do
    #[arg(long, value_name = "FILE", value_parser = path)]
    key: PathBuf,
    /// Name the key that can replace a lost or stolen one
    #[arg(long, value_name = "FILE.pub", value_parser = path)]
    recovery_key: Option<PathBuf>,
    /// How long until the index expires
    #[arg(long, value_name = "TIME", default_value = "90days", value_parser = humantime::parse_duration)]
    valid_for: Duration,
}

impl From<SigningArgs> for Signing {
    fn from(args: SigningArgs) -> Self {
        Self {
            folder: args.folder,
            key_file: args.key,
            recovery_key: args.recovery_key,
            valid_for: args.valid_for,
        }
    }
}

fn variable_name(written: &str) -> Result<String> {
    let is_name = !written.is_empty()
        && written
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    ensure_input!(
        is_name,
        "give the variable's name, such as VENDOR_TOKEN, and not its value"
    );
    Ok(written.into())
}

fn publish(setup: &Setup, index: &NewIndex) -> Result<Vec<RepositoryRow>> {
    setup.unless_dry_run(|| index.publish())?;
    Ok(vec![index.row()])
}

pub fn run(setup: &Setup, command: RepoCommand) -> Result<bool> {
    let rows = match command {
        RepoCommand::Add {
            name,
            location,
            key,
            token_variable,
        } => setup.with_finder(|finder| {
            finder.repositories.add(
                &name,
                Location::new(location),
                &keys::read_public(&key)?,
                token_variable,
            )?;
            // A damaged store is for other commands to report.
            let held =
                outdated::under_other_publisher(&mut setup.store(), &mut finder.repositories);
            for row in held.unwrap_or_default() {
                setup.console.notice(Notice::HeldBack(row));
            }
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
        RepoCommand::Index { signing, listing } => publish(
            setup,
            &NewIndex::of_folder(signing.into(), &listing, setup.console)?,
        )?,
        RepoCommand::Rotate { signing, new_key } => publish(
            setup,
            &NewIndex::rotated(signing.into(), &new_key, setup.console)?,
        )?,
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

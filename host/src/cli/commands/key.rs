//! `sinew key`.

use crate::cli::options::path;
use crate::cli::report::{Report, or_hint};
use crate::cli::setup::Setup;
use crate::cli::table::lines;
use crate::model::console::Reporter;
use crate::model::notice::Notice;
use crate::ops::keys::{self, KeyRow};
use crate::repo::key::{TrustedKeys, check_free, public_file};
use anyhow::Result;
use std::path::PathBuf;

#[derive(clap::Subcommand)]
pub enum KeyCommand {
    /// Write a new minisign key pair to FILE and FILE.pub
    New {
        #[arg(value_parser = path)]
        file: PathBuf,
        /// Leave the secret key unencrypted
        #[arg(long)]
        no_password: bool,
    },
    /// Trust a publisher's package files
    Trust {
        /// A .pub file, or the key itself
        #[arg(value_parser = path)]
        key: PathBuf,
    },
    /// Stop trusting a key
    Forget {
        /// A .pub file, the key itself, or its publisher token
        #[arg(value_parser = path)]
        key: PathBuf,
    },
    /// List the keys that are trusted
    List,
}

pub fn run(setup: &Setup, command: KeyCommand) -> Result<bool> {
    let trusted = TrustedKeys::of(&setup.places.home);
    let dry_run = setup.global.dry_run;
    let rows = match command {
        KeyCommand::New { file, no_password } => {
            check_free(&file)?;
            if dry_run {
                setup.console.notice(Notice::WouldWriteKey {
                    public: public_file(&file),
                    secret: file,
                });
                Vec::new()
            } else {
                vec![keys::generate(&file, !no_password, setup.console)?]
            }
        }
        KeyCommand::Trust { key } => {
            let key = keys::read_public(&key)?;
            setup.unless_dry_run(|| trusted.add(&key))?;
            vec![KeyRow::new(
                &key,
                if dry_run { "would trust" } else { "trusted" },
            )]
        }
        KeyCommand::Forget { key } => {
            let key = keys::find_trusted(&trusted, &key)?;
            setup.unless_dry_run(|| trusted.remove(&key))?;
            vec![KeyRow::new(
                &key,
                if dry_run { "would forget" } else { "forgotten" },
            )]
        }
        KeyCommand::List => {
            setup.with_finder(|finder| keys::list(&trusted, &mut finder.repositories))?
        }
    };
    setup.print(&rows)
}

impl Report for Vec<KeyRow> {
    fn text(&self) -> String {
        let entry = |row: &KeyRow| {
            [
                row.source.clone(),
                format!("  key: {}", row.key),
                format!("  publisher: {}", row.publisher),
            ]
        };
        or_hint(lines(self.iter().flat_map(entry)), "no keys")
    }
}

//! The commands under `key`, `repo` and `plugin`. The comments here are the help text.

use super::options::path;
use clap::{Args, Subcommand, ValueEnum};
use std::path::PathBuf;
use std::time::Duration;

#[derive(Subcommand)]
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

#[derive(Subcommand)]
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

#[derive(Clone, Copy, ValueEnum)]
pub enum PluginKind {
    Skeleton,
    Layer,
}

#[derive(Args)]
pub struct Audience {
    /// For every user of this machine, under SINEW_SYSTEM or /usr/local/share/sinew
    #[arg(long)]
    pub all_users: bool,
}

#[derive(Subcommand)]
pub enum PluginCommand {
    /// Start a plugin, with a passing test
    New {
        kind: PluginKind,
        #[arg(value_name = "DIR", value_parser = path)]
        folder: PathBuf,
        /// Write a TOML skeleton, which needs no compiler
        #[arg(long)]
        declarative: bool,
        /// Draft a TOML skeleton from this library or program
        #[arg(long, value_name = "PATH", value_parser = path)]
        from: Option<PathBuf>,
    },
    /// Build one file: the component, with its manifest
    Build {
        #[arg(value_name = "DIR", default_value = ".", value_parser = path)]
        folders: Vec<PathBuf>,
        /// Use this component, built by another toolchain
        #[arg(long, value_name = "FILE", value_parser = path)]
        component: Option<PathBuf>,
        /// The folder to write to [default: the plugin's own]
        #[arg(short, long, value_name = "DIR", value_parser = path)]
        output: Option<PathBuf>,
    },
    /// Run a plugin in the sandbox against its cases
    Test {
        /// The plugin's folder, or one file of cases in its tests folder
        #[arg(value_name = "DIR", default_value = ".", value_parser = path)]
        path: PathBuf,
        /// Test the plugins that are in effect, and build nothing
        #[arg(long)]
        installed: bool,
        /// Test this built plugin, and build nothing
        #[arg(long, value_name = "FILE", conflicts_with = "installed", value_parser = path)]
        component: Option<PathBuf>,
    },
    /// Add a plugin, once you agree to its grants
    Add {
        #[arg(value_name = "DIR|FILE|URL")]
        location: String,
        /// The checksum that it must have; a URL needs one
        #[arg(long, visible_alias = "checksum", value_name = "HEX")]
        sha256: Option<String>,
        #[command(flatten)]
        audience: Audience,
    },
    /// List plugins, with their origins, revisions and grants
    List { names: Vec<String> },
    /// Remove plugins that were added
    Remove {
        #[arg(required = true)]
        names: Vec<String>,
        #[command(flatten)]
        audience: Audience,
    },
    /// Fill the compile cache ahead of time
    Compile(Audience),
}

//! The list of commands. The comments here are their help text; each one's arguments are in its own
//! file.

use super::commands::*;
use super::options::{AnyPackages, GlobalOptions, Packages, Upkeep, path};
use clap::{Parser, Subcommand};
use std::path::PathBuf;

/// Finds, installs and switches software on any Linux machine, without root
#[derive(Parser)]
#[command(
    name = "sinew",
    bin_name = "sinew",
    version,
    arg_required_else_help = true,
    max_term_width = 100
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub global: GlobalOptions,
}

#[derive(Subcommand)]
#[command(defer = true)]
pub enum Command {
    /// Check that software is on this machine, and say how to get what is not
    Require(require::Args),
    /// Check what a project needs to build, or a program needs to start
    Check(check::Args),
    /// List the software that is on this machine
    Probe(probe::Args),
    /// Search skeletons and packages by name and summary
    Search { word: String },
    /// Install by name, or from a folder, an archive, a URL or a package file
    Install(install::Args),
    /// Remove packages, and what only they needed
    #[command(visible_aliases = ["rm", "uninstall"])]
    Remove(Packages),
    /// Move to newer versions, and rebuild what has a changed source
    #[command(visible_alias = "upgrade")]
    Update(Upkeep),
    /// List what has a newer, withdrawn, changed or vanished release
    Outdated(AnyPackages),
    /// List the installed packages
    #[command(visible_alias = "ls")]
    List(AnyPackages),
    /// Describe a package, a skeleton, a .package or a .p5m
    #[command(visible_alias = "info")]
    Show { name: String },
    /// Print the file that a command runs
    Which { command: String },
    /// Say which package supplies a path, or what needs a package
    Why {
        /// A path in the view, a command, or a package
        subject: String,
    },
    /// Run a command from one package, active or not
    Run(run::Args),
    /// Print the shell commands that put the view on your paths
    Env(env::Args),
    /// List the generations: when, the command, and what changed
    History,
    /// Return to the previous generation, or to generation N
    Rollback(rollback::Args),
    /// Delete old generations, and the files that only they used
    Gc(gc::Args),
    /// Clear the caches, which loses nothing that is installed
    #[command(subcommand)]
    Cache(gc::CacheCommand),
    /// Check files, links and dependencies against their records
    Verify(AnyPackages),
    /// Restore what verify finds wrong
    Repair(Upkeep),
    /// Say what works on this machine, and what is in the way
    Doctor,
    /// Keep packages at their versions
    Freeze(Packages),
    /// Let frozen packages update again
    Unfreeze(Packages),
    /// Never install these packages; with none, list the blocks
    Block(AnyPackages),
    /// Lift a block
    Unblock(Packages),
    /// Make a version active, getting it first if need be
    Use(choose::Args),
    /// Show which version or implementation is selected, and why
    Mediator(mediator::ListArgs),
    /// Pin a mediator's version or implementation
    SetMediator(mediator::SetArgs),
    /// Clear a mediator's pins
    UnsetMediator(mediator::UnsetArgs),
    /// Let a mediator switch among the machine's own installs of a program
    Adopt(adopt::Args),
    /// List the optional parts of packages, and the space that they take
    Facet(facet::ListArgs),
    /// Turn optional parts on or off
    ChangeFacet(facet::ChangeArgs),
    /// List the variants in effect
    Variant(facet::ListArgs),
    /// Choose among builds that exclude each other
    ChangeVariant(facet::ChangeArgs),
    /// Make signing keys, and choose which to trust
    #[command(subcommand)]
    Key(key::KeyCommand),
    /// Build a signed package file
    Pack(pack::Args),
    /// Use or publish repositories
    #[command(subcommand)]
    Repo(repo::RepoCommand),
    /// Write, test and add skeletons, layers and sources
    #[command(subcommand)]
    Plugin(plugin::PluginCommand),
    /// Print a shell's completion script
    Completions { shell: clap_complete::Shell },
    /// Print the names that may follow these words
    #[command(hide = true)]
    NamesAfter { words: Vec<String> },
    /// Write the manual pages into a folder
    #[command(hide = true)]
    Man {
        #[arg(value_parser = path)]
        folder: PathBuf,
    },
}

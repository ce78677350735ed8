//! Every command and its arguments. The comments here are the help text.

use super::options::{Getting, Global, Providers, Sourcing, Tree, path};
use super::subcommands::{KeyCommand, PluginCommand, RepoCommand};
use crate::model::requirement::Requirement;
use clap::{Args, Parser, Subcommand, ValueEnum};
use std::path::PathBuf;

/// Finds, installs and switches software on any Linux machine, without root
#[derive(Parser)]
#[command(name = "sinew", bin_name = "sinew", version, arg_required_else_help = true, max_term_width = 100)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub global: Global,
}

#[derive(Subcommand)]
#[command(defer = true)]
pub enum Command {
    /// Check that software is on this machine, and say how to get what is not
    Require(Require),
    /// Check what a project needs to build, or a program needs to start
    Check {
        /// A project's folder, an ELF file or a script
        #[arg(default_value = ".", value_parser = path)]
        path: PathBuf,
        #[command(flatten)]
        tree: Tree,
    },
    /// List the software that is on this machine
    Probe {
        /// Only these skeletons
        names: Vec<String>,
        #[command(flatten)]
        tree: Tree,
    },
    /// Search skeletons and packages by name and summary
    Search { word: String },
    /// Install from a folder, an archive, a git URL, a package file or a repository
    Install {
        /// DIR, ARCHIVE, URL, FILE.package, FILE.p5m, or a package's NAME[=VERSION]
        #[arg(required = true)]
        sources: Vec<String>,
        /// Keep it out of the view; `sinew run` reaches it
        #[arg(long)]
        no_link: bool,
        /// With --system: put the distro packages that are built into this tree
        #[arg(long, value_name = "DIR", requires = "system", value_parser = path)]
        system_root: Option<PathBuf>,
        #[command(flatten)]
        sourcing: Sourcing,
        #[command(flatten)]
        getting: Getting,
    },
    /// Remove packages, and what only they needed
    #[command(alias = "uninstall")]
    Remove(Packages),
    /// Move to newer versions, and rebuild what has a changed source
    Update(Upkeep),
    /// List the installed packages
    List(AnyPackages),
    /// Describe a package, a skeleton, a .package or a .p5m
    Show { name: String },
    /// Say which package supplies a path, or what needs a package
    Why {
        /// A path in the view, a command, or a package
        subject: String,
    },
    /// Run a command from one package, active or not
    Run {
        /// NAME or NAME=VERSION
        package: Requirement,
        #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
        command: Vec<String>,
    },
    /// Print the shell commands that put the view on your paths
    Env {
        /// [default: the one that SHELL names]
        #[arg(conflicts_with = "shell")]
        name: Option<Shell>,
        /// The same, as an option
        #[arg(long)]
        shell: Option<Shell>,
    },
    /// List the generations: when, the command, and what changed
    History,
    /// Return to the previous generation, or to generation N
    Rollback {
        #[arg(value_name = "N")]
        generation: Option<u64>,
    },
    /// Delete old generations, and the files that only they used
    Gc {
        /// How many generations to keep besides the current one
        #[arg(long, value_name = "N", default_value_t = 5)]
        keep: usize,
    },
    /// Check files, links and dependencies against their records
    Verify(AnyPackages),
    /// Restore what verify finds wrong
    Repair(Upkeep),
    /// Keep packages at their versions
    Freeze(Packages),
    /// Let frozen packages update again
    Unfreeze(Packages),
    /// Never install these packages; with none, list the blocks
    Block(AnyPackages),
    /// Lift a block
    Unblock(Packages),
    /// Show which version or implementation is selected, and why
    Mediator {
        /// List every offer, the best first
        #[arg(short, long)]
        all: bool,
        /// Leave out the heading
        #[arg(short = 'H', long)]
        no_heading: bool,
        names: Vec<String>,
    },
    /// Pin a mediator's version or implementation
    SetMediator {
        /// The version, exactly as `sinew mediator -a` shows it
        #[arg(short = 'V', long)]
        version: Option<String>,
        /// The implementation, as NAME or NAME@VERSION
        #[arg(short = 'I', long, value_name = "IMPL")]
        implementation: Option<String>,
        /// Pin it even if nothing installed offers it
        #[arg(long)]
        force: bool,
        #[arg(required = true)]
        names: Vec<String>,
    },
    /// Clear a mediator's pins
    UnsetMediator {
        /// Clear only the version
        #[arg(short = 'V', long)]
        version: bool,
        /// Clear only the implementation
        #[arg(short = 'I', long)]
        implementation: bool,
        #[arg(required = true)]
        names: Vec<String>,
    },
    /// Let a mediator switch among the machine's own installs of a program
    Adopt {
        /// Stop doing so
        #[arg(long)]
        undo: bool,
        #[arg(required = true)]
        names: Vec<String>,
    },
    /// List the optional parts of packages, and the space that they take
    Facet(TagQuery),
    /// Turn optional parts on or off
    ChangeFacet(TagChange),
    /// List the variants in effect
    Variant(TagQuery),
    /// Choose among builds that exclude each other
    ChangeVariant(TagChange),
    /// Make signing keys, and choose which to trust
    #[command(subcommand)]
    Key(KeyCommand),
    /// Build a signed package file
    Pack {
        /// Any source that `install` takes
        source: String,
        /// The secret key to sign with
        #[arg(long, value_name = "FILE", value_parser = path)]
        key: PathBuf,
        /// The folder to write to
        #[arg(short, long, value_name = "DIR", default_value = ".", value_parser = path)]
        output: PathBuf,
        /// Also write an executable that installs it where there is no sinew
        #[arg(long)]
        standalone: bool,
        #[command(flatten)]
        sourcing: Sourcing,
        #[command(flatten)]
        getting: Getting,
    },
    /// Use or publish repositories
    #[command(subcommand)]
    Repo(RepoCommand),
    /// Write, test and add skeletons and layers
    #[command(subcommand)]
    Plugin(PluginCommand),
    /// Print a shell's completion script
    Completions { shell: clap_complete::Shell },
    /// Write the manual pages into a folder
    #[command(hide = true)]
    Man {
        #[arg(value_parser = path)]
        folder: PathBuf,
    },
}

#[derive(Args)]
pub struct Require {
    /// Such as zlib, 'gcc>=11,<14', libpng/16, 'libpng[devel]' or cmd:make
    #[arg(required = true, value_name = "REQ")]
    pub requirements: Vec<String>,
    /// The interface that the next requirement must offer
    #[arg(short, long, value_name = "N")]
    pub interface: Vec<String>,
    /// The series, such as 2.x, that the next requirement must be in
    #[arg(short, long, value_name = "SERIES")]
    pub matches: Vec<String>,
    /// The next requirement must be LOW or later, and below HIGH
    #[arg(short, long, num_args = 2, value_names = ["LOW", "HIGH"])]
    pub between: Vec<String>,
    /// Get what is missing from the repositories
    #[arg(long, conflicts_with = "root")]
    pub install: bool,
    /// Print nothing; only the exit code tells
    #[arg(short, long)]
    pub quiet: bool,
    #[command(flatten)]
    pub tree: Tree,
    #[command(flatten)]
    pub providers: Providers,
}

#[derive(Args)]
pub struct Packages {
    /// NAME for every version, or NAME=VERSION for one
    #[arg(required = true)]
    pub packages: Vec<Requirement>,
}

#[derive(Args)]
pub struct AnyPackages {
    /// NAME for every version, or NAME=VERSION for one
    pub packages: Vec<Requirement>,
}

#[derive(Args)]
pub struct Upkeep {
    /// Only these packages
    pub packages: Vec<Requirement>,
    #[command(flatten)]
    pub getting: Getting,
}

#[derive(Args)]
pub struct TagQuery {
    /// Only those that match, such as 'doc.*'
    pub patterns: Vec<String>,
    /// As one package sees them
    #[arg(long, value_name = "NAME")]
    pub package: Option<Requirement>,
}

#[derive(Args)]
pub struct TagChange {
    /// The value `none` clears a setting
    #[arg(required = true, value_name = "NAME=VALUE")]
    pub settings: Vec<String>,
    /// Set it for this package only
    #[arg(long, value_name = "NAME")]
    pub package: Option<Requirement>,
    #[command(flatten)]
    pub providers: Providers,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Shell {
    Sh,
    Bash,
    Zsh,
    Fish,
}

//! Options that several commands share.

use super::process;
use crate::builder::BuildOptions;
use crate::installer::InstallOptions;
use crate::model::action;
use crate::model::error::bad_input;
use crate::model::name::{self, Name};
use crate::model::package::{PickedCommand, Recipe};
use crate::model::requirement::Requirement;
use crate::model::text;
use crate::model::version::Version;
use crate::planner::Preferences;
use anyhow::Result;
use clap::Args;
use std::path::PathBuf;

/// Arguments arrive as text in which bytes that are not UTF-8 are encoded.
pub fn path(written: &str) -> Result<PathBuf> {
    Ok(text::to_os(written).into())
}

fn absolute(written: &str) -> Result<PathBuf> {
    Ok(std::path::absolute(path(written)?)?)
}

fn definition(written: &str) -> Result<(String, String)> {
    written
        .split_once('=')
        .map(|(name, value)| (name.into(), value.into()))
        .ok_or_else(|| bad_input!("write it as NAME=VALUE"))
}

#[derive(Clone)]
struct Naming {
    name: Name,
    version: Option<Version>,
}

fn naming(written: &str) -> Result<Naming> {
    Ok(match written.split_once('=') {
        Some((name, version)) => Naming {
            name: name.parse()?,
            version: Some(version.parse()?),
        },
        None => Naming {
            name: written.parse()?,
            version: None,
        },
    })
}

fn inner_path(written: &str) -> Result<String> {
    let path = action::tidy_path(written);
    action::check_path(&path)
        .map_err(|_| bad_input!("give a path inside the source, from its top"))?;
    Ok(path)
}

fn picked_command(written: &str) -> Result<PickedCommand> {
    let named = written
        .split_once('=')
        .filter(|(name, _)| name::is_word(name));
    let path = inner_path(named.map_or(written, |(_, path)| path))?;
    let name = named
        .map_or(action::file_name(&path), |(name, _)| name)
        .to_owned();
    Ok(PickedCommand { name, path })
}

/// `meson:-Dtests=false` is for one layer. Without a layer's name, the option is for each that
/// runs.
fn layer_option(written: &str) -> Result<(String, String)> {
    let named = written
        .split_once(':')
        .filter(|(layer, _)| name::is_word(layer));
    Ok(
        named.map_or((String::new(), written.into()), |(layer, option)| {
            (layer.into(), option.into())
        }),
    )
}

#[derive(Args, Clone, Copy)]
#[command(next_help_heading = "Options for every command")]
pub struct GlobalOptions {
    /// Print the result as JSON
    #[arg(long, global = true)]
    pub json: bool,
    /// Show what would change, and change nothing
    #[arg(long, short = 'n', global = true)]
    pub dry_run: bool,
    /// Answer yes to questions of trust, grants, fetching and --system

    #[arg(long, short, global = true)]
    pub yes: bool,
    /// Fetch nothing
    #[arg(long, global = true)]
    pub offline: bool,
    /// Run every probe afresh

    #[arg(long, global = true)]
    pub no_cache: bool,
    /// Show each call that a plugin makes, and its answer
    #[arg(long, global = true)]
    pub trace: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Choosing providers")]
pub struct Providers {
    /// Take this package where several could provide something
    #[arg(long, value_name = "PACKAGE")]
    prefer: Vec<String>,
    /// Ask which provider to take
    #[arg(long)]
    ask: bool,
    /// Allow the distro's package manager, which rollback cannot undo
    #[arg(long)]
    system: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Building")]
pub struct Building {
    /// How many jobs a build runs at once [default: one for each core]
    #[arg(long, short, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    jobs: Option<u32>,
    /// Let the project's own build steps use the network
    #[arg(long)]
    allow_network: bool,
    /// Let the build read this file or folder
    #[arg(long, value_name = "PATH", value_parser = path)]
    allow_read: Vec<PathBuf>,
    /// Let the build write in this folder
    #[arg(long, value_name = "PATH", value_parser = path)]
    allow_write: Vec<PathBuf>,
    /// Pass this variable on to the build
    #[arg(long, value_name = "NAME")]
    allow_env: Vec<String>,
    /// Build without confinement
    #[arg(long)]
    no_confine: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Sources and layers")]
pub struct Sourcing {
    /// The checksum that an archive must have
    #[arg(long, visible_alias = "checksum", value_name = "HEX")]
    sha256: Option<String>,
    /// The git branch, tag or commit
    #[arg(long = "ref", value_name = "REF")]
    git_ref: Option<String>,
    /// The package's name and version, whatever it calls itself
    #[arg(long = "as", value_name = "NAME[=VERSION]", value_parser = naming)]
    naming: Option<Naming>,
    /// Make this file of the source, or of its build, a command
    #[arg(long, value_name = "[NAME=]PATH", value_parser = picked_command)]
    bin: Vec<PickedCommand>,
    /// The folder of the source that holds the project
    #[arg(long, value_name = "DIR", value_parser = inner_path)]
    subdir: Option<String>,
    /// Run only this layer, even if it is shadowed
    #[arg(long, value_name = "LAYER", value_delimiter = ',')]
    layer: Vec<String>,
    /// Leave this layer out
    #[arg(long, value_name = "LAYER", value_delimiter = ',')]
    skip_layer: Vec<String>,
    /// An option for a layer's tool, such as meson:-Dtests=false
    #[arg(long, short = 'O', value_name = "[LAYER:]OPTION", allow_hyphen_values = true, value_parser = layer_option)]
    option: Vec<(String, String)>,
    /// The folder that holds a .p5m manifest's files
    #[arg(long, value_name = "DIR", value_parser = absolute)]
    proto: Option<PathBuf>,
    /// Define a macro for a .p5m manifest
    #[arg(long, short = 'D', value_name = "NAME=VALUE", value_parser = definition)]
    define: Vec<(String, String)>,
}

#[derive(Args)]
pub struct Tree {
    /// Inspect another tree, such as a sysroot; nothing in it is run
    #[arg(long, value_name = "DIR", value_parser = path)]
    pub root: Option<PathBuf>,
}

impl From<Providers> for InstallOptions {
    fn from(
        Providers {
            prefer,
            ask,
            system,
        }: Providers,
    ) -> Self {
        Self {
            preferences: Preferences {
                prefer,
                ask,
                system,
                pre_releases: false,
            },
            ..Self::default()
        }
    }
}

impl From<Sourcing> for Recipe {
    fn from(
        Sourcing {
            sha256,
            git_ref,
            naming,
            bin,
            subdir,
            layer,
            skip_layer,
            option,
            proto,
            define,
        }: Sourcing,
    ) -> Self {
        let proto = proto.map(text::from_os);
        let defines = define.into_iter().collect();
        Self {
            sha256,
            git_ref,
            only_layers: layer,
            skip_layers: skip_layer,
            options: option,
            proto,
            defines,
            version: naming.as_ref().and_then(|naming| naming.version.clone()),
            name: naming.map(|naming| naming.name),
            commands: bin,
            subfolder: subdir,
        }
    }
}

#[derive(Args)]
pub struct InstallArgs {
    #[command(flatten)]
    providers: Providers,
    #[command(flatten)]
    building: Building,
}

impl InstallArgs {
    /// For a command that may build, and so must catch signals.
    pub fn into_options(self) -> Result<InstallOptions> {
        let Building {
            jobs,
            allow_network,
            allow_read,
            allow_write,
            allow_env,
            no_confine,
        } = self.building;
        let allowed = crate::builder::Allowances {
            network: allow_network,
            read: allow_read,
            write: allow_write,
            variables: allow_env,
        };
        let build = BuildOptions {
            jobs,
            allowed,
            no_confine,
            interruption: process::catch_signals()?,
            ..BuildOptions::default()
        };
        Ok(InstallOptions {
            build,
            ..self.providers.into()
        })
    }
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
    pub install: InstallArgs,
}

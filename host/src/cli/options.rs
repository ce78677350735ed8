//! Options that several commands share.

use crate::model::error::bad_input;
use crate::model::package::Recipe;
use crate::model::text;
use crate::ops::install::{BuildOptions, Request};
use crate::ops::session::Preferences;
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

/// `meson:-Dtests=false` is for one layer. Without a layer's name, the option is for each that runs.
fn layer_option(written: &str) -> Result<(String, String)> {
    let named = written.split_once(':').filter(|(layer, _)| crate::model::name::is_word(layer));
    Ok(named.map_or((String::new(), written.into()), |(layer, option)| (layer.into(), option.into())))
}

#[derive(Args)]
#[command(next_help_heading = "Options for every command")]
pub struct Global {
    /// Print the result as JSON
    #[arg(long, global = true)]
    pub json: bool,
    /// Show what would change, and change nothing
    #[arg(long, short = 'n', global = true)]
    pub dry_run: bool,
    /// Answer yes to questions of trust, grants and --system
    #[arg(long, short, global = true)]
    pub yes: bool,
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

impl From<Providers> for Preferences {
    fn from(Providers { prefer, ask, system }: Providers) -> Self {
        Self { prefer, ask, system }
    }
}

impl From<Sourcing> for Recipe {
    fn from(Sourcing { sha256, git_ref, layer, skip_layer, option, proto, define }: Sourcing) -> Self {
        let (proto, defines) = (proto.map(text::from_os), define.into_iter().collect());
        Self { sha256, git_ref, only_layers: layer, skip_layers: skip_layer, options: option, proto, defines }
    }
}

#[derive(Args)]
pub struct Getting {
    #[command(flatten)]
    providers: Providers,
    #[command(flatten)]
    building: Building,
}

impl From<Getting> for Request {
    fn from(Getting { providers, building: Building { jobs, no_confine } }: Getting) -> Self {
        Self {
            preferences: providers.into(),
            build: BuildOptions { jobs, no_confine, ..BuildOptions::default() },
            ..Self::default()
        }
    }
}

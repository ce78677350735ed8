//! `sinew env`, in each shell's own words. The commands can be run again, and can be kept in a
//! start-up file.

use crate::cli::setup::Setup;
use crate::cli::terminal;
use crate::model::layout::VIEW;
use crate::model::text;
use crate::ops::environment::{Variable, variables};
use anyhow::Result;
use std::collections::BTreeMap;

#[derive(clap::Args)]
pub struct Args {
    /// [default: the one that SHELL names]
    #[arg(conflicts_with = "shell")]
    name: Option<Shell>,
    /// The same, as an option
    #[arg(long)]
    shell: Option<Shell>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Shell {
    Sh,
    Bash,
    Zsh,
    Fish,
}

fn for_sh(
    Variable {
        name,
        folders,
        default,
    }: &Variable,
) -> String {
    let own = format!("'{}'", folders.join(":").replace('\'', r"'\''"));
    let rest = default.map_or(format!("${{{name}:+:${name}}}"), |default| {
        format!(":${{{name}:-{default}}}")
    });
    format!("case \"${{{name}-}}:\" in {own}:*) ;; *) export {name}={own}\"{rest}\" ;; esac\n")
}

/// fish keeps a variable whose name ends in PATH as a list.
fn for_fish(
    Variable {
        name,
        folders,
        default,
    }: &Variable,
) -> String {
    let own: Vec<String> = folders
        .iter()
        .map(|folder| format!("'{}'", folder.replace('\\', r"\\").replace('\'', r"\'")))
        .collect();
    let first = default
        .map(|default| format!("set -q {name}; or set -gx {name} '{default}'; "))
        .unwrap_or_default();
    format!(
        "{first}set -gx --path {name} ${name}; test \"${name}[1]\" = {}; or set -gx --path \
         {name} {} ${name}\n",
        own[0],
        own.join(" ")
    )
}

pub fn run(setup: &Setup, args: Args) -> Result<bool> {
    let variables = variables(&setup.places.home.join(VIEW))?;
    if setup.global.json {
        let values: BTreeMap<&str, String> = variables
            .iter()
            .map(|variable| (variable.name, variable.value(setup.environment)))
            .collect();
        terminal::print_json(&values)?;
        return Ok(true);
    }
    let is_fish = match args.name.or(args.shell) {
        Some(shell) => shell == Shell::Fish,
        None => setup
            .environment
            .text("SHELL")
            .is_some_and(|shell| shell.ends_with("/fish")),
    };
    let mut script: String = variables
        .iter()
        .map(if is_fish { for_fish } else { for_sh })
        .collect();
    // bash finds packages' completions through XDG_DATA_DIRS, and the others must be told.
    let completions = |name, folder| Variable {
        name,
        folders: vec![text::from_os(setup.places.home.join(VIEW).join(folder))],
        default: None,
    };
    if is_fish {
        script += &for_fish(&completions(
            "fish_complete_path",
            "share/fish/vendor_completions.d",
        ))
        .replace("set -gx ", "set -g ");
    } else {
        let for_zsh = for_sh(&completions("FPATH", "share/zsh/site-functions")).replacen(
            ") export ",
            ") ",
            1,
        );
        script += &format!("[ -z \"${{ZSH_VERSION-}}\" ] || {for_zsh}");
    }
    terminal::print(text::to_os(&script).as_encoded_bytes())?;
    Ok(true)
}

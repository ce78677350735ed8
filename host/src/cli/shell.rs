//! `sinew env`, in each shell's own words. The commands can be run again, and can be kept in a start-up file.

use super::arguments::Shell;
use super::{Output, terminal};
use crate::model::text;
use crate::ops::environment::Variable;
use anyhow::Result;
use std::collections::BTreeMap;

fn quoted(text: &str) -> String {
    format!("'{}'", text.replace('\'', r"'\''"))
}

fn for_sh(Variable { name, folders, default }: &Variable) -> String {
    let own = quoted(&folders.join(":"));
    let rest = default.map_or(format!("${{{name}:+:${name}}}"), |default| format!(":${{{name}:-{default}}}"));
    format!("case \"${{{name}-}}:\" in {own}:*) ;; *) export {name}={own}\"{rest}\" ;; esac\n")
}

/// fish keeps a variable whose name ends in PATH as a list.
fn for_fish(Variable { name, folders, default }: &Variable) -> String {
    let own: Vec<String> =
        folders.iter().map(|folder| format!("'{}'", folder.replace('\\', r"\\").replace('\'', r"\'"))).collect();
    let first = default.map(|default| format!("set -q {name}; or set -gx {name} '{default}'; ")).unwrap_or_default();
    format!(
        "{first}set -gx --path {name} ${name}; test \"${name}[1]\" = {}; or set -gx --path {name} {} ${name}\n",
        own[0],
        own.join(" ")
    )
}

pub fn print(variables: &[Variable], shell: Option<Shell>, output: &Output) -> Result<bool> {
    if output.is_json {
        let values: BTreeMap<&str, String> =
            variables.iter().map(|variable| (variable.name, variable.value())).collect();
        return terminal::print(format!("{}\n", serde_json::to_string_pretty(&values)?).as_bytes()).map(|()| true);
    }
    let is_fish = shell.map_or_else(
        || std::env::var("SHELL").is_ok_and(|shell| shell.ends_with("/fish")),
        |shell| shell == Shell::Fish,
    );
    let script: String = variables.iter().map(if is_fish { for_fish } else { for_sh }).collect();
    terminal::print(text::to_os(&script).as_encoded_bytes()).map(|()| true)
}

//! `sinew completions`, and the command by which its scripts ask for names.

use crate::cli::setup::Setup;
use crate::cli::table::lines;
use crate::cli::terminal;
use crate::ops::completion::{self, Subject};
use anyhow::Result;
use clap_complete::Shell;

const BASH: &str = r#"
_sinew_with_names() {
    _sinew "$@"
    local names
    names=$(sinew names-after -- "${COMP_WORDS[@]:1:COMP_CWORD-1}" 2>/dev/null)
    if [[ -n $names && $2 != -* ]]; then
        COMPREPLY=($(compgen -W "$names" -- "$2"))
    fi
}
complete -F _sinew_with_names -o bashdefault -o default sinew
"#;
const ZSH: &str = r#"_sinew() {
    local -a names=(${(f)"$(sinew names-after -- ${words[2,CURRENT-1]} 2>/dev/null)"})
    [[ $PREFIX != -* ]] && compadd -a names && return
"#;
const FISH: &str = r"
function __fish_sinew_names
    sinew names-after -- (commandline -opc)[2..-1] 2>/dev/null
end
complete -c sinew -a '(__fish_sinew_names)'
complete -c sinew -n '__fish_seen_subcommand_from set-mediator' -s V -l version -s I -l implementation -x -a '(__fish_sinew_names)'
";

pub fn script(mut command: clap::Command, shell: Shell) -> Result<bool> {
    let mut generated = Vec::new();
    clap_complete::generate(shell, &mut command, "sinew", &mut generated);
    let generated = String::from_utf8_lossy(&generated).into_owned();
    let script = match shell {
        Shell::Bash => generated + BASH,
        Shell::Zsh => generated.replacen("_sinew() {\n", ZSH, 1),
        Shell::Fish => generated + FISH,
        _ => generated,
    };
    terminal::print(script.as_bytes())?;
    Ok(true)
}

/// What the word after these is.
fn subject(words: &[String]) -> Option<Subject> {
    const VERSION: [&str; 2] = ["-V", "--version"];
    const IMPLEMENTATION: [&str; 2] = ["-I", "--implementation"];
    let is_value = |at: usize| {
        at > 0
            && [VERSION, IMPLEMENTATION]
                .concat()
                .contains(&&*words[at - 1])
    };
    let plain = words
        .iter()
        .enumerate()
        .filter(|(at, word)| !word.starts_with('-') && !is_value(*at));
    let mut plain = plain.map(|(_, word)| word.clone());
    let command = plain.next()?;
    let named: Vec<String> = plain.collect();
    let last = words.last()?.as_str();
    Some(match &*command {
        _ if last == "--package" => Subject::Packages,
        "set-mediator" if VERSION.contains(&last) => Subject::Versions(named),
        "set-mediator" if IMPLEMENTATION.contains(&last) => Subject::Implementations(named),
        "use" if !named.is_empty() => Subject::Versions(named),
        "use" | "mediator" | "set-mediator" | "unset-mediator" => Subject::Mediators,
        "require" | "probe" | "adopt" if last != "--root" => Subject::Skeletons,
        "run" if named.is_empty() => Subject::Packages,
        "remove" | "rm" | "uninstall" | "update" | "upgrade" | "outdated" | "list" | "ls"
        | "show" | "info" | "why" | "verify" | "repair" | "freeze" | "unfreeze" => {
            Subject::Packages
        }
        _ => return None,
    })
}

pub fn names(setup: &Setup, words: &[String]) -> Result<bool> {
    if let Some(subject) = subject(words) {
        let names = setup.with_finder(|finder| {
            completion::names(&mut setup.store(), finder, &subject, setup.console)
        })?;
        terminal::print(lines(names).as_bytes())?;
    }
    Ok(true)
}

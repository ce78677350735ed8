//! What a Makefile's install rule would really do.

use crate::makefile::Makefile;
use layer_common::MAKE_INSTALL;
use sinew_sdk::files::name_of;
use std::collections::{BTreeSet, HashSet};

/// Commands that install nothing.
const IDLE: [&str; 24] = [
    "echo",
    "printf",
    "cd",
    "true",
    "false",
    ":",
    "test",
    "[",
    "exit",
    "mkdir",
    "rm",
    "touch",
    "source",
    ".",
    "export",
    "set",
    "fi",
    "done",
    "for",
    "command",
    "which",
    "type",
    "virtualenv",
    "deactivate",
];
const LEADING_WORDS: [&str; 10] = [
    "sudo", "doas", "env", "exec", "time", "if", "then", "else", "do", "!",
];
const COPYING: [&str; 5] = ["install", "cp", "ln", "mv", "rsync"];

#[derive(PartialEq)]
enum Deed {
    /// It hands the whole job to another layer's tool.
    Delegates(&'static str),
    Copies,
    Nothing,
    Unknown,
}

/// Each simple command of a recipe line, as words.
pub fn commands(line: &str) -> Vec<Vec<String>> {
    let mut commands = vec![Vec::new()];
    let mut word = String::new();
    let mut quote = None;
    let mut depth = 0usize;
    for c in line.replace(">&", ">").chars().chain([' ']) {
        match (quote, c) {
            (Some(open), c) if c == open => quote = None,
            (None, '\'' | '"') => quote = Some(c),
            (None, '#') if word.is_empty() => break,
            (None, '(' | '{') if word.ends_with('$') || depth > 0 => {
                (depth, word) = (depth + 1, format!("{word}{c}"))
            }
            (None, ')' | '}') if depth > 0 => (depth, word) = (depth - 1, format!("{word}{c}")),
            (None, ' ' | '\t' | ';' | '&' | '|' | '(' | ')' | '{' | '}') if depth == 0 => {
                if !word.is_empty()
                    && let Some(command) = commands.last_mut()
                {
                    command.push(std::mem::take(&mut word));
                }
                if !c.is_whitespace() {
                    commands.push(Vec::new());
                }
            }
            _ => word.push(c),
        }
    }
    for command in &mut commands {
        if let Some(first) = command.first_mut() {
            *first = first.trim_start_matches(['@', '-', '+']).into();
        }
        let is_leading = |word: &&String| {
            word.is_empty()
                || word.starts_with('-')
                || LEADING_WORDS.contains(&word.as_str())
                || word.contains('=')
        };
        let is_a_user = |at: usize| at > 0 && command[at - 1] == "-u";
        command.drain(
            ..(0..command.len())
                .take_while(|&at| is_leading(&&command[at]) || is_a_user(at))
                .count(),
        );
    }
    commands
        .into_iter()
        .filter(|command| !command.is_empty())
        .collect()
}

/// `$(PYTHON)` that is set elsewhere is taken for `python`, and `pip3.11` for `pip`.
pub fn program_of(word: &str) -> String {
    let looked_up = ["command -v ", "which "]
        .iter()
        .find_map(|lookup| word.split_once(lookup)?.1.split([' ', ')']).next());
    let name = name_of(looked_up.unwrap_or(word))
        .trim_start_matches("$(")
        .trim_end_matches(')');
    Some(name.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.'))
        .filter(|name| !name.is_empty())
        .unwrap_or(name)
        .to_lowercase()
}

fn deed(command: &[String]) -> Deed {
    let has = |words: &[&str]| {
        command[1..]
            .iter()
            .any(|word| words.contains(&word.as_str()))
    };
    let writes_a_file = command
        .windows(2)
        .any(|pair| matches!(&*pair[0], ">" | ">>") && pair[1] != "/dev/null");
    match &*program_of(&command[0]) {
        _ if command.iter().any(|word| word.contains(".git/")) => Deed::Nothing,
        "pip" | "pipx" | "poetry" | "pipenv" | "uv" | "pdm" | "flit" | "hatch" | "maturin"
            if has(&["install", "sync", "develop"]) =>
        {
            Deed::Delegates("python-runtime")
        }
        "python" | "setup.py" if has(&["install", "develop"]) || has(&["installer"]) => {
            Deed::Delegates("python-runtime")
        }
        "python" if has(&["venv", "build", "pip", "setup.py"]) => Deed::Nothing,
        "cargo" if has(&["install"]) => Deed::Delegates("cargo-install"),
        "npm" | "yarn" | "pnpm"
            if has(&["install", "i", "ci", "link", "add"]) || command.len() == 1 =>
        {
            Deed::Delegates("npm-install")
        }
        "go" if has(&["install"]) => Deed::Delegates("go-install"),
        "pip" | "pipx" | "poetry" | "uv" | "cargo" | "npm" | "yarn" | "go" | "pre-commit"
            if !has(&["-o"]) =>
        {
            Deed::Nothing
        }
        "cmake" | "meson" | "ninja" | "make" if has(&["install", "--install"]) => Deed::Copies,
        program if COPYING.contains(&program) || program.starts_with("install_") => Deed::Copies,
        program if IDLE.contains(&program) && !writes_a_file => Deed::Nothing,
        _ => Deed::Unknown,
    }
}

/// The commands that `make install` leads to, each with whether it belongs to an install rule
/// itself.
pub fn reached(makefile: &Makefile, used: &mut HashSet<String>) -> Vec<(Vec<String>, bool)> {
    let mut pending = vec!["install".to_owned()];
    let mut seen = HashSet::new();
    let mut found = Vec::new();
    while let Some(target) = pending.pop() {
        let Some(rule) = makefile
            .rules
            .get(&target)
            .filter(|_| seen.insert(target.clone()))
        else {
            continue;
        };
        pending.extend(rule.prerequisites.iter().cloned());
        let is_own = target.contains("install");
        let mut unused = HashSet::new();
        for command in rule.recipe.iter().flat_map(|line| {
            commands(&makefile.expand_noting(line, if is_own { used } else { &mut unused }))
        }) {
            let goals: Vec<&String> = command[1..]
                .iter()
                .filter(|word| makefile.has_rule(word))
                .collect();
            if program_of(&command[0]) == "make"
                && !goals.is_empty()
                && !command
                    .iter()
                    .any(|word| word.starts_with("-C") || word == "-f")
                && goals != [&target]
            {
                pending.extend(goals.into_iter().cloned());
            } else {
                found.push((command, is_own));
            }
        }
    }
    found
}

/// Whether the install rule copies a file that the checkout does not have.
pub fn lacks_inputs(makefile: &Makefile, exists: &dyn Fn(&str) -> bool) -> bool {
    let is_absent = |word: &String| {
        let is_mode = word.bytes().all(|byte| byte.is_ascii_digit());
        !is_mode && !word.starts_with(['-', '/', '~']) && !word.contains('$') && !exists(word)
    };
    reached(makefile, &mut HashSet::new())
        .iter()
        .any(|(command, _)| match &command[..] {
            [program, sources @ .., _] if COPYING.contains(&&*program_of(program)) => {
                sources.iter().any(is_absent)
            }
            _ => false,
        })
}

pub fn capabilities(makefile: &Makefile) -> Vec<&'static str> {
    let commands = reached(makefile, &mut HashSet::new());
    let names_destination = |command: &[String]| {
        command
            .iter()
            .filter(|word| !word.starts_with("$(info"))
            .any(|word| {
                ["DESTDIR", "PREFIX", "prefix", "/usr/", "install"]
                    .iter()
                    .any(|sign| word.contains(sign))
            })
    };
    let delegates = commands
        .iter()
        .any(|(command, _)| matches!(deed(command), Deed::Delegates(_)));
    let offer = |(command, is_own): &(Vec<String>, bool)| match deed(command) {
        Deed::Delegates(capability) => Some(capability),
        Deed::Copies if *is_own || names_destination(command) => Some(MAKE_INSTALL),
        // Beside pip or cargo, a command that names no destination only helps them along.
        Deed::Unknown if *is_own && (!delegates || names_destination(command)) => {
            Some(MAKE_INSTALL)
        }
        _ => None,
    };
    let offers: BTreeSet<&str> = commands.iter().filter_map(offer).collect();
    // Where the rule cannot be followed, running it is the only way to find out.
    let only_talks = |(command, _): &(Vec<String>, bool)| {
        matches!(&*command[0], "echo" | "printf")
            && !command.iter().any(|word| word.contains(['>', '$', '`']))
    };
    let has_own_recipe = makefile
        .rules
        .get("install")
        .is_some_and(|rule| rule.prerequisites.is_empty() && !rule.recipe.is_empty());
    if offers.is_empty() && !(has_own_recipe && commands.iter().all(only_talks)) {
        vec![MAKE_INSTALL]
    } else {
        offers.into_iter().collect()
    }
}

/// Whether a catch-all rule hands every goal to another Makefile.
pub fn forwards_every_goal(makefile: &Makefile) -> bool {
    let mut recipes = [".DEFAULT", "%"]
        .into_iter()
        .filter_map(|target| makefile.rules.get(target))
        .flat_map(|rule| &rule.recipe);
    recipes.any(|line| {
        commands(line).iter().any(|command| {
            program_of(&command[0]) == "make" && command.iter().any(|word| word == "$@")
        })
    })
}

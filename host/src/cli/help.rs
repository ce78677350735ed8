//! The overview of commands, grouped by task, and each command's examples.

use super::arguments::Arguments;
use super::commands::require;
use super::options::GlobalOptions;
use super::table::table;
use clap::{Args, Command, CommandFactory};

const GROUPS: [(&str, &[&str]); 7] = [
    (
        "Find what is here",
        &["require", "check", "probe", "search"],
    ),
    (
        "Install",
        &[
            "install", "remove", "update", "outdated", "list", "show", "which", "why", "run", "env",
        ],
    ),
    (
        "Choose a version",
        &[
            "use",
            "mediator",
            "set-mediator",
            "unset-mediator",
            "adopt",
            "freeze",
            "unfreeze",
            "block",
            "unblock",
        ],
    ),
    (
        "Choose parts",
        &["facet", "change-facet", "variant", "change-variant"],
    ),
    (
        "Undo and mend",
        &[
            "history", "rollback", "gc", "cache", "verify", "repair", "doctor",
        ],
    ),
    ("Ship", &["key", "pack", "repo"]),
    ("Extend", &["plugin", "completions"]),
];

const EXAMPLES: [(&str, &str); 25] = [
    (
        "",
        "require 'python>=3.9' libpng/16\ninstall ripgrep ./checkout\nuse python 3.12\nhelp \
         install",
    ),
    (
        "require",
        "require zlib 'gcc>=11,<14' 'libpng[devel]'\nrequire -b 3.9 3.13 python\nrequire cmd:jq \
         python:yaml --json",
    ),
    ("check", "check ./checkout\ncheck ~/Downloads/tool"),
    ("probe", "probe\nprobe python gcc"),
    ("search", "search xml"),
    (
        "install",
        "install ripgrep\ninstall pypi:httpie conda:python@3.12\ninstall ./checkout\ninstall --dry-run ./checkout\ninstall pkgconf-1.8.1.tar.xz -O \
         meson:-Dtests=false\ninstall https://example.org/tool.git --ref v1.2\ninstall tool=1.2",
    ),
    ("remove", "remove tool\nremove tool=1.2"),
    ("update", "update --dry-run\nupdate tool"),
    ("show", "show tool\nshow automake.p5m --json"),
    ("why", "why bin/python\nwhy zlib"),
    ("run", "run tool=1.2 -- tool --version"),
    ("env", "env >> ~/.profile\nenv fish | source"),
    ("use", "use python 3.12\nuse node@22"),
    ("rollback", "rollback\nrollback 12"),
    ("gc", "gc\ngc --keep 0"),
    ("mediator", "mediator\nmediator -a python"),
    (
        "set-mediator",
        "set-mediator -V 3.11 python\nset-mediator -I vim vi",
    ),
    (
        "unset-mediator",
        "unset-mediator python\nunset-mediator -I vi",
    ),
    ("adopt", "adopt python\nadopt --undo python"),
    (
        "change-facet",
        "change-facet 'doc.*=false' l10n=de,fr\nchange-facet --package zlib devel=true",
    ),
    ("change-variant", "change-variant --package tool debug=true"),
    ("key", "key new vendor.key\nkey trust vendor.key.pub"),
    ("pack", "pack ./checkout --key vendor.key -o repo"),
    (
        "repo",
        "repo index repo --key vendor.key\nrepo add vendor https://example.org/repo --key \
         vendor.key.pub",
    ),
    (
        "plugin",
        "plugin new skeleton frob --from /opt/frob/bin/frob\nplugin test frob\nplugin add frob",
    ),
];

/// The parser, without the texts that only help needs.
pub fn bare_command() -> Command {
    Arguments::command()
}

/// A parser that knows only the command of that name, if there is one. The whole one would first
/// copy the global options into every command.
pub fn parser_for(name: &str) -> Command {
    let only = |named| GlobalOptions::augment_args(Command::new("sinew")).subcommand(named);
    if name == "require" {
        // Build scripts ask this one many times over, so it is spared even the list of the others.
        return only(require::Args::augment_args(Command::new("require")));
    }
    let mut whole = bare_command();
    let Some(named) = whole.find_subcommand_mut(name).map(std::mem::take) else {
        return whole;
    };
    // Freeing the rest would only take time.
    std::mem::forget(whole);
    only(named)
}

pub fn command() -> Command {
    let mut command = bare_command();
    let heading = *command.get_styles().get_header();
    let row = |name: &&str| {
        let about = command.find_subcommand(name).and_then(Command::get_about);
        [
            format!("  {name:<14}"),
            about.map(ToString::to_string).unwrap_or_default(),
        ]
    };
    let overview: String = GROUPS
        .iter()
        .map(|(title, names)| {
            format!(
                "{heading}{title}:{heading:#}\n{}\n",
                table(None, &[], names.iter().map(row))
            )
        })
        .collect();
    for (name, examples) in EXAMPLES {
        let text = format!(
            "{heading}Examples:{heading:#}\n  sinew {}",
            examples.replace('\n', "\n  sinew ")
        );
        command = if name.is_empty() {
            command.after_help(text)
        } else {
            command.mut_subcommand(name, |subcommand| subcommand.after_help(text))
        };
    }
    command.help_template(format!(
        "{{about}}\n\n{{usage-heading}} \
         {{usage}}\n\n{overview}{heading}Options:{heading:#}\n{{options}}{{after-help}}"
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Every argument and its values, with those of subcommands.
    fn values_in(matches: &clap::ArgMatches) -> Vec<String> {
        let describe = |id: &clap::Id| {
            let values = Vec::from_iter(matches.get_raw(id.as_str()).into_iter().flatten());
            format!("{id} {values:?}")
        };
        let mut values: Vec<String> = matches.ids().map(describe).collect();
        values.sort();
        if let Some((name, inner)) = matches.subcommand() {
            values.push(name.into());
            values.extend(values_in(inner));
        }
        values
    }

    #[test]
    fn every_command_is_in_a_group_and_every_example_parses() {
        let command = command();
        command.clone().debug_assert();
        for subcommand in command
            .get_subcommands()
            .filter(|subcommand| !subcommand.is_hide_set())
        {
            assert!(
                GROUPS
                    .iter()
                    .any(|(_, names)| names.contains(&subcommand.get_name())),
                "{subcommand}"
            );
        }
        for example in EXAMPLES
            .iter()
            .flat_map(|(_, examples)| examples.lines())
            .filter(|line| !line.starts_with("help"))
        {
            let words: Vec<String> = shlex::split(&format!("sinew {example}"))
                .unwrap()
                .into_iter()
                .take_while(|word| word != "|" && word != ">>")
                .collect();
            let by_whole = command.clone().try_get_matches_from(&words).unwrap();
            let parser = parser_for(&words[1]);
            assert_eq!(parser.get_subcommands().count(), 1);
            let by_one = parser.try_get_matches_from(&words);
            assert_eq!(values_in(&by_one.unwrap()), values_in(&by_whole));
        }
    }
}

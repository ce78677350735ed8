//! Whether an install rule can do without the usual folders being made for it. Making them, and
//! clearing them away again, is a large part of a small install.

use crate::install_rule::commands;
use crate::makefile::Makefile;
use layer_common::is_name_of_usual_folder;
use std::collections::HashSet;

/// Signs of a rule that is not all in sight, or that does not always run as it is written.
const OBSCURITIES: [&str; 7] = [
    "ifeq", "ifneq", "ifdef", "ifndef", ".if", "include ", "eval ",
];

/// Whether the target of a copy is one of the folders, or a file in one.
fn is_in(folders: &HashSet<String>, target: &str) -> bool {
    let (folder, name) = target.rsplit_once('/').unwrap_or_default();
    // A copy to one of the usual folders means a copy into it.
    let is_a_files_name = !name.contains('$') && !is_name_of_usual_folder(name);
    folders.contains(target) || (is_a_files_name && folders.contains(folder))
}

/// Whether one command is known to need no folder but those in `made`, to which it adds its own.
fn is_provided_for(command: &[String], made: &mut HashSet<String>) -> bool {
    let [program, arguments @ ..] = command else {
        return false;
    };
    let (options, paths): (Vec<&String>, Vec<&String>) =
        arguments.iter().partition(|word| word.starts_with('-'));
    let mut paths = paths.into_iter().map(|path| path.trim_end_matches('/'));
    // With `-t`, the last word is not where the files go.
    let names_target_first = options.iter().any(|option| option.contains('t'));
    let is_redirected = arguments.iter().any(|word| word.contains('>'));
    match program.as_str() {
        _ if names_target_first || is_redirected => false,
        "mkdir" if options == ["-p"] => {
            made.extend(paths.map(str::to_owned));
            true
        }
        "install" | "cp" | "ln" => paths.next_back().is_some_and(|target| is_in(made, target)),
        "chmod" => true,
        _ => false,
    }
}

/// True only of a plain rule that first makes every folder that it copies to.
pub fn install_makes_its_own(makefile: &Makefile, text: &str) -> bool {
    let Some(rule) = makefile.rules.get("install") else {
        return false;
    };
    if OBSCURITIES.iter().any(|sign| text.contains(sign)) {
        return false;
    }
    let own: Vec<Vec<String>> = rule.recipe.iter().flat_map(|line| commands(line)).collect();
    let mut made = HashSet::new();
    !own.is_empty()
        && own
            .iter()
            .all(|command| is_provided_for(command, &mut made))
        && others_only_build(makefile)
}

/// Whether no other rule but those that remove files could be part of an install.
fn others_only_build(makefile: &Makefile) -> bool {
    let is_outside = |word: &String| {
        word.trim_start_matches('>').starts_with(['/', '~']) || word.contains("DESTDIR")
    };
    let is_chore = |name: &str| ["install", "uninstall", ".PHONY"].contains(&name);
    let mut others = makefile.rules.iter().filter(|(name, _)| !is_chore(name));
    others.all(|(name, rule)| {
        let mut run = rule
            .recipe
            .iter()
            .flat_map(|line| commands(&makefile.expand(line)));
        let stays_inside = |command: Vec<String>| {
            !command.iter().any(is_outside) && !command[0].to_lowercase().contains("make")
        };
        !name.contains("install") && !is_outside(name) && run.all(stays_inside)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn makes_its_own(text: &str) -> bool {
        install_makes_its_own(&Makefile::parse(text, &|_| Vec::new()), text)
    }

    const PLAIN: &str = "PREFIX ?= /usr\nB = $(DESTDIR)$(PREFIX)/bin\ntool: tool.c\n\t$(CC) -o $@ $<\n\
                         install: tool\n\tmkdir -p $(B)\n\tinstall -m 755 tool $(B)/tool\n\tcp extra $(B)/\n";

    #[test]
    fn a_rule_that_makes_each_folder_first_needs_none() {
        assert!(makes_its_own(PLAIN));
    }

    #[test]
    fn any_doubt_gets_the_usual_folders() {
        for addition in [
            "\tcp tool.1 $(PREFIX)/share/man/man1\n",
            "\tcp tool.1 $(B)/../man/man1/tool.1\n",
            "\tcp tool $(B)/$(ELSEWHERE)\n",
            "\tinstall -t $(PREFIX)/sbin $(B)/tool\n",
            "\tcp tool $(B)/tool >$(PREFIX)/etc/log\n",
            "\tmkdir -p $(PREFIX)\n\tcp tool $(PREFIX)/sbin\n",
            "\t./finish.sh\n",
            "\t$(INSTALL) tool $(B)\n",
            "install: install-man\ninstall-man:\n\t./man.sh\n",
            "install: pages\npages:\n\tcp tool.1 $(PREFIX)/man/man1\n",
            "install: inner\ninner:\n\t$(MAKE) -C inner\n",
            "$(PREFIX)/lib/%: %\n\tcp $< $@\n",
            "ifdef X\nendif\n",
            "-include local.mk\n",
        ] {
            assert!(!makes_its_own(&format!("{PLAIN}{addition}")), "{addition}");
        }
        assert!(!makes_its_own("install:\n\tcp a $(B)\n\tmkdir -p $(B)\n"));
    }
}

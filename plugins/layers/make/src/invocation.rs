//! The goal and the variables that make is run with.

use crate::install_rule::{commands, lacks_inputs, program_of, reached};
use crate::makefile::Makefile;
use std::collections::HashSet;

/// What to build before installing, if the install rule may not build it itself.
pub fn build_goal<'m>(makefile: &'m Makefile, exists: &dyn Fn(&str) -> bool) -> Option<&'m str> {
    let default = makefile
        .raw_value(".DEFAULT_GOAL")
        .or(makefile.first_target.as_deref())
        .filter(|goal| makefile.has_rule(goal));
    let prerequisites = makefile
        .rules
        .get("install")
        .map_or(&[][..], |rule| &rule.prerequisites);
    let is_a_build = |goal: &&str| {
        let rule = &makefile.rules[*goal];
        let pages = rule
            .recipe
            .iter()
            .flat_map(|line| commands(&makefile.expand(line)))
            .any(|command| matches!(&*program_of(&command[0]), "less" | "more" | "man" | "pager"));
        let is_chore = |name: &str| {
            [
                "install",
                "uninstall",
                "help",
                "usage",
                "test",
                "check",
                "clean",
                "lint",
                "dist",
                "run",
            ]
            .contains(&name)
        };
        !pages && !is_chore(goal) && !rule.prerequisites.iter().any(|name| name == "install")
    };
    let all = Some("all").filter(|all| {
        makefile.has_rule(all)
            && (default == Some(all) || prerequisites.iter().any(|name| name == all))
    });
    // A goal that the project does not lead to is run only if nothing can be installed without it.
    let must_guess = !makefile.has_rule("install")
        || (prerequisites.is_empty() && lacks_inputs(makefile, exists));
    let fallbacks = ["all", "build"]
        .into_iter()
        .filter(|goal| makefile.has_rule(goal));
    all.into_iter()
        .chain(default)
        .chain(fallbacks.filter(|_| must_guess))
        .find(is_a_build)
}

/// The `NAME=VALUE` arguments that send an install to the prefix or the staging folder.
pub fn destinations(makefile: &Makefile, prefix: &str, stage: &str) -> Vec<String> {
    let mut used = HashSet::new();
    let mut by_compiler = HashSet::new();
    reached(makefile, &mut used);
    makefile.expand_noting("$(CC) $(CXX)", &mut by_compiler);
    // A default for DESTDIR shows that it is meant as the prefix itself, or as the folder for
    // programs.
    let stated = makefile
        .raw_value("DESTDIR")
        .filter(|value| value.starts_with('/'))
        .unwrap_or_default()
        .trim_end_matches('/');
    let mut arguments = vec![format!("DESTDIR={stage}{stated}")];
    // In some Makefiles PREFIX is the start of a cross compiler's name.
    let is_cross_prefix = by_compiler.contains("PREFIX")
        && makefile
            .raw_value("CC")
            .is_some_and(|compiler| !compiler.contains('/'));
    for name in ["PREFIX", "prefix"]
        .into_iter()
        .skip(is_cross_prefix.into())
    {
        // Where the default ends in a slash, the rules write `$(PREFIX)bin`.
        let has_slash = makefile
            .values(name)
            .any(|value| value.len() > 1 && value.ends_with('/'));
        arguments.push(format!(
            "{name}={prefix}{}",
            if has_slash { "/" } else { "" }
        ));
    }
    for name in makefile.variables.keys().filter(|name| {
        used.contains(*name) && !["DESTDIR", "PREFIX", "prefix"].contains(&name.as_str())
    }) {
        let roots = [
            "/usr/local",
            "/usr",
            "$(HOME)/.local",
            "${HOME}/.local",
            "~/.local",
        ];
        let rest = makefile
            .values(name)
            .find_map(|value| roots.iter().find_map(|root| value.strip_prefix(root)));
        let is_folder = |rest: &&str| {
            rest.is_empty()
                || (rest.starts_with('/')
                    && !rest.contains(' ')
                    && !["/bin/", "/sbin/"]
                        .iter()
                        .any(|bin| rest.len() > bin.len() && rest.starts_with(bin)))
        };
        let is_a_source = rest
            .is_some_and(|rest| rest.starts_with("/include") || rest.starts_with("/lib"))
            && !name.to_lowercase().contains("dir")
            && !name.contains("INSTALL");
        arguments.extend(
            rest.filter(is_folder)
                .filter(|_| !is_a_source)
                .map(|rest| format!("{name}={prefix}{rest}")),
        );
    }
    arguments
}

/// The targets whose recipes write the prefix into them.
pub fn made_for_a_prefix(makefile: &Makefile) -> Vec<&str> {
    let mut targets = Vec::new();
    for (target, rule) in &makefile.rules {
        let mut used = HashSet::new();
        for line in &rule.recipe {
            makefile.expand_noting(line, &mut used);
        }
        if used.contains("PREFIX") || used.contains("prefix") {
            targets.push(target.as_str());
        }
    }
    targets
}

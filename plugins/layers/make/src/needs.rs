//! What a Makefile seems to need. Whatever is under a condition, or has a way out, is left for
//! the build to find.

use crate::makefile::Makefile;
use layer_common::{compiler_needs, literal, paths_in, pkg_config_needs};
use sinew_sdk::layer::Need;

/// Parts of the C library, which come with the compiler.
const STANDARD: [&str; 8] = ["c", "m", "dl", "rt", "pthread", "util", "resolv", "stdc++"];

fn pkg_config_modules(value: &str) -> Vec<Need> {
    let calls = ["pkg-config ", "$(PKG_CONFIG) ", "pkgconf "]
        .into_iter()
        .flat_map(|program| value.split(program).skip(1));
    let calls = calls
        .filter_map(|call| call.split([')', '`']).next())
        .filter(|call| !call.contains(['|', '&', '>', '$', ';']));
    let calls = calls.filter(|call| call.contains("--libs") || call.contains("--cflags"));
    calls
        .flat_map(|call| {
            pkg_config_needs(
                &call
                    .split_whitespace()
                    .filter(|word| !word.starts_with('-'))
                    .collect::<Vec<_>>()
                    .join(" "),
            )
        })
        .collect()
}

/// The folders in which the default goal or the install rule runs make again.
pub fn subfolders(makefile: &Makefile) -> Vec<String> {
    let goals = makefile
        .first_target
        .iter()
        .map(String::as_str)
        .chain(["all", "install"]);
    let lines = goals
        .filter_map(|goal| makefile.rules.get(goal))
        .flat_map(|rule| &rule.recipe);
    let folder = |line: &String| {
        Some(
            makefile
                .expand(line)
                .split_once(" -C ")?
                .1
                .split_whitespace()
                .next()?
                .to_owned(),
        )
    };
    let mut folders: Vec<String> = lines.filter_map(folder).collect();
    folders.sort();
    folders.dedup();
    folders
}

pub fn of(makefile: &Makefile) -> Vec<Need> {
    let sources: Vec<String> = [".", "src"].into_iter().flat_map(paths_in).collect();
    let has = |endings: &[&str]| {
        sources
            .iter()
            .any(|path| endings.iter().any(|ending| path.ends_with(ending)))
    };
    let languages = [("c", has(&[".c"])), ("cpp", has(&[".cpp", ".cc", ".cxx"]))];
    let mut needs = Vec::new();
    needs.extend(compiler_needs(
        languages
            .into_iter()
            .filter(|(_, is_used)| *is_used)
            .map(|(language, _)| language),
    ));
    // A flag that is set again, or libraries from the project's own folders, would make these
    // guesses.
    let has_own_libraries = makefile
        .variables
        .values()
        .any(|value| value.contains("-L"));
    let flags = makefile.unconditional.iter().filter(|(name, value)| {
        [
            "LIBS", "LDLIBS", "LDFLAGS", "CFLAGS", "CXXFLAGS", "CPPFLAGS",
        ]
        .contains(&name.as_str())
            && makefile.variables[name].contains(value)
    });
    for (_, value) in flags {
        let value = makefile.expand(value);
        needs.extend(pkg_config_modules(&value));
        let libraries = value
            .split_whitespace()
            .filter_map(|word| literal(word.strip_prefix("-l")?))
            .filter(|name| !STANDARD.contains(name));
        needs.extend(
            libraries
                .filter(|_| !has_own_libraries && !value.contains("$("))
                .map(|name| Need::guess(format!("lib:lib{name}[devel]"))),
        );
    }
    needs
}

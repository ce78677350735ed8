//! What several built-in plugins share.

pub mod cargo;
pub mod client;
pub mod forge;
pub mod npm;
pub mod output;
pub mod python;
pub mod release;
pub mod syntax;

use sinew_sdk::layer::{BuildPlan, Command, Context, Need};
use sinew_sdk::{Error, Optional, Result, files};
use std::fmt::Display;
use std::str::FromStr;

pub const MAKE_INSTALL: &str = "make-install";
/// For a build with no install step. The host takes the programs that it made.
pub const BUILT_PROGRAMS: &str = "built-programs";
/// How far above a member its workspace is looked for.
const DEEPEST_MEMBER: usize = 6;

/// Rules often take these to exist already, as they do under /usr/local.
const USUAL_FOLDERS: &str =
    "bin sbin games lib include etc share/man/man1 share/man/man6 share/man/man8 man/man1 man/man6";
/// The paths are gathered for one `mkdir`, since a process for each outlasts a small build.
const MAKE_USUAL_FOLDERS: &str = r#"
for top in "$@"; do
    shift
    for folder in $usual; do
        set -- "$@" "$top/$folder"
    done
done
mkdir -p "$@""#;

/// Makes the usual folders in every place that an install rule may take for the prefix.
pub fn usual_folders(Context { prefix, stage, .. }: &Context) -> Command {
    let script = format!("usual='{USUAL_FOLDERS}'{MAKE_USUAL_FOLDERS}");
    Command::shell("preparing", &script).args([
        prefix.clone(),
        format!("{stage}{prefix}"),
        format!("{stage}/usr/local"),
        format!("{stage}/usr"),
        stage.clone(),
    ])
}

/// Whether [`usual_folders`] makes a folder of this name, at any depth.
pub fn is_name_of_usual_folder(name: &str) -> bool {
    let mut names = USUAL_FOLDERS.split([' ', '/']).chain(["usr", "local"]);
    names.any(|usual| usual == name)
}

/// Whether a Makefile has the directives of BSD make, which GNU make cannot read.
pub fn is_for_bsd(makefile: &str) -> bool {
    let mut directives = makefile
        .lines()
        .filter_map(|line| line.strip_prefix('.')?.split_whitespace().next());
    directives.any(|word| ["if", "ifdef", "ifndef", "include", "for"].contains(&word))
}

/// The project's folder, and those above it. They can be read only as far up as its workspace.
pub fn folders_upwards() -> impl Iterator<Item = String> {
    let above = (1..=DEEPEST_MEMBER).map(|depth| vec![".."; depth].join("/"));
    [".".to_owned()]
        .into_iter()
        .chain(above.take_while(|folder| files::is_folder(folder)))
}

/// The first quoted text on the first line that assigns to `key`, with `=` or `=>`.
pub fn assigned<'t>(text: &'t str, key: &str) -> Option<&'t str> {
    text.match_indices(key).find_map(|(at, _)| {
        let line_start = text[..at].rsplit('\n').next()?;
        let is_in_word = line_start.ends_with(|c: char| c.is_alphanumeric() || c == '_');
        if is_in_word || line_start.contains('#') {
            return None;
        }
        let rest = text[at + key.len()..].trim_start_matches(['\'', '"', ' ', '\t']);
        let value = rest.strip_prefix('=')?.trim_start_matches(['>', ' ', '\t']);
        let quote = value.chars().next().filter(|c| matches!(c, '\'' | '"'))?;
        value[1..].split(quote).next()
    })
}

/// A file's text, if it is there.
pub fn text_of(path: &str) -> Result<Option<String>> {
    Ok(if files::is_folder(path) {
        None
    } else {
        files::read_text(path).optional()?
    })
}

/// The paths of what is in a folder; none if it is not there.
pub fn paths_in(folder: &str) -> Vec<String> {
    let within = |name: String| {
        if folder == "." {
            name
        } else {
            format!("{folder}/{name}")
        }
    };
    files::list_folder(folder)
        .unwrap_or_default()
        .into_iter()
        .map(within)
        .collect()
}

fn fits(pattern: &str, name: &str) -> bool {
    let Some((start, pattern)) = pattern.split_once('*') else {
        return pattern == name;
    };
    let (middle, end) = pattern.rsplit_once('*').unwrap_or(("", pattern));
    let between = name
        .strip_prefix(start)
        .and_then(|rest| rest.strip_suffix(end));
    between
        .and_then(|rest| {
            middle
                .split('*')
                .try_fold(rest, |rest, piece| Some(rest.split_once(piece)?.1))
        })
        .is_some()
}

/// The paths that a pattern means. A `*` may stand in any of its parts; a part without one is taken
/// as it is.
pub fn matching(pattern: &str) -> Vec<String> {
    if !pattern.contains('*') {
        return vec![pattern.into()];
    }
    pattern
        .split('/')
        .filter(|part| !part.is_empty())
        .fold(vec![".".into()], |folders, part| {
            let within = |folder: &String| {
                if part.contains('*') {
                    paths_in(folder)
                        .into_iter()
                        .filter(|path| fits(part, files::name_of(path)))
                        .collect()
                } else {
                    vec![if folder == "." {
                        part.into()
                    } else {
                        format!("{folder}/{part}")
                    }]
                }
            };
            folders.iter().flat_map(within).collect()
        })
}

/// What a file parses to, or an empty one if it is not there.
pub fn parsed<T: FromStr<Err: Display>>(path: &str) -> Result<T> {
    text_of(path)?
        .unwrap_or_default()
        .parse()
        .map_err(|error| Error::new(format!("{path}: {error}")))
}

/// The loader's cache is root's, and the run path makes it needless.
pub fn without_ldconfig(plan: BuildPlan) -> BuildPlan {
    plan.write("bin/ldconfig", "#!/bin/sh\n")
}

/// A script that builds a distro's package, which has no business with sinew's prefix.
pub fn distro_build(title: &str, script: &str) -> Command {
    Command::shell(title, &format!("unset LD_RUN_PATH\n{script}"))
}

/// The top of the checkout, and the folders in which projects keep their packaging.
pub fn packaging_folders() -> Vec<String> {
    let tops = [
        "packaging",
        "contrib",
        "pkg",
        "package",
        "dist",
        "rpm",
        "arch",
        "archlinux",
    ]
    .into_iter()
    .filter(|top| files::is_folder(top));
    let nested = tops.flat_map(|top| {
        [top.to_owned()].into_iter().chain(
            paths_in(top)
                .into_iter()
                .filter(|path| files::is_folder(path)),
        )
    });
    [".".to_owned()].into_iter().chain(nested).collect()
}

/// Text that is a value in itself, and not something still to be worked out.
pub fn literal(text: &str) -> Option<&str> {
    let text = text.trim().trim_matches(['"', '\'']);
    Some(text).filter(|text| {
        !text.is_empty()
            && text
                .chars()
                .all(|c| c.is_alphanumeric() || "-_.+~".contains(c))
    })
}

/// `name>=1.2`, or just the name if `lowest` is not a plain release.
pub fn at_least(name: &str, lowest: Option<&str>) -> String {
    let is_release = |text: &&str| {
        text.split('.')
            .all(|part| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit()))
    };
    lowest
        .map(str::trim)
        .filter(is_release)
        .map_or(name.into(), |lowest| format!("{name}>={lowest}"))
}

/// The needs in a list such as `glib-2.0 >= 2.56 zlib`.
pub fn pkg_config_needs(list: &str) -> Vec<Need> {
    let spaced = list.replace(',', " ").replace(">=", " >= ");
    let words: Vec<&str> = spaced.split_whitespace().collect();
    let is_operator = |word: &str| word.starts_with(['<', '>', '=', '!']);
    let names = (0..words.len())
        .filter(|&at| !is_operator(words[at]) && (at == 0 || !is_operator(words[at - 1])));
    let need = |at: usize| {
        let lowest = words.get(at + 2).filter(|_| words[at + 1] == ">=").copied();
        let name = literal(words[at]).filter(|name| {
            name.is_ascii() && !name.starts_with(['-', '.']) && !name.contains('~')
        })?;
        Some(Need::guess(at_least(&format!("pc:{name}"), lowest)))
    };
    names.filter_map(need).collect()
}

/// The compilers for languages as build systems name them.
pub fn compiler_needs<'a>(languages: impl IntoIterator<Item = &'a str>) -> Vec<Need> {
    let compiler = |language: &str| match &*language.to_lowercase() {
        "c" => Some("cc"),
        "cpp" | "cxx" | "c++" => Some("c++"),
        "fortran" => Some("gfortran"),
        "vala" => Some("vala"),
        "rust" => Some("rustc"),
        _ => None,
    };
    languages
        .into_iter()
        .filter_map(compiler)
        .map(Need::guess)
        .collect()
}

/// The package's own libraries, then its dependencies'.
pub fn run_path(context: &Context) -> [String; 2] {
    ["lib", ".sinew/deps/lib"].map(|folder| format!("{}/{folder}", context.prefix))
}

/// Runs a program with `flags` added to the user's own LDFLAGS.
pub fn with_link_flags(title: &str, flags: &str) -> Command {
    Command::shell(
        title,
        r#"export LDFLAGS="${LDFLAGS:+$LDFLAGS }$1"; shift; exec "$@""#,
    )
    .args([flags])
}

#[cfg(test)]
#[path = "../../../tests/fuzz.rs"]
#[allow(dead_code, reason = "the host uses the rest")]
mod fuzz;

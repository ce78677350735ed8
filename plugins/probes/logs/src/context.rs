//! The clues that take several lines, or a look at the source.

use regex_lite::Regex;
use sinew_sdk::diagnosis::Clue;
use sinew_sdk::files;

/// How far before an error its failed checks may stand.
const NEAR: usize = 8;

fn group<'t>(pattern: &str, text: &'t str) -> Option<&'t str> {
    Some(Regex::new(pattern).ok()?.captures(text)?.get(1)?.as_str())
}

fn last_with(lines: &[String], signs: &[&str]) -> Option<usize> {
    lines
        .iter()
        .rposition(|line| signs.iter().any(|sign| line.contains(sign)))
}

/// What a check that failed was looking for.
fn sought_by(line: &str) -> Vec<String> {
    let forms: [(&str, &[&str]); 8] = [
        (
            r"^checking (?:for )?([\w./+-]+\.h\w*)(?: usability| presence)?\.\.\. no",
            &["header:@"],
        ),
        (
            r"^checking for \S+ in -l([\w.+-]+)\.\.\. no",
            &["lib:lib@[devel]"],
        ),
        (
            r"^checking for (?:perl module )?(\w+::[\w:]+).*\.\.\. no",
            &["perl:@"],
        ),
        (
            r"^checking for ([\w.+-]+)(?: >?= ?[\d.]+)?\.\.\. no",
            &["cmd:@", "pc:@"],
        ),
        (
            r"^(?:Run-time d|D)ependency ([\w.+-]+) .*found: NO",
            &["pc:@"],
        ),
        (r"^-- +(?:Package|No package) '([\w.+-]+)'", &["pc:@"]),
        (r"^-- Could NOT find ([\w+-]+)", &["cmake:@"]),
        (
            r#"^(?:-- Looking for (?:include file )?|Has header ")([\w./+-]+\.h\w*)(?: - not found|" : NO)"#,
            &["header:@"],
        ),
    ];
    let parts = |(pattern, templates): &(&str, &[&str])| {
        let name = group(pattern, line)?;
        Some(
            templates
                .iter()
                .map(|template| template.replace('@', name))
                .collect(),
        )
    };
    forms.iter().find_map(parts).unwrap_or_default()
}

/// An error in the project's own words follows the checks that it is about. Several in a row are
/// alternatives, and the last is the likeliest.
pub fn failed_checks(lines: &[String]) -> Option<Clue> {
    let signs = [
        "configure: error: ",
        "ERROR: Problem encountered",
        "ERROR: Assert",
        "downloading is disabled",
        "CMake Error at",
    ];
    let mut at = last_with(lines, &signs)?;
    let is_about_a_check = |line: &str| {
        !line.starts_with("CMake Error")
            || line.contains("(message)")
            || line.contains("required package")
    };
    if !is_about_a_check(&lines[at]) {
        return None;
    }
    while at > 0 && lines[at - 1].starts_with("configure: ") {
        at -= 1;
    }
    let is_check = |line: &&String| {
        line.starts_with("checking ")
            || line.starts_with("-- ")
            || line.contains(" found: ")
            || line.starts_with("Has header")
    };
    let checks = lines[at.saturating_sub(NEAR)..at]
        .iter()
        .rev()
        .filter(is_check);
    let failed: Vec<&String> = checks
        .take_while(|line| !sought_by(line).is_empty())
        .collect();
    Some(
        Clue::new(
            failed.iter().flat_map(|line| sought_by(line)),
            failed.first()?,
        )
        .unsure(),
    )
}

/// A script that is there and cannot be started lacks its interpreter.
fn interpreter(line: &str) -> Option<Clue> {
    let signs = [
        "required file not found",
        ": not found",
        ": No such file or directory",
    ];
    signs
        .iter()
        .any(|sign| line.ends_with(sign))
        .then_some(())?;
    let script = files::read_text(group(
        r"(?:^|: )((?:\./)?[\w.+-]+/[\w./+-]+|\./[\w.+-]+): ",
        line,
    )?)
    .ok()?;
    Some(Clue::new(
        [format!("cmd:{}", group(r"^#! ?\S*/([\w.+-]+)", &script)?)],
        line,
    ))
}

/// GCC names `ld` whichever linker it was asked for.
fn linker(lines: &[String]) -> Option<Clue> {
    let at = last_with(lines, &["cannot find 'ld'", "invalid linker name"])?;
    let asked = lines
        .iter()
        .rev()
        .filter(|line| line.contains("-fuse-ld="))
        .find_map(|line| group(r"-fuse-ld=(\w+)", line));
    Some(Clue::new(
        [asked.map_or("cmd:ld".into(), |name| format!("cmd:ld.{name}"))],
        &lines[at],
    ))
}

/// autoconf blames whichever macro it sees unexpanded, which may be one inside the missing one.
fn macros(lines: &[String]) -> Vec<Clue> {
    let Some(at) = last_with(
        lines,
        &["possibly undefined macro", "undefined or overquoted macro"],
    ) else {
        return Vec::new();
    };
    let source = files::read_text("configure.ac")
        .or_else(|_| files::read_text("configure.in"))
        .unwrap_or_default();
    let own: String = layer_common::paths_in("m4")
        .iter()
        .map(String::as_str)
        .chain(["acinclude.m4"])
        .filter_map(|path| files::read_text(path).ok())
        .collect();
    let code = source
        .lines()
        .filter(|line| !line.trim_start().starts_with(['#', 'd']));
    let words = code.flat_map(|line| line.split(|c: char| !c.is_ascii_alphanumeric() && c != '_'));
    let families = [
        "AX_",
        "PKG_CHECK",
        "PKG_PROG",
        "LT_INIT",
        "AC_PROG_LIBTOOL",
        "AM_GNU_",
        "AM_ICONV",
        "AM_PATH_",
        "AM_INIT",
        "GTK_DOC_CHECK",
        "IT_PROG",
        "XORG_",
        "GLIB_GSETTINGS",
        "GOBJECT_INTROSPECTION_",
    ];
    let is_foreign = |word: &&str| {
        families.iter().any(|family| word.starts_with(family))
            && !own.contains(*word)
            && !source.contains(&format!("DEFUN([{word}]"))
    };
    words
        .filter(is_foreign)
        .map(|name| Clue::new([format!("m4:{name}")], &lines[at]).unsure())
        .collect()
}

/// CMake names only the variable that a `find_library` or `find_path` left unset.
fn unset_variables(line: &str) -> Vec<Clue> {
    if !line.contains("set to NOTFOUND") {
        return Vec::new();
    }
    let lists = ["CMakeLists.txt", "src/CMakeLists.txt"]
        .map(|path| files::read_text(path).unwrap_or_default())
        .concat();
    let Ok(search) =
        Regex::new(r#"(?i)find_(library|path)\s*\(\s*(\w+)\s+(?:NAMES\s+)?"?([\w./+-]+)"#)
    else {
        return Vec::new();
    };
    let clue = |found: regex_lite::Captures| {
        let name = &found[3];
        let part = if found[1].eq_ignore_ascii_case("path") {
            format!("header:{name}")
        } else {
            format!("lib:lib{}[devel]", name.trim_start_matches("lib"))
        };
        Clue::new([part], line).unsure()
    };
    search
        .captures_iter(&lists)
        .filter(|found| line.contains(&found[2]))
        .map(clue)
        .collect()
}

/// A compiler stops at a file's first missing header, and the file shows which it would want next.
fn next_headers(line: &str) -> Vec<Clue> {
    let file = line
        .contains("fatal error: ")
        .then(|| files::read_text(line.split(':').next()?).ok())
        .flatten();
    let mut depth = 0usize;
    let mut clues = Vec::new();
    for directive in file
        .unwrap_or_default()
        .lines()
        .filter_map(|line| line.trim_start().strip_prefix('#'))
        .map(str::trim)
    {
        depth = (depth + usize::from(directive.starts_with("if")))
            .saturating_sub(directive.starts_with("endif").into());
        let name = directive
            .strip_prefix("include")
            .and_then(|rest| rest.trim().strip_prefix('<')?.split('>').next());
        clues.extend(
            name.filter(|_| depth == 0)
                .map(|name| Clue::new([format!("header:{name}")], "").unsure()),
        );
    }
    clues
}

/// One of CMake's modules may fail only because another, which it has just called, did.
fn inner_package(lines: &[String]) -> Option<Clue> {
    let is_modules_error =
        |line: &String| line.starts_with("CMake Error") && line.contains("Could NOT find");
    let above = &lines[lines.iter().position(is_modules_error)?.checked_sub(1)?];
    let name = group(r"^-- Could NOT find ([\w+-]+)", above)?;
    let lower = name.to_lowercase();
    Some(
        Clue::new(
            [
                format!("cmake:{name}"),
                format!("pc:{lower}"),
                format!("pc:lib{lower}"),
            ],
            above,
        )
        .unsure(),
    )
}

pub fn find(lines: &[String]) -> Vec<Clue> {
    let each = || lines.iter().map(String::as_str);
    let mut clues = macros(lines);
    clues.extend(linker(lines));
    clues.extend(inner_package(lines));
    clues.extend(each().filter_map(interpreter));
    clues.extend(each().flat_map(unset_variables));
    clues.extend(each().flat_map(next_headers));
    clues
}

//! That each module of the host uses only those that docs/contributing/architecture.md allows it, and that no
//! files import each other.

use crate::support::{checkout, snapshot};
use regex_lite::Regex;
use std::collections::{BTreeMap, BTreeSet};

/// Each source file by its module's path, such as `store::lease`, without its tests and comments.
fn sources() -> BTreeMap<String, String> {
    let comment = Regex::new(r"(?m)^\s*//.*$").unwrap();
    let mut sources = BTreeMap::new();
    for (path, text) in snapshot(&checkout("host/src")) {
        let Some(module) = path.strip_suffix("/mod.rs").or(path.strip_suffix(".rs")) else {
            continue;
        };
        let code = text
            .split("#[cfg(test)]")
            .next()
            .unwrap()
            .split("#![cfg(test)]")
            .next()
            .unwrap();
        sources.insert(
            module.replace('/', "::"),
            comment.replace_all(code, "").into_owned(),
        );
    }
    sources.retain(|module, _| !["main", "fuzz"].contains(&module.as_str()));
    sources
}

/// `a::{b, c::d}` as `a::b` and `a::c::d`.
fn expanded(tree: &str) -> Vec<String> {
    let innermost = Regex::new(r"([\w:]*)\{([^{}]*)\}").unwrap();
    let mut flat: String = tree.split_whitespace().collect();
    while innermost.is_match(&flat) {
        let spread = |group: &regex_lite::Captures| {
            let items = group[2].split(',').filter(|item| !item.is_empty());
            items
                .map(|item| format!("{}{item}", &group[1]))
                .collect::<Vec<_>>()
                .join(",")
        };
        flat = innermost.replace(&flat, spread).into_owned();
    }
    flat.split(',')
        .map(|path| path.trim_end_matches("::self").to_owned())
        .collect()
}

/// The file that defines what `path` means in `module`; `None` for another crate's item.
fn definer(sources: &BTreeMap<String, String>, module: &str, path: &str) -> Option<String> {
    let mut place: Vec<&str> = module.split("::").collect();
    for (at, segment) in path.split("::").enumerate() {
        let child = [&place[..], &[segment]].concat();
        match segment {
            "crate" => place.clear(),
            "super" => drop(place.pop()),
            _ if sources.contains_key(&child.join("::")) => place = child,
            _ if at == 0 => return None,
            item => {
                let file = place.join("::");
                let exports = Regex::new(r"(?m)^pub use ([^;]+);").unwrap();
                let mut exported = exports
                    .captures_iter(sources.get(&file)?)
                    .flat_map(|found| expanded(&found[1]));
                let export = exported.find(|export| export.ends_with(&format!("::{item}")));
                return export
                    .and_then(|export| definer(sources, &file, &export))
                    .or(Some(file));
            }
        }
    }
    Some(place.join("::"))
}

/// For each file, the files whose items it uses.
fn imports() -> BTreeMap<String, BTreeSet<String>> {
    let sources = sources();
    let statement = Regex::new(r"(?m)^\s*(pub\S* )?use ([^;]+);").unwrap();
    let inline = Regex::new(r"[^\w:]([a-z_]+(::\w+)+)").unwrap();
    let mut imports = BTreeMap::new();
    for (module, code) in &sources {
        let private = statement
            .captures_iter(code)
            .filter(|found| found.get(1).is_none());
        let mut paths: Vec<String> = private.flat_map(|found| expanded(&found[2])).collect();
        // A module that is imported whole may only re-export the item that is used.
        let whole = paths.clone();
        for found in inline.captures_iter(&statement.replace_all(code, "")) {
            let (first, rest) = found[1].split_once("::").unwrap();
            let imported = whole
                .iter()
                .find(|path| path.ends_with(&format!("::{first}")));
            paths.push(imported.map_or(found[1].into(), |path| format!("{path}::{rest}")));
        }
        let used = paths
            .iter()
            .filter_map(|path| definer(&sources, module, path));
        imports.insert(
            module.clone(),
            used.filter(|other| other != module).collect(),
        );
    }
    imports
}

/// A way from the last of `way` back to its first.
fn circle(
    edges: &BTreeMap<String, BTreeSet<String>>,
    way: &mut Vec<String>,
    seen: &mut BTreeSet<String>,
) -> bool {
    for next in edges.get(way.last().unwrap()).into_iter().flatten() {
        way.push(next.clone());
        if *next == way[0] || (seen.insert(next.clone()) && circle(edges, way, seen)) {
            return true;
        }
        way.pop();
    }
    false
}

fn circles(edges: &BTreeMap<String, BTreeSet<String>>) -> Vec<String> {
    let through = |start: &String| {
        let mut way = vec![start.clone()];
        circle(edges, &mut way, &mut BTreeSet::new()).then(|| way.join(" -> "))
    };
    edges.keys().filter_map(through).collect()
}

fn top_of(module: &str) -> String {
    module.split("::").next().unwrap().into()
}

#[test]
fn each_module_uses_only_those_below_it_or_beside_it() {
    let page = std::fs::read_to_string(checkout("docs/contributing/architecture.md")).unwrap();
    let table = page
        .split("## Modules")
        .nth(1)
        .unwrap()
        .split("\n## ")
        .next()
        .unwrap();
    let mut rows = BTreeMap::new();
    for (row, line) in table
        .lines()
        .filter(|line| line.starts_with("| `"))
        .enumerate()
    {
        let names = line
            .split('|')
            .nth(1)
            .unwrap()
            .split('`')
            .skip(1)
            .step_by(2);
        rows.extend(names.map(|name| (name.to_owned(), row)));
    }
    let mut uses: BTreeMap<String, BTreeSet<String>> = BTreeMap::new();
    for (file, used) in imports() {
        let own = top_of(&file);
        let others: BTreeSet<String> = used
            .iter()
            .map(|other| top_of(other))
            .filter(|other| *other != own)
            .collect();
        for other in &others {
            assert!(rows[other] >= rows[&own], "{file} uses {other}");
            assert!(
                own != "store" || !["net", "repo", "sandbox"].contains(&other.as_str()),
                "{file} uses {other}"
            );
        }
        uses.entry(own).or_default().extend(others);
    }
    assert!(uses.keys().eq(rows.keys()), "the table has {rows:?}");
    assert!(uses["installer"].contains("planner"), "{uses:?}");
    assert_eq!(circles(&uses), [""; 0]);
}

#[test]
fn no_files_import_each_other() {
    let mut imports = imports();
    assert!(
        imports["installer::run"].contains("store::transaction"),
        "re-exports are not followed"
    );
    assert_eq!(circles(&imports), [""; 0]);
    imports
        .get_mut("model::text")
        .unwrap()
        .insert("cli::start".into());
    assert!(!circles(&imports).is_empty());
}

#[test]
fn each_module_keeps_from_what_it_must_never_do() {
    let input_or_output =
        r"std::(fs|io|net|process|thread|env)\b|fs_err|wasmtime|rustix|libc::|SystemTime";
    let rules = [
        ("model decide", input_or_output),
        (
            "planner",
            r"\bdisk\b|\bConsole\b|\bReporter\b|\bClient\b|\bProber\b|std::(fs|process)|fs_err",
        ),
        ("store", r"\bConsole\b"),
        (
            "ops installer kit planner builder source probe plugin store repo",
            r"dry_run|signal_hook|print(ln)?!",
        ),
        ("ops installer planner builder store repo", "RefCell"),
    ];
    for (modules, pattern) in rules {
        let forbidden = Regex::new(pattern).unwrap();
        for (file, code) in sources()
            .iter()
            .filter(|(file, _)| modules.split(' ').any(|module| top_of(file) == module))
        {
            assert_eq!(
                forbidden.find(code).map(|found| found.as_str()),
                None,
                "in {file}"
            );
        }
    }
}

//! That each module of the host uses only those that docs/architecture.md allows it.

use crate::support::{checkout, snapshot};
use regex_lite::Regex;

/// Each source file of a module, without its tests.
fn sources(module: &str) -> Vec<(String, String)> {
    let top = checkout("host/src").join(module);
    let read = |path: String| {
        let text = std::fs::read_to_string(top.join(&path)).ok()?;
        Some((format!("{module}/{path}"), text.split("#[cfg(test)]").next()?.to_owned()))
    };
    let files: Vec<_> = snapshot(&top).into_keys().filter_map(read).collect();
    assert!(!files.is_empty(), "there is no module {module}");
    files
}

#[test]
fn each_module_keeps_to_its_row() {
    let page = std::fs::read_to_string(checkout("docs/architecture.md")).unwrap();
    let row = Regex::new(r"(?m)^\| `(\w+)` \|[^|]*\|([^|\n]*)\|$").unwrap();
    let rows: Vec<[&str; 2]> = row.captures_iter(&page).map(|row| row.extract().1).collect();
    let folders =
        std::fs::read_dir(checkout("host/src")).unwrap().filter(|item| item.as_ref().unwrap().path().is_dir());
    assert_eq!(rows.len(), folders.count());
    let used = Regex::new(r"crate::(\w+|\{)").unwrap();
    for [module, allowed] in rows {
        for (file, text) in sources(module) {
            for (_, [other]) in used.captures_iter(&text).map(|found| found.extract()) {
                let is_allowed = [module, "parallel"].contains(&other) || allowed.contains(&format!("`{other}`"));
                assert!(is_allowed, "{file} uses {other}");
            }
        }
    }
}

#[test]
fn the_model_and_the_decisions_do_no_input_or_output() {
    let outside = Regex::new(r"std::(fs|io|net|process|thread|env)\b|wasmtime|rustix|libc::|SystemTime").unwrap();
    for (file, text) in ["model", "decide"].into_iter().flat_map(sources) {
        assert_eq!(outside.find(&text).map(|found| found.as_str()), None, "in {file}");
    }
}

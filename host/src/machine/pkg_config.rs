//! pkg-config files, and the search for them and for headers.

use super::Look;
use crate::model::action::{parent, tidy_path};
use crate::model::order::Order;
use crate::model::requirement::Requirement;
use crate::model::text::distinct;
use std::collections::HashMap;

const LONGEST_VALUE: usize = 64 * 1024;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct PkgConfig {
    pub path: String,
    pub version: Option<String>,
    pub include_folders: Vec<String>,
    pub library_folders: Vec<String>,
    /// The modules that it requires, privately or not.
    pub requires: Vec<Requirement>,
    /// Those that pkg-config insists on, and that the file lacks.
    pub absent_fields: Vec<&'static str>,
}

/// From a list such as `glib-2.0 >= 2.50, zlib`.
fn required_modules(list: &str) -> Vec<Requirement> {
    let mut modules: Vec<String> = Vec::new();
    let operators = ['<', '>', '=', '!'];
    for word in list.split([' ', '\t', ',']).filter(|word| !word.is_empty()) {
        match modules.last_mut() {
            Some(last) if word.starts_with(operators) || last.ends_with(operators) => {
                last.push_str(word)
            }
            _ => modules.push(format!("pc:{word}")),
        }
    }
    modules
        .iter()
        .filter_map(|module| module.parse().ok())
        .collect()
}

fn expand(value: &str, variables: &HashMap<&str, String>) -> String {
    let mut expanded = String::new();
    let mut rest = value;
    while let Some((before, (name, after))) = rest
        .split_once("${")
        .and_then(|(before, inside)| Some((before, inside.split_once('}')?)))
    {
        expanded.push_str(before);
        expanded.extend(
            variables
                .get(name)
                .filter(|_| expanded.len() < LONGEST_VALUE)
                .map(String::as_str),
        );
        rest = after;
    }
    expanded + rest
}

impl PkgConfig {
    pub fn parse(text: &str, path: &str) -> Self {
        let text = text.replace("\\\n", "").replace("\\#", "\0");
        let mut variables = HashMap::from([("pcfiledir", parent(path).to_owned())]);
        let mut file = Self {
            path: path.into(),
            absent_fields: vec!["Name", "Description", "Version"],
            ..Self::default()
        };
        for line in text.lines().filter_map(|line| line.split('#').next()) {
            let Some(at) = line.find(['=', ':']) else {
                continue;
            };
            let key = line[..at].trim();
            let value = expand(line[at + 1..].trim(), &variables).replace('\0', "#");
            let is_variable = line[at..].starts_with('=');
            file.absent_fields
                .retain(|field| is_variable || !key.eq_ignore_ascii_case(field));
            if is_variable {
                variables.insert(key, value);
            } else if key.eq_ignore_ascii_case("version") {
                file.version = value.split_whitespace().next().map(str::to_owned);
            } else if key.eq_ignore_ascii_case("requires")
                || key.eq_ignore_ascii_case("requires.private")
            {
                file.requires.extend(required_modules(&value));
            } else if key.eq_ignore_ascii_case("libs") {
                let words = shlex::split(&value).unwrap_or_default();
                let folders = words.iter().filter_map(|word| word.strip_prefix("-L"));
                file.library_folders = folders
                    .filter(|folder| folder.starts_with('/'))
                    .map(tidy_path)
                    .collect();
            } else if key.eq_ignore_ascii_case("cflags") {
                let words = shlex::split(&value).unwrap_or_default();
                let separate = words
                    .windows(2)
                    .filter(|pair| pair[0] == "-I" || pair[0] == "-isystem")
                    .map(|pair| &*pair[1]);
                let folders = words
                    .iter()
                    .filter_map(|word| word.strip_prefix("-I"))
                    .chain(separate);
                file.include_folders = folders
                    .filter(|folder| folder.starts_with('/'))
                    .map(tidy_path)
                    .collect();
            }
        }
        file
    }
}

impl Look {
    pub fn pkg_config_at(&self, path: &str) -> Option<PkgConfig> {
        Some(PkgConfig::parse(&self.text(path)?, path))
    }

    pub fn usual_pkg_config_folders(&self) -> Vec<String> {
        let multiarch = format!("lib/{}", self.target().multiarch());
        let usual = ["/usr/local", "/usr"].map(|prefix| {
            [&*multiarch, "lib64", "lib", "share"].map(|part| format!("{prefix}/{part}/pkgconfig"))
        });
        let replaced = self.machine.search_path("PKG_CONFIG_LIBDIR");
        if replaced.is_empty() {
            usual.concat()
        } else {
            replaced
        }
    }

    pub fn find_pkg_config(&self, name: &str) -> Vec<PkgConfig> {
        let defaults = self.usual_pkg_config_folders();
        let folders = distinct(
            self.machine
                .search_path("PKG_CONFIG_PATH")
                .into_iter()
                .chain(defaults),
        );
        folders
            .iter()
            .filter(|_| !name.contains('/'))
            .filter_map(|folder| self.pkg_config_at(&format!("{folder}/{name}.pc")))
            .collect()
    }

    /// The first module that one which is here requires, at any depth, and that is absent or of
    /// another release.
    pub fn module_lacked_by(&self, name: &str) -> Option<Requirement> {
        let mut pending = self.find_pkg_config(name).into_iter().next()?.requires;
        let mut seen = std::collections::HashSet::new();
        while let Some(required) = pending.pop() {
            if !seen.insert(required.clone()) {
                continue;
            }
            let Some(file) = self.find_pkg_config(required.part()?.1).into_iter().next() else {
                return Some(required);
            };
            let release = file.version.unwrap_or_default();
            if !required
                .bounds
                .iter()
                .all(|bound| bound.admits(&release, "", Order::PkgConfig))
            {
                return Some(required);
            }
            pending.extend(file.requires);
        }
        None
    }

    pub fn find_headers(&self, name: &str) -> Vec<String> {
        let multiarch = self.target().multiarch();
        let stated = ["CPATH", "C_INCLUDE_PATH", "CPLUS_INCLUDE_PATH"]
            .into_iter()
            .flat_map(|variable| self.machine.search_path(variable));
        let usual = ["/usr/local/include", "/usr/include"]
            .into_iter()
            .flat_map(|folder| [format!("{folder}/{multiarch}"), folder.into()]);
        let compilers = [
            format!("lib*/gcc/{}*-linux*/*/include", self.target().arch()),
            "include/c++/*".into(),
        ]
        .into_iter()
        .flat_map(|pattern| self.expand("/usr", &pattern));
        let paths = distinct(stated.chain(usual).chain(compilers))
            .into_iter()
            .map(|folder| format!("{folder}/{name}"));
        paths
            .filter(|path| name.split('/').all(|part| part != "..") && self.is_file(path))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn expands_variables_and_survives_damage() {
        let text = "prefix=${pcfiledir}/up\nv = 1.2 # c\n\nName: x\nVersion: ${v}.3\nCflags: -DX \
                 -I${prefix}/inc \\\n \
                 -I \"/a b\"\n";
        let file = PkgConfig::parse(text, "/p/x.pc");
        assert_eq!(file.version.as_deref(), Some("1.2.3"));
        assert_eq!(file.include_folders, ["/p/up/inc", "/a b"]);
        let doubling = format!("a=x\n{}Version: ${{a}}", "a=${a}${a}\n".repeat(80));
        assert!(PkgConfig::parse(&doubling, "/x.pc").version.unwrap().len() <= 2 * LONGEST_VALUE);
        crate::fuzz::mutated_texts(&[text], |text| drop(PkgConfig::parse(text, "/x.pc")));
    }
}

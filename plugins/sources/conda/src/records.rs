//! Which files of an environment are the named package's own, by conda's records.

use layer_common::paths_in;
use miniserde::{Deserialize, json};
use sinew_sdk::{Error, Result, files};

const BUILT_AGAINST: [&str; 7] = [
    "bin/",
    "include/",
    "lib/pkgconfig/",
    "lib/cmake/",
    "share/pkgconfig/",
    "share/aclocal/",
    "share/cmake/",
];
const READ: [&str; 7] = [
    "sbin/",
    "share/man/",
    "share/info/",
    "share/doc/",
    "share/bash-completion/",
    "share/zsh/site-functions/",
    "share/fish/vendor_",
];

#[derive(Deserialize)]
pub struct Record {
    pub version: String,
    depends: Vec<String>,
    files: Vec<String>,
}

impl Record {
    pub fn of(folder: &str, package: &str) -> Result<Self> {
        // Each is NAME-VERSION-BUILD.json.
        let is_its = |path: &String| {
            files::name_of(path)
                .rsplitn(3, '-')
                .nth(2)
                .is_some_and(|name| name.eq_ignore_ascii_case(package))
        };
        let path = paths_in(&format!("{folder}/conda-meta"))
            .into_iter()
            .find(is_its);
        let path =
            path.ok_or_else(|| Error::new(format!("micromamba left no record of {package}")))?;
        json::from_str(&files::read_text(&path)?)
            .map_err(|_| Error::new(format!("{path} is not a package's record")))
    }

    fn own_files(&self, is_for_build: bool) -> Vec<String> {
        let is_library = |path: &str| {
            files::folder_of(path) == "lib" && (path.contains(".so") || path.ends_with(".a"))
        };
        let is_in =
            |path: &str, folders: &[&str]| folders.iter().any(|folder| path.starts_with(folder));
        let is_public = |path: &&String| {
            is_library(path) || is_in(path, &BUILT_AGAINST) || (!is_for_build && is_in(path, &READ))
        };
        // Such as `bin/.NAME-post-link.sh`, and the index of all manuals.
        let is_hidden =
            |path: &&String| files::name_of(path).starts_with('.') || *path == "share/info/dir";
        self.files
            .iter()
            .filter(is_public)
            .filter(|path| !is_hidden(path))
            .cloned()
            .collect()
    }

    /// Its commands, pages and development files. A package that has none only stands for those
    /// that it depends on.
    pub fn public(&self, folder: &str, is_for_build: bool) -> Vec<String> {
        let own = self.own_files(is_for_build);
        let is_empty = self
            .files
            .iter()
            .all(|path| path.starts_with("etc/") || path.starts_with("share/licenses/"));
        if !own.is_empty() || !is_empty {
            return own;
        }
        let names = self
            .depends
            .iter()
            .filter_map(|spec| spec.split([' ', '=', '<', '>']).next());
        let records = names
            .filter(|name| !["libgcc", "libstdcxx"].contains(&name.trim_end_matches("-ng")))
            .filter_map(|name| Self::of(folder, name).ok());
        records
            .flat_map(|record| record.own_files(is_for_build))
            .collect()
    }
}

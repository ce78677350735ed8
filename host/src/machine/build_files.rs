//! What CMake and autoconf find by name: packages' configuration files, and macros.

use super::Look;
use crate::model::action::parent;
use crate::model::finding::Found;
use crate::model::text::distinct;

/// Whether m4 source defines a macro.
fn defines(source: &str, name: &str) -> bool {
    let openings = ["DEFUN(", "DEFUN_ONCE(", "ALIAS(", "m4_define(", "m4_defun("];
    source.match_indices(name).any(|(at, _)| {
        let before = source[..at].trim_end_matches(['[', ' ', '\n']);
        let after = &source[at + name.len()..];
        after.starts_with([']', ',']) && openings.iter().any(|opening| before.ends_with(opening))
    })
}

fn package_version(version_file: &str) -> Option<String> {
    let (_, rest) = version_file.split_once("(PACKAGE_VERSION ")?;
    let version = rest.split(')').next()?.trim().trim_matches('"');
    version
        .starts_with(|c: char| c.is_ascii_digit())
        .then(|| version.into())
}

impl Look {
    /// Those of the programs on PATH, and the usual ones.
    fn prefixes(&self) -> Vec<String> {
        let on_path = self.machine.search_path("PATH");
        let around = on_path.iter().map(|folder| parent(folder).to_owned());
        distinct(around.chain(["/usr/local".into(), "/usr".into()]))
    }

    /// As `find_package` looks in its config mode.
    pub(super) fn find_cmake_packages(&self, name: &str) -> Vec<Found> {
        let lower = name.to_lowercase();
        let multiarch = format!("lib/{}", self.target().multiarch());
        let mut folders = Vec::new();
        for prefix in self
            .machine
            .search_path("CMAKE_PREFIX_PATH")
            .into_iter()
            .chain(self.prefixes())
        {
            folders.extend([format!("{prefix}/cmake"), prefix.clone()]);
            for part in [&*multiarch, "lib64", "lib", "share"] {
                for top in [format!("{prefix}/{part}/cmake"), format!("{prefix}/{part}")] {
                    for own in self
                        .list(&top)
                        .iter()
                        .filter(|own| own.to_lowercase().starts_with(&lower))
                    {
                        folders.extend([format!("{top}/{own}"), format!("{top}/{own}/cmake")]);
                    }
                }
            }
        }
        let spellings = [
            [
                format!("{name}Config.cmake"),
                format!("{name}ConfigVersion.cmake"),
            ],
            [
                format!("{lower}-config.cmake"),
                format!("{lower}-config-version.cmake"),
            ],
        ];
        let mut found: Vec<Found> = Vec::new();
        for folder in &folders {
            for [file, version_file] in &spellings {
                if let Some(path) = self.real_path(&format!("{folder}/{file}"))
                    && found.iter().all(|known| known.path != path)
                {
                    let version = self
                        .text(&format!("{folder}/{version_file}"))
                        .and_then(|text| package_version(&text));
                    found.push(Found {
                        version,
                        devel: true,
                        ..Found::at(&path, file)
                    });
                }
            }
        }
        found
    }

    /// The file that defines a macro, or that has its name.
    pub(super) fn find_macro(&self, name: &str) -> Option<String> {
        let mut folders = self.machine.search_path("ACLOCAL_PATH");
        for prefix in self.prefixes() {
            folders.extend(self.expand(&prefix, "share/aclocal*"));
            folders.extend(self.expand(&prefix, "share/autoconf*/autoconf"));
        }
        let mut files = folders
            .iter()
            .flat_map(|folder| self.expand(folder, "*.m4"));
        files.find(|file| {
            file.ends_with(&format!("/{name}.m4"))
                || self.text(file).is_some_and(|source| defines(&source, name))
        })
    }
}

//! Requirements that name a part itself, and so need no skeleton: `lib:`, `cmd:`, `pc:`,
//! `header:`, `cmake:` and `m4:`.

use super::{Library, Look};
use crate::model::action::{file_name, parent};
use crate::model::finding::{Findings, Found};

impl Look {
    /// `None` for another scheme.
    pub fn find_part(&self, scheme: &str, part: &str) -> Option<Findings> {
        let at = |path: String, evidence: &str| Found {
            path,
            evidence: evidence.into(),
            devel: true,
            ..Found::default()
        };
        let mut notes = Vec::new();
        let mut installs: Vec<Found> = match scheme {
            "lib" => self
                .libraries_named(part)
                .into_iter()
                .map(|library| self.describe(library))
                .collect(),
            "header" => self
                .find_headers(part)
                .into_iter()
                .map(|path| at(path, "the header"))
                .collect(),
            "cmake" => self.find_cmake_packages(part),
            "m4" => Vec::from_iter(self.find_macro(part).map(|path| at(path, "its definition"))),
            "pc" => (self.usable_modules(part, &mut notes).into_iter())
                .map(|file| Found {
                    version: file.version,
                    ..at(file.path.clone(), file_name(&file.path))
                })
                .collect(),
            "cmd" => {
                let mut programs = self.find_programs(&[part.into()], &[]);
                programs.retain(|program| {
                    let missing = self.interpreter_of(&program.path).err();
                    notes.extend(
                        missing
                            .iter()
                            .map(|name| format!("{} needs {name}, which is missing", program.path)),
                    );
                    missing.is_none()
                });
                programs
                    .into_iter()
                    .map(|program| at(program.path, "on PATH"))
                    .collect()
            }
            _ => return None,
        };
        for found in &mut installs {
            found.path = self.machine.shown(&found.path);
        }
        Some(Findings {
            installs,
            notes,
            failure: self.machine.blind_spot.get().cloned(),
        })
    }

    /// pkg-config calls a module absent when one that it requires is, or when its file is not whole.
    fn usable_modules(&self, name: &str, notes: &mut Vec<String>) -> Vec<super::PkgConfig> {
        let Some(lacking) = self.module_lacked_by(name) else {
            let mut files = self.find_pkg_config(name);
            for invalid in files.extract_if(.., |file| !file.absent_fields.is_empty()) {
                notes.push(format!(
                    "{} has no {}",
                    self.machine.shown(&invalid.path),
                    invalid.absent_fields.join(" or ")
                ));
            }
            return files;
        };
        notes.push(format!(
            "{name}.pc is here, and requires {lacking}, which is not"
        ));
        Vec::new()
    }

    /// `libfoo.so.1` is that soname; `libfoo` and `libfoo.so` are any.
    fn libraries_named(&self, name: &str) -> Vec<Library> {
        if name.contains(".so.") {
            return self.find_libraries(name);
        }
        let stem = name.trim_end_matches(".so");
        let mut libraries = self.find_linkable_libraries(&format!("{stem}.so.*"));
        for unversioned in self.find_linkable_libraries(&format!("{stem}.so")) {
            if libraries
                .iter()
                .all(|library| library.real_path != unversioned.real_path)
            {
                libraries.push(unversioned);
            }
        }
        libraries
    }

    /// A library's file name does not give its release, so that stays unknown.
    fn describe(&self, library: Library) -> Found {
        let (stem, abi) = library
            .soname
            .split_once(".so")
            .unwrap_or((&library.soname, ""));
        let links = ["", "/usr"].map(|top| format!("{top}{}/{stem}.so", parent(&library.path)));
        Found {
            interfaces: abi
                .strip_prefix('.')
                .map(str::to_owned)
                .into_iter()
                .collect(),
            devel: links
                .iter()
                .any(|link| self.link_target(link).as_ref() == Some(&library.real_path)),
            evidence: format!("soname {}", library.soname),
            path: library.path,
            ..Found::default()
        }
    }
}

//! Requirements that name a part itself, and so need no skeleton: `lib:`, `cmd:`, `pc:` and `header:`.

use super::{Library, Look};
use crate::model::action::{file_name, parent};
use crate::model::finding::{Findings, Found};

impl Look {
    /// `None` for another scheme.
    pub fn find_part(&self, scheme: &str, part: &str) -> Option<Findings> {
        let at =
            |path: String, evidence: &str| Found { path, evidence: evidence.into(), devel: true, ..Found::default() };
        let mut notes = Vec::new();
        let mut installs: Vec<Found> = match scheme {
            "lib" => self.libraries_named(part).into_iter().map(|library| self.describe(library)).collect(),
            "header" => self.find_headers(part).into_iter().map(|path| at(path, "the header")).collect(),
            "pc" => (self.find_pkg_config(part).into_iter())
                .map(|file| Found { version: file.version, ..at(file.path.clone(), file_name(&file.path)) })
                .collect(),
            "cmd" => {
                let mut programs = self.find_programs(&[part.into()], &[]);
                programs.retain(|program| {
                    let missing = self.interpreter_of(&program.path).err();
                    notes.extend(missing.iter().map(|name| format!("{} needs {name}, which is missing", program.path)));
                    missing.is_none()
                });
                programs.into_iter().map(|program| at(program.path, "on PATH")).collect()
            }
            _ => return None,
        };
        installs.iter_mut().for_each(|found| found.path = self.machine.shown(&found.path));
        Some(Findings { installs, notes, failure: None })
    }

    /// `libfoo.so.1` is that soname; `libfoo` and `libfoo.so` are any.
    fn libraries_named(&self, name: &str) -> Vec<Library> {
        if name.contains(".so.") {
            return self.find_libraries(name);
        }
        let stem = name.trim_end_matches(".so");
        let mut libraries = self.find_libraries(&format!("{stem}.so.*"));
        for unversioned in self.find_libraries(&format!("{stem}.so")) {
            if libraries.iter().all(|library| library.real_path != unversioned.real_path) {
                libraries.push(unversioned);
            }
        }
        libraries
    }

    /// A library's file name does not give its release, so that stays unknown.
    fn describe(&self, library: Library) -> Found {
        let (stem, abi) = library.soname.split_once(".so").unwrap_or((&library.soname, ""));
        let links = ["", "/usr"].map(|top| format!("{top}{}/{stem}.so", parent(&library.path)));
        Found {
            interfaces: abi.strip_prefix('.').map(str::to_owned).into_iter().collect(),
            devel: links.iter().any(|link| self.link_target(link).as_ref() == Some(&library.real_path)),
            evidence: format!("soname {}", library.soname),
            path: library.path,
            ..Found::default()
        }
    }
}

//! A skeleton's finders. What they find becomes readable.

use super::files::explain;
use crate::machine;
use crate::model::action::{file_name, parent, without_detours};
use crate::plugin::bindings::Answer;
use crate::plugin::bindings::machine::{DistroRecord, Host, Library, PkgConfig, Program};
use crate::plugin::bindings::types::AccessError;
use crate::plugin::guest::{Discovery, Guest};
use std::cell::OnceCell;

const MOST_STRINGS: usize = 64;
const LONGEST_STRING: usize = 256;

fn strings_in(data: &[u8], marker: &str) -> Vec<String> {
    let is_printable = |byte: &&u8| matches!(byte, b' '..=b'~');
    let string = |at: usize| {
        data[at..]
            .iter()
            .take(LONGEST_STRING)
            .take_while(is_printable)
            .map(|&byte| char::from(byte))
            .collect()
    };
    memchr::memmem::find_iter(data, marker.as_bytes())
        .take(MOST_STRINGS)
        .map(string)
        .collect()
}

fn to_guest(
    machine::PkgConfig {
        path,
        version,
        include_folders,
        ..
    }: machine::PkgConfig,
) -> PkgConfig {
    PkgConfig {
        path,
        version,
        include_folders,
    }
}

impl Guest {
    fn open_up(&mut self, file: &str, prefix: Option<&str>) {
        self.discoveries.push(Discovery {
            file: file.into(),
            prefix: prefix.map(str::to_owned),
            opened: OnceCell::new(),
        });
    }

    fn libraries(&mut self, pattern: &str) -> Vec<Library> {
        let convert = |library: machine::Library| {
            let machine::Library {
                path,
                real_path,
                soname,
                prefix,
                include_folders,
                pkg_config_folders,
            } = library;
            Library {
                path,
                real_path,
                soname,
                prefix,
                include_folders,
                pkg_config_folders,
            }
        };
        let libraries: Vec<Library> = self
            .look
            .find_linkable_libraries(pattern)
            .into_iter()
            .map(convert)
            .collect();
        for library in &libraries {
            self.open_up(&library.real_path, Some(&library.prefix));
            self.library_folders.push(parent(&library.path).into());
        }
        libraries
    }

    fn programs(&mut self, patterns: &[String]) -> Vec<Program> {
        let is_in_reach = |path: &&String| {
            let is_granted = |written: &String| {
                self.look
                    .expand_folder(written)
                    .iter()
                    .any(|folder| folder == parent(path))
            };
            path.starts_with('/')
                && (**path == self.printed_by_shim || self.grants.folders.iter().any(is_granted))
        };
        let mut found = self.look.find_programs(patterns, &self.grants.folders);
        found.extend(
            patterns
                .iter()
                .filter(is_in_reach)
                .filter_map(|path| self.look.program_at(path)),
        );
        for program in &found {
            self.open_up(&program.real_path, Some(&program.prefix));
        }
        self.programs.extend(found.iter().cloned());
        let convert = |machine::Program {
                           path,
                           real_path,
                           prefix,
                           is_shim,
                       }| Program {
            path,
            real_path,
            prefix,
            shim: is_shim,
        };
        found.into_iter().map(convert).collect()
    }

    fn linked_library(&self, path: &str) -> Answer<String> {
        let path = without_detours(path);
        if !(file_name(&path).ends_with(".so")
            && self
                .library_folders
                .iter()
                .any(|folder| folder == parent(&path)))
        {
            self.granted_path(&path)?;
        }
        self.look
            .link_target(&path)
            .ok_or_else(|| AccessError::NotFound(format!("{path} leads to no library")))
    }

    fn mapped(&self, path: &str) -> Answer<memmap2::Mmap> {
        crate::disk::map(&self.open(path)?).map_err(|error| explain(path, &error))
    }
}

impl Host for Guest {
    fn find_libraries(&mut self, pattern: String) -> Vec<Library> {
        self.answer("find-libraries", &pattern, |guest| {
            guest.libraries(&pattern)
        })
    }

    fn find_programs(&mut self, patterns: Vec<String>) -> Vec<Program> {
        self.answer("find-programs", &patterns, |guest| {
            guest.programs(&patterns)
        })
    }

    fn find_pkg_config(&mut self, name: String) -> Vec<PkgConfig> {
        self.answer("find-pkg-config", &name, |guest| {
            let files = guest.look.find_pkg_config(&name);
            for file in &files {
                let prefix = ["/lib/", "/lib64/", "/share/"]
                    .iter()
                    .find_map(|part| Some(file.path.rsplit_once(part)?.0));
                guest.open_up(&file.path, prefix);
            }
            files.into_iter().map(to_guest).collect()
        })
    }

    fn find_headers(&mut self, name: String) -> Vec<String> {
        self.answer("find-headers", &name, |guest| {
            let headers = guest.look.find_headers(&name);
            for header in &headers {
                guest.open_up(
                    header,
                    header.rsplit_once("/include/").map(|(prefix, _)| prefix),
                );
            }
            headers
        })
    }

    fn read_pkg_config(&mut self, path: String) -> Answer<PkgConfig> {
        self.answer_checked("read-pkg-config", &path, |guest| {
            let text = crate::model::text::decode(&guest.bytes(&path)?);
            Ok(to_guest(machine::PkgConfig::parse(
                &text,
                &without_detours(&path),
            )))
        })
    }

    fn link_target(&mut self, path: String) -> Answer<String> {
        self.answer_checked("link-target", &path, |guest| guest.linked_library(&path))
    }

    fn find_strings(&mut self, path: String, marker: String) -> Answer<Vec<String>> {
        self.answer_checked("find-strings", (&path, &marker), |guest| {
            Ok(strings_in(&guest.mapped(&path)?, &marker))
        })
    }

    fn symbol_versions(&mut self, path: String) -> Answer<Vec<String>> {
        self.answer_checked("symbol-versions", &path, |guest| {
            let elf = machine::elf::Elf::parse(&guest.mapped(&path)?);
            elf.map(|elf| elf.defined_versions)
                .ok_or_else(|| AccessError::Failed(format!("{path} is not an ELF file")))
        })
    }

    fn owner_of(&mut self, path: String) -> Answer<DistroRecord> {
        self.answer("owner-of", &path, |guest| {
            let owner = guest.look.owner_of(&guest.granted_path(&path)?.real);
            let unowned = || {
                AccessError::NotFound(format!("the distro has no record of a release for {path}"))
            };
            owner
                .map(|(name, release)| DistroRecord { name, release })
                .ok_or_else(unowned)
        })
    }
}

//! Tying what a build made to the very libraries and commands that it was built with.

use super::Job;
use super::needs::Supplies;
use super::search::Search;
use crate::decide::bindings::library_name;
use crate::disk::{self, walk};
use crate::machine::elf::{self, Elf};
use crate::machine::linkage::expand_run_path;
use crate::machine::{Look, Machine};
use crate::model::action::{self, file_name};
use crate::model::dependency::Dependency;
use crate::model::requirement::Requirement;
use crate::model::text;
use crate::store::dependencies_folder;
use anyhow::Result;
use std::collections::{BTreeMap, HashMap};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// These belong to the loader, and no other copy works with it.
const C_LIBRARY: [&str; 8] = [
    "ld-",
    "libc.",
    "libm.",
    "libdl.",
    "libpthread.",
    "librt.",
    "libutil.",
    "libresolv.",
];

#[derive(Default)]
pub struct Ties {
    pub requires: Vec<Dependency>,
    /// The links and copies that were put into `lib`, which stay out of the view.
    pub links: Vec<String>,
    pub has_indirect_libraries: bool,
}

pub struct Linker<'a> {
    job: &'a Job<'a>,
    /// Holds what was made.
    top: &'a Path,
    is_ready_made: bool,
    supplies: &'a Supplies,
    search: &'a Search,
    /// The machine as it is in a shell with no settings.
    plain: Look,
    /// The target of each link to be made, by soname.
    links: BTreeMap<String, String>,
    /// The compiler's own libraries that are to be copied in, by soname.
    copies: BTreeMap<String, PathBuf>,
    ties: Ties,
}

impl<'a> Linker<'a> {
    pub fn new(
        job: &'a Job,
        top: &'a Path,
        is_ready_made: bool,
        supplies: &'a Supplies,
        search: &'a Search,
    ) -> Self {
        let plain =
            Machine::with_search_paths(job.bare_machine.environment, &[("LD_LIBRARY_PATH", &[])])
                .look();
        Self {
            job,
            top,
            is_ready_made,
            supplies,
            search,
            plain,
            links: BTreeMap::new(),
            copies: BTreeMap::new(),
            ties: Ties::default(),
        }
    }

    pub fn tie(mut self) -> Result<Ties> {
        let items = walk::walk(self.top, |_| true)?;
        let libraries = items
            .iter()
            .filter(|item| !item.metadata.is_dir() && item.path.contains(".so"));
        let shipped: HashMap<&str, &str> = libraries
            .map(|item| (file_name(&item.path), &*item.path))
            .collect();
        for walk::Item { path, metadata } in &items {
            let file = disk::join(self.top, path);
            if action::parent(path) == "bin" {
                self.redirect_interpreter(&file)?;
            }
            if metadata.is_symlink() {
                self.note_commands(fs_err::read_link(&file)?.as_os_str().as_encoded_bytes());
            } else if metadata.is_file() {
                if !self.supplies.commands.is_empty()
                    && let Some(content) = disk::map_unless_bulky(&file)?
                {
                    elf::loaded_parts(&content)
                        .into_iter()
                        .for_each(|part| self.note_commands(part));
                }
                if (metadata.mode() & 0o111 != 0 || path.contains(".so"))
                    && let Some(elf) = Elf::read(&file)
                {
                    self.note_libraries(path, &elf, &shipped);
                }
            }
            if action::parent(path) == "bin" {
                self.note_interpreter(&text::from_os(&file));
            }
        }
        for (soname, target) in &self.links {
            let path = format!("lib/{soname}");
            let link = disk::place_within(self.top, &path)?;
            if !disk::is_taken(&link) {
                disk::link(text::to_os(target), &link)?;
                self.ties.links.push(path);
            }
        }
        for (soname, original) in &self.copies {
            let path = format!("lib/{soname}");
            let copy = disk::place_within(self.top, &path)?;
            if !disk::is_taken(&copy) {
                disk::with_parents(&copy, || fs_err::copy(original, &copy))?;
                self.ties.links.push(path);
            }
        }
        Ok(self.ties)
    }

    /// A script whose `#!` line names a path that this machine lacks gets the store's interpreter.
    fn redirect_interpreter(&mut self, command: &Path) -> Result<()> {
        let script = disk::places::resolved(command);
        let words = self
            .plain
            .interpreter_line(&text::from_os(&script))
            .unwrap_or_default();
        let Some(absent) = words
            .first()
            .filter(|path| path.starts_with('/') && !self.plain.is_file(path))
        else {
            return Ok(());
        };
        let name = file_name(absent);
        let is_own = Path::new(&text::to_os(absent)).starts_with(self.job.prefix);
        if is_own
            || !script.starts_with(self.top)
            || self.supplies.commands.get(name) != Some(&true)
        {
            return Ok(());
        }
        let content = fs_err::read(&script)?;
        let mode = fs_err::metadata(&script)?.mode();
        let bound = dependencies_folder(self.job.prefix).join("bin").join(name);
        let end =
            memchr::memmem::find(&content, absent.as_bytes()).map_or(0, |at| at + absent.len());
        disk::write_whole(
            &script,
            &[b"#!", bound.as_os_str().as_encoded_bytes(), &content[end..]].concat(),
            0o600,
        )?;
        self.require_command(name, name);
        disk::set_mode(&script, mode)
    }

    /// The compiler will be deleted, so what the machine cannot supply of its libraries is copied.
    fn copy_unless_supplied(&mut self, soname: &str, user: &Elf) {
        let Some(original) = self.supplies.runtime.get(soname) else {
            return;
        };
        let versions = || {
            user.needed_versions
                .iter()
                .filter(|(library, _)| library == soname)
        };
        let machines = self
            .plain
            .find_libraries(soname)
            .first()
            .and_then(|library| self.plain.elf(&library.real_path));
        if machines.is_some_and(|elf| {
            versions().all(|(_, version)| elf.defined_versions.contains(version))
        }) {
            return;
        }
        if self
            .copies
            .insert(soname.into(), original.clone())
            .is_none()
            && let Some(elf) = Elf::read(original)
        {
            for next in &elf.needed {
                self.copy_unless_supplied(next, &elf);
            }
        }
    }

    fn require(&mut self, dependency: Dependency) {
        if !self.ties.requires.contains(&dependency) {
            self.ties.requires.push(dependency);
        }
    }

    /// The package gets `program` under `name`.
    fn require_command(&mut self, program: &str, name: &str) {
        if let Ok(requirement) = format!("cmd:{program}").parse::<Requirement>() {
            self.require(Dependency {
                command: Some(name.into()),
                ..requirement.into()
            });
        }
    }

    /// A build finds commands in its bindings, and may write down where.
    fn note_commands(&mut self, bytes: &[u8]) {
        let folder = dependencies_folder(self.job.prefix)
            .join("bin/")
            .into_os_string()
            .into_encoded_bytes();
        for at in memchr::memmem::find_iter(bytes, &folder) {
            let rest = bytes[at + folder.len()..]
                .iter()
                .take_while(|byte| byte.is_ascii_alphanumeric() || b"-_.+".contains(byte));
            let name: String = rest.map(|&byte| char::from(byte)).collect();
            if self.supplies.commands.contains_key(&name) {
                self.require_command(&name, &name);
            }
        }
    }

    /// The view need not be on PATH, so an interpreter from the store must be bound.
    fn note_interpreter(&mut self, script: &str) {
        let words = self.plain.interpreter_line(script).unwrap_or_default();
        let name = words
            .iter()
            .skip(1)
            .find(|word| !word.starts_with('-') && !word.contains('='));
        let through_env = words.first().is_some_and(|first| file_name(first) == "env");
        let Some(name) =
            name.filter(|name| through_env && !self.top.join("bin").join(name).exists())
        else {
            return;
        };
        if self.supplies.commands.get(name) == Some(&true) {
            self.require_command(name, name);
        } else if self.is_ready_made
            && self.plain.on_path(name).is_none()
            && self.plain.on_path(&format!("{name}3")).is_some()
        {
            // Most machines have `python` only as `python3`. The layer has checked that it will do.
            self.require_command(&format!("{name}3"), name);
        }
    }

    /// Whether a file's own run path leads to a library, once the file is in its prefix.
    fn reaches(&self, place: &str, elf: &Elf, soname: &str) -> bool {
        let folders = elf
            .run_paths()
            .flat_map(|folder| expand_run_path(folder, place, elf.target.multiarch()));
        folders
            .map(|folder| action::without_detours(&format!("{folder}/{soname}")))
            .any(|path| {
                let path = std::path::PathBuf::from(text::to_os(&path));
                match path.strip_prefix(self.job.prefix) {
                    Ok(inside) => self.top.join(inside).exists(),
                    Err(_) => !path.starts_with(&self.job.places.home) && path.exists(),
                }
            })
    }

    fn note_libraries(&mut self, path: &str, elf: &Elf, shipped: &HashMap<&str, &str>) {
        let place = text::from_os(disk::join(self.job.prefix, path));
        for soname in elf.needed.iter().filter(|soname| !soname.contains('/')) {
            let stored = self.supplies.libraries.get(soname);
            if let Some(own) = shipped.get(&**soname) {
                if elf.is_program()
                    && library_name(own).is_none()
                    && !self.reaches(&place, elf, soname)
                {
                    self.links.insert(
                        soname.clone(),
                        action::relative_target(&format!("lib/{soname}"), own),
                    );
                }
            } else if !stored.is_some_and(|library| library.is_declared)
                && let Some(copy) = self.users_copy(soname, elf)
            {
                if !self.reaches(&place, elf, soname) {
                    self.borrow(soname, copy);
                }
            } else if let Some(library) = stored {
                self.require(library.dependency.clone());
            } else {
                self.copy_unless_supplied(soname, elf);
            }
        }
    }

    /// The copy in one of the user's own folders, if the loader would not take that one by itself.
    /// A package for other machines cannot count on it.
    fn users_copy(&self, soname: &str, user: &Elf) -> Option<String> {
        if self.job.options.is_reproducible
            || C_LIBRARY.iter().any(|start| soname.starts_with(start))
        {
            return None;
        }
        let find_in = |folders: &[String]| {
            let mut paths = folders.iter().map(|folder| format!("{folder}/{soname}"));
            paths.find(|path| {
                self.plain
                    .elf(path)
                    .is_some_and(|elf| elf.target == user.target)
            })
        };
        let usual = || {
            self.plain
                .find_libraries(soname)
                .into_iter()
                .next()
                .map(|library| library.real_path)
        };
        match find_in(&self.search.library_folders) {
            Some(copy) => (self.plain.real_path(&copy) != usual()).then_some(copy),
            None => find_in(&self.search.beside_commands).filter(|_| usual().is_none()),
        }
    }

    fn borrow(&mut self, soname: &str, copy: String) {
        let Some(elf) = self.plain.elf(&copy) else {
            return;
        };
        if self.links.insert(soname.into(), copy.clone()).is_some() {
            return;
        }
        for next in &elf.needed {
            if let Some(found) = self
                .users_copy(next, &elf)
                .filter(|_| !self.reaches(&copy, &elf, next))
            {
                self.ties.has_indirect_libraries = true;
                self.borrow(next, found);
            }
        }
    }
}

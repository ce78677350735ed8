//! Making a package of a folder that a solver has filled. Links at the prefix's top lead to what is
//! public of it.

use crate::decide::bindings::library_name;
use crate::decide::tagging;
use crate::disk::{self, walk};
use crate::machine::elf::Elf;
use crate::model::action::{self, RESERVED, file_name, parent};
use crate::model::package::{Identity, Manifest, Origin};
use crate::plugin::source::Environment;
use crate::source::{self, Draft};
use anyhow::{Result, ensure};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// The links that were made, by path in the prefix.
pub struct Facade {
    prefix: PathBuf,
    folder: String,
    pub public: Vec<String>,
    /// The libraries that the public ones load.
    private: Vec<String>,
    sonames: BTreeSet<String>,
    scripts: Vec<String>,
}

impl Facade {
    /// With `all_libraries`, a build may link against any library of the environment.
    pub fn make(prefix: &Path, environment: &Environment, all_libraries: bool) -> Result<Self> {
        action::check_path(&environment.folder)?;
        let top = disk::join(prefix, &environment.folder);
        ensure!(
            disk::places::resolved(&top) == top && top.is_dir(),
            "the steps left no folder {}",
            environment.folder
        );
        for other in disk::names_in(prefix)?
            .iter()
            .filter(|name| !action::is_under(&environment.folder, name) && *name != RESERVED)
        {
            disk::remove_tree(&disk::join(prefix, other))?;
        }
        let mut facade = Self {
            prefix: prefix.into(),
            folder: environment.folder.clone(),
            public: Vec::new(),
            private: Vec::new(),
            sonames: BTreeSet::new(),
            scripts: Vec::new(),
        };
        let mut loaded = environment.runtime.clone();
        for path in &environment.public {
            action::check_path(path)?;
            facade.expose(path, &mut loaded)?;
        }
        if all_libraries {
            let names = disk::names_in(&top.join("lib"))?.into_iter();
            let sonames = names
                .filter(|name| name.contains(".so."))
                .filter_map(|name| facade.elf(&format!("lib/{name}"))?.soname);
            loaded.extend(sonames.collect::<Vec<_>>());
        }
        while let Some(soname) = loaded.pop() {
            let path = format!("lib/{}", file_name(&soname));
            if let Some(elf) = facade.elf(&path)
                && facade.link(&path, &path)?
            {
                loaded.extend(elf.needed);
                facade.private.push(path);
            }
        }
        Ok(facade)
    }

    fn inner(&self, path: &str) -> PathBuf {
        disk::join(&disk::join(&self.prefix, &self.folder), path)
    }

    fn elf(&self, path: &str) -> Option<Elf> {
        Elf::read(&self.inner(path))
    }

    /// Gives whether the link is new.
    fn link(&self, at: &str, inner: &str) -> Result<bool> {
        let link = disk::place_within(&self.prefix, at)?;
        if disk::is_taken(&link) || !self.inner(inner).is_file() {
            return Ok(false);
        }
        disk::link(
            action::relative_target(at, &format!("{}/{inner}", self.folder)),
            &link,
        )?;
        Ok(true)
    }

    /// Adds to `loaded` what the file loads, if it is a library.
    fn expose(&mut self, path: &str, loaded: &mut Vec<String>) -> Result<()> {
        // Only `bin` is on PATH.
        let at = path
            .strip_prefix("sbin/")
            .map_or(path.into(), |name| format!("bin/{name}"));
        if !self.link(&at, path)? {
            return Ok(());
        }
        if parent(&at) == "bin" && disk::start_of(&self.inner(path), 2) == b"#!" {
            self.scripts.push(at.clone());
        }
        self.public.push(at);
        // The link library is often in another package than the file that it leads to.
        if let Some(elf) = library_name(path).and_then(|_| self.elf(path)) {
            loaded.extend(elf.needed);
            if let Some(soname) = elf
                .soname
                .filter(|soname| !soname.contains('/') && self.sonames.insert(soname.clone()))
            {
                self.expose(&format!("lib/{soname}"), loaded)?;
            }
        }
        Ok(())
    }

    /// Moves the files to `result`, from where the store takes them.
    pub fn into_draft(self, package: Identity, origin: Origin, result: &Path) -> Result<Draft> {
        disk::make_folders_writable(&self.prefix);
        for name in disk::names_in(&self.prefix)?
            .iter()
            .filter(|name| *name != RESERVED)
        {
            disk::rename(&disk::join(&self.prefix, name), &disk::join(result, name))?;
        }
        let mut draft = Draft::new(Manifest::new(package), origin);
        draft.sources.are_disposable = true;
        draft.add_tree(result, &walk::walk(result, |_| true)?)?;
        let manifest = &mut draft.manifest;
        for file in &mut manifest.files {
            file.mode &= 0o777;
        }
        manifest.private = [vec![self.folder.clone()], self.private].concat();
        manifest.package.provides.extend(
            self.sonames
                .iter()
                .filter_map(|soname| format!("lib:{soname}").parse().ok()),
        );
        // A build needs its tools whole, whatever the user's facets are.
        if !draft.origin.is_for_build() {
            tagging::tag_environment(manifest, &self.folder);
        }
        manifest.check()?;
        draft.provide_parts();
        draft.environment = Some(source::SolvedFolder {
            folder: self.folder,
            scripts: self.scripts,
        });
        Ok(draft)
    }
}

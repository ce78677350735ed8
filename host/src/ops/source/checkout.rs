//! A folder of sources, with its `sinew.toml` if it has one.

use super::{Opened, git};
use crate::decide::tagging;
use crate::disk::{self, walk};
use crate::machine::ARCH;
use crate::model::error::ensure_input;
use crate::model::name::{self, Name};
use crate::model::package::{Manifest, Origin, OriginKind};
use crate::model::project::{FILE_NAME, Payload, Project};
use crate::model::version::Version;
use crate::model::{limits, text};
use crate::ops::App;
use crate::ops::contents::Draft;
use anyhow::Result;
use std::path::PathBuf;

pub struct Checkout {
    pub folder: PathBuf,
    pub project: Project,
    pub origin: Origin,
    /// What the folder or archive is called.
    title: String,
}

impl Checkout {
    pub fn read(folder: PathBuf, title: &str, origin: Origin) -> Result<Self> {
        ensure_input!(folder.is_dir(), "there is no folder {}", folder.display());
        let file = folder.join(FILE_NAME);
        let read = || Project::parse(&disk::read_input(&file, limits::WRITTEN_FILE_BYTES)?, &text::from_os(&file));
        let project = if disk::is_taken(&file) { read()? } else { Project::default() };
        Ok(Self { folder, project, origin, title: title.into() })
    }

    /// A ready-made payload needs no build, and so is a draft at once.
    pub(super) fn open(app: &App, folder: PathBuf, title: &str, origin: Origin) -> Result<Opened> {
        let mut checkout = Self::read(folder, title, origin)?;
        let (top, items) = match &checkout.project.package.payload {
            Payload::Built => (checkout.folder.clone(), checkout.listing(app)?),
            Payload::Nothing => (checkout.folder.clone(), Vec::new()),
            Payload::Folder(payload) => {
                let top = disk::places::resolved(&disk::join(&checkout.folder, payload));
                ensure_input!(
                    top.is_dir() && top.starts_with(&checkout.folder),
                    "{FILE_NAME}: the payload `{payload}` is not a folder in {}",
                    checkout.folder.display()
                );
                let items = walk::walk(&top, |path| !(payload.is_empty() && [FILE_NAME, ".git"].contains(&path)))?;
                (top, items)
            }
        };
        if checkout.origin.kind == OriginKind::Folder {
            let tracked: Vec<&walk::Item> =
                items.iter().filter(|item| !crate::model::action::is_under(&item.path, ".git")).collect();
            let project = disk::hash_file(&checkout.folder.join(FILE_NAME)).unwrap_or_default().0;
            checkout.origin.fingerprint = text::sha256(walk::fingerprint(&tracked) + &project);
        }
        if checkout.project.package.payload == Payload::Built {
            return Ok(Opened::Checkout(checkout.into()));
        }
        let mut draft = Draft::new(checkout.outline(None, None), checkout.origin.clone(), false);
        draft.add_tree(&top, &items)?;
        checkout.complete(app, &mut draft).map(|()| Opened::Draft(draft.into()))
    }

    /// What a build gets a copy of: all but folders that mark themselves as caches, and sinew's own.
    pub fn listing(&self, app: &App) -> Result<Vec<walk::Item>> {
        walk::walk(&self.folder, |path| {
            let real = disk::join(&self.folder, path);
            real != app.places.home
                && real != app.places.cache
                && (path.contains('/') || !real.join("CACHEDIR.TAG").exists())
        })
    }

    /// The package before its files are known. `sinew.toml` comes first, then the layers, the folder's name, and a git tag.
    pub fn outline(&self, name: Option<&str>, version: Option<&str>) -> Manifest {
        let (own_name, own_version) = name::split_release(&self.title);
        let stated = self.project.package.version.clone().or_else(|| Version::from_loose(version?));
        let version = stated.or(own_version).or_else(|| Version::from_loose(&git::latest_tag(&self.folder)?));
        self.project.outline(Name::from_loose(name.unwrap_or(own_name)), version.unwrap_or_else(Version::zero), ARCH)
    }

    /// Applies the project's rules to the files, and checks the result.
    pub fn complete(&self, app: &App, draft: &mut Draft) -> Result<()> {
        let manifest = &mut draft.manifest;
        for pattern in tagging::apply_rules(manifest, &self.project.files)? {
            app.console.notice(&format!("{FILE_NAME}: `{pattern}` matches no file"));
        }
        tagging::tag_found_links(manifest);
        manifest.check()?;
        draft.provide_parts();
        Ok(())
    }
}

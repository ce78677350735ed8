//! A folder of sources, with its `sinew.toml` if it has one.

use super::history::History;
use super::secrets::{self, SecretFile};
use super::{Draft, git, workspace};
use crate::decide::tagging;
use crate::disk::places::{Places, resolved};
use crate::disk::{self, walk};
use crate::machine::ARCH;
use crate::model::console::Reporter;
use crate::model::environment::Environment;
use crate::model::error::ensure_input;
use crate::model::name::Name;
use crate::model::notice::Notice;
use crate::model::package::{Manifest, Origin, OriginKind};
use crate::model::plugin::Workspace;
use crate::model::project::{FILE_NAME, Payload, Project};
use crate::model::title::{Title, version_in};
use crate::model::version::Version;
use crate::model::{action, limits, text};
use anyhow::Result;
use std::path::{Path, PathBuf};

pub struct Checkout {
    /// The top of what is listed and copied.
    pub folder: PathBuf,
    /// Where in that the project is.
    pub subfolder: String,
    pub project: Project,
    pub origin: Origin,
    /// The layers that built the package which this is to succeed.
    pub earlier_layers: Vec<String>,
    /// Those that repositories offer, which the user may name though they are not here.
    pub layers_on_offer: Vec<String>,
    pub environment: &'static Environment,
    /// What the folder or archive is called.
    title: String,
    /// The payload's files, or else what a build gets a copy of.
    listing: Vec<walk::Item>,
    secrets: Vec<SecretFile>,
}

impl Checkout {
    /// Reads no more than its `sinew.toml`, and the files that would mark a workspace around it.
    pub fn read(
        environment: &'static Environment,
        mut folder: PathBuf,
        title: &str,
        mut origin: Origin,
        workspaces: &[Workspace],
    ) -> Result<Self> {
        ensure_input!(folder.is_dir(), "there is no folder {}", folder.display());
        let recipe = &origin.recipe;
        let subfolder = recipe.subfolder.as_deref().unwrap_or_default();
        let own = resolved(&disk::join(&folder, subfolder));
        ensure_input!(
            own.is_dir() && own.starts_with(&folder),
            "{} has no folder {subfolder}",
            origin.location
        );
        let mut project = Project::default();
        if let Some(file) = [&own, &folder]
            .map(|place| place.join(FILE_NAME))
            .iter()
            .find(|file| disk::is_taken(file))
        {
            project = Project::parse(
                &disk::read_input(file, limits::WRITTEN_FILE_BYTES)?,
                &text::from_os(file),
            )?;
        }
        let package = &mut project.package;
        package.name = recipe.name.clone().or(package.name.take());
        package.version = recipe.version.clone().or(package.version.take());
        if package.payload != Payload::Built {
            ensure_input!(
                recipe.commands.is_empty(),
                "{FILE_NAME} states its `payload`, so --bin has nothing to pick"
            );
            if own.join(FILE_NAME).exists() {
                folder.clone_from(&own);
            }
        } else if origin.kind == OriginKind::Folder {
            let home = environment.home_folder.as_deref().map(resolved);
            folder = workspace::top_of(&folder, workspaces, home.as_deref()).unwrap_or(folder);
        }
        let subfolder = text::from_os(own.strip_prefix(&folder)?);
        let earlier_layers = std::mem::take(&mut origin.layers);
        Ok(Self {
            folder,
            subfolder,
            project,
            origin,
            earlier_layers,
            layers_on_offer: Vec::new(),
            environment,
            title: title.into(),
            listing: Vec::new(),
            secrets: Vec::new(),
        })
    }

    /// What the project tells its readers, in lower case.
    pub fn documents(&self) -> String {
        let folder = disk::join(&self.folder, &self.subfolder);
        let is_document = |name: &&String| {
            ["readme", "install", "build"]
                .iter()
                .any(|start| name.to_ascii_lowercase().starts_with(start))
        };
        let names = disk::names_in(&folder).unwrap_or_default();
        let contents = names
            .iter()
            .filter(is_document)
            .filter_map(|name| disk::read_input(&disk::join(&folder, name), limits::MIB).ok());
        contents
            .map(|content| text::decode(&content).to_lowercase())
            .collect()
    }

    /// From `sinew.toml`, and then from the command line.
    pub fn options_for(&self, layer: &str) -> Vec<String> {
        let stated = self
            .project
            .layers
            .get(layer)
            .into_iter()
            .flat_map(|settings| settings.options.iter());
        let given = self
            .origin
            .recipe
            .options
            .iter()
            .filter(|(owner, _)| owner.is_empty() || owner == layer);
        stated
            .chain(given.map(|(_, option)| option))
            .cloned()
            .collect()
    }

    /// What a build gets a copy of.
    pub fn listing(&self) -> &[walk::Item] {
        &self.listing
    }

    /// The folder that the listing is relative to.
    fn top(&self) -> Result<PathBuf> {
        let Payload::Folder(payload) = &self.project.package.payload else {
            return Ok(self.folder.clone());
        };
        let top = resolved(&disk::join(&self.folder, payload));
        ensure_input!(
            top.is_dir() && top.starts_with(&self.folder),
            "{FILE_NAME}: the payload `{payload}` is not a folder in {}",
            self.folder.display()
        );
        Ok(top)
    }

    /// Lists all but its secrets, the folders that mark themselves as caches, and sinew's own.
    pub fn list_files(&mut self, places: &Places, reporter: &dyn Reporter) -> Result<()> {
        let top = self.top()?;
        let payload = &self.project.package.payload;
        let is_wanted = |path: &str| {
            let real = disk::join(&top, path);
            let is_left_out = match payload {
                Payload::Built => !path.contains('/') && real.join("CACHEDIR.TAG").exists(),
                Payload::Folder(folder) => folder.is_empty() && [FILE_NAME, ".git"].contains(&path),
                Payload::Nothing => true,
            };
            !is_left_out && real != places.home && real != places.cache
        };
        self.listing = walk::walk(&top, is_wanted)?;
        if self.origin.kind == OriginKind::Folder {
            let tracked: Vec<&walk::Item> = self
                .listing
                .iter()
                .filter(|item| !action::is_under(&item.path, ".git"))
                .collect();
            let project = disk::if_present(disk::hash_file(&self.folder.join(FILE_NAME)))?;
            let project = project.map(|file| file.sha256).unwrap_or_default();
            self.origin.fingerprint = text::sha256(walk::fingerprint(&tracked) + &project);
        }
        self.secrets = secrets::take_from(&top, &mut self.listing)?;
        for secret in &self.secrets {
            if secret.cleaned.is_none() || *payload != Payload::Built {
                reporter.notice(Notice::SecretLeftOut(secret.path.clone()));
            }
        }
        Ok(())
    }

    pub(super) fn into_draft(self, reporter: &dyn Reporter) -> Result<Draft> {
        let mut draft = Draft::new(self.outline(None, None), self.origin.clone());
        draft.add_tree(&self.top()?, &self.listing)?;
        self.complete(&mut draft, reporter)?;
        Ok(draft)
    }

    pub fn copy_to(&self, folder: &Path) -> Result<()> {
        walk::copy_items(&self.folder, &self.listing, folder)?;
        if let Some(history) =
            History::of(&self.folder).filter(|history| history.is_linked_to(&self.folder))
        {
            history.copy_into(folder)?;
        }
        for SecretFile { path, cleaned, .. } in &self.secrets {
            if let Some(cleaned) = cleaned {
                disk::write_whole(&disk::join(folder, path), cleaned.as_bytes(), 0o644)?;
            }
        }
        Ok(())
    }

    /// What its code must not read, besides home folders: its own secrets, and sinew's records and
    /// other projects' caches.
    pub fn hidden(&self, places: &Places) -> Vec<PathBuf> {
        let own = self.secrets.iter().map(|secret| secret.real.clone());
        own.chain([places.home.clone(), places.cache.clone()])
            .collect()
    }

    /// The package before its files are known. `sinew.toml` comes first, then the layers, the
    /// folder's name, and a git tag.
    pub fn outline(&self, name: Option<&str>, version: Option<&str>) -> Manifest {
        let title = Title::of(&self.title);
        let stated = self
            .project
            .package
            .version
            .clone()
            .or_else(|| version_in(version?));
        let version = stated
            .or(title.version)
            .or_else(|| version_in(&git::latest_tag(self.environment, &self.folder)?));
        self.project.outline(
            Name::from_loose(name.unwrap_or(title.name)),
            version.unwrap_or_else(Version::zero),
            ARCH,
        )
    }

    /// Applies the project's rules to the files, and checks the result.
    pub fn complete(&self, draft: &mut Draft, reporter: &dyn Reporter) -> Result<()> {
        let manifest = &mut draft.manifest;
        for pattern in tagging::apply_rules(manifest, &self.project.files)? {
            reporter.notice(Notice::PatternUnmatched(pattern.into()));
        }
        tagging::tag_found_links(manifest);
        manifest.check()?;
        draft.provide_parts();
        Ok(())
    }
}

//! Fetching and unpacking a source, as far as is needed to know what it is.

use super::argument::FILE_ENDINGS;
use super::{Checkout, Draft, Remote, git, p5m};
use crate::decide::ready;
use crate::disk::archive::{self, Unpacked};
use crate::disk::{self, places::Places};
use crate::model::console::Reporter;
use crate::model::environment::Environment;
use crate::model::error::{bad_input, ensure_input};
use crate::model::failure::Failure;
use crate::model::name::Name;
use crate::model::notice::Task;
use crate::model::package::{Origin, OriginKind, Recipe};
use crate::model::plugin::Workspace;
use crate::model::project::Payload;
use crate::model::requirement::Requirement;
use crate::model::sourcing::{Published, SourceRequest};
use crate::model::title::Title;
use crate::model::{action, limits, text};
use crate::net::{Client, Expected};
use crate::repo::package_file::{self, PackageFile};
use crate::store::WorkDir;
use anyhow::{Result, ensure};
use std::path::{Path, PathBuf};

pub enum Opened {
    /// It must be built.
    Checkout(Box<Checkout>),
    Draft(Box<Draft>),
    Package(Box<PackageFile>, Box<Origin>),
    Order(Box<SourceOrder>),
}

/// Something to get from a source. Where the origin has a fingerprint, only that version will do.
#[derive(Clone)]
pub struct SourceOrder {
    pub origin: Origin,
    pub request: SourceRequest,
    /// Set once it has been looked up.
    pub located: Option<Located>,
    /// What it is to meet, if it was not asked for by its own name.
    pub sought: Vec<Requirement>,
}

/// A release, and the means to download its files.
#[derive(Clone)]
pub struct Located {
    pub release: Published,
    pub remote: Remote,
}

impl SourceOrder {
    pub fn new(request: SourceRequest, recipe: Recipe) -> Self {
        Self {
            origin: Origin::of_request(request.clone(), recipe),
            request,
            located: None,
            sought: Vec::new(),
        }
    }
}

impl Opened {
    pub fn origin(&self) -> &Origin {
        match self {
            Self::Checkout(checkout) => &checkout.origin,
            Self::Draft(draft) => &draft.origin,
            Self::Package(_, origin) => origin,
            Self::Order(order) => &order.origin,
        }
    }
}

pub struct Opener<'a> {
    pub environment: &'static Environment,
    pub places: &'a Places,
    pub client: &'a Client,
    pub work: &'a mut WorkDir,
    pub workspaces: &'a [Workspace],
    pub reporter: &'a dyn Reporter,
}

fn without_ending<'n>(name: &'n str, ending: &str) -> Option<&'n str> {
    let (stem, end) = name.split_at_checked(name.len().checked_sub(ending.len())?)?;
    end.eq_ignore_ascii_case(ending).then_some(stem)
}

fn without_endings(mut name: &str) -> &str {
    while let Some(stem) = FILE_ENDINGS
        .iter()
        .chain(&[".git"])
        .find_map(|ending| without_ending(name, ending))
    {
        name = stem;
    }
    name
}

impl Opener<'_> {
    pub fn open(&mut self, mut origin: Origin) -> Result<Opened> {
        if let Some(request) = origin.request.clone() {
            return Ok(Opened::Order(
                SourceOrder {
                    origin,
                    request,
                    located: None,
                    sought: Vec::new(),
                }
                .into(),
            ));
        }
        let location = origin.location.to_string();
        let name = action::file_name(
            location
                .split('?')
                .next()
                .unwrap_or_default()
                .trim_end_matches('/'),
        );
        match origin.kind {
            OriginKind::Folder => self.open_folder(origin.location.path(), name, origin),
            OriginKind::Git => {
                ensure!(
                    !self.client.is_offline || origin.location.path().exists(),
                    Failure::Offline(location.clone())
                );
                let folder = self.work.scratch("clone")?;
                let activity = self.reporter.start(Task::Clone {
                    location: location.clone(),
                });
                origin.fingerprint = git::clone(
                    self.environment,
                    &origin.location,
                    origin.recipe.git_ref.as_deref(),
                    &folder,
                )?;
                drop(activity);
                self.open_folder(folder, without_endings(name), origin)
            }
            _ => {
                let file = self.obtain(&mut origin)?;
                self.open_file(&file, name, origin)
            }
        }
    }

    /// A file at a path or URL, checked against the recipe's hash. Its hash becomes the
    /// fingerprint.
    fn obtain(&mut self, origin: &mut Origin) -> Result<PathBuf> {
        let location = &origin.location;
        let sha256 = origin.recipe.sha256.as_deref();
        if location.is_http() {
            let file = self.work.scratch("download")?.join("file");
            let activity = self.reporter.start(Task::Download {
                location: location.to_string(),
                bytes: None,
            });
            let expected = Expected {
                most_bytes: limits::UNPACKED_BYTES,
                sha256,
            };
            origin.fingerprint = self
                .client
                .download(location, &file, expected, &|bytes| activity.advance(bytes))?;
            return Ok(file);
        }
        let actual = disk::hash_file(&location.path())
            .map_err(|error| bad_input!("{error}"))?
            .sha256;
        if let Some(wanted) = sha256 {
            ensure!(
                wanted == actual,
                "the checksum of {location} is wrong: its sha256 hash is {actual}, not {wanted}"
            );
        }
        origin.fingerprint = actual;
        Ok(location.path())
    }

    pub fn open_file(&mut self, file: &Path, name: &str, mut origin: Origin) -> Result<Opened> {
        let location = origin.location.to_string();
        let stem = without_endings(name);
        let is_package =
            without_ending(name, ".package").is_some() || package_file::is_package(file);
        let is_p5m = without_ending(name, ".p5m").is_some();
        ensure_input!(
            !(is_package || is_p5m) || !origin.recipe.is_for_one_checkout(),
            "{location} states its own name and files, so --as, --bin and --subdir do not apply"
        );
        if is_package {
            origin.kind = OriginKind::Package;
            return Ok(Opened::Package(
                PackageFile::open(file, &location)?.into(),
                origin.into(),
            ));
        }
        if is_p5m {
            origin.kind = OriginKind::P5m;
            return Ok(Opened::Draft(
                p5m::draft(file, stem, origin, self.reporter)?.into(),
            ));
        }
        let top = self.work.scratch("archive")?;
        let program_title = ready::without_script_ending(stem);
        let command = Name::from_loose(Title::of(program_title).name);
        let folder = match archive::unpack(file, &location, &top, &command)? {
            Unpacked::Tree(folder) => folder,
            Unpacked::Program => {
                // Whatever `--bin` calls it, the one file is meant.
                for picked in &mut origin.recipe.commands {
                    picked.path = format!("bin/{command}");
                }
                return self.open_folder(top, program_title, origin);
            }
        };
        // The archive's own folder names the project, unless only the file's name has the version.
        let has_version = |title: &str| Title::of(title).version.is_some();
        let inner = folder
            .file_name()
            .filter(|_| folder != top)
            .map(text::from_os);
        let title = inner.filter(|inner| has_version(inner) || !has_version(stem));
        self.open_folder(folder, title.as_deref().unwrap_or(stem), origin)
    }

    /// A ready-made payload needs no build, and so is a draft at once.
    pub fn open_folder(&self, folder: PathBuf, title: &str, origin: Origin) -> Result<Opened> {
        let mut checkout =
            Checkout::read(self.environment, folder, title, origin, self.workspaces)?;
        checkout.list_files(self.places, self.reporter)?;
        if checkout.project.package.payload == Payload::Built {
            return Ok(Opened::Checkout(checkout.into()));
        }
        Ok(Opened::Draft(checkout.into_draft(self.reporter)?.into()))
    }
}

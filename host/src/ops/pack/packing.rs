//! From a source to a signed package file.

use super::dir::PackDir;
use super::portable;
use crate::builder::Survey;
use crate::decide::build_order::{Planned, build_order};
use crate::decide::judge::package_serves;
use crate::decide::soundness::foreseeable_errors;
use crate::disk;
use crate::installer::{Finder, Installer};
use crate::machine::ARCH;
use crate::model::console::Reporter;
use crate::model::error::{bad_input, ensure_input};
use crate::model::failure::Failure;
use crate::model::notice::{Notice, Task};
use crate::model::package::{Identity, Manifest, OriginKind, Recipe};
use crate::model::text;
use crate::ops::keys;
use crate::repo::key::SecretKey;
use crate::repo::package_file::{self, PackageFile};
use crate::repo::publish::Published;
use crate::repo::standalone;
use crate::source::{Argument, Draft, Opened};
use anyhow::{Result, bail};
use serde::Serialize;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

pub struct PackRequest {
    pub sources: Vec<String>,
    pub recipe: Recipe,
    pub key_file: PathBuf,
    pub output: PathBuf,
    pub is_standalone: bool,
}

#[derive(Clone, Serialize)]
pub struct Packed {
    pub name: String,
    pub version: String,
    pub publisher: String,
    pub path: String,
    pub standalone: Option<String>,
    pub requires: Vec<String>,
}

struct Packing<'r> {
    request: &'r PackRequest,
    key: &'r SecretKey,
    /// For a checkout, only an outline until it is built.
    draft: Draft,
    survey: Option<Survey>,
}

/// Each comes after those that it needs.
fn packings<'r>(
    installer: &mut Installer,
    request: &'r PackRequest,
    key: &'r SecretKey,
) -> Result<Vec<Packing<'r>>> {
    ensure_input!(
        request.sources.len() == 1 || !request.recipe.is_for_one_checkout(),
        "--as, --bin and --subdir are for one folder, archive or program at a time"
    );
    let prepared = request
        .sources
        .iter()
        .map(|source| Packing::prepare(installer, request, key, source));
    Ok(build_order(
        prepared.collect::<Result<_>>()?,
        Packing::standing,
    ))
}

pub fn preview(installer: &mut Installer, request: &PackRequest) -> Result<Vec<Packed>> {
    let key = keys::open_secret(&request.key_file, installer.console)?;
    let mut packed = Vec::new();
    for mut packing in packings(installer, request, &key)? {
        packing.finish(installer)?;
        packed.push(packing.summary());
    }
    Ok(packed)
}

pub fn write(installer: &mut Installer, request: &PackRequest) -> Result<Vec<Packed>> {
    let key = keys::open_secret(&request.key_file, installer.console)?;
    let mut waiting = packings(installer, request, &key)?;
    let mut packed = Vec::new();
    let has_builds = waiting.iter().any(|packing| packing.survey.is_some());
    while !waiting.is_empty() {
        let coming: Vec<Identity> = waiting
            .iter()
            .map(|one| one.draft.manifest.package.clone())
            .collect();
        let mut packing = waiting.remove(0);
        packing.write(installer, &coming)?;
        let package = &packing.draft.manifest.package;
        let mut needs = waiting.iter().flat_map(|other| other.standing().needs);
        if has_builds && needs.any(|dependency| package_serves(package, &dependency.need)) {
            installer.lend(PackageFile::open(
                &packing.file("package"),
                &package.to_string(),
            )?)?;
        }
        packed.push(packing.summary());
    }
    Ok(packed)
}

impl<'r> Packing<'r> {
    fn prepare(
        installer: &mut Installer,
        request: &'r PackRequest,
        key: &'r SecretKey,
        source: &str,
    ) -> Result<Self> {
        let Argument::Source(origin) = installer.classify(source, request.recipe.clone())? else {
            return Err(bad_input!("there is no file or folder {source}"));
        };
        let mut survey = None;
        let draft = match installer.open(*origin)? {
            Opened::Checkout(mut checkout) => {
                installer.finder.add_layers_for(&mut checkout)?;
                let survey = survey.insert(Survey::new(
                    *checkout,
                    &installer.finder.plugins,
                    installer.places,
                    false,
                    installer.console,
                )?);
                survey.rule_out_stateful();
                if survey.running().is_empty() {
                    bail!(survey.no_layer());
                }
                survey.check_required()?;
                Draft::new(survey.outline(), survey.checkout.origin.clone())
            }
            Opened::Order(order) => {
                return Err(bad_input!(
                    "{} cannot be packed; pack its source",
                    order.request
                ));
            }
            Opened::Draft(mut draft) => {
                if draft.origin.kind == OriginKind::Folder {
                    portable::undo_umask(&mut draft.manifest, installer.console);
                }
                *draft
            }
            Opened::Package(mut package, origin) => {
                package.manifest.skeletons.clear();
                Draft::unpack(*package, *origin, &installer.work.scratch("unpacked")?)?
            }
        };
        Ok(Self {
            request,
            key,
            draft,
            survey,
        })
    }

    fn standing(&self) -> Planned {
        let manifest = &self.draft.manifest;
        let ready_made = || Planned {
            package: manifest.package.clone(),
            needs: manifest.requires.clone(),
        };
        self.survey
            .as_ref()
            .map_or_else(ready_made, Survey::standing)
    }

    /// The hash under which the output folder's index lists this very file.
    fn published_hash(&self) -> Option<String> {
        let index = Published::at(&self.request.output).ok()?.index?;
        let file = self.file("package");
        let mut listed = index.packages.into_iter();
        let own = listed.find(|listed| disk::join(&self.request.output, &listed.url) == file)?;
        file.exists().then_some(own.sha256)
    }

    /// `coming` is its own package, and those of this command that are not packed yet.
    fn write(&mut self, installer: &mut Installer, coming: &[Identity]) -> Result<()> {
        let _holds_the_files = self.build(installer, coming)?;
        let skeletons = self.finish(installer)?;
        let manifest = &self.draft.manifest;
        let _activity = installer
            .console
            .start(Task::Compress((&manifest.package).into()));
        let published = self.published_hash();
        let file = match published {
            Some(_) => installer.work.scratch("again")?.join("package"),
            None => self.file("package"),
        };
        package_file::write(
            &file,
            manifest,
            &self.draft.sources.paths,
            &skeletons,
            self.key,
        )?;
        if let Some(hash) = published
            && disk::hash_file(&file)?.sha256 != hash
            && !differs_only_in_key(&self.file("package"), manifest)
        {
            bail!(Failure::VersionIsPublished {
                package: (&manifest.package).into(),
                folder: self.request.output.clone(),
            });
        }
        if self.request.is_standalone {
            standalone::write(&file, &self.file("run"))?;
        }
        Ok(())
    }

    fn build(&mut self, installer: &mut Installer, coming: &[Identity]) -> Result<Option<PackDir>> {
        let Some(survey) = &mut self.survey else {
            return Ok(None);
        };
        let package = self.draft.manifest.package.clone();
        let dir = PackDir::create(
            &survey.checkout.environment.temporary_folder,
            package.name.short(),
        )?;
        let prefix = dir.prefix();
        installer.options.build.is_reproducible = true;
        installer
            .options
            .build
            .secrets
            .push(disk::places::resolved(&self.request.key_file));
        self.draft = installer.build(survey, &prefix, &dir.work(), coming)?.draft;
        portable::relocate_references(
            &mut self.draft,
            &prefix,
            installer.store,
            &installer.built_against,
        )?;
        portable::note_placeholder(&mut self.draft, &prefix, installer.console)?;
        Ok(Some(dir))
    }

    /// Checks and completes the manifest, and gives the skeletons to bundle, by hash.
    fn finish(&mut self, installer: &mut Installer) -> Result<BTreeMap<String, Vec<u8>>> {
        let reporter = installer.console;
        portable::check_for_key(&self.draft, &self.request.key_file)?;
        portable::check_for_store_paths(&self.draft, installer.store)?;
        portable::mention_private_files(&self.draft.manifest, reporter);
        portable::mention_lack_of_policy(&self.draft.manifest.package, reporter);
        portable::label_by_files(&mut self.draft, reporter);
        portable::add_elf_needs(&mut self.draft, reporter);
        let manifest = &mut self.draft.manifest;
        manifest.package.publisher = self.key.public.token().into();
        manifest.check_portable()?;
        for error in foreseeable_errors(manifest, ARCH) {
            reporter.notice(Notice::ForeseeableError(error));
        }
        bundle_skeletons(installer.finder, manifest, reporter)
    }

    fn file(&self, ending: &str) -> PathBuf {
        let package = &self.draft.manifest.package;
        self.request.output.join(format!(
            "{}-{}-{}.{ending}",
            package.name.short(),
            package.version,
            package.arch
        ))
    }

    fn summary(&self) -> Packed {
        let Manifest {
            package, requires, ..
        } = &self.draft.manifest;
        Packed {
            name: package.name.to_string(),
            version: package.version.to_string(),
            publisher: package.publisher.to_string(),
            path: text::from_os(self.file("package")),
            standalone: self
                .request
                .is_standalone
                .then(|| text::from_os(self.file("run"))),
            requires: requires
                .iter()
                .map(|dependency| dependency.need.to_string())
                .collect(),
        }
    }
}

/// After a change of key, the file that was published under the old one still serves.
fn differs_only_in_key(published: &Path, new: &Manifest) -> bool {
    let Ok(PackageFile { mut manifest, .. }) = PackageFile::open(published, "") else {
        return false;
    };
    let old_publisher = std::mem::replace(
        &mut manifest.package.publisher,
        new.package.publisher.clone(),
    );
    old_publisher != new.package.publisher
        && serde_json::to_value(manifest).ok() == serde_json::to_value(new).ok()
}

fn bundle_skeletons(
    finder: &mut Finder,
    manifest: &mut Manifest,
    reporter: &dyn Reporter,
) -> Result<BTreeMap<String, Vec<u8>>> {
    let mut bundled = BTreeMap::new();
    let requirements = manifest
        .requires
        .iter()
        .flat_map(|dependency| dependency.need.requirements());
    for name in text::distinct(requirements.map(|requirement| requirement.name.to_string())) {
        let mut skeleton = finder.plugins.registry.skeleton(&name)?;
        if skeleton.is_none() && name.starts_with('@') {
            skeleton = finder.on_offer_as(&name)?.map(|addition| addition.plugin);
            if skeleton.is_none() {
                reporter.notice(Notice::SkeletonNotBundled(name));
            }
        }
        if let Some(skeleton) = skeleton
            && !manifest.skeletons.contains_key(&*skeleton.manifest.name)
        {
            manifest
                .skeletons
                .insert(skeleton.manifest.name.to_string(), skeleton.sha256.clone());
            bundled.insert(skeleton.sha256.clone(), skeleton.bytes.to_vec());
        }
    }
    Ok(bundled)
}

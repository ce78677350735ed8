//! `sinew pack`.

use super::build::Job;
use super::build::survey::Survey;
use super::contents::Draft;
use super::install::{BuildOptions, Request};
use super::session::Session;
use super::source::{self, Checkout, Named, Opened};
use super::{App, keys, skeletons};
use crate::decide::select;
use crate::disk::{self, Doing};
use crate::machine::ARCH;
use crate::model::dependency::Dependency;
use crate::model::error::bad_input;
use crate::model::package::{ANY_ARCH, Manifest};
use crate::model::text;
use crate::repo::relocate::{self, PADDED_LENGTH};
use crate::repo::{package_file, standalone};
use anyhow::{Result, ensure};
use serde::Serialize;
use std::collections::BTreeMap;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{Path, PathBuf};

#[derive(Serialize)]
#[serde(rename_all = "kebab-case")]
pub struct Packed {
    pub dry_run: bool,
    pub name: String,
    pub version: String,
    pub publisher: String,
    pub path: String,
    pub standalone: Option<String>,
    pub requires: Vec<String>,
}

/// A folder whose path is the same each time a user packs a package, since builds bake paths in.
struct Yard {
    folder: PathBuf,
    _held: std::fs::File,
}

impl Yard {
    fn new(name: &str) -> Result<Self> {
        let user = rustix::process::geteuid().as_raw();
        let top = disk::places::resolved(&std::env::temp_dir()).join(format!("sinew-pack-{user}"));
        let _ = std::fs::DirBuilder::new().mode(0o700).create(&top);
        let found = top.symlink_metadata().doing("create", &top)?;
        ensure!(
            found.is_dir() && found.uid() == user && found.mode() & 0o077 == 0,
            "{} is not a private folder of yours; remove it, or set TMPDIR",
            top.display()
        );
        let (folder, lock) = (top.join(format!("{name:.40}")), top.join(format!(".{name:.40}.lock")));
        let held = std::fs::File::create(&lock).and_then(|file| file.lock().map(|()| file)).doing("lock", &lock)?;
        disk::remove_tree(&folder).map(|()| Self { folder, _held: held })
    }

    fn prefix(&self) -> PathBuf {
        let start = self.folder.join("prefix");
        let padding = "_placeholder".chars().cycle().take(PADDED_LENGTH.saturating_sub(start.as_os_str().len()));
        text::to_os(&text::from_os(start).chars().chain(padding).collect::<String>()).into()
    }
}

impl Drop for Yard {
    fn drop(&mut self) {
        let _ = disk::remove_tree(&self.folder);
    }
}

fn build(session: &mut Session, checkout: &Checkout, options: &BuildOptions) -> Result<(Draft, Option<Yard>)> {
    let app = session.app;
    let mut survey = Survey::new(app, checkout, false)?;
    survey.rule_out_stateful();
    ensure!(!survey.running().is_empty(), survey.why_none_runs());
    let outline = survey.outline();
    if app.manner.dry_run {
        return Ok((Draft::new(outline, checkout.origin.clone(), true), None));
    }
    let yard = Yard::new(outline.package.name.short())?;
    let (prefix, options) = (yard.prefix(), &BuildOptions { is_reproducible: true, ..options.clone() });
    let mut draft =
        Job { checkout, options, prefix: &prefix, work: &yard.folder.join("work"), coming: &[outline.package] }
            .run(session, &mut survey)?;
    for (file, source) in draft.manifest.files.iter().zip(&draft.sources.paths) {
        if relocate::mentions(source, prefix.as_os_str().as_bytes())? {
            draft.manifest.placeholder = Some(text::from_os(&prefix));
        } else if file.path.ends_with(".gz") && relocate::hides(source, prefix.as_os_str().as_bytes()) {
            app.console.notice(&format!(
                "{} cannot be moved: it holds the prefix in compressed form, which will not be rewritten",
                file.path
            ));
        }
    }
    Ok((draft, Some(yard)))
}

fn add_elf_needs(app: &App, draft: &mut Draft) {
    let target = draft.elf_files().first().map(|(_, elf)| elf.target.arch());
    let (requirements, manifest) = (draft.elf_requirements(), &mut draft.manifest);
    let is_multi_arch = manifest.all_tags().any(|tags| tags.contains_key(select::ARCH));
    match target.filter(|_| !is_multi_arch) {
        Some(arch) if manifest.package.arch == ANY_ARCH => {
            app.console.notice(&format!("the package is for any architecture, but holds programs for {arch}"))
        }
        _ => {}
    }
    let new: Vec<Dependency> =
        requirements.into_iter().map(Dependency::from).filter(|one| !manifest.requires.contains(one)).collect();
    if !new.is_empty() {
        app.console.notice(&format!(
            "its ELF files add these requirements: {}",
            text::some_of(new.iter().map(|one| &one.need), 20)
        ));
    }
    manifest.requires.extend(new);
}

fn bundle_skeletons(app: &App, manifest: &mut Manifest) -> Result<BTreeMap<String, Vec<u8>>> {
    let mut bundled = BTreeMap::new();
    for name in text::distinct(
        manifest
            .requires
            .iter()
            .flat_map(|dependency| dependency.need.requirements())
            .map(|requirement| requirement.name.to_string()),
    ) {
        let from_repository =
            || Ok::<_, anyhow::Error>(skeletons::from_repository(app, &name)?.map(|(skeleton, _)| skeleton.into()));
        match app.registry.skeleton(&name)?.map_or_else(from_repository, |skeleton| Ok(Some(skeleton)))? {
            Some(skeleton) if manifest.skeletons.contains_key(&*skeleton.manifest.name) => {}
            Some(skeleton) => {
                manifest.skeletons.insert(skeleton.manifest.name.to_string(), skeleton.sha256.clone());
                bundled.insert(skeleton.sha256.clone(), skeleton.bytes.to_vec());
            }
            None if name.starts_with('@') => app.console.notice(&format!(
                "no skeleton here or in a repository is named {name}, so only a package can meet that requirement"
            )),
            None => {}
        }
    }
    Ok(bundled)
}

pub fn pack(app: &App, request: &Request, key: &Path, folder: &Path, is_standalone: bool) -> Result<Packed> {
    let (key, mut session) = (keys::open_secret(app, key)?, Session::new(app, request.preferences.clone())?);
    let written = request.arguments.first().map_or(".", String::as_str);
    let Named::Source(origin) = source::classify(written, request.recipe.clone())? else {
        return Err(bad_input!("there is no file or folder {written}"));
    };
    let (mut draft, _yard) = match source::open(&session, *origin)? {
        Opened::Checkout(checkout) => build(&mut session, &checkout, &request.build)?,
        Opened::Draft(draft) => (*draft, None),
        Opened::Package(package, origin) => {
            let paths = package.unpack(&session.lease()?.scratch("unpacked")?)?;
            let mut draft = Draft::new(Manifest { skeletons: BTreeMap::new(), ..package.manifest }, *origin, true);
            draft.sources.paths = paths;
            (draft, None)
        }
    };
    add_elf_needs(app, &mut draft);
    let manifest = &mut draft.manifest;
    manifest.package.publisher = key.public.token().into();
    manifest.check_portable()?;
    crate::decide::soundness::foreseeable_errors(manifest, ARCH)
        .iter()
        .for_each(|error| app.console.notice(&format!("warning: {error}")));
    let bundled = bundle_skeletons(app, manifest)?;
    let package = &manifest.package;
    let file = |ending| folder.join(format!("{}-{}-{}.{ending}", package.name.short(), package.version, package.arch));
    if !app.manner.dry_run {
        let _activity = app.console.activity(&format!("compressing {package}"), None);
        package_file::write(&file("package"), manifest, &draft.sources.paths, &bundled, &key)?;
        is_standalone.then(|| standalone::write(&file("package"), &file("run"))).transpose()?;
    }
    Ok(Packed {
        dry_run: app.manner.dry_run,
        name: package.name.to_string(),
        version: package.version.to_string(),
        publisher: package.publisher.to_string(),
        path: text::from_os(file("package")),
        standalone: is_standalone.then(|| text::from_os(file("run"))),
        requires: manifest.requires.iter().map(|dependency| dependency.need.to_string()).collect(),
    })
}

//! Making a package of a source's release: from one of its files, or by the source's own steps.

use super::Installer;
use super::look_up::{is_absence, outline_of};
use super::sources::Staged;
use crate::builder::{self, Facade, LayerBuild};
use crate::decide::asset::{self, Platform};

use crate::machine::ARCH;
use crate::model::action;
use crate::model::failure::{Failure, is_declined, is_interruption};
use crate::model::generation::PrefixId;
use crate::model::notice::Notice;
use crate::model::package::{Entry, Identity, LOCAL, Manifest, Origin, OriginKind, Recipe};
use crate::model::requirement::{Bound, Operator, Requirement};
use crate::model::sourcing::{Published, RemoteFile};
use crate::model::title::version_in;
use crate::model::version::Version;
use crate::planner::Given;
use crate::plugin::source::{Contents, SourceInstance};
use crate::probe::prefix::PrefixProbe;
use crate::source::{Draft, Located, Opened, SourceOrder};
use crate::store::{self, State, tools::TOOL};
use anyhow::{Error, Result, bail};
use std::rc::Rc;

/// How many of a release's files are tried before its source is built.
const MOST_TRIES: usize = 4;

/// Whether another of the release's files could fare better.
fn is_about_the_file(error: &Error) -> bool {
    let is_about_machine = error.chain().any(|cause| cause.is::<std::io::Error>());
    !is_about_machine && !is_interruption(error) && !is_declined(error)
}

/// Records where a package came from, so that `update` asks the same source.
fn credit(draft: &mut Draft, order: &SourceOrder) {
    let package = &mut draft.manifest.package;
    if package.publisher == LOCAL {
        package.publisher = (&*order.request.source).into();
    }
    let fingerprint = order
        .located
        .as_ref()
        .map_or(&package.version, |located| &located.release.version)
        .to_string();
    draft.origin = Origin {
        fingerprint,
        layers: std::mem::take(&mut draft.origin.layers),
        ..order.origin.clone()
    };
}

fn has_anything_to_link(manifest: &Manifest) -> bool {
    manifest
        .paths()
        .any(|(path, _)| !manifest.is_private(path) && path.contains('/'))
}

/// How much would be downloaded, if the likeliest file will do.
pub(super) fn size_of(release: &Published, platform: Platform) -> Option<u64> {
    let names: Vec<&str> = release.files.iter().map(|file| &*file.name).collect();
    let likeliest = asset::candidates(&names, &release.name, platform)
        .first()
        .copied();
    likeliest.map_or(release.size, |at| release.files[at].size)
}

impl Installer<'_> {
    pub(super) fn platform(&self) -> Platform<'static> {
        Platform {
            arch: ARCH,
            is_musl: self.finder.prober.machine.look().musl_loader().is_some(),
        }
    }
    /// Looks the release up, unless that has been done.
    fn locate(&mut self, order: &mut SourceOrder) -> Result<Located> {
        if let Some(located) = &order.located {
            return Ok(located.clone());
        }
        let mut request = order.request.clone();
        if let Ok(version) = order.origin.fingerprint.parse() {
            request.bounds = vec![Bound {
                operator: Operator::Exactly,
                version,
            }];
        }
        Ok(order.located.insert(self.look_up(&request)?).clone())
    }

    /// Stages the package, and gives it to the resolver.
    pub(super) fn stage_order(&mut self, mut order: SourceOrder, state: &State) -> Result<()> {
        let mut source = self.source_for(&order.request)?;
        if !source.client_chooses() {
            self.locate(&mut order)?;
        }
        match &order.located {
            Some(located) if located.release.has_files() => {
                return self.take_files(&order, located, state);
            }
            Some(located) => source.pin(&located.release.version),
            None if !order.origin.fingerprint.is_empty() => source.pin(&order.origin.fingerprint),
            None => {}
        }
        let staged = match self.run_client(&order, &source, state) {
            Ok(staged) => staged,
            Err(error) if is_interruption(&error) || is_declined(&error) => return Err(error),
            // A client has many ways to say that there is no such thing, and the look-up knows them.
            Err(error)
                if matches!(error.downcast_ref(), Some(Failure::StepFailed(_)))
                    && order.located.is_none() =>
            {
                let absence = self.locate(&mut order).err().filter(is_absence);
                return Err(absence.unwrap_or_else(|| {
                    Failure::SourceFailed {
                        request: order.request.to_string(),
                        source: error,
                    }
                    .into()
                }));
            }
            Err(source) => bail!(Failure::SourceFailed {
                request: order.request.to_string(),
                source
            }),
        };
        self.give_delivered(staged, &order, state)
    }

    fn give_delivered(
        &mut self,
        mut staged: Staged,
        order: &SourceOrder,
        state: &State,
    ) -> Result<()> {
        credit(&mut staged.draft, order);
        let manifest = &staged.draft.manifest;
        if !order.request.is_for_build && !has_anything_to_link(manifest) {
            bail!(Failure::NothingToLink((&manifest.package).into()));
        }
        self.stage_given(staged, state)?;
        // A name that was only guessed from a part counts once the part is found.
        let is_to_be_checked = order.sought.len() == 1
            && !order.request.is_for_build
            && !self.options.links_what_is_fetched;
        if let Some(given) = self.given.last().filter(|given| {
            is_to_be_checked && !self.has_part(&given.id, &given.entry, &order.sought[0])
        }) {
            bail!(Failure::DoesNotMeet {
                package: (&given.entry.manifest.package).into(),
                need: order.sought[0].to_string()
            });
        }
        Ok(())
    }

    pub(super) fn outline_order(&mut self, mut order: SourceOrder) -> Result<()> {
        let mut package = outline_of(&order.request);
        match self.locate(&mut order) {
            Ok(Located { release, .. }) => {
                package.name = release.name;
                package.version = release.version;
            }
            Err(error)
                if Failure::among(&error)
                    .any(|failure| matches!(failure, Failure::Unresolvable { .. }))
                    && self.can_fetch() =>
            {
                self.console.notice(Notice::ReleaseUnknown(error));
            }
            Err(error) => return Err(error),
        }
        let recipe = &order.origin.recipe;
        package.name = recipe.name.clone().unwrap_or(package.name);
        package.version = recipe.version.clone().unwrap_or(package.version);
        let id = store::new_id(&package)?;
        let entry = Rc::new(Entry::new(Manifest::new(package), order.origin));
        self.give(Given {
            is_outline: true,
            ..Given::new(id, entry)
        });
        Ok(())
    }

    /// A prefix by whose name a tool can be found again.
    fn reserve_for(&mut self, order: &SourceOrder) -> Result<PrefixId> {
        let release = order.located.as_ref().map(|located| &located.release);
        let name = order
            .origin
            .recipe
            .name
            .clone()
            .or(release.map(|release| release.name.clone()));
        let name = name.unwrap_or_else(|| order.request.likely_name());
        let label = match release {
            _ if order.request.is_for_build => TOOL,
            Some(release) => &release.version,
            None => &*order.request.source,
        };
        let id = store::labelled_id(name.short(), label)?;
        self.work.lease()?.reserve_prefix(&id)?;
        Ok(id)
    }

    /// The origin under which something that a source delivered is opened and built.
    fn origin_to_build(order: &SourceOrder, only_layer: Option<&str>) -> Origin {
        let release = order.located.as_ref().map(|located| &located.release);
        let own = &order.origin.recipe;
        let recipe = Recipe {
            name: own
                .name
                .clone()
                .or(release.map(|release| release.name.clone())),
            version: own
                .version
                .clone()
                .or(release.map(|release| release.version.clone())),
            only_layers: only_layer.map_or(own.only_layers.clone(), |layer| vec![layer.into()]),
            ..own.clone()
        };
        Origin {
            kind: OriginKind::Archive,
            location: order.origin.location.clone(),
            recipe,
            ..Origin::default()
        }
    }

    fn make_of(&mut self, opened: Opened, order: &SourceOrder, state: &State) -> Result<Staged> {
        let id = self.reserve_for(order)?;
        self.make_package(opened, id, state)
    }

    fn download(
        &mut self,
        order: &SourceOrder,
        located: &Located,
        file: &RemoteFile,
    ) -> Result<std::path::PathBuf> {
        let path = self.work.scratch("download")?.join("file");
        located.remote.download(
            &located.release,
            file,
            order.origin.recipe.sha256.as_deref(),
            &path,
            self.console,
        )?;
        Ok(path)
    }

    /// Fails, and gives nothing, unless the file's programs can start.
    fn take_program(
        &mut self,
        order: &SourceOrder,
        file: &RemoteFile,
        path: &std::path::Path,
        state: &State,
    ) -> Result<()> {
        let mut origin = Self::origin_to_build(order, Some("files"));
        let name = if file.name.ends_with(".package") {
            origin.recipe = order.origin.recipe.clone();
            &file.name
        } else {
            asset::command_name(action::file_name(&file.name))
        };
        let opened = self.with_opener(|opener| opener.open_file(path, name, origin))?;
        let staged = self.make_of(opened, order, state)?;
        let id = staged.id.clone();
        self.give_delivered(staged, order, state)?;
        let started = self.check_start(&id, state);
        // What the check has fetched comes first, since callers take the last for the order's own.
        let own: Vec<Given> = self.given.extract_if(.., |given| given.id == id).collect();
        started.map(|()| self.given.extend(own))
    }

    fn take_files(&mut self, order: &SourceOrder, located: &Located, state: &State) -> Result<()> {
        let release = &located.release;
        let names: Vec<&str> = release.files.iter().map(|file| &*file.name).collect();
        let platform = self.platform();
        let is_to_be_built = order
            .origin
            .recipe
            .only_layers
            .iter()
            .any(|layer| layer != "files");
        let mut last_failure = None;
        for at in asset::candidates(&names, &release.name, platform)
            .into_iter()
            .take(if is_to_be_built { 0 } else { MOST_TRIES })
        {
            if let Some((file, error)) = last_failure.take() {
                self.console.notice(Notice::FilePassedOver { file, error });
            }
            let file = &release.files[at];
            let path = self.download(order, located, file)?;
            match self.take_program(order, file, &path, state) {
                Err(error) if is_about_the_file(&error) => {
                    last_failure = Some((file.name.clone(), error))
                }
                outcome => return outcome,
            }
        }
        let own_archive = asset::source_archive(&names, &release.name).map(|at| &release.files[at]);
        let source_code = own_archive.or(release.source_code.as_ref());
        let Some(file) = source_code.filter(|_| !order.request.is_for_build) else {
            let files = names.iter().map(|&name| name.into()).collect();
            return Err(last_failure.map_or(
                Failure::NoFileFits {
                    package: release.release(),
                    files,
                }
                .into(),
                |(_, error)| error,
            ));
        };
        if let Some((file, error)) = last_failure {
            self.console.notice(Notice::FilePassedOver { file, error });
        }
        if !is_to_be_built {
            self.console
                .notice(Notice::BuildingSource(release.release()));
        }
        let path = self.download(order, located, file)?;
        let opened = self.with_opener(|opener| {
            opener.open_file(&path, &file.name, Self::origin_to_build(order, None))
        })?;
        let staged = self.make_of(opened, order, state)?;
        self.give_delivered(staged, order, state)
    }

    fn run_client(
        &mut self,
        order: &SourceOrder,
        source: &SourceInstance,
        state: &State,
    ) -> Result<Staged> {
        self.check_confinement()?;
        let id = self.reserve_for(order)?;
        let prefix = self.store.prefix(&id);
        let work = self.work.scratch("build")?;
        let checkout = self.empty_checkout(order.origin.clone())?;
        let job = self.job(&checkout, &prefix, &work);
        let outline = Identity {
            version: order
                .located
                .as_ref()
                .map_or(Version::zero(), |located| located.release.version.clone()),
            ..outline_of(&order.request)
        };
        let ran = self.run_until_supplied(&job, &source.plugin, &[], |registry| {
            LayerBuild::new(&job, &source.plugin, outline.clone(), registry, |context| {
                source.plan(&context)
            })
        })?;
        let draft = match source.inspect(&prefix)? {
            Contents::Installed => {
                let product = ran.into_product()?;
                builder::combine(&job, &[product], |name, version| {
                    checkout.outline(name, version.or(Some(&outline.version)))
                })?
            }
            Contents::Project => {
                let folder = self.work.scratch("project")?.join("source");
                ran.take_source(&folder)?;
                let opened = self.with_opener(|opener| {
                    opener.open_folder(folder, &outline.name, Self::origin_to_build(order, None))
                })?;
                super::build::empty_prefix(&prefix)?;
                return self.make_package(opened, id, state);
            }
            Contents::Environment(environment) => {
                let is_library = order.sought.iter().any(Requirement::is_built_against);
                let facade = Facade::make(
                    &prefix,
                    &environment,
                    is_library && order.request.is_for_build,
                )?;
                let version =
                    version_in(environment.version.rsplit('!').next().unwrap_or_default())
                        .map(|version| version.to_string());
                let mut package = checkout
                    .outline(Some(&environment.name), version.as_deref())
                    .package;
                let probe =
                    PrefixProbe::new(&self.finder.plugins, checkout.environment, &prefix, None);
                package.provides = probe.features(&package, &facade.public, &order.sought);
                facade.into_draft(package, order.origin.clone(), &work.join("result"))?
            }
        };
        super::build::empty_prefix(&prefix)?;
        Ok(Staged {
            id,
            draft,
            work: Some(work),
            failure: None,
        })
    }
}

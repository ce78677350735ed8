//! `sinew install`.

use super::App;
pub use super::build::BuildOptions;
use super::build::Job;
use super::build::survey::Survey;
use super::session::{Goal, Preferences, Root, Session};
use super::source::{self, Checkout, Named, Opened};
use super::transaction::Outcome;
use crate::decide::judge::package_serves;
use crate::decide::select::runs_on;
use crate::machine::ARCH;
use crate::model::generation::{Choices, PrefixId};
use crate::model::layer::LayerChoice;
use crate::model::package::{Entry, Identity, Origin, OriginKind, Recipe};
use crate::model::requirement::Requirement;
use crate::model::text;
use crate::repo::package_file::PackageFile;
use crate::repo::standalone;
pub use crate::repo::standalone::carries_package;
use anyhow::{Result, bail, ensure};

#[derive(Default)]
pub struct Request {
    pub arguments: Vec<String>,
    pub recipe: Recipe,
    pub preferences: Preferences,
    pub build: BuildOptions,
    pub no_link: bool,
    /// Whether lone packages' keys need no trust, because the user is already running their publisher's program.
    pub is_self_installing: bool,
}

/// Sources that have been built or unpacked, and wait in the session.
#[derive(Default)]
pub(super) struct Realised {
    /// In the order of the sources.
    pub ids: Vec<PrefixId>,
    pub layers: Vec<LayerChoice>,
}

fn check_wanted(package: &Identity, choices: &Choices) -> Result<()> {
    ensure!(runs_on(&package.arch, ARCH), "{package} is built for {}, and this machine is {ARCH}", package.arch);
    choices.block_on(package).map_or(Ok(()), |block| bail!("{package} is blocked; `sinew unblock {block}` lifts that"))
}

impl Session<'_> {
    /// A package given twice counts once, as its later copy.
    fn give(&mut self, id: &PrefixId) -> Result<()> {
        let (store, package) = (&self.app.store, self.app.store.entry(id)?.manifest.package.clone());
        self.given.retain(|other| {
            !store.entry(other).is_ok_and(|entry| entry.manifest.package.has_same_strong_name(&package))
        });
        self.given.push(id.clone());
        Ok(())
    }

    /// Ready-made packages go first, and each build after those of this command that it needs.
    pub(super) fn realise(&mut self, sources: Vec<Opened>, request: &Request) -> Result<Realised> {
        let (app, choices) = (self.app, self.app.state()?.generation.choices);
        let (mut ids, mut checkouts) = (Vec::new(), Vec::new());
        for (at, opened) in sources.into_iter().enumerate() {
            let (id, draft) = match opened {
                Opened::Checkout(checkout) => {
                    checkouts.push((at, checkout));
                    continue;
                }
                Opened::Draft(draft) => (
                    check_wanted(&draft.manifest.package, &choices)
                        .and_then(|()| self.allot(&draft.manifest.package))?,
                    *draft,
                ),
                Opened::Package(package, origin) => {
                    check_wanted(&package.manifest.package, &choices)?;
                    let needs_trust = !request.is_self_installing && !super::keys::is_a_repositorys(app, &package.key)?;
                    self.bundles.take(app, &package, needs_trust.then(|| super::keys::trusted(app)).as_ref())?;
                    let id = self.allot(&package.manifest.package)?;
                    (id.clone(), source::unpack_package(self, *package, *origin, &app.store.prefix(&id))?)
                }
            };
            self.stage(&id, draft, &choices.settings).and_then(|()| self.give(&id))?;
            ids.push((at, id));
        }
        let mut waiting = Vec::new();
        for (at, checkout) in &checkouts {
            let survey = Survey::new(app, checkout, request.preferences.system)?;
            ensure!(!survey.running().is_empty(), NoLayer(survey.why_none_runs(), survey.choices()));
            let package = survey.outline().package;
            check_wanted(&package, &choices)?;
            waiting.push((*at, &**checkout, survey, package));
        }
        let mut layers = Vec::new();
        while !waiting.is_empty() {
            let coming: Vec<Identity> = waiting.iter().map(|(.., package)| package.clone()).collect();
            let waits = |checkout: &Checkout, own: &Identity| {
                let mut needs =
                    checkout.project.package.build_requires.iter().chain(checkout.project.package.requires.iter());
                needs.any(|need| coming.iter().any(|other| other != own && package_serves(other, &need.need)))
            };
            let (at, checkout, mut survey, _) =
                waiting.remove(waiting.iter().position(|(_, checkout, _, own)| !waits(checkout, own)).unwrap_or(0));
            ids.push((at, self.build(checkout, &mut survey, &coming, &request.build, &choices)?));
            layers.extend(survey.choices());
        }
        ids.sort_by_key(|(at, _)| *at);
        Ok(Realised { ids: ids.into_iter().map(|(_, id)| id).collect(), layers })
    }

    fn build(
        &mut self,
        checkout: &Checkout,
        survey: &mut Survey,
        coming: &[Identity],
        options: &BuildOptions,
        choices: &Choices,
    ) -> Result<PrefixId> {
        let (app, outline) = (self.app, survey.outline());
        let id = self.allot(&outline.package)?;
        if app.manner.dry_run {
            let needs = survey.needs(app)?.into_iter().chain(checkout.project.package.build_requires.to_vec());
            let roots = needs
                .filter(|need| !coming.iter().any(|other| package_serves(other, &need.need)))
                .map(|need| Root::Need(need.need));
            if let Some(obstacle) = self.obstacle(&Goal { roots: roots.collect(), ..Goal::default() }, &app.state()?)? {
                app.console.notice(&format!("the build of {} could not start yet:\n{obstacle}", outline.package));
            }
            app.store.imagine(&id, Entry::new(outline, checkout.origin.clone()));
            self.unbuilt.insert(id.clone());
        } else {
            let (prefix, work) = (app.store.prefix(&id), self.lease()?.scratch("build")?);
            let draft = Job { checkout, options, prefix: &prefix, work: &work, coming }.run(self, survey)?;
            check_wanted(&draft.manifest.package, choices)?;
            self.stage(&id, draft, &choices.settings)?;
        }
        self.give(&id).map(|()| id)
    }
}

/// No layer can install a checkout: why, and each layer's status.
#[derive(Debug)]
pub struct NoLayer(pub String, pub Vec<LayerChoice>);

impl std::fmt::Display for NoLayer {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(&self.0)
    }
}

/// A bare name means a repository's package, even where a folder here happens to have that name too.
fn classify(app: &App, written: &str, recipe: &Recipe) -> Result<Named> {
    match (source::classify(written, recipe.clone())?, written.parse::<Requirement>()) {
        (Named::Source(origin), Ok(name))
            if origin.kind == OriginKind::Folder && !written.contains('/') && super::repos::offers(app, &name.name) =>
        {
            app.console.notice(&format!("taking {name} from a repository; write ./{written} for the folder"));
            Ok(Named::Requirement(name))
        }
        (named, _) => Ok(named),
    }
}

pub fn install(app: &App, request: &Request) -> Result<Outcome> {
    let named = request
        .arguments
        .iter()
        .map(|argument| classify(app, argument, &request.recipe))
        .collect::<Result<Vec<_>>>()?;
    let (session, mut requests, mut sources) =
        (Session::new(app, request.preferences.clone())?, Vec::new(), Vec::new());
    for one in named {
        match one {
            Named::Requirement(requirement) => requests.push(requirement),
            Named::Source(origin) => sources.push(source::open(&session, *origin)?),
        }
    }
    install_opened(session, sources, requests, request)
}

/// Installs the package that this executable carries.
pub fn install_own_package(app: &App, request: &Request) -> Result<Outcome> {
    let session = Session::new(app, request.preferences.clone())?;
    let file = session.lease()?.folder.join("carried.package");
    standalone::extract_package(&file)?;
    let origin =
        Origin { kind: OriginKind::Package, location: text::from_os(std::env::current_exe()?), ..Origin::default() };
    let package = PackageFile::open(&file, &origin.location)?;
    install_opened(session, vec![Opened::Package(package.into(), origin.into())], Vec::new(), request)
}

fn install_opened(
    mut session: Session,
    sources: Vec<Opened>,
    requests: Vec<Requirement>,
    request: &Request,
) -> Result<Outcome> {
    let app = session.app;
    let layers = session.realise(sources, request)?.layers;
    let roots: Vec<Root> =
        session.given.iter().cloned().map(Root::This).chain(requests.iter().cloned().map(Root::Request)).collect();
    let given = session.given.clone();
    let aim = |state: &crate::store::State| {
        Ok((Goal { roots: roots.clone(), ..Goal::default() }, state.generation.choices.clone()))
    };
    let outcome = session.commit(aim, |solution, _| {
        solution.mark_requested(request.no_link);
        // The distro's tool keeps one version of a package, so the record of any other is out of date.
        let is_system = |id: &PrefixId| app.store.entry(id).is_ok_and(|entry| entry.system.is_some());
        for new in given.iter().filter(|id| is_system(id)).filter_map(|id| app.store.entry(id).ok()) {
            solution.packages.retain(|one| {
                given.contains(&one.id) || one.package.name != new.manifest.package.name || !is_system(&one.id)
            });
        }
    });
    let outcome = outcome.map_err(|error| super::search::with_suggestions(app, &requests, error))?;
    super::environment::advise_on_path(app, &outcome);
    Ok(Outcome { layers, ..outcome })
}

//! `sinew install`.

use super::App;
pub use super::build::BuildOptions;
use super::session::{Goal, Preferences, Root, Session};
use super::source::{self, Named, Opened};
use super::transaction::Outcome;
use crate::model::generation::PrefixId;
use crate::model::layer::LayerChoice;
use crate::model::package::{Origin, OriginKind, Recipe};
use crate::model::requirement::Requirement;
use crate::model::text;
use crate::repo::package_file::PackageFile;
use crate::repo::standalone;
pub use crate::repo::standalone::carries_package;
use anyhow::Result;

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
    session.end();
    Ok(Outcome { layers, ..outcome })
}

//! `sinew install`.

use crate::decide::releases;
use crate::decide::succession::dependents_of_replaced;
use crate::installer::{Goal, Installer, Situation, SourceGroup, Wanted};
use crate::model::error::ensure_input;
use crate::model::generation::PrefixId;
use crate::model::location::Location;
use crate::model::notice::Notice;
use crate::model::package::{Identity, Origin, OriginKind, Recipe};
use crate::model::requirement::Requirement;
use crate::model::text;
use crate::planner::{Problem, Root, Solution};
use crate::repo::package_file::PackageFile;
use crate::repo::standalone;
use crate::source::{Argument, Opened};
use anyhow::Result;

/// To have the packages that were given as sources, and those that were named.
#[derive(Default)]
pub struct Install {
    names: Vec<Requirement>,
    /// What a source has given before, and is asked for again.
    installed: Vec<PrefixId>,
    pub no_link: bool,
}

/// A bare name means a repository's package, even where a folder here happens to have that name
/// too.
fn classify(installer: &mut Installer, written: &str, recipe: &Recipe) -> Result<Argument> {
    let source = written
        .split_once(':')
        .filter(|(_, rest)| !rest.starts_with("//"));
    if let Some((source, _)) = source
        && !Location::new(written).path().exists()
        && installer.finder.has_source(source)?
    {
        return Ok(Argument::Source(
            Origin::of_request(written.parse()?, recipe.clone()).into(),
        ));
    }
    let argument = installer.classify(written, recipe.clone())?;
    if let Argument::Source(origin) = &argument
        && origin.kind == OriginKind::Folder
        && !written.contains('/')
        && let Ok(name) = written.parse::<Requirement>()
        && installer.finder.repositories.offers(&name.name)
    {
        installer
            .console
            .notice(Notice::NameNotFolder(written.into()));
        return Ok(Argument::Name(name));
    }
    Ok(argument)
}

/// The newest package that came from the same request, and is within its bounds.
fn installed_from(installer: &mut Installer, origin: &Origin) -> Result<Option<PrefixId>> {
    let Some(request) = &origin.request else {
        return Ok(None);
    };
    let state = installer.store.state()?;
    let mut fitting = Vec::new();
    for installed in state
        .packages
        .all()?
        .iter()
        .filter(|installed| installed.package.publisher == request.source)
    {
        let known = &installer.store.entry(&installed.id)?.origin;
        let is_same = known.location == origin.location
            && known.recipe == origin.recipe
            && !known.is_for_build();
        if is_same && releases::fits(request, &known.fingerprint, false) && !request.pre_releases {
            fitting.push(installed);
        }
    }
    Ok(fitting
        .into_iter()
        .max_by_key(|installed| &installed.package.version)
        .map(|installed| installed.id.clone()))
}

impl Install {
    /// Opens the sources among the arguments, and hands them to the installer.
    pub fn prepare(
        installer: &mut Installer,
        arguments: &[String],
        recipe: &Recipe,
        pre_releases: bool,
    ) -> Result<Self> {
        let arguments = arguments
            .iter()
            .map(|written| classify(installer, written, recipe))
            .collect::<Result<Vec<_>>>()?;
        ensure_input!(
            !recipe.is_for_one_checkout() || matches!(arguments[..], [Argument::Source(_)]),
            "--as, --bin and --subdir are for one folder, archive or program at a time"
        );
        installer.options.preferences.pre_releases = pre_releases;
        let mut install = Self::default();
        let mut opened = Vec::new();
        for argument in arguments {
            match argument {
                Argument::Name(name) => match installer.order_for(&name, recipe, pre_releases)? {
                    Some(order) => opened.push(Opened::Order(order.into())),
                    None => install.names.push(name),
                },
                Argument::Source(mut origin) => {
                    if let Some(request) = &mut origin.request {
                        request.pre_releases = pre_releases;
                    }
                    match installed_from(installer, &origin)? {
                        Some(id) => install.installed.push(id),
                        None => opened.push(installer.open(*origin)?),
                    }
                }
            }
        }
        installer.add_sources(SourceGroup {
            opened,
            keys_need_trust: true,
            succession: None,
        });
        Ok(install)
    }

    /// For the package that this executable carries.
    pub fn of_own_package(installer: &mut Installer) -> Result<Self> {
        let file = installer.work.scratch("carried")?.join("carried.package");
        standalone::extract_package(&file)?;
        let location = Location::new(text::from_os(std::env::current_exe()?));
        let package = PackageFile::open(&file, &location.to_string())?;
        let origin = Origin {
            kind: OriginKind::Package,
            location,
            ..Origin::default()
        };
        let opened = vec![Opened::Package(package.into(), origin.into())];
        installer.add_sources(SourceGroup {
            opened,
            keys_need_trust: false,
            succession: None,
        });
        Ok(Self::default())
    }
}

impl Goal for Install {
    fn wanted(&self, situation: &mut Situation) -> Result<Wanted> {
        let asked_for = situation
            .given
            .iter()
            .filter(|given| !given.is_incidental)
            .map(|given| &given.id);
        let given = asked_for.chain(&self.installed).cloned().map(Root::This);
        let mut problem = Problem::of(given.chain(self.names.iter().cloned().map(Root::Request)));
        let built = situation
            .given
            .iter()
            .filter(|given| !given.is_outline && !given.is_incidental);
        let built: Vec<&Identity> = built.map(|given| &given.entry.manifest.package).collect();
        problem.dependents = dependents_of_replaced(&built, situation.state.packages.all()?);
        Ok(situation.solution_of(problem))
    }

    fn mark(&self, solution: &mut Solution, _: &mut Situation) -> Result<()> {
        solution.mark_requested(self.no_link);
        Ok(())
    }
}

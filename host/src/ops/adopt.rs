//! `sinew adopt`: each install that a skeleton finds becomes a package of mediated links to the
//! machine's files.

use crate::decide::adoption::{self, Companion, MachineInstall};
use crate::decide::mediate::latest_in;
use crate::installer::{Finder, Goal, Situation, Wanted};
use crate::machine::Look;
use crate::model::console::Reporter;
use crate::model::failure::Failure;
use crate::model::finding::Found;
use crate::model::generation::{Installed, PrefixId};
use crate::model::mediation::Mediation;
use crate::model::name::Name;
use crate::model::notice::Notice;
use crate::model::package::Entry;
use crate::model::skeleton::{Part, PartKind, PartRef};
use crate::model::{spelling, text, version};
use crate::planner::{Given, Target};
use crate::plugin::Plugin;
use crate::plugin::prober::probes;
use crate::store::{self, Loaded};
use anyhow::{Result, bail};
use std::collections::BTreeMap;
use std::path::Path;
use std::rc::Rc;

/// An adopted offer whose program is gone.
pub(super) struct Vanished<'a> {
    pub mediation: &'a Mediation,
    pub path: &'a str,
}

pub(super) fn vanished(loaded: &Loaded) -> Vec<Vanished<'_>> {
    let mut vanished = Vec::new();
    for member in loaded
        .members()
        .into_iter()
        .filter(|member| member.installed.adopted)
    {
        if let Some(program) = member.entry.manifest.links.first()
            && let Some(mediation) = &program.mediation
            && !Path::new(&text::to_os(&program.target)).exists()
        {
            vanished.push(Vanished {
                mediation,
                path: &program.target,
            });
        }
    }
    vanished
}

/// The release that an adopted program has now, if it was upgraded in place to another series.
pub(super) fn upgraded_to(finder: &mut Finder, entry: &Entry) -> Result<Option<String>> {
    let package = &entry.manifest.package;
    let Some(program) = entry.manifest.links.first() else {
        return Ok(None);
    };
    let series = program
        .mediation
        .as_ref()
        .and_then(|mediation| mediation.offer.version.as_ref());
    let Some((skeleton, series)) = finder
        .skeleton(&package.name, &BTreeMap::new())?
        .zip(series)
    else {
        return Ok(None);
    };
    let parts = programs_named(&skeleton, &package.name);
    let findings =
        finder
            .prober
            .findings(&probes(&skeleton, parts, skeleton.manifest.name.short()));
    let look = finder.prober.machine.look();
    let mut installs = findings.into_iter().flat_map(|findings| findings.installs);
    let now = installs.find(|found| look.real_path(&found.path).as_ref() == Some(&program.target));
    let is_in_series = |release: &String| {
        version::in_series(release, &package.version, version::numbers(series).count())
    };
    Ok(now
        .and_then(|found| found.version)
        .filter(|release| !is_in_series(release)))
}

pub(super) fn mediator_name(skeleton: &Plugin, asked: &str) -> String {
    let parts = skeleton.manifest.parts_named(asked, false);
    let own = parts
        .first()
        .filter(|(_, part)| part.secondary)
        .and_then(|(_, part)| part.names.first());
    own.map_or(skeleton.manifest.name.short(), String::as_str)
        .to_owned()
}

fn programs_named<'p>(skeleton: &'p Plugin, name: &str) -> Vec<PartRef<'p>> {
    let mut parts = skeleton.manifest.parts_named(name, false);
    parts.retain(|(kind, _)| *kind == PartKind::Program);
    parts
}

/// `None` for a shim, or if its release is unknown.
fn install_of<'p>(look: &Look, part: &'p Part, found: &Found) -> Option<MachineInstall<'p>> {
    let program = look
        .program_at(&found.path)
        .filter(|program| !program.is_shim)?;
    let release = found.version.as_ref()?.parse().ok()?;
    Some(MachineInstall {
        part,
        release,
        path: program.path,
        real_path: program.real_path,
        prefix: program.prefix,
    })
}

fn companion_at(look: &Look, path: &str) -> Option<Companion> {
    let interpreter = look
        .interpreter_of(path)
        .ok()
        .flatten()
        .map(|program| program.real_path);
    look.is_file(path).then_some(Companion { interpreter })
}

struct Adoption {
    mediator: Name,
    /// The machine's default comes first.
    entries: Vec<Entry>,
}

impl Adoption {
    fn find(finder: &mut Finder, name: &str, reporter: &dyn Reporter) -> Result<Self> {
        let Some(skeleton) = finder.skeleton(name, &BTreeMap::new())? else {
            bail!(Failure::NoSkeleton {
                name: name.into(),
                near: spelling::near(name, finder.plugins.registry.skeleton_names())
            });
        };
        let mediator: Name = mediator_name(&skeleton, name).parse()?;
        let mut parts = programs_named(&skeleton, &mediator);
        if parts.is_empty() {
            parts = programs_named(&skeleton, name);
        }
        if parts.is_empty() {
            bail!(Failure::NotAProgram(name.into()));
        }
        let look = finder.prober.machine.look();
        let each = finder.prober.findings(&probes(
            &skeleton,
            parts.clone(),
            skeleton.manifest.name.short(),
        ));
        let mut installs = Vec::new();
        for ((_, part), findings) in parts.iter().zip(each) {
            if let Some(failure) = findings.failure {
                reporter.notice(Notice::SkeletonFailed(failure));
            }
            for found in findings.installs {
                match install_of(&look, part, &found) {
                    Some(install) => installs.push(install),
                    None => reporter.notice(Notice::NotAdoptable(found.path)),
                }
            }
        }
        if installs.is_empty() {
            bail!(Failure::NothingToAdopt(name.into()));
        }
        Ok(Self {
            entries: adoption::entries(&mediator, &installs, |path| companion_at(&look, path)),
            mediator,
        })
    }
}

pub struct Adopt(Vec<Adoption>);

impl Adopt {
    pub fn prepare(finder: &mut Finder, names: &[String], reporter: &dyn Reporter) -> Result<Self> {
        names
            .iter()
            .map(|name| Adoption::find(finder, name, reporter))
            .collect::<Result<_>>()
            .map(Self)
    }

    /// `None` unless the machine has a release in that series. With it comes that one's path.
    pub(super) fn of_series(
        finder: &mut Finder,
        name: &str,
        series: &str,
        reporter: &dyn Reporter,
    ) -> Option<(Self, String)> {
        let adoption = Adoption::find(finder, name, reporter).ok()?;
        let offers_it = |entry: &&Entry| {
            let mediations = entry
                .manifest
                .links
                .iter()
                .filter_map(|link| link.mediation.as_ref());
            *entry.manifest.package.version == *series
                || latest_in(series, mediations.map(|mediation| &mediation.offer)).is_some()
        };
        let path = adoption
            .entries
            .iter()
            .find(offers_it)?
            .origin
            .location
            .to_string();
        Some((Self(vec![adoption]), path))
    }
}

/// The prefix of an earlier adoption of the very same install.
fn adopted_before(situation: &mut Situation, entry: &Entry) -> Result<Option<PrefixId>> {
    for Installed {
        id,
        package,
        adopted,
        ..
    } in situation.state.packages.all()?
    {
        if *adopted
            && *package == entry.manifest.package
            && situation.store.entry(id)?.manifest.links == entry.manifest.links
        {
            return Ok(Some(id.clone()));
        }
    }
    Ok(None)
}

impl Goal for Adopt {
    fn wanted(&self, situation: &mut Situation) -> Result<Wanted> {
        let mut packages = situation.state.packages.all()?.to_vec();
        let mut records = Vec::new();
        for Adoption { mediator, entries } in &self.0 {
            packages
                .retain(|installed| !(installed.adopted && installed.package.name == *mediator));
            for (at, entry) in entries.iter().enumerate() {
                let package = &entry.manifest.package;
                let id = match adopted_before(situation, entry)? {
                    Some(id) => id,
                    None => {
                        let id = store::new_id(package)?;
                        records.push(Given::new(id.clone(), Rc::new(entry.clone())));
                        id
                    }
                };
                packages.push(Installed {
                    adopted: true,
                    standby: at > 0,
                    ..Installed::new(id, package.clone())
                });
            }
        }
        Ok(Wanted::WithRecords(
            Target::with_packages(situation.state, packages),
            records,
        ))
    }
}

/// `sinew adopt --undo`.
pub struct LetGo(pub Vec<String>);

impl Goal for LetGo {
    fn wanted(&self, situation: &mut Situation) -> Result<Wanted> {
        let mut packages = situation.state.packages.all()?.to_vec();
        for name in &self.0 {
            let mediator = situation
                .registry
                .skeleton(name)?
                .map_or(name.clone(), |skeleton| mediator_name(&skeleton, name));
            let count = packages.len();
            packages.retain(|installed| {
                !(installed.adopted && installed.package.name.answers_to(&mediator))
            });
            if packages.len() == count {
                bail!(Failure::NotAdopted(name.clone()));
            }
        }
        Ok(Wanted::Exactly(Target::with_packages(
            situation.state,
            packages,
        )))
    }
}

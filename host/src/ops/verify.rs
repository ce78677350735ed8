//! `sinew verify`.

use super::adopt;
use crate::decide::bindings::by_id;
use crate::decide::needs;
use crate::decide::pick::pick_or_all;
use crate::disk;
use crate::installer::Finder;
use crate::machine::selector;
use crate::model::console::Reporter;
use crate::model::failure::Hindrance;
use crate::model::finding::{Findings, Found, Reading, Verdict};
use crate::model::generation::{Binding, Installed, Node, OnMachine, PrefixId, Provider};
use crate::model::layout::{Edit, VIEW};
use crate::model::notice::Task;
use crate::model::package::Entry;
use crate::model::requirement::Requirement;
use crate::model::text;
use crate::probe::judge::{self, Inquiry};
use crate::probe::start::{Inspector, Startup, key_of};
use crate::store::difference::all_nodes;
use crate::store::{Fault, Prefix, Records, State, Store};
use anyhow::Result;
use foldhash::HashSet;
use serde::Serialize;
use std::path::{Path, PathBuf};

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum DefectKind {
    Missing,
    Changed,
    /// A link of the view or of a package's bindings.
    Link,
    Dependency,
    /// The store's own record of a package, or its spare copy.
    Record,
    /// Its publisher has taken the release back.
    Withdrawn,
}

#[derive(Serialize)]
pub struct Defect {
    pub kind: DefectKind,
    pub package: Option<String>,
    pub path: String,
    pub detail: String,
    #[serde(skip)]
    id: Option<PrefixId>,
}

#[derive(Default, Serialize)]
#[serde(rename_all = "kebab-case")]
pub struct Verified {
    pub ok: bool,
    pub packages: usize,
    pub problems: Vec<Defect>,
    /// Files of the user's own, in the view or in a prefix. They are no fault.
    pub user_files: Vec<String>,
    /// The packages whose bindings hold, and that cannot start all the same.
    #[serde(skip)]
    pub(super) unstartable: HashSet<PrefixId>,
}

impl Verified {
    /// `repair` can do nothing for those.
    pub fn has_only_withdrawals(&self) -> bool {
        self.problems
            .iter()
            .all(|problem| problem.kind == DefectKind::Withdrawn)
    }

    pub(super) fn packages_with(
        &self,
        is_wanted: impl Fn(DefectKind) -> bool,
    ) -> HashSet<PrefixId> {
        self.problems
            .iter()
            .filter(|problem| is_wanted(problem.kind))
            .filter_map(|problem| problem.id.clone())
            .collect()
    }

    fn add(&mut self, owner: &Installed, kind: DefectKind, path: PathBuf, detail: &str) {
        self.problems.push(Defect {
            kind,
            package: Some(owner.package.to_string()),
            path: text::from_os(path),
            detail: detail.into(),
            id: Some(owner.id.clone()),
        });
    }
}

pub fn verify(
    store: &mut Store,
    finder: &mut Finder,
    names: &[Requirement],
    reporter: &dyn Reporter,
) -> Result<Verified> {
    let state = store.state()?;
    let chosen = pick_or_all(state.packages.all()?, names)?;
    let mut verified = Verified {
        packages: chosen.iter().filter(|installed| !installed.adopted).count(),
        ..Verified::default()
    };
    let activity = reporter.start(Task::Verify);
    let retained = state.generation.unlisted().filter(|_| names.is_empty());
    for installed in chosen.iter().copied().chain(retained) {
        activity.show(&installed.package.to_string());
        let prefix = store.open(&installed.id, &state.generation.choices.settings)?;
        if prefix.entry.is_lost {
            verified.add(
                installed,
                DefectKind::Record,
                store.entry_file(&installed.id),
                "the record and its spare copy are lost",
            );
            continue;
        }
        let problems_before = verified.problems.len();
        check_files(store, installed, &prefix, &mut verified)?;
        for binding in &installed.bindings {
            let (path, reason) = match &binding.to {
                Provider::Machine(install) => (
                    text::to_os(&install.path).into(),
                    unmet_by_machine(finder, &prefix, binding, install)?,
                ),
                Provider::Package(id) => (
                    store.prefix(id),
                    unmet_by_package(finder, &prefix, binding, &*store.entry(id)?, &state)?,
                ),
            };
            if let Some(reason) = reason {
                verified.add(
                    installed,
                    DefectKind::Dependency,
                    path,
                    &format!("it needs {}: {reason}", binding.dependency.need),
                );
            }
        }
        if let Some(reason) = finder
            .repositories
            .withdrawal(&installed.package, &prefix.entry.origin)?
        {
            verified.problems.push(Defect {
                kind: DefectKind::Withdrawn,
                package: Some(installed.package.to_string()),
                path: text::from_os(&prefix.path),
                detail: format!(
                    "it is withdrawn ({reason}); `sinew update` replaces it, if it can"
                ),
                id: None,
            });
        }
        if installed.adopted
            && let Some(release) = adopt::upgraded_to(finder, &prefix.entry)?
        {
            let name = &installed.package.name;
            verified.problems.push(Defect {
                kind: DefectKind::Dependency,
                package: Some(name.to_string()),
                path: prefix.entry.origin.location.to_string(),
                detail: format!(
                    "it was adopted as {} and is now {release}; `sinew adopt {name}` looks again",
                    installed.package.version
                ),
                id: None,
            });
        }
        // A fault that is known already would only be reported again.
        if verified.problems.len() == problems_before && !installed.adopted {
            check_start(store, finder, installed, &prefix, &mut verified);
        }
    }
    for gone in adopt::vanished(&store.load(chosen.iter().copied())?) {
        let mediator = &gone.mediation.mediator;
        verified.problems.push(Defect {
            kind: DefectKind::Dependency,
            package: Some(mediator.clone()),
            path: gone.path.into(),
            detail: format!(
                "this adopted install has vanished; `sinew adopt {mediator}` looks again"
            ),
            id: None,
        });
    }
    check_tree(
        store,
        &state,
        (!names.is_empty()).then_some(&chosen),
        &mut verified,
    )?;
    verified.ok = verified.problems.is_empty();
    Ok(verified)
}

fn check_files(
    store: &mut Store,
    installed: &Installed,
    prefix: &Prefix,
    verified: &mut Verified,
) -> Result<()> {
    let id = &installed.id;
    if !store.has_sound_entry_file(id)? {
        verified.add(
            installed,
            DefectKind::Record,
            store.entry_file(id),
            "the record is lost or damaged",
        );
    }
    if !store.has_sound_spare_copy(id)? {
        verified.add(
            installed,
            DefectKind::Record,
            store.spare_copy(id),
            "the spare copy is lost or damaged",
        );
    }
    for (path, fault) in prefix.faults() {
        match fault {
            Fault::Missing => verified.add(
                installed,
                DefectKind::Missing,
                prefix.join(&path),
                "it is missing",
            ),
            Fault::Changed => verified.add(
                installed,
                DefectKind::Changed,
                prefix.join(&path),
                "it was changed",
            ),
            Fault::Edited => verified.user_files.push(text::from_os(prefix.join(&path))),
        }
    }
    for gone in store
        .references_of(id)?
        .iter()
        .map(|id| store.prefix(id))
        .filter(|prefix| !prefix.is_dir())
    {
        verified.add(
            installed,
            DefectKind::Missing,
            gone,
            "this prefix is built into it, and is gone",
        );
    }
    verified
        .user_files
        .extend(prefix.strays().iter().map(text::from_os));
    Ok(())
}

/// A command that could not start when it was installed was warned of then, and is no damage.
fn check_start(
    store: &Store,
    finder: &Finder,
    installed: &Installed,
    prefix: &Prefix,
    verified: &mut Verified,
) {
    let inspector = Inspector {
        registry: &finder.plugins.registry,
        prober: &finder.prober,
        home: &store.home,
        view: &[text::from_os(store.view().join("bin"))],
    };
    let Startup { vital, extra, .. } = inspector.inspect(prefix);
    let earlier = |hindrance: &Hindrance| installed.from_machine.get(key_of(&hindrance.verdict));
    for hindrance in vital.iter().chain(
        extra
            .iter()
            .filter(|hindrance| earlier(hindrance).is_some()),
    ) {
        let mut detail = format!("it cannot start: {}", hindrance.verdict.obstacle());
        detail.extend(
            earlier(hindrance).map(|path| format!("; when it was installed, that was {path}")),
        );
        detail.extend(
            hindrance
                .verdict
                .fix
                .iter()
                .map(|fix| format!("; to get it: {fix}")),
        );
        verified.add(
            installed,
            DefectKind::Dependency,
            prefix.join("bin").join(&hindrance.command),
            &detail,
        );
        verified.unstartable.insert(installed.id.clone());
    }
}

/// Whether the program that a package starts by its path is there, and is not the one that meets
/// the need.
fn has_moved(
    verdict: &Verdict,
    requirement: &Requirement,
    reading: &Reading,
    install: &OnMachine,
) -> bool {
    let real = |path: &str| disk::places::resolved(Path::new(&text::to_os(path)));
    let installs: Vec<Found> = verdict
        .found
        .iter()
        .filter(|found| real(&found.path) == real(&install.path))
        .cloned()
        .collect();
    !installs.is_empty()
        && !crate::decide::judge::verdict(
            requirement,
            Findings {
                installs,
                ..Findings::default()
            },
            reading,
        )
        .is_met()
}

/// Why a binding to the machine no longer holds.
fn unmet_by_machine(
    finder: &mut Finder,
    owner: &Prefix,
    binding: &Binding,
    install: &OnMachine,
) -> Result<Option<String>> {
    // A package that starts the program by its path needs that very one.
    let is_started_by_path = binding.dependency.command.is_some() || !install.commands.is_empty();
    let is_gone = is_started_by_path && !Path::new(&text::to_os(&install.path)).exists();
    let mut reasons = Vec::new();
    for requirement in binding.dependency.need.requirements() {
        let skeleton = finder.skeleton(&requirement.name, &owner.entry.manifest.skeletons)?;
        let reading = skeleton
            .as_ref()
            .map(|skeleton| skeleton.reading())
            .unwrap_or_default();
        let inquiry = Inquiry {
            requirement,
            skeleton: skeleton.as_deref(),
        };
        reasons.push(
            match judge::verdicts(&finder.plugins.registry, &finder.prober, &[inquiry]).remove(0) {
                Some(verdict) if verdict.is_met() && is_gone => format!("{} is gone", install.path),
                Some(verdict)
                    if verdict.is_met()
                        && is_started_by_path
                        && has_moved(&verdict, requirement, &reading, install) =>
                {
                    format!("{} is now another release", install.path)
                }
                Some(verdict) if verdict.is_met() => return Ok(None),
                Some(verdict) => {
                    let fix = verdict.fix.map(|fix| format!("; to get it: {fix}"));
                    verdict.reason.into_iter().chain(fix).collect()
                }
                None => "no skeleton can look for it".into(),
            },
        );
    }
    Ok(Some(reasons.join("; ")))
}

/// Why a binding to another package no longer holds.
fn unmet_by_package(
    finder: &mut Finder,
    owner: &Prefix,
    binding: &Binding,
    provider: &Entry,
    state: &State,
) -> Result<Option<String>> {
    let need = &binding.dependency.need;
    let package = &provider.manifest.package;
    let selector = selector(&state.generation.choices.settings, &package.name);
    if let Some(tag) = needs::withheld_by(&binding.dependency, &provider.manifest, selector) {
        return Ok(Some(format!("{tag} deselects it in {package}")));
    }
    let mut readings = Vec::new();
    for requirement in need.requirements() {
        let skeleton = finder.skeleton(&requirement.name, &owner.entry.manifest.skeletons)?;
        readings.push(
            skeleton
                .map(|skeleton| skeleton.reading())
                .unwrap_or_default(),
        );
    }
    let is_met = provider.is_lost || needs::is_met_by(need, &provider.manifest, &readings);
    Ok((!is_met).then(|| format!("{package} no longer has it")))
}

fn check_tree(
    store: &mut Store,
    state: &State,
    only: Option<&[&Installed]>,
    verified: &mut Verified,
) -> Result<()> {
    let wanted = all_nodes(store, state)?;
    let packages = by_id(state.packages.all()?);
    let present = state
        .with_retained()?
        .map(|installed| &installed.id)
        .collect();
    let extras = store.extras(&wanted, &present)?;
    // Each link is looked at the way that users reach it.
    let mut edits = store.lacking(&store.home.join("current"), &extras.own, &wanted);
    if edits.is_empty() && state.generation.number > 0 && !store.has_frame() {
        edits.push(Edit {
            path: VIEW.into(),
            old: None,
            new: Some(Node::Folder),
        });
    } else {
        edits.extend(extras.doubtful.into_iter().map(|path| Edit {
            path,
            old: None,
            new: None,
        }));
    }
    for Edit { path, old, new } in edits {
        let id = match new.as_ref().or(old.as_ref()) {
            Some(Node::Stored(id, _) | Node::Hard(id, _)) => Some(id.clone()),
            _ => None,
        };
        if only.is_none_or(|only| {
            only.iter()
                .any(|installed| Some(&installed.id) == id.as_ref())
        }) {
            verified.problems.push(Defect {
                kind: DefectKind::Link,
                package: id
                    .as_ref()
                    .and_then(|id| packages.get(id))
                    .map(|installed| installed.package.to_string()),
                path: text::from_os(disk::join(&store.home, &path)),
                detail: if new.is_some() {
                    "the link is missing or wrong"
                } else {
                    "the link is left over"
                }
                .into(),
                id,
            });
        }
    }
    if only.is_none() {
        let in_view = extras.foreign.iter().filter(|path| path.starts_with(VIEW));
        verified
            .user_files
            .extend(in_view.map(|path| text::from_os(disk::join(&store.home, path))));
    }
    Ok(())
}

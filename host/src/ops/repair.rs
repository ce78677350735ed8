//! `sinew repair`: restore files from their spare copies, and get again or resolve again what that
//! cannot mend.

use super::verify::{self, DefectKind, Verified};
use crate::installer::{Goal, Installer, Situation, SourceGroup, Succession, Wanted};
use crate::model::change::{Change, Outcome};
use crate::model::failure::{Failure, Objection, is_interruption};
use crate::model::generation::{Installed, PrefixId};
use crate::model::notice::Notice;
use crate::model::package::{LOCAL, OriginKind};
use crate::model::requirement::Requirement;
use crate::planner::{Problem, Root, Solution, Target, incumbents};
use crate::store::State;
use anyhow::{Result, bail};
use foldhash::HashSet;

pub struct Repaired {
    pub outcome: Outcome,
    /// What is still wrong.
    pub left: Verified,
}

pub fn repair(installer: &mut Installer, names: &[Requirement]) -> Result<Repaired> {
    let mut outcome = installer
        .store
        .leave_damaged_generation()?
        .unwrap_or_default();
    let found = verify::verify(installer.store, installer.finder, names, installer.console)?;
    let concerned =
        found.packages_with(|kind| !matches!(kind, DefectKind::Dependency | DefectKind::Link));
    let restored = installer.store.restore(&concerned)?;
    outcome.changes.extend(restored.changes);
    outcome
        .changes
        .extend(restorations(&found, |kind| kind == DefectKind::Link));
    if let Some(remedies) = Remedies::find(installer, &found, &restored.lost)? {
        outcome = outcome.followed_by(installer.commit(&remedies)?);
    }
    let left = if found.ok {
        found
    } else {
        verify::verify(installer.store, installer.finder, names, installer.console)?
    };
    Ok(Repaired { outcome, left })
}

/// Which files are lost for good shows only once they are restored, so this takes it that none is.
pub fn preview(installer: &mut Installer, names: &[Requirement]) -> Result<Repaired> {
    if let Some(outcome) = installer.store.preview_leaving_damage()? {
        return Ok(Repaired {
            outcome,
            left: Verified::default(),
        });
    }
    let found = verify::verify(installer.store, installer.finder, names, installer.console)?;
    let mut outcome = Outcome {
        changes: restorations(&found, |kind| {
            !matches!(kind, DefectKind::Dependency | DefectKind::Withdrawn)
        }),
        ..Outcome::default()
    };
    if let Some(remedies) = Remedies::find(installer, &found, &HashSet::default())? {
        outcome = outcome.followed_by(installer.preview(&remedies)?);
    }
    Ok(Repaired {
        outcome,
        left: found,
    })
}

fn restorations(found: &Verified, is_wanted: impl Fn(DefectKind) -> bool) -> Vec<Change> {
    let problems = found
        .problems
        .iter()
        .filter(|problem| is_wanted(problem.kind));
    problems
        .map(|problem| Change::Restore {
            path: problem.path.clone(),
            package: None,
        })
        .collect()
}

fn same_release(installed: &Installed) -> Result<Root> {
    format!("{}={}", installed.package.name, installed.package.version)
        .parse()
        .map(Root::Request)
}

/// What is to be done for the packages that the store cannot mend by itself, besides building some
/// again.
#[derive(Default)]
struct Remedies {
    /// To be bound afresh.
    unbound: HashSet<PrefixId>,
    /// To be fetched again from a repository.
    refetched: HashSet<PrefixId>,
}

impl Remedies {
    /// `None` if no package needs any. One that cannot be mended does not stop the others.
    fn find(
        installer: &mut Installer,
        found: &Verified,
        lost: &HashSet<PrefixId>,
    ) -> Result<Option<Self>> {
        let unbound = found.packages_with(|kind| kind == DefectKind::Dependency);
        if lost.is_empty() && unbound.is_empty() {
            return Ok(None);
        }
        let state = installer.store.state()?;
        let mut remedies = Self::default();
        for installed in state
            .packages
            .all()?
            .iter()
            .filter(|installed| lost.contains(&installed.id) || unbound.contains(&installed.id))
        {
            let package = (&installed.package).into();
            if installed.adopted {
                installer.console.notice(Notice::CannotMendAdopted(package));
                continue;
            }
            let added = if lost.contains(&installed.id) {
                remedies.replace(installer, installed, &state)
            } else if found.unstartable.contains(&installed.id)
                && can_be_rebuilt(installer, installed)?
            {
                rebuild(installer, installed)
            } else {
                remedies.rebind(installer, installed, &state)
            };
            match added {
                Ok(()) => {}
                Err(error) if is_interruption(&error) => return Err(error),
                Err(error) => installer
                    .console
                    .notice(Notice::CannotMend { package, error }),
            }
        }
        Ok(Some(remedies))
    }

    fn replace(
        &mut self,
        installer: &mut Installer,
        lost: &Installed,
        state: &State,
    ) -> Result<()> {
        let entry = installer.store.entry(&lost.id)?;
        let is_from_repository = entry.origin.kind == OriginKind::Repository
            || (entry.is_lost
                && lost.package.publisher != LOCAL
                && !lost.package.is_from_a_source());
        if !is_from_repository {
            return rebuild(installer, lost);
        }
        let mut problem = Problem::of([same_release(lost)?]);
        problem.without.insert(lost.id.clone());
        let solution = installer.supply(&problem, state, &state.generation.choices)?;
        let is_same = |other: &Installed| {
            other.id != lost.id && other.package.has_same_strong_name(&lost.package)
        };
        if !solution.packages.iter().any(is_same) {
            bail!(Failure::NotASuccessor(Objection::AnotherPublisher));
        }
        self.refetched.insert(lost.id.clone());
        Ok(())
    }

    fn rebind(
        &mut self,
        installer: &mut Installer,
        owner: &Installed,
        state: &State,
    ) -> Result<()> {
        let mut problem = Problem {
            reconsiders: true,
            ..Problem::of([Root::This(owner.id.clone())])
        };
        problem.unbound.insert(owner.id.clone());
        let Some(dead_end) = installer.obstacle(&problem, state)? else {
            self.unbound.insert(owner.id.clone());
            return Ok(());
        };
        if !can_be_rebuilt(installer, owner)? {
            bail!(Failure::from(dead_end));
        }
        // It was built for something that has gone, and may build with what is here now.
        rebuild(installer, owner)
    }

    fn replaced(&self, situation: &Situation) -> Vec<PrefixId> {
        situation
            .succeeded()
            .into_iter()
            .chain(self.refetched.iter().cloned())
            .collect()
    }
}

fn can_be_rebuilt(installer: &mut Installer, installed: &Installed) -> Result<bool> {
    let origin = &installer.store.entry(&installed.id)?.origin;
    Ok(!origin.layers.is_empty() && origin.is_from_source())
}

fn rebuild(installer: &mut Installer, former: &Installed) -> Result<()> {
    if installer.store.entry(&former.id)?.is_lost {
        bail!(Failure::RecordLost);
    }
    let origin = installer.store.origin(&former.id)?;
    let opened = vec![installer.open(origin)?];
    installer.add_sources(SourceGroup {
        opened,
        keys_need_trust: true,
        succession: Some(Succession::Repair(former.clone())),
    });
    Ok(())
}

impl Goal for Remedies {
    fn wanted(&self, situation: &mut Situation) -> Result<Wanted> {
        let replaced = self.replaced(situation);
        if replaced.is_empty() && self.unbound.is_empty() {
            return Ok(Wanted::Exactly(Target::same_as(situation.state)));
        }
        let mut problem = Problem {
            unbound: self.unbound.clone(),
            without: self.refetched.clone(),
            reconsiders: true,
            ..Problem::default()
        };
        for installed in incumbents(situation.state.packages.all()?, &replaced) {
            problem
                .roots
                .push(match situation.successor_of(&installed.id) {
                    Some(successor) => Root::This(successor),
                    None if self.refetched.contains(&installed.id) => same_release(installed)?,
                    None => Root::This(installed.id.clone()),
                });
        }
        Ok(situation.solution_of(problem))
    }

    fn mark(&self, solution: &mut Solution, situation: &mut Situation) -> Result<()> {
        solution.hand_over_markers(&incumbents(
            situation.state.packages.all()?,
            &self.replaced(situation),
        ));
        Ok(())
    }
}

//! The distro's own tool, which is the one thing that sinew runs unconfined.

use super::{Goal, Installer, Situation, Wanted};
use crate::builder::system::{SystemPackages, removal_command};
use crate::decide::changes::only_in;
use crate::model::failure::{Failure, is_declined};
use crate::model::generation::Installed;
use crate::model::notice::Notice;
use crate::model::package::{Identity, SystemInstall};
use crate::model::question::Question;
use crate::model::text;
use crate::planner::{Given, Plan, Target};
use crate::store::Store;
use anyhow::{Context, Result, bail};
use std::process::Command;

/// What the distro's tool did.
pub struct Installation {
    pub record: SystemInstall,
    /// Set if it stopped after it had installed some of the packages.
    pub failure: Option<Failure>,
}

/// The goal of recording what the distro's tool installed, in a command that then failed.
pub struct Unrecorded {
    given: Given,
    pub installed: Installed,
}

impl Goal for Unrecorded {
    fn wanted(&self, situation: &mut Situation) -> Result<Wanted> {
        let mut packages = situation.state.packages.all()?.to_vec();
        packages.retain(|installed| installed.id != self.installed.id);
        drop_superseded(situation.store, &self.given, &[], &mut packages)?;
        packages.push(self.installed.clone());
        Ok(Wanted::Exactly(Target::with_packages(
            situation.state,
            packages,
        )))
    }
}

/// The distro's tool keeps one version of a package in a tree, so the record of any but the new
/// ones is out of date.
pub fn drop_superseded(
    store: &mut Store,
    new: &Given,
    all_new: &[Given],
    packages: &mut Vec<Installed>,
) -> Result<()> {
    let Some(system) = &new.entry.system else {
        return Ok(());
    };
    let mut superseded = Vec::new();
    for Installed { id, package, .. } in packages.iter() {
        let is_earlier = package.name == new.entry.manifest.package.name
            && all_new.iter().all(|given| given.id != *id);
        if is_earlier
            && store
                .entry(id)?
                .system
                .as_ref()
                .is_some_and(|earlier| earlier.root == system.root)
        {
            superseded.push(id.clone());
        }
    }
    packages.retain(|installed| !superseded.contains(&installed.id));
    Ok(())
}

impl Installer<'_> {
    pub(super) fn run_with_consent(&mut self, words: &[String]) -> Result<()> {
        self.console
            .consent(Question::RunUnconfined(words.to_vec()))?;
        self.run_unconfined(words)
    }

    fn run_unconfined(&mut self, words: &[String]) -> Result<()> {
        let (program, args) = words.split_first().context("the command is empty")?;
        // Its output is progress, and must stay out of sinew's own results.
        let status = Command::new(program)
            .args(args.iter().map(|arg| text::to_os(arg)))
            .env_remove("SINEW_KEY_PASSWORD")
            .stdout(std::io::stderr())
            .status();
        // Even one that failed may have changed the machine.
        self.finder.prober.forget();
        self.facts.verdicts.clear();
        if !status
            .with_context(|| format!("cannot run {program}"))?
            .success()
        {
            bail!(Failure::CommandFailed(words.to_vec()));
        }
        Ok(())
    }

    pub(super) fn install_from_distro(&mut self, packages: Vec<String>) -> Result<()> {
        let packages = text::distinct(packages);
        let command = self
            .finder
            .prober
            .machine
            .distro()
            .install_command(&packages)
            .ok_or(Failure::UnknownDistro)?;
        self.facts
            .distro_releases
            .extend(packages.into_iter().map(|tried| (tried, None)));
        match self.run_with_consent(&command) {
            Err(error) if is_declined(&error) => return Err(error),
            Err(error) => self.console.notice(Notice::DistroFailed(error)),
            Ok(()) => {}
        }
        Ok(())
    }

    pub(super) fn install_built(&mut self, packages: SystemPackages) -> Result<Installation> {
        self.console
            .consent(Question::RunUnconfined(packages.command.clone()))?;
        let before = packages.descriptions();
        let Err(error) = self.run_unconfined(&packages.command) else {
            return Ok(Installation {
                record: packages.record,
                failure: None,
            });
        };
        let mut installed = Vec::new();
        for (at, now) in packages.descriptions().into_iter().enumerate() {
            if now.is_some() && now != before[at] {
                installed.push(packages.record.packages[at].clone());
            }
        }
        if installed.is_empty() {
            return Err(error);
        }
        Ok(Installation {
            record: SystemInstall {
                packages: installed.clone(),
                ..packages.record
            },
            failure: Some(Failure::PartlyInstalled {
                command: packages.command,
                installed,
            }),
        })
    }

    /// An earlier build may have made packages that this one does not. They are still installed, so
    /// they stay on record.
    pub(super) fn take_over_earlier(
        &mut self,
        package: &Identity,
        new: &mut SystemInstall,
    ) -> Result<()> {
        let state = self.store.state()?;
        for former in state
            .packages
            .all()?
            .iter()
            .filter(|former| former.package.name == package.name)
        {
            let Some(earlier) = self.store.entry(&former.id)?.system.clone() else {
                continue;
            };
            if earlier.remove == new.remove && earlier.root == new.root {
                new.packages = text::distinct(new.packages.drain(..).chain(earlier.packages));
            } else if earlier.root == new.root || former.package.has_same_strong_name(package) {
                self.console.notice(Notice::SystemInstallForgotten {
                    package: (&former.package).into(),
                    removal: removal_command(&earlier),
                });
            }
        }
        Ok(())
    }

    pub(super) fn unrecorded_system_installs(&self) -> Vec<Unrecorded> {
        let unrecorded = |given: &Given| Unrecorded {
            given: given.clone(),
            installed: Installed {
                requested: true,
                ..Installed::new(given.id.clone(), given.entry.manifest.package.abridged())
            },
        };
        self.given
            .iter()
            .filter(|given| given.entry.system.is_some())
            .map(unrecorded)
            .collect()
    }

    pub(super) fn removal_commands(
        &mut self,
        goal: &dyn Goal,
        plan: &Plan,
    ) -> Result<Vec<Vec<String>>> {
        let mut commands = Vec::new();
        if goal.undoes_system_installs()
            && let Some(transition) = &plan.transition
        {
            for leaving in only_in(
                transition.base.packages.all()?,
                transition.next.packages.all()?,
            ) {
                commands.extend(
                    self.store
                        .entry(&leaving.id)?
                        .system
                        .as_ref()
                        .map(removal_command),
                );
            }
        }
        Ok(commands)
    }
}

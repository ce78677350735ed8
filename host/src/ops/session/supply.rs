//! Getting what a solution calls for, resolving again after each failure, and committing the result.

use super::solve::{DeadEnd, Download};
use super::{Goal, Session, Solution};
use crate::decide::bindings::without_unneeded;
use crate::decide::changes;
use crate::model::generation::{Choices, Installed, PrefixId};
use crate::model::index::Listed;
use crate::model::package::{Entry, Manifest, Origin, OriginKind};
use crate::model::text;
use crate::ops::transaction::{Outcome, Transaction};
use crate::ops::{Declined, build, repos, source};
use crate::repo::package_file::PackageFile;
use crate::repo::repository::Repository;
use crate::store::State;
use anyhow::{Context, Result, anyhow, bail, ensure};
use foldhash::HashSet;
use std::path::Path;

impl Session<'_> {
    /// Resolves a goal, and fetches all that it needs. A dry run only resolves.
    pub fn supply(&mut self, goal: &Goal, installed: &[Installed], choices: &Choices) -> Result<Solution> {
        loop {
            match self.solve(goal, installed, choices)? {
                Ok(solution) if solution.is_at_hand() || self.app.manner.dry_run => return Ok(solution),
                Ok(solution) if solution.from_distro.is_empty() => self.fetch(&solution.downloads, choices)?,
                Ok(solution) => self.install_from_distro(solution.from_distro)?,
                Err(dead_end) => self.try_another_source(dead_end)?,
            }
        }
    }

    /// Whether a goal could be met, without getting anything.
    pub fn obstacle(&self, goal: &Goal, state: &State) -> Result<Option<String>> {
        Ok(self
            .solve(goal, state.packages.all()?, &state.generation.choices)?
            .err()
            .map(|dead_end| dead_end.explanation))
    }

    pub fn is_at_hand(&self, (goal, choices): &(Goal, Choices), state: &State) -> Result<bool> {
        Ok(self.solve(goal, state.packages.all()?, choices)?.is_ok_and(|solution| solution.is_at_hand()))
    }

    /// Makes one change. `aim` gives the goal and choices for the store as it then is, and `mark` sets the markers.
    /// Downloads happen without the lock, so both may be called more than once.
    pub fn commit(
        &mut self,
        aim: impl Fn(&State) -> Result<(Goal, Choices)>,
        mark: impl Fn(&mut Solution, &State),
    ) -> Result<Outcome> {
        let app = self.app;
        loop {
            let transaction = app.transaction()?;
            let state = transaction.state.clone();
            let (goal, choices) = aim(&state)?;
            // Questions are asked without the lock too.
            let must_ask_first = self.preferences.ask && !app.manner.dry_run && self.tried.insert("--ask".into());
            match (!must_ask_first).then(|| self.solve(&goal, state.packages.all()?, &choices)).transpose()? {
                Some(Ok(mut solution)) if solution.is_at_hand() || app.manner.dry_run => {
                    mark(&mut solution, &state);
                    return self.conclude(&transaction, solution, choices);
                }
                _ => drop(transaction),
            }
            self.supply(&goal, state.packages.all()?, &choices)?;
        }
    }

    fn conclude(&self, transaction: &Transaction, solution: Solution, choices: Choices) -> Result<Outcome> {
        let packages = without_unneeded(solution.packages);
        if !(solution.downloads.is_empty() && solution.from_distro.is_empty() && self.unbuilt.is_empty()) {
            let mut outcome = self.foresee(transaction, packages, &solution.downloads, choices)?;
            outcome
                .changes
                .extend(solution.from_distro.iter().map(|package| format!("install the distro's package {package}")));
            return Ok(outcome);
        }
        let arrivals: Vec<PrefixId> =
            changes::only_in(&packages, transaction.state.packages.all()?).iter().map(|one| one.id.clone()).collect();
        let outcome = transaction.commit(Some(packages), choices)?;
        if let (Some(lease), Some(lock)) = (self.lease.get(), &transaction.lock) {
            arrivals.iter().try_for_each(|id| lease.release(id, lock))?;
        }
        Ok(outcome)
    }

    /// A dry run in which some packages' files are unknown. Those that have a namesake still move its mediator.
    fn foresee(
        &self,
        transaction: &Transaction,
        packages: Vec<Installed>,
        downloads: &[Download],
        choices: Choices,
    ) -> Result<Outcome> {
        let installed = transaction.state.packages.all()?;
        let names: HashSet<&str> = installed.iter().map(|one| one.package.name.short()).collect();
        let unknown: HashSet<&PrefixId> = downloads.iter().map(|(.., id)| id).chain(&self.unbuilt).collect();
        let (newcomers, known): (Vec<&Installed>, Vec<&Installed>) =
            packages.iter().partition(|one| unknown.contains(&one.id) && !names.contains(one.package.name.short()));
        let has_namesakes = known.iter().any(|one| unknown.contains(&one.id));
        for one in known.iter().filter(|one| unknown.contains(&one.id) && !self.unbuilt.contains(&one.id)) {
            self.app.store.imagine(&one.id, Entry::new(Manifest::new(one.package.clone()), Origin::default()));
        }
        let mut outcome = transaction.commit(Some(known.into_iter().cloned().collect()), choices)?;
        if has_namesakes {
            let is_foreseeable = |selection: &changes::Selection| selection.to.is_some();
            let unforeseeable: Vec<String> =
                outcome.selections.iter().filter(|one| !is_foreseeable(one)).map(ToString::to_string).collect();
            outcome.changes.retain(|change| !unforeseeable.contains(change));
            outcome.selections.retain(is_foreseeable);
            outcome.disappear.clear();
        }
        if !unknown.is_empty() && !installed.is_empty() {
            self.app
                .console
                .notice("until the packages are built or fetched, their paths and declared mediators are unknown");
        }
        outcome.install.extend(newcomers.iter().map(|one| (&one.package).into()));
        outcome.changes.splice(..0, newcomers.iter().map(|one| format!("install {}", one.package)));
        Ok(outcome)
    }

    fn fetch(&mut self, downloads: &[Download], choices: &Choices) -> Result<()> {
        let (repositories, folder) = (self.repositories()?, self.lease()?.scratch("downloads")?);
        let in_full =
            |(at, candidate, id): &Download| Ok((*at, repositories[*at].0.listing_of(candidate)?, id.clone()));
        let downloads: &[(usize, Listed, PrefixId)] = &downloads.iter().map(in_full).collect::<Result<Vec<_>>>()?;
        let title = format!("fetching {}", text::some_of(downloads.iter().map(|(_, listed, _)| &listed.package), 3));
        let activity = self.app.console.activity(
            &title,
            Some(downloads.iter().fold(0, |sum: u64, (_, listed, _)| sum.saturating_add(listed.size))),
        );
        let (repositories, progress) = (&*repositories, |bytes| activity.advance(bytes));
        let files = crate::parallel::map(downloads, |(repository, listed, id)| {
            repositories[*repository].0.download(listed, &folder.join(&**id), &progress).map(|()| folder.join(&**id))
        });
        drop(activity);
        for ((repository, listed, _), file) in downloads.iter().zip(files) {
            let unpacked = match file.and_then(|file| self.unpack(&file, listed, &repositories[*repository].0, choices))
            {
                Err(error) if error.is::<Declined>() => return Err(error),
                other => other.map_err(|error| format!("{error:#}")),
            };
            if let Err(cause) = &unpacked {
                self.app.console.notice(&format!("passing over {}: {cause}", listed.package));
            }
            self.fetched.insert(listed.key(), unpacked);
        }
        Ok(())
    }

    fn unpack(&self, file: &Path, listed: &Listed, repository: &Repository, choices: &Choices) -> Result<PrefixId> {
        let mut package = PackageFile::open(file, &listed.url)?;
        let (actual, promised) = (&mut package.manifest.package, &listed.package);
        ensure!(actual.name == promised.name && actual.version == promised.version, "the file holds {actual}");
        // A repository may vouch under its own key for a package hosted elsewhere, but never under anyone else's.
        ensure!(
            [actual.publisher.clone(), repository.key()?.token().into()].contains(&promised.publisher),
            "it is signed by another publisher than the index says"
        );
        actual.publisher.clone_from(&promised.publisher);
        self.bundles.take(self.app, &package, None)?;
        let origin = Origin {
            kind: OriginKind::Repository,
            location: repository.name.clone(),
            fingerprint: listed.sha256.clone(),
            ..Origin::default()
        };
        let id = self.allot(promised)?;
        let draft = source::unpack_package(self, package, origin, &self.app.store.prefix(&id))?;
        self.stage(&id, draft, &choices.settings).map(|()| id)
    }

    fn install_from_distro(&mut self, packages: Vec<String>) -> Result<()> {
        let (packages, prober) = (text::distinct(packages), self.app.own_prober());
        let command = prober
            .machine
            .distro()
            .install_command(&packages)
            .context("sinew does not know this distro's package manager")?;
        self.tried.extend(packages);
        match build::system::run_with_consent(self.app, &command) {
            Err(error) if error.is::<Declined>() => return Err(error),
            Err(error) => self.app.console.notice(&format!("{error:#}; looking for another provider")),
            Ok(()) => prober.forget(),
        }
        Ok(())
    }

    /// Adds a repository that a skeleton names, if there is one and the user trusts it. Otherwise this is the end.
    fn try_another_source(&mut self, DeadEnd { explanation, sources }: DeadEnd) -> Result<()> {
        let failure = anyhow!("what is needed cannot all be had:\n{explanation}");
        let known = Repository::all(&self.app.places)?;
        let mut untried = sources
            .into_iter()
            .filter(|(_, source)| known.iter().all(|repository| repository.settings.url != source.url));
        let Some((skeleton, source)) =
            untried.find(|(_, source)| !self.app.manner.dry_run && self.tried.insert(source.url.clone()))
        else {
            return Err(failure);
        };
        repos::add_source(self.app, &skeleton, &source).map_err(|error| anyhow!("{failure}\n{error:#}"))?;
        self.repositories.take();
        Ok(())
    }

    pub(super) fn choose(&self, need: &str, names: &[String]) -> Result<String> {
        if let Some(answer) =
            self.answers.borrow().get(need).or(names.first().filter(|_| names.len() == 1 || self.app.manner.yes))
        {
            return Ok(answer.clone());
        }
        let menu: String = names.iter().enumerate().map(|(at, name)| format!("  {}. {name}\n", at + 1)).collect();
        loop {
            let Some(typed) = self.app.console.ask(&format!("These provide {need}:\n{menu}Which one? [1] ")) else {
                bail!(
                    "--ask needs a terminal; choose among {} with --prefer PACKAGE, or take the first with --yes",
                    names.join(", ")
                );
            };
            let typed = if typed.trim().is_empty() { "1" } else { typed.trim() };
            if let Some((_, name)) =
                names.iter().enumerate().find(|(at, name)| *name == typed || (at + 1).to_string() == typed)
            {
                self.answers.borrow_mut().insert(need.into(), name.clone());
                return Ok(name.clone());
            }
        }
    }
}

//! Getting what a solution calls for, and resolving again after each failure.

use super::solve::{DeadEnd, Download};
use super::{Goal, Session, Solution};
use crate::model::error::message_error;
use crate::model::generation::{Choices, Installed, PrefixId};
use crate::model::index::Listed;
use crate::model::package::{Origin, OriginKind};
use crate::model::text;
use crate::ops::{Declined, build, repos, source};
use crate::repo::package_file::PackageFile;
use crate::repo::repository::Repository;
use crate::store::State;
use anyhow::{Context, Result, anyhow, bail, ensure};
use std::path::Path;

message_error!(
    /// No choice of packages meets the goal.
    pub Unresolvable
);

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
            Ok(()) => {}
        }
        Ok(())
    }

    /// Adds a repository that a skeleton names, if there is one and the user trusts it. Otherwise this is the end.
    fn try_another_source(&mut self, DeadEnd { explanation, sources }: DeadEnd) -> Result<()> {
        let failure = format!("what is needed cannot all be had:\n{explanation}");
        let known = Repository::all(&self.app.places)?;
        let mut untried = sources
            .into_iter()
            .filter(|(_, source)| known.iter().all(|repository| repository.settings.url != source.url));
        let Some((skeleton, source)) =
            untried.find(|(_, source)| !self.app.manner.dry_run && self.tried.insert(source.url.clone()))
        else {
            bail!(Unresolvable(failure));
        };
        repos::add_source(self.app, &skeleton, &source)
            .map_err(|error| anyhow!(Unresolvable(format!("{failure}\n{error:#}"))))?;
        self.repositories.take();
        Ok(())
    }
}

//! Getting packages from repositories.

use super::Installer;
use crate::model::failure::is_declined;
use crate::model::generation::Choices;
use crate::model::index::Listed;
use crate::model::location::Location;
use crate::model::name;
use crate::model::notice::{Notice, Task};
use crate::model::package::{Origin, OriginKind};
use crate::model::question::Question;
use crate::planner::{Download, Fetched, Suggestion};
use crate::repo::key::PublicKey;
use crate::repo::package_file::PackageFile;
use crate::source::Draft;
use anyhow::{Result, ensure};
use std::path::PathBuf;

struct Transfer {
    repository: usize,
    listed: Listed,
    file: PathBuf,
}

impl Installer<'_> {
    /// One that cannot be had becomes a fact for the next run of the resolver.
    pub(super) fn fetch(&mut self, downloads: &[Download], choices: &Choices) -> Result<()> {
        let folder = self.work.scratch("downloads")?;
        let client = self.finder.repositories.client.clone();
        let repositories = self.finder.repositories.all()?;
        let mut transfers = Vec::new();
        for Download {
            repository,
            candidate,
        } in downloads
        {
            let listed = repositories[*repository].listing_of(candidate)?;
            transfers.push(Transfer {
                repository: *repository,
                listed,
                file: folder.join(transfers.len().to_string()),
            });
        }
        let activity = self.console.start(Task::FetchPackages {
            packages: transfers
                .iter()
                .map(|transfer| (&transfer.listed.package).into())
                .collect(),
            bytes: transfers
                .iter()
                .map(|transfer| transfer.listed.size)
                .fold(0, u64::saturating_add),
        });
        let results = crate::parallel::map(
            &transfers,
            |Transfer {
                 repository,
                 listed,
                 file,
             }| {
                repositories[*repository]
                    .download(&client, listed, file, &|bytes| activity.advance(bytes))
            },
        );
        drop(activity);
        // A file that is gone or has changed may only show that the index is old.
        let was_stale = results.iter().any(Result::is_err) && self.catch_up()?;
        if was_stale {
            return Ok(());
        }
        for (transfer, result) in transfers.iter().zip(results) {
            let fetched = match result.and_then(|()| self.unpack(transfer, choices)) {
                Ok(staged) => staged,
                Err(error) if is_declined(&error) => return Err(error),
                Err(error) => {
                    let reason = self.console.in_words(&error);
                    self.console.notice(Notice::PackagePassedOver {
                        package: (&transfer.listed.package).into(),
                        error,
                    });
                    Fetched::Failed { reason }
                }
            };
            self.facts.fetched.insert(transfer.listed.key(), fetched);
        }
        Ok(())
    }

    /// Fetches the indexes again, if this run has not. Gives whether that brought anything new.
    pub(super) fn catch_up(&mut self) -> Result<bool> {
        let has_changed = self.finder.repositories.catch_up()?;
        if has_changed {
            self.facts.skeleton_names.clear();
            self.facts
                .skeletons
                .retain(|_, skeleton| skeleton.is_some());
            self.facts.verdicts.retain(|_, verdict| verdict.is_some());
        }
        Ok(has_changed)
    }

    fn unpack(
        &mut self,
        Transfer {
            repository,
            listed,
            file,
        }: &Transfer,
        choices: &Choices,
    ) -> Result<Fetched> {
        let repository = &self.finder.repositories.all()?[*repository];
        let mut package = PackageFile::open(file, &listed.url)?;
        let actual = &mut package.manifest.package;
        let promised = &listed.package;
        ensure!(
            actual.name == promised.name && actual.version == promised.version,
            "the file holds {actual}"
        );
        // A repository may vouch under its own key for a package hosted elsewhere, but never under
        // anyone else's.
        ensure!(
            promised.publisher == actual.publisher
                || repository.publisher() == Some(&promised.publisher),
            "it is signed by another publisher than the index says"
        );
        actual.publisher.clone_from(&promised.publisher);
        let origin = Origin {
            kind: OriginKind::Repository,
            location: Location::new(&repository.name),
            fingerprint: listed.sha256.clone(),
            ..Origin::default()
        };
        let admission = self.finder.admission_of(&package, false)?;
        self.finder.admit(admission)?;
        let id = self.reserve_prefix(promised)?;
        let mut draft = Draft::unpack(package, origin, &self.work.scratch("unpacked")?)?;
        draft.relocate(&self.store.prefix(&id))?;
        let entry = self.stage(&id, &draft, &choices.settings)?;
        Ok(Fetched::Staged { id, entry })
    }

    /// Adds a repository that a skeleton names, if the user trusts it. False if none is left to
    /// try.
    pub(super) fn add_suggested_repository(&mut self, suggestions: &[Suggestion]) -> Result<bool> {
        for suggestion in suggestions {
            let url = Location::new(&suggestion.source.url);
            let is_added = self
                .finder
                .repositories
                .all()?
                .iter()
                .any(|repository| repository.settings.url == url);
            if is_added || !self.suggested.insert(url.to_string()) {
                continue;
            }
            let skeleton = &suggestion.skeleton;
            let key = PublicKey::parse(
                &suggestion.source.key,
                &format!("the key in the [source] of {skeleton}"),
            )?;
            self.console.consent(Question::AddRepository {
                skeleton: skeleton.clone(),
                url: url.to_string(),
                key: key.text().into(),
            })?;
            self.finder.repositories.add(
                &format!("{}-{:.6}", name::short(skeleton), key.token()),
                url,
                &key,
                None,
            )?;
            return Ok(true);
        }
        Ok(false)
    }
}

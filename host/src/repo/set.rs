//! The repositories that the user has added, as one run sees them.

use super::key::PublicKey;
use super::repository::{Repository, check_fresh};
use crate::disk::places::Places;
use crate::model::console::Reporter;
use crate::model::error::{bad_input, ensure_input};
use crate::model::failure::Failure;
use crate::model::location::Location;
use crate::model::notice::{Notice, Task};
use crate::model::package::lookup_key;
use crate::model::{name, spelling, text};
use crate::net::Client;
use anyhow::{Context, Result, bail};

/// An index that is downloaded is used at once, and kept only by [`Repositories::save`].
pub struct Repositories {
    places: Places,
    pub client: Client,
    reporter: &'static dyn Reporter,
    /// In the order in which they were added; read when they are first needed.
    added: Option<Vec<Repository>>,
    are_checked: bool,
}

fn refresh(repository: &mut Repository, client: &Client, reporter: &dyn Reporter) -> Result<()> {
    let _activity = reporter.start(Task::FetchIndex {
        repository: repository.name.clone(),
    });
    let signed = repository
        .download_index(client)
        .with_context(|| format!("cannot refresh the repository {}", repository.name))?;
    repository.use_index(signed)
}

impl Repositories {
    pub fn new(places: &Places, client: Client, reporter: &'static dyn Reporter) -> Self {
        Self {
            places: places.clone(),
            client,
            reporter,
            added: None,
            are_checked: false,
        }
    }

    pub fn all(&mut self) -> Result<&mut Vec<Repository>> {
        let added = match self.added.take() {
            Some(added) => added,
            None => Repository::all(&self.places)?,
        };
        Ok(self.added.insert(added))
    }

    /// All of them, once [`Self::check`] has said which are usable.
    pub fn checked(&self) -> Option<&[Repository]> {
        self.added.as_deref().filter(|_| self.are_checked)
    }

    /// Finds out which are usable. One whose index has expired is refreshed, or else left out.
    pub fn check(&mut self) -> Result<()> {
        if self.are_checked {
            return Ok(());
        }
        let client = self.client.clone();
        let reporter = self.reporter;
        for repository in self
            .all()?
            .iter_mut()
            .filter(|repository| repository.usable.is_none())
        {
            match repository
                .head()
                .and_then(|head| check_fresh(&head).map(|()| head))
            {
                Ok(head) => repository.usable = Some(head),
                Err(_) if refresh(repository, &client, reporter).is_ok() => {}
                Err(error) => reporter.notice(Notice::RepositoryUnused {
                    repository: repository.name.clone(),
                    error,
                }),
            }
        }
        self.are_checked = true;
        Ok(())
    }

    pub fn usable(&mut self) -> Result<impl Iterator<Item = &mut Repository>> {
        self.check()?;
        Ok(self
            .all()?
            .iter_mut()
            .filter(|repository| repository.usable.is_some()))
    }

    /// With no names, all of them.
    pub fn named(&mut self, names: &[String]) -> Result<Vec<&mut Repository>> {
        let all = self.all()?;
        if let Some(name) = names
            .iter()
            .find(|name| all.iter().all(|repository| repository.name != **name))
        {
            let near = spelling::near(name, all.iter().map(|repository| &*repository.name));
            bail!(Failure::NoRepository {
                name: name.clone(),
                near
            });
        }
        Ok(all
            .iter_mut()
            .filter(|repository| names.is_empty() || names.contains(&repository.name))
            .collect())
    }

    /// Fetches indexes. One that fails does not stop the others.
    pub fn refresh(&mut self, names: &[String]) -> Result<()> {
        let client = self.client.clone();
        let reporter = self.reporter;
        let mut failures = Vec::new();
        for repository in self.named(names)? {
            failures.extend(refresh(repository, &client, reporter).err());
        }
        if !failures.is_empty() {
            bail!(Failure::Several(failures));
        }
        Ok(())
    }

    /// Adds a repository or moves it to another place, and fetches its index.
    pub fn add(&mut self, name: &str, mut url: Location, key: &PublicKey) -> Result<()> {
        ensure_input!(
            name::is_word(name),
            "`{name}` is not a repository's name: use letters, digits and - _ . +"
        );
        if !url.is_http() {
            let folder = url
                .path()
                .canonicalize()
                .map_err(|_| bad_input!("{url} is neither an HTTP(S) URL nor a folder"))?;
            url = Location::new(text::from_os(folder));
        }
        let mut repository = Repository::new(&self.places, name, url.clone(), key);
        let all = self.all()?;
        let place = all.iter().position(|known| known.name == name);
        match place.map(|at| &all[at].settings) {
            Some(known) if known.key != key.text() => {
                bail!(Failure::RepositoryHasOtherKey(name.into()))
            }
            Some(known) => repository.settings = known.clone(),
            None => {
                repository.settings.position =
                    all.last().map_or(1, |last| last.settings.position + 1)
            }
        }
        repository.settings.url = url;
        refresh(&mut repository, &self.client, self.reporter)?;
        let all = self.all()?;
        match place {
            Some(at) => all[at] = repository,
            None => all.push(repository),
        }
        Ok(())
    }

    /// Whether some repository has a package or a feature of this name. One that cannot be read has
    /// none.
    pub fn offers(&mut self, name: &str) -> bool {
        let key = lookup_key(name);
        let Ok(all) = self.all() else { return false };
        all.iter_mut().any(|repository| {
            repository
                .look_up(&key)
                .is_ok_and(|found| !found.is_empty())
        })
    }

    pub fn has_key(&mut self, key: &PublicKey) -> Result<bool> {
        Ok(self
            .all()?
            .iter()
            .any(|repository| repository.settings.key == key.text()))
    }

    pub fn save(&mut self) -> Result<()> {
        for repository in self.added.iter_mut().flatten() {
            repository.save()?;
        }
        Ok(())
    }
}

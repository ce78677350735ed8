//! The repositories that the user has added, as one run sees them.

use super::key::PublicKey;
use super::repository::{Repository, check_fresh};
use crate::disk::places::Places;
use crate::model::console::Reporter;
use crate::model::error::{bad_input, ensure_input};
use crate::model::failure::Failure;
use crate::model::location::Location;
use crate::model::notice::{Notice, Task};
use crate::model::package::{Identity, Origin, OriginKind, lookup_key};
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
    has_caught_up: bool,
}

fn refresh(repository: &mut Repository, client: &Client, reporter: &dyn Reporter) -> Result<()> {
    let _activity = reporter.start(Task::FetchIndex {
        repository: repository.name.clone(),
    });
    let signed = repository
        .download_index(client)
        .with_context(|| format!("cannot refresh the repository {}", repository.name))?;
    if signed.chain.current().text() != repository.settings.key {
        reporter.notice(Notice::KeyChanged {
            repository: repository.name.clone(),
            key: signed.chain.current().text().into(),
        });
    }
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
            has_caught_up: false,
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
                Err(unfit) => {
                    if let Err(error) = refresh(repository, &client, reporter) {
                        let is_same_cause =
                            error.root_cause().to_string() == unfit.root_cause().to_string();
                        reporter.notice(Notice::RepositoryUnused {
                            repository: repository.name.clone(),
                            error: if is_same_cause {
                                unfit
                            } else {
                                Failure::Several(vec![unfit, error]).into()
                            },
                        });
                    }
                }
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
        self.has_caught_up |= names.is_empty();
        let mut failures = Vec::new();
        for repository in self.named(names)? {
            failures.extend(refresh(repository, &client, reporter).err());
        }
        if !failures.is_empty() {
            bail!(Failure::Several(failures));
        }
        Ok(())
    }

    /// Fetches the indexes, once in a run, for when they seem out of date. Gives whether any was.
    pub fn catch_up(&mut self) -> Result<bool> {
        if std::mem::replace(&mut self.has_caught_up, true) {
            return Ok(false);
        }
        let client = self.client.past_caches();
        let reporter = self.reporter;
        let mut has_changed = false;
        for repository in self.usable()? {
            if repository.is_just_fetched()
                || (client.is_offline && repository.settings.url.is_http())
            {
                continue;
            }
            let serial = repository.settings.serial;
            match refresh(repository, &client, reporter) {
                Ok(()) => has_changed |= repository.settings.serial != serial,
                Err(error) => reporter.notice(Notice::Failed(error)),
            }
        }
        Ok(has_changed)
    }

    /// Adds a repository or moves it to another place, and fetches its index.
    pub fn add(
        &mut self,
        name: &str,
        mut url: Location,
        key: &PublicKey,
        token_variable: Option<String>,
    ) -> Result<()> {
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
            Some(known) => repository.settings = known.clone(),
            None => {
                repository.settings.position =
                    all.last().map_or(1, |last| last.settings.position + 1)
            }
        }
        // A token is not sent to another server unless the user says so again.
        let is_same_server = repository.settings.url.is_on_same_server(&url);
        let earlier_variable = repository
            .settings
            .token_variable
            .take()
            .filter(|_| is_same_server);
        repository.settings.token_variable = token_variable.or(earlier_variable);
        repository.settings.url = url;
        let refreshed = refresh(&mut repository, &self.client, self.reporter);
        if !repository.chain()?.has(key) {
            bail!(Failure::RepositoryHasOtherKey(name.into()));
        }
        refreshed?;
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

    /// The publisher that a key signs for, if it is in force in some repository.
    pub fn publisher_with(&mut self, key: &PublicKey) -> Result<Option<String>> {
        let mut all = self.all()?.iter();
        let owner = all.find(|repository| repository.settings.key == key.text());
        Ok(owner.and_then(Repository::publisher).map(str::to_owned))
    }

    /// The names that the skeletons on offer answer to. Nothing is fetched for this.
    pub fn skeleton_names(&mut self) -> Vec<String> {
        let all = self.all().into_iter().flatten();
        let skeletons = all
            .filter_map(|repository| repository.head().ok())
            .flat_map(|head| head.skeletons);
        skeletons
            .flat_map(|listed| listed.all_names().collect::<Vec<_>>())
            .collect()
    }

    /// Nothing is fetched for this.
    pub fn layer_names(&mut self) -> Vec<String> {
        let all = self.all().into_iter().flatten();
        let layers = all
            .filter_map(|repository| repository.head().ok())
            .flat_map(|head| head.layers);
        layers.map(|listed| listed.name.to_string()).collect()
    }

    /// The name of a repository that had this key, and has changed it.
    pub fn that_retired(&mut self, key: &PublicKey) -> Result<Option<String>> {
        let mut all = self.all()?.iter();
        let owner =
            all.find(|repository| repository.chain().is_ok_and(|chain| chain.has_retired(key)));
        Ok(owner.map(|repository| repository.name.clone()))
    }

    /// Why an installed release was withdrawn. An index that has expired is fetched for this.
    pub fn withdrawal(&mut self, package: &Identity, origin: &Origin) -> Result<Option<String>> {
        let is_its_origin = |repository: &Repository| {
            origin.kind == OriginKind::Repository && origin.location.to_string() == repository.name
        };
        for repository in self.usable()? {
            let is_from_here = is_its_origin(repository);
            if let Some(reason) = repository.withdrawal(package, is_from_here) {
                return Ok(Some(reason.into()));
            }
            if is_from_here && repository.disowns(package, &origin.fingerprint)? {
                return Ok(Some(
                    "its repository has recovered from a lost or stolen key, and does not have it"
                        .into(),
                ));
            }
        }
        Ok(None)
    }

    pub fn save(&mut self) -> Result<()> {
        for repository in self.added.iter_mut().flatten() {
            repository.save()?;
        }
        Ok(())
    }
}

//! `sinew repo`: the repositories that the user gets packages from.

use crate::disk::places::Places;
use crate::model::console::Reporter;
use crate::model::notice::{Notice, Task};
use crate::model::{name, text};
use crate::repo::Repositories;
use crate::repo::repository::{Repository, SignedIndex, date};
use anyhow::{Context, Result};
use serde::Serialize;
use std::path::{Path, PathBuf};

#[derive(Serialize)]
pub struct RepositoryRow {
    pub name: String,
    pub url: String,
    pub key: String,
    /// The token of its first key.
    pub publisher: Option<String>,
    pub serial: u64,
    pub expires: Option<String>,
    pub packages: Option<usize>,
}

/// What an index that cannot be read would have told is left out.
fn row(repository: &mut Repository) -> RepositoryRow {
    let head = repository.head().ok();
    RepositoryRow {
        name: repository.name.clone(),
        url: repository.settings.url.to_string(),
        key: repository.settings.key.clone(),
        publisher: repository.publisher().map(str::to_owned),
        serial: head
            .as_ref()
            .map_or(repository.settings.serial, |head| head.serial),
        expires: head.map(|head| date(head.expires)),
        packages: repository.package_count().ok(),
    }
}

/// With no names, all of them.
pub fn list(repositories: &mut Repositories, names: &[String]) -> Result<Vec<RepositoryRow>> {
    Ok(repositories.named(names)?.into_iter().map(row).collect())
}

/// One whose settings are damaged counts too, so that it can be removed.
pub fn check_added(
    repositories: &mut Repositories,
    places: &Places,
    names: &[String],
) -> Result<()> {
    for name in names {
        if !name::is_word(name) || !Repository::exists(places, name) {
            repositories.named(std::slice::from_ref(name))?;
        }
    }
    Ok(())
}

pub fn remove(places: &Places, names: &[String], reporter: &dyn Reporter) -> Result<()> {
    for name in text::distinct(names.iter().cloned()) {
        if let Some(kept) = Repository::remove(places, &name)? {
            reporter.notice(Notice::SettingsKept(kept));
        }
    }
    Ok(())
}

/// A mirror that is about to be made.
pub struct Mirror<'r> {
    repository: &'r Repository,
    client: crate::net::Client,
    signed: SignedIndex,
    folder: PathBuf,
}

impl<'r> Mirror<'r> {
    pub fn prepare(repositories: &'r mut Repositories, name: &str, folder: &Path) -> Result<Self> {
        let client = repositories.client.clone();
        let repository = repositories.named(&[name.into()])?.remove(0);
        let signed = repository
            .download_index(&client)
            .with_context(|| format!("cannot mirror the repository {name}"))?;
        Ok(Self {
            repository,
            client,
            signed,
            folder: folder.into(),
        })
    }

    pub fn copy(&self, reporter: &dyn Reporter) -> Result<()> {
        let bytes = self
            .signed
            .index
            .packages
            .iter()
            .map(|listed| listed.size)
            .fold(0, u64::saturating_add);
        let activity = reporter.start(Task::Mirror {
            repository: self.repository.name.clone(),
            bytes,
        });
        self.repository
            .mirror(&self.client, &self.signed, &self.folder, &|bytes| {
                activity.advance(bytes)
            })
    }

    pub fn row(&self) -> RepositoryRow {
        let index = &self.signed.index;
        RepositoryRow {
            name: self.repository.name.clone(),
            url: text::from_os(&self.folder),
            key: self.signed.chain.current().text().into(),
            publisher: Some(self.signed.chain.publisher()),
            serial: index.head.serial,
            expires: Some(date(index.head.expires)),
            packages: Some(index.packages.len()),
        }
    }
}

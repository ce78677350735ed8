//! The repositories that the user has added: their settings and their indexes.

use super::key::PublicKey;
use super::table::{self, Table};
use super::transfer::SignedIndex;
use crate::disk::{self, Doing, places::Places};
use crate::model::index::{Candidate, Head, Index, Listed};
use crate::model::input::{self, Versioned};
use crate::model::package::lookup_key;
use crate::model::text;
use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

pub const INDEX: &str = "index.json";
pub const INDEX_SIGNATURE: &str = "index.json.minisig";
const SETTINGS: &str = "repository.json";

#[derive(Clone, Serialize, Deserialize)]
pub struct Settings {
    format: u32,
    pub url: String,
    pub key: String,
    /// Of the index in use.
    pub serial: u64,
    sha256: String,
}

impl Versioned for Settings {
    const FORMAT: u32 = 1;
    fn format(&self) -> u32 {
        self.format
    }
}

pub struct Repository {
    pub name: String,
    pub settings: Settings,
    folder: PathBuf,
    tables: PathBuf,
    cached: OnceLock<Option<Table>>,
    recompiled: OnceLock<Table>,
}

pub fn date(seconds: u64) -> String {
    // The formatter cannot go past the year 9999.
    humantime::format_rfc3339_seconds(
        std::time::UNIX_EPOCH + std::time::Duration::from_secs(seconds.min(253_402_300_799)),
    )
    .to_string()
}

pub fn check_fresh(head: &Head) -> Result<()> {
    ensure!(
        disk::now() < head.expires,
        "its index expired at {}; its maintainer must run `sinew repo index` again",
        date(head.expires)
    );
    Ok(())
}

impl Repository {
    pub fn new(places: &Places, name: &str, url: &str, key: &PublicKey) -> Self {
        let settings = Settings {
            format: Settings::FORMAT,
            url: url.into(),
            key: key.text().into(),
            serial: 0,
            sha256: String::new(),
        };
        Self::with(places, name, settings)
    }

    fn with(places: &Places, name: &str, settings: Settings) -> Self {
        let (folder, tables) = (places.home.join("repositories").join(name), places.cache.join("indexes"));
        Self { name: name.into(), settings, folder, tables, cached: OnceLock::new(), recompiled: OnceLock::new() }
    }

    pub fn all(places: &Places) -> Result<Vec<Self>> {
        let top = places.home.join("repositories");
        let mut all = Vec::new();
        for name in disk::names_in(&top)? {
            let file = top.join(&name).join(SETTINGS);
            if let Some(bytes) = disk::if_present(std::fs::read(&file)).doing("read", &file)? {
                let settings = input::from_record(&bytes, &text::from_os(&file));
                all.push(Self::with(
                    places,
                    &name,
                    settings.with_context(|| format!("cannot use the repository {name}"))?,
                ));
            }
        }
        Ok(all)
    }

    pub fn exists(places: &Places, name: &str) -> bool {
        places.home.join("repositories").join(name).exists()
    }

    pub fn remove(places: &Places, name: &str) -> Result<()> {
        let folder = places.home.join("repositories").join(name);
        disk::remove_file(&folder.join(SETTINGS)).and_then(|()| disk::remove_tree(&folder))
    }

    pub fn key(&self) -> Result<PublicKey> {
        PublicKey::parse(&self.settings.key, &format!("the key of the repository {}", self.name))
    }

    fn index_file(&self) -> PathBuf {
        self.folder.join(format!("index-{}.json", self.settings.sha256))
    }

    fn table_file(&self) -> PathBuf {
        self.tables.join(format!("{}-{}", self.settings.sha256, table::LAYOUT))
    }

    /// Starts to use a downloaded index. Writing the settings is the one step that switches to it.
    pub fn accept(&mut self, signed: &SignedIndex) -> Result<()> {
        let former = [self.index_file(), self.table_file()];
        (self.settings.serial, self.settings.sha256) = (signed.index.head.serial, text::sha256(&signed.bytes));
        disk::write_durably(&self.index_file(), &signed.bytes)?;
        disk::write_durably(&self.folder.join(SETTINGS), &serde_json::to_vec_pretty(&self.settings)?)?;
        (self.cached, self.recompiled) = (OnceLock::new(), self.compile(&signed.index)?.into());
        if former[0] != self.index_file() {
            former.iter().for_each(|file| drop(std::fs::remove_file(file)));
        }
        Ok(())
    }

    /// Uses a downloaded index without keeping it.
    pub fn preview(&mut self, signed: &SignedIndex) -> Result<()> {
        self.recompiled = Table::in_memory(table::compile(&signed.index)?).into();
        Ok(())
    }

    fn compile(&self, index: &Index) -> Result<Table> {
        let bytes = table::compile(index)?;
        let _ = disk::write_whole(&self.table_file(), &bytes, 0o644);
        Ok(Table::in_memory(bytes))
    }

    /// Reads from the cached table, and makes that again if it is missing or damaged.
    fn consult<T>(&self, read: impl Fn(&Table) -> Option<T>) -> Result<T> {
        let open = || Table::open(&self.table_file());
        if let Some(answer) = self.recompiled.get().or_else(|| self.cached.get_or_init(open).as_ref()).and_then(&read) {
            return Ok(answer);
        }
        let damaged = || format!("the index of the repository {} is damaged; run `sinew repo refresh`", self.name);
        let bytes = std::fs::read(self.index_file())
            .ok()
            .filter(|bytes| text::sha256(bytes) == self.settings.sha256)
            .with_context(damaged)?;
        let table = self.compile(&input::from_record(&bytes, "the index")?)?;
        read(self.recompiled.get_or_init(|| table)).with_context(damaged)
    }

    pub fn head(&self) -> Result<Head> {
        self.consult(Table::head).map(|(head, _)| head)
    }

    pub fn packages(&self) -> Result<Vec<Listed>> {
        self.consult(Table::all)
    }

    pub fn package_count(&self) -> Result<usize> {
        self.consult(Table::head).map(|(_, count)| count)
    }

    /// The packages that have this look-up key.
    pub fn look_up(&self, key: &str) -> Result<Vec<Listed>> {
        self.consult(|table| table.look_up(key))
    }

    /// As [`Self::look_up`], for the resolver.
    pub fn candidates(&self, key: &str) -> Result<Vec<Arc<Candidate>>> {
        self.consult(|table| table.look_up(key))
    }

    pub fn listing_of(&self, candidate: &Candidate) -> Result<Listed> {
        let mut namesakes = self.look_up(&lookup_key(&candidate.package.name))?.into_iter();
        let listed = namesakes.find(|listed| listed.key() == candidate.key);
        listed.with_context(|| format!("the repository {} no longer has {}", self.name, candidate.package))
    }
}

//! The repositories that the user has added: their settings and their indexes.

use super::chain::Chain;
use super::key::PublicKey;
use super::table::{self, Table};
use crate::disk::{self, places::Places};
use crate::model::index::{Candidate, Head, Index, KeyStatement, Listed};
use crate::model::input::{self, Versioned};
use crate::model::location::Location;
use crate::model::package::{Identity, lookup_key};
use crate::model::text;
use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

pub const INDEX: &str = "index.json";
pub const INDEX_SIGNATURE: &str = "index.json.minisig";
const SETTINGS: &str = "repository.json";
/// The whole URL, if it has credentials. Only the user can read it.
const CREDENTIALS: &str = "repository.credentials";

#[derive(Clone, Serialize, Deserialize)]
pub struct RepositorySettings {
    format: u32,
    pub url: Location,
    /// Its place in the order in which repositories were added.
    #[serde(default)]
    pub position: u64,
    /// The one in force.
    pub key: String,
    /// The changes of key that have been seen.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    keys: Vec<KeyStatement>,
    /// The variable that holds a bearer token for it.
    #[serde(
        default,
        rename = "token-variable",
        skip_serializing_if = "Option::is_none"
    )]
    pub token_variable: Option<String>,
    /// Of the index in use.
    pub serial: u64,
    sha256: String,
}

impl Versioned for RepositorySettings {
    const FORMAT: u32 = 1;
    fn format(&self) -> u32 {
        self.format
    }
}

pub struct Repository {
    pub name: String,
    pub settings: RepositorySettings,
    folder: PathBuf,
    tables: PathBuf,
    table: Option<Table>,
    /// The head of its index, once that is known to be fit for use.
    pub usable: Option<Head>,
    /// An index that is in use for this run, and is not kept yet.
    unsaved: Option<SignedIndex>,
    publisher: OnceLock<Option<String>>,
}

/// An index as it was downloaded, and found to be good.
pub struct SignedIndex {
    pub index: Index,
    pub chain: Chain,
    pub(super) bytes: Vec<u8>,
    pub(super) signature: Vec<u8>,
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
    pub fn new(places: &Places, name: &str, url: Location, key: &PublicKey) -> Self {
        let settings = RepositorySettings {
            format: RepositorySettings::FORMAT,
            url,
            position: 0,
            key: key.text().into(),
            keys: Vec::new(),
            token_variable: None,
            serial: 0,
            sha256: String::new(),
        };
        Self::with(places, name, settings)
    }

    fn with(places: &Places, name: &str, settings: RepositorySettings) -> Self {
        let folder = places.home.join("repositories").join(name);
        let tables = places.cache.join("indexes");
        Self {
            name: name.into(),
            settings,
            folder,
            tables,
            table: None,
            usable: None,
            unsaved: None,
            publisher: OnceLock::new(),
        }
    }

    /// In the order in which they were added.
    pub fn all(places: &Places) -> Result<Vec<Self>> {
        let top = places.home.join("repositories");
        let mut all = Vec::new();
        for name in disk::names_in(&top)? {
            let file = top.join(&name).join(SETTINGS);
            if let Some(bytes) = disk::if_present(fs_err::read(&file))? {
                let mut settings: RepositorySettings =
                    input::from_record(&bytes, &text::from_os(&file)).with_context(|| {
                        format!(
                            "cannot use the repository {name}; `sinew repo remove {name}` drops it"
                        )
                    })?;
                // Another user of this store cannot read it, and goes without.
                if let Ok(url) = std::fs::read_to_string(file.with_file_name(CREDENTIALS))
                    && Location::new(&url) == settings.url
                {
                    settings.url = Location::new(url);
                }
                all.push(Self::with(places, &name, settings));
            }
        }
        all.sort_by_key(|repository| repository.settings.position);
        Ok(all)
    }

    pub fn exists(places: &Places, name: &str) -> bool {
        disk::is_taken(&places.home.join("repositories").join(name).join(SETTINGS))
    }

    /// Removes its own files, and gives where its settings went if they could not be read, and so
    /// may be anyone's.
    pub fn remove(places: &Places, name: &str) -> Result<Option<PathBuf>> {
        let folder = places.home.join("repositories").join(name);
        let file = folder.join(SETTINGS);
        let Ok(settings) = serde_json::from_slice::<RepositorySettings>(&fs_err::read(&file)?)
        else {
            return disk::rename_aside(&file).map(Some);
        };
        let index = Self::with(places, name, settings).index_file();
        for own in [file, folder.join(CREDENTIALS), index] {
            disk::remove_file(&own)?;
        }
        let _ = std::fs::remove_dir(&folder);
        Ok(None)
    }

    pub fn key(&self) -> Result<PublicKey> {
        PublicKey::parse(
            &self.settings.key,
            &format!("the key of the repository {}", self.name),
        )
    }

    pub fn chain(&self) -> Result<Chain> {
        Chain::read(&self.settings.keys, &self.key()?)
    }

    /// The token that its own packages have, whichever of its keys signed them.
    pub fn publisher(&self) -> Option<&str> {
        self.publisher
            .get_or_init(|| Some(self.chain().ok()?.publisher()))
            .as_deref()
    }

    /// Why it has withdrawn a release. Of other publishers' packages it speaks only for those that
    /// come from it.
    pub fn withdrawal(&self, package: &Identity, is_from_here: bool) -> Option<&str> {
        let mut withdrawals = self.usable.as_ref()?.withdrawn.iter();
        let withdrawal = withdrawals.find(|withdrawal| withdrawal.covers(package))?;
        (is_from_here || self.publisher() == Some(&package.publisher)).then_some(&withdrawal.reason)
    }

    /// Whether a release may be a thief's: the recovery key has stepped in, and the index has
    /// neither that file nor anything newer to move on to.
    pub fn disowns(&mut self, package: &Identity, sha256: &str) -> Result<bool> {
        if self.settings.keys.is_empty()
            || self.publisher() != Some(&package.publisher)
            || !self.chain()?.ends_in_recovery()
        {
            return Ok(false);
        }
        let listed = self.look_up(&lookup_key(&package.name))?;
        let mut own_line = listed
            .iter()
            .filter(|listed| listed.package.is_same_line(package));
        Ok(!own_line
            .any(|listed| listed.sha256 == sha256 || listed.package.version > package.version))
    }

    fn index_file(&self) -> PathBuf {
        self.folder
            .join(format!("index-{}.json", self.settings.sha256))
    }

    fn table_file(&self) -> PathBuf {
        self.tables
            .join(format!("{}-{}", self.settings.sha256, table::LAYOUT))
    }

    /// Uses a downloaded index from now on. Nothing is written until [`Self::save`].
    pub fn use_index(&mut self, signed: SignedIndex) -> Result<()> {
        self.table = Some(Table::in_memory(table::compile(&signed.index)?));
        self.usable = Some(signed.index.head.clone());
        self.settings.serial = signed.index.head.serial;
        self.settings.key = signed.chain.current().text().into();
        self.settings.keys = signed.chain.statements();
        self.publisher = OnceLock::new();
        self.unsaved = Some(signed);
        Ok(())
    }

    /// Keeps the index that was downloaded, if any. Writing the settings is the one step that
    /// switches to it.
    pub fn save(&mut self) -> Result<()> {
        let Some(signed) = self.unsaved.take() else {
            return Ok(());
        };
        if self.is_overtaken() {
            return Ok(());
        }
        let former = [self.index_file(), self.table_file()];
        self.settings.sha256 = text::sha256(&signed.bytes);
        disk::write_durably(&self.index_file(), &signed.bytes)?;
        let credentials = self.folder.join(CREDENTIALS);
        if self.settings.url.has_credentials() {
            disk::write_durably_as(
                &credentials,
                self.settings.url.with_credentials().as_bytes(),
                0o600,
            )?;
        } else {
            disk::remove_file(&credentials)?;
        }
        disk::write_durably(
            &self.folder.join(SETTINGS),
            &serde_json::to_vec_pretty(&self.settings)?,
        )?;
        self.cache_table();
        if former[0] != self.index_file() {
            for file in former {
                let _ = std::fs::remove_file(file);
            }
        }
        Ok(())
    }

    /// Whether another run has meanwhile removed the repository, or kept a later index or key.
    fn is_overtaken(&self) -> bool {
        let own = &self.settings;
        let Ok(bytes) = std::fs::read(self.folder.join(SETTINGS)) else {
            return !own.sha256.is_empty();
        };
        serde_json::from_slice::<RepositorySettings>(&bytes).is_ok_and(|kept| {
            kept.sha256 != own.sha256
                && (kept.keys.len(), kept.serial) > (own.keys.len(), own.serial)
        })
    }

    /// Without the cache, the next run is only slower.
    fn cache_table(&self) {
        if let Some(table) = &self.table {
            let _ = disk::trust::write_cached(&self.table_file(), table.whole(), 0o644);
        }
    }

    fn damage(&self) -> String {
        format!(
            "the index of the repository {} is damaged; run `sinew repo refresh`",
            self.name
        )
    }

    /// Makes the table again from the index, for when the cached one is missing or damaged.
    pub fn rebuild_table(&mut self) -> Result<()> {
        let bytes = std::fs::read(self.index_file())
            .ok()
            .filter(|bytes| text::sha256(bytes) == self.settings.sha256);
        let index = input::from_record(&bytes.with_context(|| self.damage())?, "the index")?;
        self.table = Some(Table::in_memory(table::compile(&index)?));
        self.cache_table();
        Ok(())
    }

    fn consult<T>(&mut self, read: impl Fn(&Table) -> Option<T>) -> Result<T> {
        if self.table.is_none() {
            self.table = Table::open(&self.table_file());
        }
        if let Some(answer) = self.table.as_ref().and_then(&read) {
            return Ok(answer);
        }
        self.rebuild_table()?;
        self.table
            .as_ref()
            .and_then(read)
            .with_context(|| self.damage())
    }

    pub fn head(&mut self) -> Result<Head> {
        self.consult(Table::head).map(|(head, _)| head)
    }

    pub fn packages(&mut self) -> Result<Vec<Listed>> {
        self.consult(Table::all)
    }

    /// Whether its index was downloaded in this run.
    pub fn is_just_fetched(&self) -> bool {
        self.unsaved.is_some()
    }

    pub fn package_count(&mut self) -> Result<usize> {
        self.consult(Table::head).map(|(_, count)| count)
    }

    /// The packages that have this look-up key.
    pub fn look_up(&mut self, key: &str) -> Result<Vec<Listed>> {
        self.consult(|table| table.look_up(key))
    }

    /// As [`Self::look_up`], for the resolver. It opens and writes nothing, and gives `None` if the
    /// table must be rebuilt.
    pub fn candidates(&self, key: &str) -> Option<Vec<Arc<Candidate>>> {
        self.table.as_ref()?.look_up(key)
    }

    pub fn listing_of(&mut self, candidate: &Candidate) -> Result<Listed> {
        let mut namesakes = self
            .look_up(&lookup_key(&candidate.package.name))?
            .into_iter();
        let listed = namesakes.find(|listed| listed.key() == candidate.key);
        listed.with_context(|| {
            format!(
                "the repository {} no longer has {}",
                self.name, candidate.package
            )
        })
    }
}

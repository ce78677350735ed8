//! Making a repository's index from the files in its folder.

use super::chain::Chain;
use super::key::{PublicKey, SecretKey};
use super::package_file::PackageFile;
use super::repository::{INDEX, INDEX_SIGNATURE};
use crate::disk::{self, walk};
use crate::model::error::Damaged;
use crate::model::index::{
    Head, Index, KeyStatement, Listed, ListedPlugin, MaintainersWord, PluginFile,
};
use crate::model::input::{self, Versioned};
use crate::model::plugin::PluginKind;
use crate::model::{limits, text};
use anyhow::{Context, Result, bail};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};
use std::time::Duration;

pub const ADVICE: &str = "repo.toml";
/// The chain again, for maintainers who keep their packages and make the index afresh.
const KEYS: &str = "keys.json";

#[derive(Serialize, Deserialize)]
struct KeysFile {
    format: u32,
    keys: Vec<KeyStatement>,
}

impl Versioned for KeysFile {
    const FORMAT: u32 = 1;

    fn format(&self) -> u32 {
        self.format
    }
}

/// A repository's folder, as it was last published.
pub struct Published {
    folder: PathBuf,
    /// `None` if it has none that can be read.
    pub index: Option<Index>,
}

/// An index in the making, with the plugins that go beside it.
pub struct IndexDraft {
    pub index: Index,
    pub plugins: BTreeMap<PluginFile, Vec<u8>>,
}

/// Milliseconds since 1970, so that the serial also grows when a folder is indexed afresh.
fn serial_for_now() -> u64 {
    std::time::UNIX_EPOCH
        .elapsed()
        .map_or(0, |elapsed| elapsed.as_millis() as u64)
}

fn expiry(valid_for: Duration) -> u64 {
    disk::now().saturating_add(valid_for.as_secs())
}

fn read_maintainers_word(folder: &Path, head: &mut Head) -> Result<()> {
    let file = folder.join(ADVICE);
    if !file.exists() {
        return Ok(());
    }
    let bytes = disk::read_input(&file, limits::WRITTEN_FILE_BYTES)?;
    input::from_toml::<MaintainersWord>(&bytes, &text::from_os(&file))?.write_into(head)
}

impl Published {
    /// Refuses a folder whose `index.json` is some other program's.
    pub fn at(folder: &Path) -> Result<Self> {
        let file = folder.join(INDEX);
        let mut published = Self {
            folder: folder.into(),
            index: None,
        };
        if !disk::is_taken(&file) {
            return Ok(published);
        }
        match input::from_record(&fs_err::read(&file)?, "the index that is there") {
            Ok(index) => published.index = Some(index),
            Err(error) if !error.is::<Damaged>() => return Err(error),
            Err(_) if folder.join(INDEX_SIGNATURE).exists() => {}
            Err(_) => bail!(
                "{} is not a repository's index, and would be overwritten; move it, or use \
                 another folder",
                file.display()
            ),
        }
        Ok(published)
    }

    pub fn is_signed_by(&self, key: &PublicKey) -> bool {
        let read = |name| std::fs::read(self.folder.join(name)).unwrap_or_default();
        key.verify(&read(INDEX), &read(INDEX_SIGNATURE)).is_ok()
    }

    /// `sole_key` is the publisher's if it has never been changed.
    pub fn chain(&self, sole_key: &PublicKey) -> Result<Chain> {
        let file = self.folder.join(KEYS);
        let name = text::from_os(&file);
        let kept = match disk::if_present(fs_err::read(&file))? {
            Some(bytes) => input::from_record::<KeysFile>(&bytes, &name).map(|file| file.keys),
            None => Ok(Vec::new()),
        };
        let signed = self
            .index
            .as_ref()
            .map_or(&[][..], |index| &index.head.keys);
        // A repository that has never changed its key may have some other file of that name.
        let kept = kept.or_else(|error| {
            if signed.is_empty() {
                Ok(Vec::new())
            } else {
                Err(error)
            }
        })?;
        Chain::read(
            if kept.len() < signed.len() {
                signed
            } else {
                &kept
            },
            sole_key,
        )
        .with_context(|| format!("cannot use {name}"))
    }

    /// The same index, for a new key to sign. Its serial starts again, as clients' counts do.
    pub fn into_draft(self, chain: &Chain, valid_for: Duration) -> Result<IndexDraft> {
        let mut index = self.index.context("it has no index")?;
        // A theft calls for a new key and for withdrawals at once.
        read_maintainers_word(&self.folder, &mut index.head)?;
        index.head.serial = serial_for_now();
        index.head.expires = expiry(valid_for);
        index.head.keys = chain.statements();
        Ok(IndexDraft {
            index,
            plugins: BTreeMap::new(),
        })
    }
}

impl IndexDraft {
    /// Checks and lists every `.package` under the folder.
    pub fn gather(published: &Published, chain: &Chain, valid_for: Duration) -> Result<Self> {
        let folder = &published.folder;
        let last_serial = published
            .index
            .as_ref()
            .map_or(0, |index| index.head.serial);
        let mut head = Head {
            format: Index::FORMAT,
            serial: last_serial.saturating_add(1).max(serial_for_now()),
            expires: expiry(valid_for),
            keys: chain.statements(),
            ..Head::default()
        };
        read_maintainers_word(folder, &mut head)?;
        let mut draft = Self {
            index: Index {
                head,
                packages: Vec::new(),
            },
            plugins: BTreeMap::new(),
        };
        for item in walk::walk(folder, |path| !path.starts_with('.'))? {
            if item.path.ends_with(".package") {
                draft.list(folder, item.path, chain)?;
            }
        }
        Ok(draft)
    }

    fn list(&mut self, folder: &Path, url: String, chain: &Chain) -> Result<()> {
        let path = disk::join(folder, &url);
        let PackageFile {
            mut manifest,
            key,
            skeletons,
            ..
        } = PackageFile::open(&path, &text::from_os(&path))?;
        let disk::Digested { sha256, size } = disk::hash_file(&path)?;
        self.index
            .head
            .publishers
            .insert(key.token(), key.text().into());
        if chain.has(&key) {
            manifest.package.publisher = chain.publisher().into();
        }
        for (hash, bytes) in skeletons {
            self.plugins
                .insert(PluginFile::new(PluginKind::Skeleton, &hash), bytes);
        }
        self.index.packages.push(Listed {
            package: manifest.package,
            requires: manifest.requires.into_iter().map(Into::into).collect(),
            skeletons: manifest.skeletons,
            summary: manifest.summary,
            url,
            sha256,
            size,
        });
        Ok(())
    }

    /// Offers a plugin by its name, unless a later revision is on offer.
    pub fn offer(&mut self, kind: PluginKind, plugin: ListedPlugin, bytes: Vec<u8>) {
        self.plugins
            .insert(PluginFile::new(kind, &plugin.sha256), bytes);
        let offered = self.index.head.plugins_mut(kind);
        if offered
            .iter()
            .all(|other| other.name != plugin.name || other.revision <= plugin.revision)
        {
            offered.retain(|other| other.name != plugin.name);
            offered.push(plugin);
        }
    }

    pub fn check(&self) -> Result<()> {
        let mut seen = HashMap::new();
        for listed in &self.index.packages {
            let package = &listed.package;
            let first: &Listed = seen
                .entry((
                    &package.name,
                    &package.version,
                    &package.arch,
                    &package.publisher,
                ))
                .or_insert(listed);
            if first.sha256 != listed.sha256 {
                bail!(
                    "{} and {} are both {package}, and differ; remove one, or raise its version",
                    first.url,
                    listed.url
                );
            }
        }
        self.index.check()
    }

    pub fn publish(&self, folder: &Path, key: &SecretKey) -> Result<()> {
        for (file, bytes) in &self.plugins {
            disk::write_whole(&folder.join(file.path()), bytes, 0o644)?;
        }
        let head = &self.index.head;
        if !head.keys.is_empty() {
            write_keys(folder, &head.keys)?;
        }
        let record = serde_json::to_vec(&self.index)?;
        disk::write_durably(&folder.join(INDEX), &record)?;
        let signature = key.sign(&record, &format!("index serial {}", head.serial));
        disk::write_durably(&folder.join(INDEX_SIGNATURE), &signature)
    }
}

fn write_keys(folder: &Path, keys: &[KeyStatement]) -> Result<()> {
    let file = folder.join(KEYS);
    if let Some(bytes) = disk::if_present(fs_err::read(&file))? {
        input::from_record::<KeysFile>(&bytes, "it")
            .with_context(|| format!("{} would be overwritten; move it", file.display()))?;
    }
    let record = KeysFile {
        format: KeysFile::FORMAT,
        keys: keys.into(),
    };
    disk::write_durably(&file, &serde_json::to_vec_pretty(&record)?)
}

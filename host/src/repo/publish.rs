//! Making a repository's index from the files in its folder.

use super::key::SecretKey;
use super::package_file::PackageFile;
use super::repository::{INDEX, INDEX_SIGNATURE};
use crate::disk::{self, walk};
use crate::model::error::Damaged;
use crate::model::index::{Head, Index, Listed, ListedSkeleton};
use crate::model::input::{self, Versioned};
use crate::model::{limits, text};
use anyhow::{Result, bail};
use std::collections::{BTreeMap, HashMap};
use std::path::Path;
use std::time::Duration;

pub const ADVICE: &str = "repo.toml";

/// An index in the making, with the skeletons that go beside it, by hash.
pub struct IndexDraft {
    pub index: Index,
    pub skeletons: BTreeMap<String, Vec<u8>>,
}

/// Milliseconds since 1970, so that the serial also grows when a folder is indexed afresh.
fn next_serial(folder: &Path) -> Result<u64> {
    let previous = std::fs::read(folder.join(INDEX))
        .map(|bytes| input::from_record::<Index>(&bytes, "the index that is there"));
    let previous = match previous {
        Ok(Err(error)) if !error.is::<Damaged>() => return Err(error),
        other => other
            .ok()
            .and_then(Result::ok)
            .map_or(0, |index| index.head.serial),
    };
    Ok(previous.saturating_add(1).max(
        std::time::UNIX_EPOCH
            .elapsed()
            .map_or(0, |elapsed| elapsed.as_millis() as u64),
    ))
}

/// Refuses a folder whose `index.json` is some other program's.
pub(super) fn check_replaceable(folder: &Path) -> Result<()> {
    let file = folder.join(INDEX);
    if !disk::is_taken(&file) || folder.join(INDEX_SIGNATURE).exists() {
        return Ok(());
    }
    match input::from_record::<Index>(&fs_err::read(&file)?, "the index that is there") {
        Err(error) if error.is::<Damaged>() => {
            bail!(
                "{} is not a repository's index, and would be overwritten; move it, or use \
                 another folder",
                file.display()
            )
        }
        other => other.map(drop),
    }
}

impl IndexDraft {
    /// Checks and lists every `.package` under the folder.
    pub fn gather(folder: &Path, valid_for: Duration) -> Result<Self> {
        check_replaceable(folder)?;
        let advice_file = folder.join(ADVICE);
        let read_advice = || {
            input::from_toml(
                &disk::read_input(&advice_file, limits::WRITTEN_FILE_BYTES)?,
                &text::from_os(&advice_file),
            )
        };
        let advice = if advice_file.exists() {
            read_advice()?
        } else {
            Default::default()
        };
        let expires = disk::now().saturating_add(valid_for.as_secs());
        let head = Head {
            format: Index::FORMAT,
            serial: next_serial(folder)?,
            expires,
            advice,
            ..Head::default()
        };
        let mut draft = Self {
            index: Index {
                head,
                packages: Vec::new(),
            },
            skeletons: BTreeMap::new(),
        };
        for item in walk::walk(folder, |path| !path.starts_with('.'))?
            .into_iter()
            .filter(|item| item.path.ends_with(".package"))
        {
            let path = disk::join(folder, &item.path);
            let PackageFile {
                manifest,
                key,
                skeletons,
                ..
            } = PackageFile::open(&path, &text::from_os(&path))?;
            let disk::Digested { sha256, size } = disk::hash_file(&path)?;
            draft
                .index
                .head
                .publishers
                .insert(key.token(), key.text().into());
            draft.skeletons.extend(skeletons);
            let package = manifest.package;
            let requires = manifest.requires;
            let skeletons = manifest.skeletons;
            let summary = manifest.summary;
            let requires = requires.into_iter().map(Into::into).collect();
            draft.index.packages.push(Listed {
                package,
                requires,
                skeletons,
                summary,
                url: item.path,
                sha256,
                size,
            });
        }
        Ok(draft)
    }

    /// Offers a skeleton by its root name, unless a later revision is on offer.
    pub fn offer(&mut self, skeleton: ListedSkeleton, bytes: Vec<u8>) {
        self.skeletons.insert(skeleton.sha256.clone(), bytes);
        let offered = &mut self.index.head.skeletons;
        if offered
            .iter()
            .all(|other| other.name != skeleton.name || other.revision <= skeleton.revision)
        {
            offered.retain(|other| other.name != skeleton.name);
            offered.push(skeleton);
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
        for (hash, bytes) in &self.skeletons {
            disk::write_whole(&folder.join("skeletons").join(hash), bytes, 0o644)?;
        }
        let record = serde_json::to_vec(&self.index)?;
        disk::write_durably(&folder.join(INDEX), &record)?;
        disk::write_durably(
            &folder.join(INDEX_SIGNATURE),
            &key.sign(&record, &format!("index serial {}", self.index.head.serial)),
        )
    }
}

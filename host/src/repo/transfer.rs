//! Getting files from a repository: its index, its packages and skeletons, or all of them for a mirror.

use super::fetch::{self, Expected};
use super::repository::{INDEX, INDEX_SIGNATURE, Repository, check_fresh};
use crate::disk;
use crate::model::index::{Index, Listed};
use crate::model::input;
use crate::model::{limits, text};
use anyhow::{Context, Result, ensure};
use std::path::Path;

/// An index as it was downloaded, and found to be good.
pub struct SignedIndex {
    pub index: Index,
    pub(super) bytes: Vec<u8>,
    signature: Vec<u8>,
}

impl Repository {
    fn location(&self, path: &str) -> String {
        format!("{}/{path}", self.settings.url.trim_end_matches('/'))
    }

    pub fn download_index(&self) -> Result<SignedIndex> {
        let get = |name, most_bytes| fetch::read(&self.location(name), Expected { most_bytes, sha256: None });
        let is_unindexed =
            !fetch::is_url(&self.settings.url) && !Path::new(&text::to_os(&self.location(INDEX))).exists();
        ensure!(!is_unindexed, "{} has no {INDEX}; `sinew repo index` makes one", self.settings.url);
        let (signature, bytes) = (get(INDEX_SIGNATURE, 4096)?, get(INDEX, limits::INDEX_BYTES)?);
        self.key()?.verify(&bytes, &signature).context("its index is refused")?;
        let index: Index = input::from_record(&bytes, "its index")?;
        index.check()?;
        check_fresh(&index.head)?;
        let (serial, known) = (index.head.serial, self.settings.serial);
        ensure!(
            serial >= known,
            "its index is older than the one already seen (serial {serial}, before {known}), so it is refused as a replay"
        );
        Ok(SignedIndex { index, bytes, signature })
    }

    pub fn skeleton(&self, sha256: &str) -> Result<Vec<u8>> {
        fetch::read(
            &self.location(&format!("skeletons/{sha256}")),
            Expected { most_bytes: limits::COMPONENT_BYTES, sha256: Some(sha256) },
        )
    }

    pub fn download(&self, listed: &Listed, to: &Path, progress: &(dyn Fn(u64) + Sync)) -> Result<()> {
        let get = |location: &str| {
            fetch::download(location, to, Expected { most_bytes: listed.size, sha256: Some(&listed.sha256) }, progress)
        };
        let is_remote = fetch::is_url(&self.settings.url);
        let stated = match listed.url.split_once("://") {
            Some(_) if fetch::is_url(&listed.url) || !is_remote => listed.url.clone(),
            None if listed.url.starts_with('/') && !is_remote => listed.url.clone(),
            None if listed.url.starts_with('/') => {
                self.settings.url.splitn(4, '/').take(3).collect::<Vec<_>>().join("/") + &listed.url
            }
            _ => self.location(&listed.url.replace(' ', if is_remote { "%20" } else { " " })),
        };
        let mirrored = self.location(&mirror_path(listed));
        match (is_inside(listed), is_remote) {
            (true, _) => get(&stated),
            (false, true) => get(&stated).or_else(|error| get(&mirrored).or(Err(error))),
            (false, false) => get(&mirrored).or_else(|_| get(&stated)),
        }
        .map(drop)
    }

    /// Copies the index and all that it names. The index goes last, so a mirror that was cut short still works.
    pub fn mirror(&self, signed: &SignedIndex, to: &Path, progress: &(dyn Fn(u64) + Sync)) -> Result<()> {
        let copy = |listed: &Listed| {
            let file = disk::join(to, &mirror_path(listed));
            let is_there = disk::hash_file(&file).is_ok_and(|(sha256, _)| sha256 == listed.sha256);
            if is_there {
                Ok(())
            } else {
                disk::replace_with(&file, |temporary| self.download(listed, temporary, progress))
            }
        };
        crate::parallel::map(&signed.index.packages, copy).into_iter().collect::<Result<()>>()?;
        let bundled = signed.index.packages.iter().flat_map(|listed| listed.skeletons.values());
        for hash in
            text::distinct(signed.index.head.skeletons.iter().map(|skeleton| &skeleton.sha256).chain(bundled).cloned())
        {
            disk::write_whole(&to.join("skeletons").join(&hash), &self.skeleton(&hash)?, 0o644)?;
        }
        disk::write_whole(&to.join(INDEX), &signed.bytes, 0o644)?;
        disk::write_whole(&to.join(INDEX_SIGNATURE), &signed.signature, 0o644)
    }
}

fn is_inside(listed: &Listed) -> bool {
    crate::model::action::check_path(&listed.url).is_ok()
}

/// A signed index cannot be rewritten, so a mirror keeps packages that are hosted elsewhere under their hashes.
fn mirror_path(listed: &Listed) -> String {
    if is_inside(listed) { listed.url.clone() } else { format!("by-hash/{}", listed.sha256) }
}

//! Getting files from a repository: its index, its packages and skeletons, or all of them for a
//! mirror.

use super::repository::{INDEX, INDEX_SIGNATURE, Repository, SignedIndex, check_fresh};
use crate::disk;
use crate::model::index::{Index, Listed};
use crate::model::input;
use crate::model::location::Location;
use crate::model::{limits, text};
use crate::net::{Client, Expected, Progress};
use anyhow::{Context, Result, ensure};
use std::path::Path;

impl Repository {
    fn location(&self, path: &str) -> Location {
        self.settings.url.join(path)
    }

    pub fn download_index(&self, client: &Client) -> Result<SignedIndex> {
        let get = |name, most_bytes| {
            client.read(
                &self.location(name),
                Expected {
                    most_bytes,
                    sha256: None,
                },
            )
        };
        let is_unindexed = !self.settings.url.is_http() && !self.location(INDEX).path().exists();
        ensure!(
            !is_unindexed,
            "{} has no {INDEX}; `sinew repo index` makes one",
            self.settings.url
        );
        let signature = get(INDEX_SIGNATURE, 4096)?;
        let bytes = get(INDEX, limits::INDEX_BYTES)?;
        self.key()?
            .verify(&bytes, &signature)
            .context("its index is refused")?;
        let index: Index = input::from_record(&bytes, "its index")?;
        index.check()?;
        check_fresh(&index.head)?;
        let serial = index.head.serial;
        let known = self.settings.serial;
        ensure!(
            serial >= known,
            "its index is older than the one already seen (serial {serial}, before {known}), so \
             it is refused as a replay"
        );
        Ok(SignedIndex {
            index,
            bytes,
            signature,
        })
    }

    pub fn skeleton(&self, client: &Client, sha256: &str) -> Result<Vec<u8>> {
        client.read(
            &self.location(&format!("skeletons/{sha256}")),
            Expected {
                most_bytes: limits::COMPONENT_BYTES,
                sha256: Some(sha256),
            },
        )
    }

    pub fn download(
        &self,
        client: &Client,
        listed: &Listed,
        to: &Path,
        progress: Progress,
    ) -> Result<()> {
        let get = |location: &Location| {
            client.download(
                location,
                to,
                Expected {
                    most_bytes: listed.size,
                    sha256: Some(&listed.sha256),
                },
                progress,
            )
        };
        let is_remote = self.settings.url.is_http();
        let own = Location::new(&listed.url);
        let stated = match listed.url.split_once("://") {
            Some(_) if own.is_http() || !is_remote => own,
            None if listed.url.starts_with('/') && !is_remote => own,
            None if listed.url.starts_with('/') => {
                self.settings.url.server().join(&listed.url[1..])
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

    /// Copies the index and all that it names. The index goes last, so a mirror that was cut short
    /// still works.
    pub fn mirror(
        &self,
        client: &Client,
        signed: &SignedIndex,
        to: &Path,
        progress: Progress,
    ) -> Result<()> {
        super::publish::check_replaceable(to)?;
        let copy = |listed: &Listed| {
            let file = disk::join(to, &mirror_path(listed));
            let is_there = disk::hash_file(&file).is_ok_and(|found| found.sha256 == listed.sha256);
            if is_there {
                Ok(())
            } else {
                disk::replace_with(&file, |temporary| {
                    self.download(client, listed, temporary, progress)
                })
            }
        };
        crate::parallel::map(&signed.index.packages, copy)
            .into_iter()
            .collect::<Result<()>>()?;
        let bundled = signed
            .index
            .packages
            .iter()
            .flat_map(|listed| listed.skeletons.values());
        for hash in text::distinct(
            signed
                .index
                .head
                .skeletons
                .iter()
                .map(|skeleton| &skeleton.sha256)
                .chain(bundled)
                .cloned(),
        ) {
            disk::write_whole(
                &to.join("skeletons").join(&hash),
                &self.skeleton(client, &hash)?,
                0o644,
            )?;
        }
        disk::write_whole(&to.join(INDEX), &signed.bytes, 0o644)?;
        disk::write_whole(&to.join(INDEX_SIGNATURE), &signed.signature, 0o644)
    }
}

fn is_inside(listed: &Listed) -> bool {
    crate::model::action::check_path(&listed.url).is_ok()
}

/// A signed index cannot be rewritten, so a mirror keeps packages that are hosted elsewhere under
/// their hashes.
fn mirror_path(listed: &Listed) -> String {
    if is_inside(listed) {
        listed.url.clone()
    } else {
        format!("by-hash/{}", listed.sha256)
    }
}

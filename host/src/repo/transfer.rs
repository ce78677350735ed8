//! Getting files from a repository: its index, its packages and plugins, or all of them for a
//! mirror.

use super::chain::Chain;
use super::key::PublicKey;
use super::repository::{INDEX, INDEX_SIGNATURE, Repository, SignedIndex, check_fresh};
use crate::disk;
use crate::model::failure::Failure;
use crate::model::index::{Index, KeyStatement, Listed, PluginFile};
use crate::model::input;
use crate::model::location::Location;
use crate::model::{limits, text};
use crate::net::{Client, Expected, Progress, Refusal};
use anyhow::{Error, Result, ensure};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_encode};
use serde::Deserialize;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

const NOT_IN_A_PATH: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'/')
    .remove(b'-')
    .remove(b'.')
    .remove(b'_')
    .remove(b'~')
    .remove(b'@');

/// All that is read of an index before its signature is checked.
#[derive(Default, Deserialize)]
struct KeysOnly {
    #[serde(default)]
    keys: Vec<KeyStatement>,
}

/// The chain that leads to the key which signed an index, for someone who trusts `known`.
fn signers_of(bytes: &[u8], signature: &[u8], known: &Chain) -> Result<Chain> {
    let has_keys = memchr::memmem::find(bytes, b"\"keys\"").is_some();
    let stated: Option<KeysOnly> = has_keys
        .then(|| serde_json::from_slice(bytes).ok())
        .flatten();
    let offered = Chain::read(&stated.unwrap_or_default().keys, known.current())?;
    let is_retired = |key: &&PublicKey| known.has_retired(key) || offered.has_retired(key);
    let keys = known.keys().chain(offered.keys());
    if let Some(key) = keys
        .filter(is_retired)
        .find(|key| key.verify(bytes, signature).is_ok())
    {
        anyhow::bail!("it is signed by the retired key {}", key.text());
    }
    offered.current().verify(bytes, signature)?;
    known.check_successor(&offered)?;
    Ok(offered)
}

impl Repository {
    /// Where a file of its folder is.
    fn location(&self, path: &str) -> Location {
        let url = &self.settings.url;
        if !url.is_http() {
            return url.join(path);
        }
        url.join(&percent_encode(text::to_os(path).as_bytes(), NOT_IN_A_PATH).to_string())
    }

    fn signed_in(&self, client: &Client) -> Client {
        match &self.settings.token_variable {
            Some(variable) => client.with_token_from(&self.settings.url, variable),
            None => client.clone(),
        }
    }

    fn with_token_advice(&self, source: Error) -> Error {
        match &self.settings.token_variable {
            Some(variable) if Refusal::of(&source).is_some_and(Refusal::may_want_login) => {
                Failure::NeedsToken {
                    variable: variable.clone(),
                    source,
                }
                .into()
            }
            _ => source,
        }
    }

    fn read(&self, client: &Client, path: &str, expected: Expected) -> Result<Vec<u8>> {
        let read = self.signed_in(client).read(&self.location(path), expected);
        read.map_err(|error| self.with_token_advice(error))
    }

    pub fn download_index(&self, client: &Client) -> Result<SignedIndex> {
        let is_remote = self.settings.url.is_http();
        ensure!(
            is_remote || self.location(INDEX).path().exists(),
            "{} has no {INDEX}; `sinew repo index` makes one",
            self.settings.url
        );
        let known = self.chain()?;
        let mut client = client.clone();
        let mut may_be_stale = is_remote;
        let (bytes, signature, chain) = loop {
            let signature = self.read(&client, INDEX_SIGNATURE, Expected::at_most(4096))?;
            let bytes = self.read(&client, INDEX, Expected::at_most(limits::INDEX_BYTES))?;
            match signers_of(&bytes, &signature, &known) {
                Ok(chain) => break (bytes, signature, chain),
                // One of the two may be from before the latest publishing.
                Err(_) if may_be_stale => client = client.past_caches(),
                Err(error) => return Err(error.context("its index is refused")),
            }
            may_be_stale = false;
        };
        let index: Index = input::from_record(&bytes, "its index")?;
        index.check()?;
        check_fresh(&index.head)?;
        // A thief may have run the serial up, so a new key starts its own count.
        let serial = index.head.serial;
        let seen = self.settings.serial;
        ensure!(
            serial >= seen || chain.current() != known.current(),
            "its index is older than the one already seen (serial {serial}, before {seen}), so \
             it is refused as a replay"
        );
        Ok(SignedIndex {
            index,
            chain,
            bytes,
            signature,
        })
    }

    pub fn plugin(&self, client: &Client, file: &PluginFile) -> Result<Vec<u8>> {
        let expected = Expected {
            most_bytes: limits::COMPONENT_BYTES,
            sha256: Some(&file.sha256),
        };
        self.read(client, &file.path(), expected)
    }

    pub fn download(
        &self,
        client: &Client,
        listed: &Listed,
        to: &Path,
        progress: Progress,
    ) -> Result<()> {
        let client = self.signed_in(client);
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
            _ => self.location(&listed.url),
        };
        let mirrored = self.location(&mirror_path(listed));
        match (is_inside(listed), is_remote) {
            // A listing's URL may be escaped already, or have a query.
            (true, true) if listed.url.contains(['%', '?']) => {
                get(&stated).or_else(|_| get(&self.settings.url.join(&listed.url)))
            }
            (true, _) => get(&stated),
            (false, true) => get(&stated).or_else(|error| get(&mirrored).or(Err(error))),
            (false, false) => get(&mirrored).or_else(|_| get(&stated)),
        }
        .map(drop)
        .map_err(|error| self.with_token_advice(error))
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
        super::publish::Published::at(to)?;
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
        for file in signed.index.plugin_files() {
            disk::write_whole(&to.join(file.path()), &self.plugin(client, &file)?, 0o644)?;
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

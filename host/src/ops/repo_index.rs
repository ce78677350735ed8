//! `sinew repo index` and `sinew repo rotate`.

use super::keys;
use super::repos::RepositoryRow;
use crate::disk::{self, walk};
use crate::model::console::Console;
use crate::model::error::ensure_input;
use crate::model::failure::Failure;
use crate::model::index::{self, Index, Listed, ListedPlugin};
use crate::model::notice::Notice;
use crate::model::{action, limits, project, text};
use crate::plugin::{Plugin, PluginKind, registry};
use crate::repo::chain::Chain;
use crate::repo::key::SecretKey;
use crate::repo::publish::{self, IndexDraft, Published};
use crate::repo::repository::date;
use anyhow::{Context, Result, bail, ensure};
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::time::Duration;

/// How a folder is to be signed.
pub struct Signing {
    pub folder: PathBuf,
    pub key_file: PathBuf,
    pub recovery_key: Option<PathBuf>,
    pub valid_for: Duration,
}

/// Plugin files at the top of a repository's folder, or under the folder for any kind.
fn loose_plugins(folder: &Path) -> Result<Vec<Plugin>> {
    let kinds = PluginKind::ALL.map(PluginKind::folder);
    let is_searched = |path: &str| {
        let is_of_author =
            path.contains('/') && ["tests", "target", ".sinew"].contains(&action::file_name(path));
        !path.contains('/')
            || (kinds.iter().any(|kind| action::is_under(path, kind)) && !is_of_author)
    };
    let mut plugins = Vec::new();
    for walk::Item { path, .. } in walk::walk(folder, is_searched)? {
        let is_plugin = path.ends_with(".toml") || path.ends_with(".wasm");
        let is_coded = path.contains('/')
            && disk::join(folder, action::parent(&path))
                .join("Cargo.toml")
                .exists();
        let is_other_file = [publish::ADVICE, project::FILE_NAME].contains(&path.as_str())
            || (is_coded && path.ends_with(".toml"));
        if is_plugin && !is_other_file {
            let plugin = registry::read_plugin(&disk::join(folder, &path))?;
            plugin.manifest.check_thoroughly(&path)?;
            plugins.push(plugin);
        }
    }
    Ok(plugins)
}

fn offer_plugins(draft: &mut IndexDraft, folder: &Path) -> Result<()> {
    let bundled = draft
        .plugins
        .values()
        .map(|bytes| Plugin::parse(bytes.clone(), "a package's skeleton"));
    let mut plugins = bundled.collect::<Result<Vec<_>>>()?;
    plugins.extend(loose_plugins(folder)?);
    for Plugin {
        manifest,
        bytes,
        sha256,
        ..
    } in plugins
    {
        let kind = manifest.kind();
        let listed = ListedPlugin {
            names: if kind == PluginKind::Skeleton {
                manifest.names()
            } else {
                Vec::new()
            },
            markers: manifest
                .layer
                .map(|layer| layer.markers.0)
                .unwrap_or_default(),
            name: manifest.name,
            revision: manifest.revision,
            summary: manifest.summary,
            sha256,
        };
        draft.offer(kind, listed, bytes.into());
    }
    Ok(())
}

/// What the maintainer may not have meant.
fn doubts(index: &Index, earlier: Option<&Index>) -> Vec<Notice> {
    let mut doubts = Vec::new();
    for withdrawal in &index.head.withdrawn {
        if !index
            .packages
            .iter()
            .any(|listed| withdrawal.covers(&listed.package))
        {
            doubts.push(Notice::WithdrawnIsAbsent(format!(
                "{}={}",
                withdrawal.name, withdrawal.version
            )));
        }
    }
    let strong_name = |Listed { package, .. }: &Listed| {
        format!("{package} {} {}", package.arch, package.publisher)
    };
    let before = earlier.iter().flat_map(|earlier| &earlier.packages);
    let before: HashMap<String, &str> = before
        .map(|listed| (strong_name(listed), &*listed.sha256))
        .collect();
    for listed in &index.packages {
        if before
            .get(&strong_name(listed))
            .is_some_and(|hash| *hash != listed.sha256)
        {
            doubts.push(Notice::PublishedVersionChanged((&listed.package).into()));
        }
    }
    doubts
}

/// An index that is checked, and not yet written.
pub struct NewIndex {
    folder: PathBuf,
    draft: IndexDraft,
    key: SecretKey,
    chain: Chain,
}

impl NewIndex {
    pub fn of_folder(
        signing: Signing,
        listings: &[PathBuf],
        console: &dyn Console,
    ) -> Result<Self> {
        let folder = signing.folder;
        ensure_input!(folder.is_dir(), "there is no folder {}", folder.display());
        let key = keys::open_secret(&signing.key_file, console)?;
        let published = Published::at(&folder)?;
        let mut chain = published.chain(&key.public)?;
        if *chain.current() != key.public {
            bail!(Failure::KeyNotInForce(chain.current().text().into()));
        }
        if let Some(file) = &signing.recovery_key {
            let recovery = keys::read_public(file)?;
            if chain.recovery() != Some(&recovery) {
                chain
                    .extend(&key, &key, Some(&recovery))
                    .context("cannot name that recovery key")?;
            }
        }
        let mut draft = IndexDraft::gather(&published, &chain, signing.valid_for)?;
        for listing in listings {
            let bytes = disk::read_input(listing, limits::INDEX_BYTES)?;
            let listed = index::parse_listing(&bytes, &text::from_os(listing), &chain.publisher())?;
            draft.index.packages.extend(listed);
        }
        offer_plugins(&mut draft, &folder)?;
        draft.check()?;
        if published.index.is_some() && !chain.keys().any(|key| published.is_signed_by(key)) {
            console.notice(Notice::SignedWithUnrelatedKey);
        }
        for doubt in doubts(&draft.index, published.index.as_ref()) {
            console.notice(doubt);
        }
        Ok(Self {
            folder,
            draft,
            key,
            chain,
        })
    }

    /// The index that is there, under a new key.
    pub fn rotated(signing: Signing, new_key_file: &Path, console: &dyn Console) -> Result<Self> {
        let folder = signing.folder;
        let published = Published::at(&folder)?;
        ensure_input!(
            published.index.is_some(),
            "{} has no index; `sinew repo index` makes one",
            folder.display()
        );
        let authority = keys::open_secret(&signing.key_file, console)?;
        let key = keys::open_secret(new_key_file, console)?;
        let recovery = signing
            .recovery_key
            .as_deref()
            .map(keys::read_public)
            .transpose()?;
        let mut chain = published.chain(&authority.public)?;
        ensure!(
            published.is_signed_by(chain.current()),
            "the index in {} is not signed by the key {}; give the key that signed it, or the \
             recovery key that it names",
            folder.display(),
            chain.current().text()
        );
        ensure_input!(
            *chain.current() != key.public || recovery.is_some(),
            "{} is the key in force already",
            new_key_file.display()
        );
        chain
            .extend(&authority, &key, recovery.as_ref())
            .context("cannot change the key")?;
        let draft = published.into_draft(&chain, signing.valid_for)?;
        Ok(Self {
            folder,
            draft,
            key,
            chain,
        })
    }

    pub fn publish(&self) -> Result<()> {
        self.draft.publish(&self.folder, &self.key)
    }

    pub fn row(&self) -> RepositoryRow {
        let index = &self.draft.index;
        RepositoryRow {
            name: "-".into(),
            url: text::from_os(&self.folder),
            key: self.key.public.text().into(),
            publisher: Some(self.chain.publisher()),
            serial: index.head.serial,
            expires: Some(date(index.head.expires)),
            packages: Some(index.packages.len()),
        }
    }
}

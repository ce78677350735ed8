//! `sinew repo index`.

use super::keys;
use super::repos::RepositoryRow;
use crate::disk::{self, walk};
use crate::model::console::Console;
use crate::model::error::ensure_input;
use crate::model::index::{self, ListedSkeleton};
use crate::model::{action, limits, project, text};
use crate::plugin::{Plugin, PluginKind, registry};
use crate::repo::key::SecretKey;
use crate::repo::publish::{self, IndexDraft};
use crate::repo::repository::date;
use anyhow::Result;
use std::path::{Path, PathBuf};
use std::time::Duration;

/// Skeleton files at the top of a repository's folder, or under its `skeletons`.
fn loose_skeletons(folder: &Path) -> Result<Vec<Plugin>> {
    let mut skeletons = Vec::new();
    for walk::Item { path, .. } in walk::walk(folder, |path| {
        !path.contains('/') || action::is_under(path, "skeletons")
    })? {
        let is_plugin = path.ends_with(".toml") || path.ends_with(".wasm");
        if !is_plugin || [publish::ADVICE, project::FILE_NAME].contains(&path.as_str()) {
            continue;
        }
        let skeleton = registry::read_plugin(&disk::join(folder, &path))?;
        ensure_input!(
            skeleton.kind() == PluginKind::Skeleton,
            "{path} is a layer, and repositories carry only skeletons"
        );
        skeleton.manifest.check_thoroughly(&path)?;
        skeletons.push(skeleton);
    }
    Ok(skeletons)
}

/// An index that is checked, and not yet written.
pub struct NewIndex {
    folder: PathBuf,
    draft: IndexDraft,
    key: SecretKey,
}

impl NewIndex {
    pub fn prepare(
        folder: &Path,
        key_file: &Path,
        listings: &[PathBuf],
        valid_for: Duration,
        console: &dyn Console,
    ) -> Result<Self> {
        ensure_input!(folder.is_dir(), "there is no folder {}", folder.display());
        let key = keys::open_secret(key_file, console)?;
        let mut draft = IndexDraft::gather(folder, valid_for)?;
        for listing in listings {
            let bytes = disk::read_input(listing, limits::INDEX_BYTES)?;
            draft.index.packages.extend(index::parse_listing(
                &bytes,
                &text::from_os(listing),
                &key.public.token(),
            )?);
        }
        let bundled = draft
            .skeletons
            .values()
            .map(|bytes| Plugin::parse(bytes.clone(), "a package's skeleton"));
        let mut skeletons = bundled.collect::<Result<Vec<_>>>()?;
        skeletons.extend(loose_skeletons(folder)?);
        for Plugin {
            manifest,
            bytes,
            sha256,
            ..
        } in skeletons
        {
            draft.offer(
                ListedSkeleton {
                    name: manifest.name,
                    revision: manifest.revision,
                    summary: manifest.summary,
                    sha256,
                },
                bytes.into(),
            );
        }
        draft.check()?;
        Ok(Self {
            folder: folder.into(),
            draft,
            key,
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
            serial: index.head.serial,
            expires: Some(date(index.head.expires)),
            packages: Some(index.packages.len()),
        }
    }
}

//! `sinew repo index`.

use super::repos::{Row, row};
use super::{App, keys};
use crate::disk::{self, walk};
use crate::model::error::ensure_input;
use crate::model::index::{self, ListedSkeleton};
use crate::model::{action, limits, text};
use crate::plugin::{Kind, Plugin, registry};
use crate::repo::publish::{self, Draft};
use crate::repo::repository::Repository;
use anyhow::Result;
use std::path::{Path, PathBuf};
use std::time::Duration;

/// Skeleton files at the top of a repository's folder, or under its `skeletons`.
fn loose_skeletons(folder: &Path) -> Result<Vec<Plugin>> {
    let items = walk::walk(folder, |path| !path.contains('/') || action::is_under(path, "skeletons"))?;
    let is_skeleton = |path: &&String| {
        (path.ends_with(".toml") || path.ends_with(".wasm"))
            && ![publish::ADVICE, crate::model::project::FILE_NAME].contains(&path.as_str())
    };
    let read = |path: &String| {
        let skeleton = registry::read_plugin(&disk::join(folder, path))?;
        ensure_input!(skeleton.kind() == Kind::Skeleton, "{path} is a layer, and repositories carry only skeletons");
        skeleton.manifest.check_thoroughly(path).map(|()| skeleton)
    };
    items.iter().map(|item| &item.path).filter(is_skeleton).map(read).collect()
}

pub fn index(app: &App, folder: &Path, key: &Path, listings: &[PathBuf], valid_for: Duration) -> Result<Vec<Row>> {
    ensure_input!(folder.is_dir(), "there is no folder {}", folder.display());
    let (key, mut draft) = (keys::open_secret(app, key)?, Draft::gather(folder, valid_for)?);
    for listing in listings {
        draft.index.packages.extend(index::parse_listing(
            &disk::read_input(listing, limits::INDEX_BYTES)?,
            &text::from_os(listing),
            &key.public.token(),
        )?);
    }
    let bundled = draft
        .skeletons
        .values()
        .map(|bytes| Plugin::parse(bytes.clone(), "a package's skeleton"))
        .collect::<Result<Vec<_>>>()?;
    for Plugin { manifest, bytes, sha256, .. } in bundled.into_iter().chain(loose_skeletons(folder)?) {
        draft.offer(
            ListedSkeleton { name: manifest.name, revision: manifest.revision, summary: manifest.summary, sha256 },
            bytes.into(),
        );
    }
    draft.check()?;
    (!app.manner.dry_run).then(|| draft.publish(folder, &key)).transpose()?;
    let repository = Repository::new(&app.places, "-", &text::from_os(folder), &key.public);
    Ok(vec![row(&repository, Some(&draft.index.head), Some(draft.index.packages.len()))])
}

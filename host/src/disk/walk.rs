//! Listing and copying whole trees, without following links.

use super::join;
use crate::model::action::Link;
use crate::model::error::ensure_input;
use crate::model::{limits, text};
use crate::parallel;
use anyhow::{Context, Result};
use fs_err as fs;
use std::fs::{Metadata, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::Path;

pub struct Item {
    /// Relative to the top of the tree.
    pub path: String,
    pub metadata: Metadata,
}

/// Everything under `top` that `keep` lets through, sorted so that a folder comes before what is in
/// it.
pub fn walk(top: &Path, keep: impl Fn(&str) -> bool) -> Result<Vec<Item>> {
    let mut items = Vec::new();
    let mut pending = vec![(String::new(), 0)];
    while let Some((folder, depth)) = pending.pop() {
        let real = join(top, &folder);
        ensure_input!(
            depth <= limits::PATH_DEPTH,
            "{} is over the limit of 128 nested folders",
            top.display()
        );
        for item in fs::read_dir(&real)? {
            let item = item?;
            let name = text::from_os(item.file_name());
            let path = if folder.is_empty() {
                name
            } else {
                format!("{folder}/{name}")
            };
            if !keep(&path) {
                continue;
            }
            let metadata = item.metadata()?;
            if metadata.is_dir() {
                pending.push((path.clone(), depth + 1));
            }
            items.push(Item { path, metadata });
            ensure_input!(
                items.len() <= limits::FILE_COUNT,
                "{} is over the limit of 1,000,000 files",
                top.display()
            );
        }
    }
    items.sort_unstable_by(|left, right| left.path.cmp(&right.path));
    Ok(items)
}

/// Copies files, folders and links. Times are kept, because make goes by them; everything becomes
/// writable.
pub fn copy_items(from: &Path, items: &[Item], to: &Path) -> Result<()> {
    super::make_folder(to)?;
    for Item { path, metadata } in items {
        let source = join(from, path);
        let copy = join(to, path);
        if metadata.is_dir() {
            super::make_folder(&copy)?;
            super::set_mode(&copy, metadata.mode() & 0o777 | 0o700)?;
        } else if metadata.is_symlink() {
            let target = fs::read_link(&source)?;
            // An absolute link into the tree must lead into the copy.
            let inside = target.strip_prefix(from).ok().map(|inside| to.join(inside));
            // And a relative link out of it must still lead where it did.
            let leaves = Link {
                path: path.clone(),
                target: text::from_os(&target),
                ..Link::default()
            }
            .destination()
            .is_none();
            super::link(
                inside.unwrap_or_else(|| {
                    if leaves {
                        source.with_file_name(&target)
                    } else {
                        target
                    }
                }),
                &copy,
            )?;
        }
    }
    let files: Vec<&Item> = items
        .iter()
        .filter(|item| item.metadata.is_file())
        .collect();
    let copy = |item: &&Item| {
        copy_file(
            &join(from, &item.path),
            &item.metadata,
            &join(to, &item.path),
        )
    };
    parallel::map_files(&files, copy).into_iter().collect()
}

fn copy_file(source: &Path, metadata: &Metadata, copy: &Path) -> Result<()> {
    let mut original = fs::File::open(source)?;
    let mut file = super::create_file(copy, 0o600)?;
    // Between the files themselves, the kernel can do the copying.
    std::io::copy(original.file_mut(), file.file_mut())
        .with_context(|| format!("cannot write {}", copy.display()))?;
    file.set_permissions(Permissions::from_mode(metadata.mode() & 0o777 | 0o600))?;
    Ok(file.set_modified(metadata.modified()?)?)
}

/// A digest that changes when any file of the listing does.
pub fn fingerprint(items: &[&Item]) -> String {
    let line = |Item { path, metadata }: &Item| {
        format!(
            "{path}\n{} {} {} {}\n",
            metadata.mode(),
            metadata.len(),
            metadata.mtime(),
            metadata.mtime_nsec()
        )
    };
    text::sha256(
        items
            .iter()
            .copied()
            .filter(|item| !item.metadata.is_dir())
            .map(line)
            .collect::<String>(),
    )
}

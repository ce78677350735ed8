//! What belongs in a package's prefix under the present facets and variants.

use super::select::Selector;
use super::view::stored_paths;
use crate::model::action::{Tags, file_name};
use crate::model::layout::{Contents, Layout};
use crate::model::package::Manifest;

fn contents(manifest: &Manifest, stored: &[String], keep: impl Fn(&Tags) -> bool) -> Contents {
    let mut contents = Contents::default();
    for (file, stored) in manifest
        .files
        .iter()
        .zip(stored)
        .filter(|(file, _)| keep(&file.tags))
    {
        contents.files.insert(stored.clone(), file.clone());
        if *stored != file.path {
            contents
                .links
                .entry(file.path.clone())
                .or_default()
                .push(file_name(stored).into());
        }
    }
    // In the prefix a hard link is a symbolic one too, so that there is one copy to verify and
    // restore.
    for link in manifest.links.iter().filter(|link| keep(&link.tags)) {
        contents
            .links
            .entry(link.path.clone())
            .or_default()
            .push(link.target.clone());
    }
    contents.folders = manifest
        .folders
        .iter()
        .filter(|folder| keep(&folder.tags))
        .map(|folder| (folder.path.clone(), folder.mode))
        .collect();
    contents
}

pub fn of(manifest: &Manifest, selector: Selector) -> Layout {
    let stored = stored_paths(manifest);
    Layout {
        selected: contents(manifest, &stored, |tags| selector.selects(tags)),
        possible: contents(manifest, &stored, |_| true),
    }
}

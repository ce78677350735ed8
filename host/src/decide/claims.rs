//! Which packages can affect each other in the view. A change need only be worked out among those.

use super::view::implicit_mediation;
use crate::model::action::{self, LinkKind};
use crate::model::package::Manifest;
use crate::model::text::quick_hash;
use std::collections::HashSet;

pub fn mediator_key(name: &str) -> u64 {
    quick_hash(&["mediator", name])
}

pub fn path_key(path: &str) -> u64 {
    quick_hash(&["path", path])
}

fn folder_key(path: &str) -> u64 {
    quick_hash(&["folder", path])
}

/// Keys under which a package is filed, and keys under which the packages that it can affect are.
pub struct Keys {
    pub own: Vec<u64>,
    pub affected: Vec<u64>,
}

/// Facets and variants are ignored, so the keys hold under any settings.
pub fn keys(manifest: &Manifest) -> Keys {
    let declared = manifest
        .links
        .iter()
        .filter(|link| link.kind != LinkKind::Found);
    let destinations: Vec<String> = declared.filter_map(|link| link.destination()).collect();
    let public = manifest
        .paths()
        .map(|(path, _)| path)
        .filter(|path| !manifest.is_private(path));
    let paths: Vec<&str> = public
        .chain(destinations.iter().map(String::as_str))
        .collect();
    let folders: HashSet<&str> = paths
        .iter()
        .flat_map(|path| action::ancestors(path))
        .collect();
    let implicit = implicit_mediation(manifest);
    let mediations = manifest
        .links
        .iter()
        .filter_map(|link| link.mediation.as_ref())
        .chain(&implicit);
    let shared: Vec<u64> = mediations
        .map(|mediation| mediator_key(&mediation.mediator))
        .chain(paths.iter().map(|path| path_key(path)))
        .collect();
    let as_folders = paths.iter().map(|path| folder_key(path));
    Keys {
        own: shared
            .iter()
            .copied()
            .chain(folders.iter().map(|folder| folder_key(folder)))
            .collect(),
        affected: shared
            .into_iter()
            .chain(as_folders)
            .chain(folders.iter().map(|folder| path_key(folder)))
            .collect(),
    }
}

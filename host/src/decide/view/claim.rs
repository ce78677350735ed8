//! What each package would put into the view.

use crate::decide::select::Selector;
use crate::model::action::{self, File, LinkKind, Tags};
use crate::model::generation::Installed;
use crate::model::mediation::{Mediation, Offer, Priority};
use crate::model::package::{Entry, LOCAL, Launch, Manifest, launcher_path};
use std::collections::HashSet;

#[derive(Clone, Copy)]
pub struct Member<'a> {
    pub installed: &'a Installed,
    pub entry: &'a Entry,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Content<'a> {
    File(&'a str),
    Link(&'a str, LinkKind),
    Folder,
}

pub(super) struct Claim<'a> {
    pub member: usize,
    pub content: Content<'a>,
    /// Where the prefix keeps it.
    pub stored: String,
    pub mediation: Option<&'a Mediation>,
    pub tags: &'a Tags,
}

/// The mediation in which a package takes part with all its paths, unless it declares mediated
/// links.
pub fn implicit_mediation(manifest: &Manifest) -> Option<Mediation> {
    let package = &manifest.package;
    let implementation = (package.publisher != LOCAL).then(|| package.publisher.to_string());
    let offer = Offer {
        version: Some(package.version.to_string()),
        implementation,
    };
    let mediation = Mediation {
        mediator: package.name.short().into(),
        offer,
        priority: Priority::System,
    };
    manifest
        .links
        .iter()
        .all(|link| link.mediation.is_none())
        .then_some(mediation)
}

/// Where the prefix keeps each file, in the manifest's order. Files that share a path are kept
/// beside it, so that one can be unpacked while another is still in use.
pub fn stored_paths(manifest: &Manifest) -> Vec<String> {
    let mut seen = HashSet::new();
    let contested: HashSet<&str> = manifest
        .paths()
        .map(|(path, _)| path)
        .filter(|path| !seen.insert(*path))
        .collect();
    let stored = |file: &File| {
        if contested.contains(&*file.path) {
            let (folder, name) = file
                .path
                .split_at(file.path.len() - action::file_name(&file.path).len());
            format!("{folder}.{name}.{}", &file.sha256[..12])
        } else {
            file.path.clone()
        }
    };
    manifest.files.iter().map(stored).collect()
}

impl Member<'_> {
    /// The file of the prefix through which `path` is started.
    pub fn start_path(&self, path: &str, stored: String) -> String {
        match self.entry.launchers.get(path) {
            Some(Launch::Always | Launch::AtTarget) => launcher_path(path),
            Some(Launch::WhenBound) if self.installed.relies_on_bindings() => launcher_path(path),
            _ => stored,
        }
    }
}

pub(super) fn claims_of<'a>(
    index: usize,
    member: Member<'a>,
    implicit: Option<&'a Mediation>,
    selector: Selector,
) -> Vec<(&'a str, Claim<'a>)> {
    let manifest = &member.entry.manifest;
    let claim = |content, stored, mediation, tags| Claim {
        member: index,
        content,
        stored,
        mediation,
        tags,
    };
    let files = manifest
        .files
        .iter()
        .zip(stored_paths(manifest))
        .map(|(file, stored)| {
            (
                &*file.path,
                claim(
                    Content::File(&file.sha256),
                    member.start_path(&file.path, stored),
                    implicit,
                    &file.tags,
                ),
            )
        });
    let links = manifest.links.iter().map(|link| {
        let stored = member.start_path(&link.path, link.path.clone());
        (
            &*link.path,
            claim(
                Content::Link(&link.target, link.kind),
                stored,
                link.mediation.as_ref().or(implicit),
                &link.tags,
            ),
        )
    });
    let folders = manifest.folders.iter().map(|folder| {
        (
            &*folder.path,
            claim(Content::Folder, String::new(), implicit, &folder.tags),
        )
    });
    let all = files.chain(links).chain(folders);
    all.filter(|(path, claim)| selector.selects(claim.tags) && !manifest.is_private(path))
        .collect()
}

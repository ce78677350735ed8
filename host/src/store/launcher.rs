//! The scripts through which some commands start.

use super::dependencies_folder;
use crate::disk;
use crate::model::action::{Link, LinkKind};
use crate::model::package::{Entry, Launch};
use crate::model::text;
use std::path::{Path, PathBuf};

/// A script that starts a command with its own libraries and its dependencies in reach.
pub fn launcher(prefix: &Path, entry: &Entry, path: &str) -> Vec<u8> {
    let quoted = |path: PathBuf| text::quote(&text::from_os(path)).into_owned();
    let prepend = |variable: &str, folders: &[PathBuf]| {
        let folders: Vec<String> = folders.iter().cloned().map(quoted).collect();
        format!(
            "{variable}={}${{{variable}:+:${variable}}}; export {variable}\n",
            folders.join(":")
        )
    };
    let dependencies = dependencies_folder(prefix);
    let mut script = String::from("#!/bin/sh\n");
    if !entry.manifest.requires.is_empty() {
        script += &prepend("PATH", &[dependencies.join("bin")]);
    }
    if let Some(folder) = &entry.environment {
        script += &prepend("PATH", &[disk::join(prefix, folder).join("bin")]);
    }
    if !entry.library_folders.is_empty() {
        let own = entry
            .library_folders
            .iter()
            .map(|folder| disk::join(prefix, folder));
        script += &prepend(
            "LD_LIBRARY_PATH",
            &own.chain([dependencies.join("lib")]).collect::<Vec<_>>(),
        );
    }
    let adopted = entry.manifest.links.iter().find(|link| {
        link.path == path && link.kind == LinkKind::Found && link.target.starts_with('/')
    });
    let is_at_target = entry.launchers.get(path) == Some(&Launch::AtTarget);
    let link = entry
        .manifest
        .links
        .iter()
        .find(|link| is_at_target && link.path == path);
    let own = link
        .and_then(Link::destination)
        .unwrap_or_else(|| path.into());
    let command = disk::join(prefix, adopted.map_or(&own, |link| &link.target));
    script += &format!("command={}\n", quoted(command));
    if adopted.is_none() {
        // A program may go by the name of the link that it was started through.
        script +=
            "[ \"${command%/*}/${0##*/}\" -ef \"$command\" ] && command=${command%/*}/${0##*/}\n";
    }
    script += "exec \"$command\" \"$@\"\n";
    text::to_os(&script).into_encoded_bytes()
}

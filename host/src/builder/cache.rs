//! What builds leave in the cache: their logs, and each project's downloads.

use crate::disk::{self, trust};
use crate::plugin::probe_cache;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::Duration;

/// The first line of every log, by which one is known to be sinew's.
pub const LOG_HEADING: &str = "sinew build log\n";
const TAG: &str = "CACHEDIR.TAG";
const TAG_TEXT: &str =
    "Signature: 8a477f597d28d172789f06886806bc55\n# sinew keeps one project's downloads here.\n";
const MONTH: Duration = Duration::from_secs(30 * 24 * 3600);

/// The folder in which a layer's tools keep what they fetch for one project. `None` if the cache
/// cannot be used.
pub fn for_project(cache: &Path, layer: &str, project: &str) -> Option<PathBuf> {
    let folder = cache.join("tools").join(layer).join(project);
    if !trust::make_own_folder(&folder) || !trust::is_own_folder(&cache.join("tools")) {
        return None;
    }
    // The tag's time says when it was last used. It is out of the build's reach.
    disk::write_whole(&folder.join(TAG), TAG_TEXT.as_bytes(), 0o644).ok()?;
    let files = folder.join("files");
    disk::make_folder(&files).ok()?;
    // Private registries' packages come here too.
    disk::set_mode(&files, 0o700).ok()?;
    Some(files)
}

fn starts_with(file: &Path, text: &str) -> bool {
    let mut start = vec![0; text.len()];
    disk::open_regular(file)
        .and_then(|mut file| file.read_exact(&mut start))
        .is_ok()
        && start == text.as_bytes()
}

fn is_stale_file(path: &Path) -> bool {
    let modified = path
        .symlink_metadata()
        .ok()
        .filter(|found| found.is_file())
        .and_then(|found| found.modified().ok());
    modified.is_some_and(|time| time.elapsed().is_ok_and(|age| age > MONTH))
}

fn paths_in(folder: &Path) -> Vec<PathBuf> {
    disk::names_in(folder)
        .unwrap_or_default()
        .iter()
        .map(|name| disk::join(folder, name))
        .collect()
}

/// Removes the logs, probes' answers and downloads that are a month old, and that show themselves
/// to be sinew's. What cannot be removed only takes space.
pub fn remove_stale(cache: &Path) {
    let logs = paths_in(&cache.join("logs"))
        .into_iter()
        .filter(|file| is_stale_file(file) && starts_with(file, LOG_HEADING));
    let answers = paths_in(&cache.join("probes"))
        .into_iter()
        .filter(|file| is_stale_file(file) && probe_cache::is_answer(file));
    for file in logs.chain(answers) {
        let _ = disk::remove_file(&file);
    }
    for folder in paths_in(&cache.join("tools"))
        .iter()
        .flat_map(|layer| paths_in(layer))
    {
        let tag = folder.join(TAG);
        if !folder.is_symlink()
            && is_stale_file(&tag)
            && starts_with(&tag, TAG_TEXT)
            && disk::remove_tree(&folder.join("files")).is_ok()
        {
            let _ = disk::remove_file(&tag);
            let _ = std::fs::remove_dir(&folder);
        }
    }
}

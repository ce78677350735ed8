//! What builds leave in the cache: their logs, and each project's downloads.

use crate::disk::{self, trust};
use crate::plugin::{probe_cache, runtime};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::Duration;

/// The first line of every log, by which one is known to be sinew's.
pub const LOG_HEADING: &str = "sinew build log\n";
const TAG: &str = "CACHEDIR.TAG";
const TAG_TEXT: &str =
    "Signature: 8a477f597d28d172789f06886806bc55\n# sinew keeps one project's downloads here.\n";
pub const MONTH: Duration = Duration::from_secs(30 * 24 * 3600);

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

fn is_older_file(path: &Path, least_age: Duration) -> bool {
    let modified = path
        .symlink_metadata()
        .ok()
        .filter(|found| found.is_file())
        .and_then(|found| found.modified().ok());
    modified.is_some_and(|time| time.elapsed().unwrap_or_default() >= least_age)
}

fn paths_in(folder: &Path) -> Vec<PathBuf> {
    disk::names_in(folder)
        .unwrap_or_default()
        .iter()
        .map(|name| disk::join(folder, name))
        .collect()
}

/// Something in the cache that shows itself to be sinew's.
pub enum Cached {
    File(PathBuf),
    /// The tagged folder of one project.
    Downloads(PathBuf),
}

impl Cached {
    pub fn bytes(&self) -> u64 {
        match self {
            Self::File(file) => file.metadata().map_or(0, |metadata| metadata.len()),
            Self::Downloads(folder) => {
                let items = disk::walk::walk(folder, |_| true).unwrap_or_default();
                items
                    .iter()
                    .filter(|item| item.metadata.is_file())
                    .map(|item| item.metadata.len())
                    .sum()
            }
        }
    }
}

/// The logs, probes' answers and downloads that are at least this old.
pub fn contents(cache: &Path, least_age: Duration) -> Vec<Cached> {
    let is_old = |file: &PathBuf| is_older_file(file, least_age);
    let logs = paths_in(&cache.join("logs"))
        .into_iter()
        .filter(|file| is_old(file) && starts_with(file, LOG_HEADING));
    let answers = paths_in(&cache.join("probes"))
        .into_iter()
        .filter(|file| is_old(file) && probe_cache::is_answer(file));
    let is_tagged = |folder: &PathBuf| {
        !folder.is_symlink()
            && is_old(&folder.join(TAG))
            && starts_with(&folder.join(TAG), TAG_TEXT)
    };
    let projects = paths_in(&cache.join("tools"))
        .into_iter()
        .flat_map(|layer| paths_in(&layer))
        .filter(is_tagged);
    logs.chain(answers)
        .map(Cached::File)
        .chain(projects.map(Cached::Downloads))
        .collect()
}

/// With compiled plugins too, whose age says nothing of their use.
pub fn everything(cache: &Path) -> Vec<Cached> {
    let compiled = paths_in(&cache.join("compiled"))
        .into_iter()
        .filter(|file| runtime::is_compiled(file));
    contents(cache, Duration::ZERO)
        .into_iter()
        .chain(compiled.map(Cached::File))
        .collect()
}

/// What cannot be removed only takes space.
pub fn remove(contents: &[Cached]) {
    for cached in contents {
        match cached {
            Cached::File(file) => drop(disk::remove_file(file)),
            Cached::Downloads(folder) => {
                if disk::remove_tree(&folder.join("files")).is_ok() {
                    let _ = disk::remove_file(&folder.join(TAG));
                    let _ = std::fs::remove_dir(folder);
                }
            }
        }
    }
}

//! Showing that many paths are still absent with one look at the folder that lacks them.

use super::Stamped;
use super::look::{is_settled, stamp};
use crate::model::action::parent;
use crate::model::text;
use foldhash::HashMap;
use std::fs;
use std::io::ErrorKind;

/// The file systems on which a new name is known to change its folder's times: ext2 to ext4, XFS,
/// Btrfs, F2FS, ZFS, tmpfs and overlayfs.
const KEEP_FOLDER_TIMES: [u32; 7] = [
    0xEF53,
    0x5846_5342,
    0x9123_683E,
    0xF2F5_2010,
    0x2FC1_2FC1,
    0x0102_1994,
    0x794C_7630,
];

fn keeps_folder_times(folder: &str) -> bool {
    rustix::fs::statfs(text::to_os(folder))
        .is_ok_and(|found| KEEP_FOLDER_TIMES.contains(&(found.f_type as u32)))
}

#[derive(Clone, Copy)]
enum Folder {
    Absent,
    /// Its stamp might not show a new name.
    Unreliable,
    Stamped(u64),
}

fn examine(folder: &str) -> Folder {
    match fs::metadata(text::to_os(folder)) {
        Ok(metadata) if is_settled(&metadata) && keeps_folder_times(folder) => {
            Folder::Stamped(stamp(&metadata))
        }
        Err(error) if error.kind() == ErrorKind::NotFound => Folder::Absent,
        _ => Folder::Unreliable,
    }
}

/// The folders that were looked at so far. An outdated stamp does no harm, since it never matches.
#[derive(Default)]
pub struct Witnesses(HashMap<String, Folder>);

impl Witnesses {
    /// A folder, and the stamp under which it keeps the path absent.
    ///
    /// `None` if the path is there, or could come to be with no change to the nearest folder, as the
    /// target of a dangling link could.
    pub fn of<'a>(&mut self, path: &'a str) -> Option<Stamped<'a>> {
        if !path.starts_with('/') || path == "/" {
            return None;
        }
        let folder = Some(parent(path)).filter(|above| !above.is_empty());
        let folder = folder.unwrap_or("/");
        let known = self.0.entry(folder.into());
        let stamp = match *known.or_insert_with(|| examine(folder)) {
            Folder::Absent => return self.of(folder),
            Folder::Unreliable => return None,
            Folder::Stamped(stamp) => stamp,
        };
        // Looking after the folder's stamp was taken means that no new name can fall between the two.
        let is_absent = fs::symlink_metadata(text::to_os(path))
            .is_err_and(|error| error.kind() == ErrorKind::NotFound);
        is_absent.then_some(Stamped {
            path: folder,
            stamp,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::machine::stamp_of;
    use std::time::Duration;

    #[test]
    fn a_folder_answers_only_for_what_cannot_appear_unnoticed() {
        let scratch = tempfile::tempdir().unwrap();
        let top = scratch.path().to_str().unwrap();
        let at = |name: &str| format!("{top}/{name}");
        fs::write(at("file"), "").unwrap();
        std::os::unix::fs::symlink("/nowhere/at/all", at("dangling")).unwrap();
        std::thread::sleep(Duration::from_millis(50));

        let mut witnesses = Witnesses::default();
        for name in ["file", "file/under", "dangling", "dangling/under"] {
            assert_eq!(witnesses.of(&at(name)), None, "{name}");
        }
        assert_eq!(witnesses.of("/proc/no-such-process"), None);

        let deep = at("a/b/c");
        let witness = witnesses.of(&deep).unwrap();
        assert_eq!(witness.path, top);
        assert_eq!(witness.stamp, stamp_of(top));
        fs::create_dir(at("a")).unwrap();
        assert_ne!(witness.stamp, stamp_of(top));
    }
}

//! The history of a git worktree or submodule, which lies outside its folder.

use super::secrets;
use crate::disk::{self, places::resolved, walk};
use crate::model::text;
use anyhow::Result;
use std::path::{Path, PathBuf};

pub struct History {
    /// Holds this checkout's `HEAD` and index.
    pub own: PathBuf,
    /// Holds the objects and refs.
    pub common: PathBuf,
}

fn text_of(file: &Path) -> Option<String> {
    Some(text::decode(&disk::read_input(file, 1 << 20).ok()?))
}

fn named_in(file: &Path) -> Option<PathBuf> {
    Some(resolved(
        &file
            .parent()?
            .join(text_of(file)?.trim_start_matches("gitdir:").trim()),
    ))
}

fn value_in<'l>(line: &'l str, key: &str) -> Option<&'l str> {
    line.split_once('=')
        .filter(|(own, _)| own.trim() == key)
        .map(|(_, value)| value.trim())
}

impl History {
    pub fn of(folder: &Path) -> Option<Self> {
        let own = named_in(&folder.join(".git")).unwrap_or_else(|| folder.join(".git"));
        let common = named_in(&own.join("commondir")).unwrap_or_else(|| own.clone());
        own.join("HEAD").is_file().then_some(Self { own, common })
    }

    /// Whether the history names `folder` in turn. Any archive can hold a `.git` that names some
    /// private repository of the user's.
    pub fn is_linked_to(&self, folder: &Path) -> bool {
        let settings = text_of(&self.own.join("config")).unwrap_or_default();
        let of_submodule = settings.lines().find_map(|line| value_in(line, "worktree"));
        let is_outside = !self.own.starts_with(folder);
        is_outside
            && (named_in(&self.own.join("gitdir")) == Some(folder.join(".git"))
                || of_submodule.is_some_and(|path| resolved(&self.own.join(path)) == folder))
    }

    /// Makes `folder` a repository of its own.
    pub fn copy_into(&self, folder: &Path) -> Result<()> {
        let copy = folder.join(".git");
        disk::remove_file(&copy)?;
        let is_shared = |path: &str| {
            ![
                "worktrees",
                "logs",
                "hooks",
                "config",
                "FETCH_HEAD",
                "index",
                "HEAD",
            ]
            .contains(&path)
        };
        let mut items = walk::walk(&self.common, |path| {
            is_shared(path) && !secrets::may_hold_git_login(path)
        })?;
        items.retain(|item| !item.metadata.is_symlink());
        walk::copy_items(&self.common, &items, &copy)?;
        let own = walk::walk(&self.own, |path| ["HEAD", "index"].contains(&path))?;
        walk::copy_items(&self.own, &own, &copy)?;

        let settings = crate::model::secret::hide_in_git_setting(
            &text_of(&self.common.join("config")).unwrap_or_default(),
        );
        let is_about_place = |line: &&str| {
            ["worktree", "bare"]
                .iter()
                .any(|key| value_in(line, key).is_some())
        };
        let kept: Vec<&str> = settings
            .lines()
            .filter(|line| !is_about_place(line))
            .collect();
        disk::write_whole(
            &copy.join("config"),
            (kept.join("\n") + "\n").as_bytes(),
            0o644,
        )
    }
}

//! What a package delivers: files, folders and links, each with tags.

use super::error::ensure_input;
use super::input::is_default;
use super::mediation::Mediation;
use super::{limits, text};
use anyhow::Result;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// `facet.…` and `variant.…` names, each with the values of which one must be selected.
pub type Tags = BTreeMap<String, Vec<String>>;

/// The folder of each prefix that is sinew's own.
pub const RESERVED: &str = ".sinew";

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct File {
    pub path: String,
    pub sha256: String,
    pub size: u64,
    pub mode: u32,
    #[serde(default, skip_serializing_if = "is_default")]
    pub tags: Tags,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Folder {
    pub path: String,
    /// Stated only for a folder that not everyone may look into.
    #[serde(default, skip_serializing_if = "is_default")]
    pub mode: Option<u32>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub tags: Tags,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Link {
    pub path: String,
    pub target: String,
    #[serde(default, skip_serializing_if = "is_default")]
    pub kind: LinkKind,
    #[serde(default, skip_serializing_if = "is_default")]
    pub mediation: Option<Mediation>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub tags: Tags,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum LinkKind {
    /// Declared by the package, so it resolves within the view.
    #[default]
    Symbolic,
    Hard,
    /// Found among the package's files, so it resolves within the prefix.
    Found,
}

/// The usual 644 or 755, less the rights of the group or of others if `mode` keeps them from
/// reading.
pub fn plain_mode(mode: u32) -> u32 {
    let usual = if mode & 0o111 == 0 { 0o644 } else { 0o755 };
    let for_group = if mode & 0o040 == 0 { 0 } else { 0o070 };
    let for_others = if mode & 0o004 == 0 { 0 } else { 0o007 };
    usual & (0o700 | for_group | for_others)
}

pub fn is_private_mode(mode: u32) -> bool {
    mode & 0o044 != 0o044
}

/// Whether a path of a prefix is where a program keeps its settings and data, which are the user's
/// to change.
pub fn is_user_state(path: &str) -> bool {
    is_under(path, "etc") || is_under(path, "var")
}

impl Folder {
    /// `mode` is that of the real folder.
    pub fn with_mode(path: String, mode: u32) -> Self {
        let mode = is_private_mode(mode).then(|| plain_mode(mode | 0o700));
        Self {
            path,
            mode,
            tags: Tags::new(),
        }
    }

    pub fn check(&self) -> Result<()> {
        let is_plain = self
            .mode
            .is_none_or(|mode| mode == plain_mode(mode | 0o700));
        ensure_input!(
            is_plain,
            "the folder {} has a special mode, which sinew refuses",
            self.path
        );
        check_path(&self.path)
    }
}

impl File {
    pub fn is_executable(&self) -> bool {
        self.mode & 0o100 != 0
    }

    pub fn check(&self) -> Result<()> {
        let path = &self.path;
        ensure_input!(
            self.mode & !0o777 == 0,
            "{path} is setuid, setgid or otherwise special, which sinew refuses"
        );
        ensure_input!(text::is_sha256(&self.sha256), "{path} has no valid SHA-256");
        check_path(path)
    }
}

impl Link {
    /// Where it leads, relative to the prefix; `None` if that is outside.
    pub fn destination(&self) -> Option<String> {
        let mut parts: Vec<&str> = self.path.split('/').collect();
        parts.pop();
        for part in self.target.split('/') {
            match part {
                "" | "." => {}
                ".." => drop(parts.pop()?),
                part => parts.push(part),
            }
        }
        (!self.target.starts_with('/')).then(|| parts.join("/"))
    }

    /// Whether following it could leave the prefix. A `..` after a name is judged by its worst
    /// case, since that name may itself be a link.
    pub fn escapes(&self) -> bool {
        let mut after_climbing = self
            .target
            .split('/')
            .skip_while(|part| matches!(*part, ".." | "." | ""));
        self.destination().is_none() || after_climbing.any(|part| part == "..")
    }

    pub fn check(&self) -> Result<()> {
        let Self { path, target, .. } = self;
        check_path(path)?;
        ensure_input!(is_storable(target), "the link {path} has no usable target");
        let must_stay = self.kind == LinkKind::Hard
            || (self.kind == LinkKind::Symbolic && !target.starts_with('/'));
        ensure_input!(
            !(must_stay && self.escapes()),
            "the link {path} -> {target} leads outside the prefix"
        );
        self.mediation.as_ref().map_or(Ok(()), Mediation::check)
    }
}

fn is_storable(path: &str) -> bool {
    (1..=limits::PATH_BYTES).contains(&path.len())
        && (!path.contains('\0') || !text::to_os(path).as_encoded_bytes().contains(&0))
}

pub fn check_path(path: &str) -> Result<()> {
    let is_inside =
        is_storable(path) && path.split('/').all(|part| !matches!(part, "" | "." | ".."));
    ensure_input!(
        is_inside,
        "the path `{path}` is outside the prefix or not plain; write it like bin/tool"
    );
    ensure_input!(
        ancestors(path).count() < limits::PATH_DEPTH,
        "`{path}` is over the limit of 128 nested folders"
    );
    ensure_input!(
        !is_under(path, RESERVED),
        "`{path}` is in {RESERVED}, which is sinew's own folder"
    );
    Ok(())
}

/// Drops `./` and doubled or trailing slashes, which people write and which mean nothing.
pub fn tidy_path(path: &str) -> String {
    let parts: Vec<&str> = path
        .split('/')
        .filter(|part| !matches!(*part, "" | "."))
        .collect();
    format!(
        "{}{}",
        if path.starts_with('/') { "/" } else { "" },
        parts.join("/")
    )
}

/// An absolute path with each `..` taken as written, whatever links there may be.
pub fn without_detours(path: &str) -> String {
    let mut parts = Vec::new();
    for part in path.split('/') {
        match part {
            "" | "." => {}
            ".." => parts.truncate(parts.len().saturating_sub(1)),
            name => parts.push(name),
        }
    }
    format!("/{}", parts.join("/"))
}

pub fn check_tags(tags: &Tags) -> Result<()> {
    for (name, values) in tags {
        let rest = name
            .strip_prefix("facet.")
            .or_else(|| name.strip_prefix("variant."));
        ensure_input!(
            rest.is_some_and(|rest| !rest.is_empty()),
            "the tag `{name}` must start with facet. or variant."
        );
        ensure_input!(
            !values.is_empty() && !name.contains(' '),
            "the tag `{name}` needs a value and no spaces"
        );
    }
    Ok(())
}

/// The folders above a path, outermost first.
pub fn ancestors(path: &str) -> impl DoubleEndedIterator<Item = &str> {
    path.match_indices('/').map(|(at, _)| &path[..at])
}

/// Whether `path` is `folder` or lies in it.
pub fn is_under(path: &str, folder: &str) -> bool {
    path.strip_prefix(folder)
        .is_some_and(|rest| rest.is_empty() || rest.starts_with('/') || folder == "/")
}

pub fn file_name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

pub fn parent(path: &str) -> &str {
    path.rsplit_once('/').map_or("", |(folder, _)| folder)
}

/// The relative link that leads from `path` to `destination`, both in one prefix.
pub fn relative_target(path: &str, destination: &str) -> String {
    let shared = ancestors(path)
        .zip(ancestors(destination))
        .take_while(|(left, right)| left == right)
        .count();
    let rest: Vec<&str> = destination.split('/').skip(shared).collect();
    let target = "../".repeat(ancestors(path).count() - shared) + &rest.join("/");
    if target.is_empty() {
        ".".into()
    } else {
        target
    }
}

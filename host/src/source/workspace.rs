//! Finding the larger project that a folder is a member of.

use crate::disk;
use crate::model::plugin::Workspace;
use crate::model::{limits, text};
use std::path::{Path, PathBuf};

const DEEPEST_MEMBER: usize = 6;

fn is_top(folder: &Path, rule: &Workspace) -> bool {
    let content = disk::read_input(&disk::join(folder, &rule.file), limits::WRITTEN_FILE_BYTES);
    content.is_ok_and(|content| text::decode(&content).contains(&rule.has))
}

/// A repository of its own is a member of nothing, and a home folder is no workspace.
pub fn top_of(folder: &Path, rules: &[Workspace], home: Option<&Path>) -> Option<PathBuf> {
    let names = disk::names_in(folder).ok()?;
    let mut around = Vec::new();
    for above in folder.ancestors().take(DEEPEST_MEMBER + 1) {
        if above.parent().is_none() || home.is_some_and(|home| home.starts_with(above)) {
            break;
        }
        around.push(above);
        if disk::is_taken(&above.join(".git")) {
            break;
        }
    }
    let has_member = |rule: &&Workspace| {
        glob::Pattern::new(&rule.member)
            .is_ok_and(|member| names.iter().any(|name| member.matches(name)))
    };
    let tops = rules
        .iter()
        .filter(has_member)
        .filter_map(|rule| around.iter().find(|above| is_top(above, rule)));
    tops.min_by_key(|top| top.components().count())
        .map(|top| top.to_path_buf())
}

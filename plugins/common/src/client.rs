//! What the sources share that reach a registry through its own client.

use sinew_sdk::source::{Answer, Page, Query, Release};
use sinew_sdk::{Error, Result};

/// Refuses a name that the client would take for a path, a URL or an option.
pub fn check_name(name: &str, also_allowed: &str) -> Result<()> {
    let is_plain =
        |c: char| c.is_ascii_alphanumeric() || "-_.".contains(c) || also_allowed.contains(c);
    if name.is_empty() || name.starts_with(['-', '.']) || !name.chars().all(is_plain) {
        return Err(Error::new(format!("`{name}` is not a package's name")));
    }
    Ok(())
}

/// The bounds in a client's own way: its sign for "exactly", its ending for a series, and what goes
/// between two bounds.
pub fn bounds(query: &Query, exactly: &str, any_rest: &str, separator: &str) -> String {
    let written: Vec<String> = query
        .bounds
        .iter()
        .map(|bound| bound.written(exactly, any_rest))
        .collect();
    written.join(separator)
}

/// The releases in a client's answer. If it failed, there are none where its output has one of
/// `signs_of_absence`, and otherwise there is no answer.
pub fn page_of(
    answer: &Answer,
    signs_of_absence: &[&str],
    releases: impl FnOnce(&str) -> Result<Vec<Release>>,
) -> Result<Page> {
    match &answer.failure {
        None => Ok(Page::of(releases(&answer.body)?)),
        Some(output) if signs_of_absence.iter().any(|sign| output.contains(sign)) => {
            Ok(Page::of([]))
        }
        Some(_) => Err(Error::new("its client failed")),
    }
}

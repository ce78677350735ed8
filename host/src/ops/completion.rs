//! The names that a shell can offer for the next word of a command.

use super::{list, mediator};
use crate::installer::Finder;
use crate::model::console::Reporter;
use crate::model::text;
use crate::store::Store;
use anyhow::Result;

pub enum Subject {
    Packages,
    Mediators,
    /// Of these mediators, or else of all.
    Versions(Vec<String>),
    Implementations(Vec<String>),
    Skeletons,
}

pub fn names(
    store: &mut Store,
    finder: &Finder,
    subject: &Subject,
    reporter: &dyn Reporter,
) -> Result<Vec<String>> {
    let registry = &finder.plugins.registry;
    let mut offers = |names: &[String]| {
        mediator::list(store, registry, names, true, reporter).map(Vec::into_iter)
    };
    let names: Vec<String> = match subject {
        Subject::Mediators => offers(&[])?.map(|row| row.mediator).collect(),
        Subject::Versions(names) => offers(names)?.filter_map(|row| row.version).collect(),
        Subject::Implementations(names) => offers(names)?
            .filter_map(|row| row.implementation)
            .collect(),
        Subject::Packages => list::list(store, &[])?
            .into_iter()
            .map(|row| row.name)
            .collect(),
        Subject::Skeletons => registry
            .skeleton_names()
            .into_iter()
            .map(str::to_owned)
            .collect(),
    };
    // bash expands what it is given.
    let is_plain = |name: &String| {
        name.chars()
            .all(|c| c.is_ascii_alphanumeric() || "@/._+-".contains(c))
    };
    Ok(text::distinct(names.into_iter().filter(is_plain)))
}

//! Resolving the whole store again, with some packages giving way to others.

use super::Solution;
use crate::model::generation::{Installed, PrefixId, Provider};
use crate::store::State;
use foldhash::{HashMap, HashSet};

/// The packages that each get a root: those that the user wants, and those that are being replaced.
pub fn incumbents<'s>(state: &'s State, replaced: &'s [PrefixId]) -> impl Iterator<Item = &'s Installed> {
    // A list that cannot be read is reported by the resolver, which reads it too.
    let all = state.packages.all().unwrap_or_default().iter();
    all.filter(|one| !one.adopted && (one.is_root() || replaced.contains(&one.id)))
}

impl Solution {
    /// Where the package that meets a root is not that root's incumbent, it takes over the incumbent's markers.
    pub fn hand_over_markers<'s>(&mut self, incumbents: impl Iterator<Item = &'s Installed>) {
        let (mut formers, mut leaving) = (HashMap::<&PrefixId, Vec<&Installed>>::default(), HashSet::default());
        for (former, now) in incumbents.zip(&self.roots) {
            if let Provider::Package(id) = now
                && *id != former.id
            {
                formers.entry(id).or_default().push(former);
                leaving.insert(&former.id);
            }
        }
        for one in &mut self.packages {
            one.requested &= !leaving.contains(&one.id);
            for former in formers.get(&one.id).into_iter().flatten() {
                (one.requested, one.frozen, one.unlinked) =
                    (one.requested || former.requested, one.frozen || former.frozen, former.unlinked);
            }
        }
    }
}

//! All that the resolver may know, and the queries by which it asks for more.

use super::Preferences;
use crate::model::finding::Verdict;
use crate::model::generation::{Choices, Installed, PrefixId};
use crate::model::index::CandidateKey;
use crate::model::package::Entry;
use crate::model::requirement::Requirement;
use crate::plugin::Plugin;
use crate::repo::repository::Repository;
use foldhash::{HashMap, HashSet};
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;

/// A package that this command names by path, URL or source.
#[derive(Clone)]
pub struct Given {
    pub id: PrefixId,
    pub entry: Rc<Entry>,
    /// Whether it is still to be built, so that its files are unknown.
    pub is_outline: bool,
    /// The installed packages whose sources it was made from.
    pub succeeds: Vec<PrefixId>,
    /// Whether it was fetched to meet a need, and so is installed only if something is bound to it.
    pub is_incidental: bool,
}

impl Given {
    pub fn new(id: PrefixId, entry: Rc<Entry>) -> Self {
        Self {
            id,
            entry,
            is_outline: false,
            succeeds: Vec::new(),
            is_incidental: false,
        }
    }
}

pub enum Fetched {
    Staged { id: PrefixId, entry: Rc<Entry> },
    Failed { reason: String },
}

/// A name in the requirements of a package that brought these skeletons.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct SkeletonQuery {
    pub name: String,
    pub bundled: BTreeMap<String, String>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct VerdictQuery {
    pub requirement: Requirement,
    /// `None` if no skeleton can answer to its name.
    pub skeleton: Option<SkeletonQuery>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Query {
    /// The records of the installed packages.
    Records,
    /// The repositories' indexes.
    Indexes,
    /// The table of the repository with this number, which is damaged.
    Table(usize),
    Skeleton(SkeletonQuery),
    Verdict(VerdictQuery),
    /// The release of one of the distro's packages.
    DistroRelease(String),
    /// The user's choice among the providers of a need.
    Provider {
        need: String,
        names: Vec<String>,
    },
}

/// The answers so far.
#[derive(Default)]
pub struct Facts {
    /// The names that the skeletons in effect answer to. No other plain name is worth a query.
    pub skeleton_names: HashSet<String>,
    pub records: HashMap<PrefixId, Rc<Entry>>,
    pub skeletons: HashMap<SkeletonQuery, Option<Arc<Plugin>>>,
    /// `None` where there is no way to look.
    pub verdicts: HashMap<VerdictQuery, Option<Verdict>>,
    /// `None` where the distro has no such package, or it has been tried.
    pub distro_releases: HashMap<String, Option<String>>,
    /// By need.
    pub providers: HashMap<String, String>,
    pub fetched: HashMap<CandidateKey, Fetched>,
}

#[derive(Clone, Copy)]
pub struct Snapshot<'a> {
    pub installed: &'a [Installed],
    pub choices: &'a Choices,
    pub given: &'a [Given],
    pub preferences: &'a Preferences,
    /// `None` until their indexes have been asked for. Those that cannot be used today still keep
    /// their names.
    pub repositories: Option<&'a [Repository]>,
    pub facts: &'a Facts,
}

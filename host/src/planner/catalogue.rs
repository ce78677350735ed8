//! The packages that one run of the resolver has come across: installed, given, and on offer.

use super::{Fetched, Given, Problem, Query, Reach, Snapshot};
use crate::decide::catalogue::PackageId;
use crate::decide::resolve::Few;
use crate::model::generation::{Installed, PrefixId};
use crate::model::index::{Candidate, CandidateKey};
use crate::model::package::{Entry, Identity, is_minor_part};
use crate::model::skeleton::NamedRepository;
use crate::repo::repository::Repository;
use foldhash::{HashMap, HashSet};
use smol_str::SmolStr;
use std::sync::Arc;

pub enum Known<'s> {
    /// With its record, once its commands and headers have been asked for.
    Installed(&'s Installed, Option<&'s Entry>),
    Given(&'s Given),
    Offered {
        repository: usize,
        candidate: Arc<Candidate>,
    },
}

/// A repository that a skeleton names for something that is missing.
pub struct Suggestion {
    pub skeleton: String,
    pub source: NamedRepository,
}

pub struct KnownPackages<'s> {
    pub snapshot: Snapshot<'s>,
    pub problem: &'s Problem,
    pub known: Vec<Known<'s>>,
    /// A replaced package's id leads to its replacement.
    pub by_prefix: HashMap<&'s PrefixId, PackageId>,
    local: HashMap<SmolStr, Few<PackageId>>,
    has_minor_parts: bool,
    offered: HashMap<SmolStr, Few<PackageId>>,
    by_key: HashMap<CandidateKey, PackageId>,
    /// Packages on offer that this command asks for by name. They count as present for others'
    /// needs.
    pub asked_for: Vec<PackageId>,
    pub suggestions: Vec<Suggestion>,
    /// What the snapshot lacked, in the order in which it was wanted.
    pub queries: Vec<Query>,
    asked: HashSet<Query>,
}

impl Known<'_> {
    pub fn identity(&self) -> &Identity {
        match self {
            Self::Installed(installed, None) => &installed.package,
            Self::Installed(_, Some(entry)) => &entry.manifest.package,
            Self::Given(given) => &given.entry.manifest.package,
            Self::Offered { candidate, .. } => &candidate.package,
        }
    }
}

impl<'s> KnownPackages<'s> {
    pub fn new(problem: &'s Problem, snapshot: Snapshot<'s>) -> Self {
        let mut packages = Self {
            snapshot,
            problem,
            known: Vec::new(),
            by_prefix: HashMap::default(),
            local: HashMap::default(),
            has_minor_parts: false,
            offered: HashMap::default(),
            by_key: HashMap::default(),
            asked_for: Vec::new(),
            suggestions: Vec::new(),
            queries: Vec::new(),
            asked: HashSet::default(),
        };
        for given in snapshot.given {
            packages.add_local(&given.id, Known::Given(given));
        }
        for installed in snapshot.installed {
            if installed.adopted || problem.without.contains(&installed.id) {
                continue;
            }
            let replaces = |given: &Given| {
                given
                    .entry
                    .manifest
                    .package
                    .has_same_strong_name(&installed.package)
            };
            if let Some(replacement) = snapshot.given.iter().position(replaces) {
                packages
                    .by_prefix
                    .insert(&installed.id, PackageId(replacement));
            } else {
                packages.add_local(&installed.id, Known::Installed(installed, None));
            }
        }
        packages
    }

    fn add_local(&mut self, id: &'s PrefixId, known: Known<'s>) {
        let package = PackageId(self.known.len());
        for key in known.identity().keys() {
            self.local.entry(key.into()).or_default().push(package);
        }
        self.by_prefix.insert(id, package);
        self.known.push(known);
    }

    pub fn ask(&mut self, query: Query) {
        if !self.asked.contains(&query) {
            self.asked.insert(query.clone());
            self.queries.push(query);
        }
    }

    /// `None` for a package that is still to be fetched, or whose record had to be asked for.
    pub fn record_of(&mut self, package: PackageId) -> Option<&'s Entry> {
        let facts = self.snapshot.facts;
        match &self.known[package.0] {
            Known::Given(given) => Some(&given.entry),
            Known::Installed(installed, _) => {
                let record = facts.records.get(&installed.id);
                if record.is_none() {
                    self.ask(Query::Records);
                }
                record.map(|entry| &**entry)
            }
            Known::Offered { candidate, .. } => match facts.fetched.get(&candidate.key)? {
                Fetched::Staged { entry, .. } => Some(entry),
                Fetched::Failed { .. } => None,
            },
        }
    }

    /// `None` for a package that is still to be fetched.
    pub fn prefix_of(&self, package: PackageId) -> Option<&'s PrefixId> {
        match &self.known[package.0] {
            Known::Installed(installed, _) => Some(&installed.id),
            Known::Given(given) => Some(&given.id),
            Known::Offered { candidate, .. } => {
                match self.snapshot.facts.fetched.get(&candidate.key)? {
                    Fetched::Staged { id, .. } => Some(id),
                    Fetched::Failed { .. } => None,
                }
            }
        }
    }

    /// Whether a package keeps its bindings without a look at them.
    pub fn is_taken_as_met(&self, package: PackageId) -> bool {
        let Known::Installed(installed, _) = self.known[package.0] else {
            return false;
        };
        !self.problem.reconsiders && !self.problem.dependents.contains(&installed.id)
    }

    /// Those that are here come first.
    pub fn with_key(&mut self, key: &str) -> Few<PackageId> {
        if is_minor_part(key) && !self.has_minor_parts {
            self.learn_minor_parts();
        }
        let mut packages = match self.offered.get(key) {
            Some(offered) => offered.clone(),
            None => self.on_offer(key),
        };
        if let Some(local) = self.local.get(key) {
            packages.insert_from_slice(0, local);
        }
        packages
    }

    /// Installed packages' commands and headers are in their records, which are read only if one is
    /// asked for.
    fn learn_minor_parts(&mut self) {
        self.has_minor_parts = true;
        for package in (0..self.known.len()).map(PackageId) {
            if let Known::Installed(installed, None) = self.known[package.0]
                && let Some(entry) = self.record_of(package)
            {
                self.known[package.0] = Known::Installed(installed, Some(entry));
                for key in entry
                    .manifest
                    .package
                    .keys()
                    .into_iter()
                    .filter(|key| is_minor_part(key))
                {
                    self.local.entry(key.into()).or_default().push(package);
                }
            }
        }
    }

    pub fn repositories(&mut self) -> &'s [Repository] {
        if self.problem.reach == Reach::Here {
            return &[];
        }
        if self.snapshot.repositories.is_none() {
            self.ask(Query::Indexes);
        }
        self.snapshot.repositories.unwrap_or_default()
    }

    pub fn candidates(&mut self, number: usize, key: &str) -> Vec<Arc<Candidate>> {
        let candidates = self.repositories()[number].candidates(key);
        if candidates.is_none() {
            self.ask(Query::Table(number));
        }
        candidates.unwrap_or_default()
    }

    /// What the repositories have under a key, less what is here already.
    fn on_offer(&mut self, key: &str) -> Few<PackageId> {
        let mut packages = Few::new();
        for (repository, _) in self
            .repositories()
            .iter()
            .enumerate()
            .filter(|(_, repository)| repository.usable.is_some())
        {
            for candidate in self.candidates(repository, key) {
                let mut here = self.local.get(key).into_iter().flatten();
                if here.any(|local| {
                    self.known[local.0]
                        .identity()
                        .has_same_strong_name(&candidate.package)
                }) {
                    continue;
                }
                let next = PackageId(self.known.len());
                let package = *self.by_key.entry(candidate.key).or_insert(next);
                if package == next {
                    self.known.push(Known::Offered {
                        repository,
                        candidate,
                    });
                }
                if package == next || !packages.contains(&package) {
                    packages.push(package);
                }
            }
        }
        self.offered.insert(key.into(), packages.clone());
        packages
    }
}

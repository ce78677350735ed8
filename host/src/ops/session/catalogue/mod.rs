//! The facts that the resolver asks for: what is installed, given, on offer, and on the machine.

mod answers;

use super::{Goal, Repositories, Session};
use crate::decide::catalogue::{Catalogue, PackageId};
use crate::decide::resolve::Few;
use crate::model::dependency::Dependency;
use crate::model::generation::{Choices, Installed, PrefixId};
use crate::model::index::{Candidate, CandidateKey, Head};
use crate::model::package::{Entry, Identity, is_minor_part};
use crate::model::skeleton::Source;
use crate::ops::selector;
use crate::plugin::Plugin;
use anyhow::Result;
use foldhash::HashMap;
use smol_str::SmolStr;
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;

pub enum Known<'s> {
    /// With its entry, once its commands and headers have been asked for.
    Installed(&'s Installed, Option<Rc<Entry>>),
    Given(&'s PrefixId, Rc<Entry>),
    /// With the number of its repository.
    Offered(usize, Arc<Candidate>),
}

impl Known<'_> {
    fn identity(&self) -> &Identity {
        match self {
            Self::Installed(installed, None) => &installed.package,
            Self::Installed(_, Some(entry)) | Self::Given(_, entry) => &entry.manifest.package,
            Self::Offered(_, candidate) => &candidate.package,
        }
    }
}

pub struct Facts<'s, 'a> {
    session: &'s Session<'a>,
    goal: &'s Goal,
    choices: &'s Choices,
    pub known: Vec<Known<'s>>,
    /// A replaced package's id leads to its replacement.
    pub by_prefix: HashMap<&'s PrefixId, PackageId>,
    local: HashMap<SmolStr, Few<PackageId>>,
    has_minor_parts: bool,
    repositories: Option<Repositories>,
    offered: HashMap<SmolStr, Few<PackageId>>,
    by_key: HashMap<CandidateKey, PackageId>,
    /// Packages on offer that this command asks for by name. They count as present for others' needs.
    pub asked_for: Vec<PackageId>,
    /// Repositories that skeletons name for what is missing.
    pub sources: Vec<(String, Source)>,
    /// The first error met where the resolver has no way to take one.
    pub error: Option<anyhow::Error>,
}

impl<'s, 'a> Facts<'s, 'a> {
    pub fn new(
        session: &'s Session<'a>,
        goal: &'s Goal,
        installed: &'s [Installed],
        choices: &'s Choices,
    ) -> Result<Self> {
        let mut facts = Self {
            session,
            goal,
            choices,
            known: Vec::new(),
            by_prefix: HashMap::default(),
            local: HashMap::default(),
            has_minor_parts: false,
            repositories: None,
            offered: HashMap::default(),
            by_key: HashMap::default(),
            asked_for: Vec::new(),
            sources: Vec::new(),
            error: None,
        };
        for id in &session.given {
            facts.add_local(id, Known::Given(id, session.app.store.entry(id)?));
        }
        for one in installed.iter().filter(|one| !one.adopted && !goal.without.contains(&one.id)) {
            let mut given = facts.known[..session.given.len()].iter();
            match given.position(|given| given.identity().has_same_strong_name(&one.package)) {
                Some(replacement) => drop(facts.by_prefix.insert(&one.id, PackageId(replacement))),
                None => facts.add_local(&one.id, Known::Installed(one, None)),
            }
        }
        Ok(facts)
    }

    fn add_local(&mut self, id: &'s PrefixId, known: Known<'s>) {
        let package = PackageId(self.known.len());
        known.identity().keys().into_iter().for_each(|key| self.local.entry(key.into()).or_default().push(package));
        self.by_prefix.insert(id, package);
        self.known.push(known);
    }

    fn or_note<T: Default>(&mut self, result: Result<T>) -> T {
        result.unwrap_or_else(|error| {
            self.error.get_or_insert(error);
            T::default()
        })
    }

    /// Installed packages' commands and headers are in their entries, which are read only if one is asked for.
    fn learn_minor_parts(&mut self) -> Result<()> {
        for (at, known) in self.known.iter_mut().enumerate() {
            if let Known::Installed(installed, entry) = known {
                *entry = Some(self.session.app.store.entry(&installed.id)?);
                let parts = known.identity().keys().into_iter().filter(|key| is_minor_part(key));
                parts.for_each(|key| self.local.entry(key.into()).or_default().push(PackageId(at)));
            }
        }
        Ok(())
    }

    /// What the repositories have under a key, less what is here already.
    fn on_offer(&mut self, key: &str) -> Result<Few<PackageId>> {
        let repositories = self.repositories.insert(self.session.repositories()?).clone();
        let mut packages = Few::new();
        for (at, (repository, _)) in repositories.iter().enumerate() {
            for candidate in repository.candidates(key)? {
                let mut here = self.local.get(key).into_iter().flatten();
                if here.any(|&local| self.identity(local).has_same_strong_name(&candidate.package)) {
                    continue;
                }
                let next = PackageId(self.known.len());
                let package = *self.by_key.entry(candidate.key).or_insert(next);
                self.known.extend((package == next).then_some(Known::Offered(at, candidate)));
                packages.extend((package == next || !packages.contains(&package)).then_some(package));
            }
        }
        Ok(packages)
    }

    /// Whether a package keeps its bindings without a look at them.
    pub fn is_taken_as_met(&self, package: PackageId) -> bool {
        matches!(self.known[package.0], Known::Installed(..)) && !self.goal.reconsiders
    }

    /// Where its entry is, unless it is still to be fetched.
    pub fn prefix_of(&self, package: PackageId) -> Option<&'s PrefixId> {
        match &self.known[package.0] {
            Known::Installed(installed, _) => Some(&installed.id),
            Known::Given(id, _) => Some(id),
            Known::Offered(_, candidate) => self.session.fetched.get(&candidate.key)?.as_ref().ok(),
        }
    }

    fn selected_dependencies(&self, package: PackageId) -> Result<Vec<Arc<Dependency>>> {
        let mut dependencies = match (self.prefix_of(package), &self.known[package.0]) {
            (Some(id), _) => {
                self.session.app.store.entry(id)?.manifest.requires.iter().cloned().map(Arc::new).collect()
            }
            (None, Known::Offered(_, candidate)) => candidate.requires.clone(),
            (None, _) => Vec::new(),
        };
        let selector = selector(&self.choices.settings, &self.identity(package).name);
        dependencies.retain(|dependency| selector.selects(&dependency.tags));
        Ok(dependencies)
    }

    /// The skeletons that came with a package.
    fn bundled(&mut self, package: PackageId) -> BTreeMap<String, String> {
        let bundled = match (self.prefix_of(package), &self.known[package.0]) {
            (Some(id), _) => self.session.app.store.entry(id).map(|entry| entry.manifest.skeletons.clone()),
            (None, Known::Offered(_, candidate)) => Ok(candidate.skeletons.clone()),
            (None, _) => Ok(BTreeMap::new()),
        };
        self.or_note(bundled)
    }

    fn skeleton(&mut self, name: &str, scope: Option<PackageId>) -> Option<Arc<Plugin>> {
        let bundled = scope.map(|package| self.bundled(package)).unwrap_or_default();
        let found = self.session.bundles.skeleton(self.session.app, name, &bundled);
        self.or_note(found)
    }

    fn heads(&self) -> impl Iterator<Item = &Head> {
        self.repositories.iter().flat_map(|repositories| repositories.iter()).map(|(_, head)| head)
    }
}

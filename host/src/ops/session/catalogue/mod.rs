//! The facts that the resolver asks for: what is installed, given, on offer, and on the machine.

mod answers;

use super::{Goal, Session};
use crate::decide::judge::{self, Reading};
use crate::decide::providers::{Catalogue, PackageId};
use crate::model::dependency::{Dependency, Need};
use crate::model::generation::{Choices, Installed, PrefixId};
use crate::model::index::{Head, Listed};
use crate::model::package::{Identity, is_minor_part, lookup_key};
use crate::model::skeleton::Source;
use crate::ops::selector;
use crate::plugin::Plugin;

use anyhow::Result;
use std::collections::{BTreeMap, HashMap};

use std::sync::Arc;

pub enum Whereabouts<'s> {
    Installed(&'s Installed),
    Given(&'s PrefixId),
    Offered(usize, Arc<Listed>),
}

pub struct Known<'s> {
    pub whereabouts: Whereabouts<'s>,
    identity: std::borrow::Cow<'s, Identity>,
    /// Set once its needs have been given to the resolver, in their order.
    pub dependencies: Option<Vec<Dependency>>,
}

pub struct Facts<'s, 'a> {
    session: &'s Session<'a>,
    goal: &'s Goal,
    choices: &'s Choices,
    pub known: Vec<Known<'s>>,
    /// A replaced package's id leads to its replacement.
    pub by_prefix: HashMap<&'s PrefixId, PackageId>,
    local: HashMap<String, Vec<PackageId>>,
    has_minor_parts: bool,
    repositories: Option<super::Repositories>,
    offered: HashMap<String, Vec<PackageId>>,
    by_hash: HashMap<String, PackageId>,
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
        let (known, by_prefix, local, has_minor_parts, repositories, offered, by_hash, sources, error) =
            Default::default();
        let mut facts = Self {
            asked_for: Vec::new(),
            session,
            goal,
            choices,
            known,
            by_prefix,
            local,
            has_minor_parts,
            repositories,
            offered,
            by_hash,
            sources,
            error,
        };
        for id in &session.given {
            let identity = session.app.store.entry(id)?.manifest.package.clone();
            facts.add_local(
                id,
                Known {
                    whereabouts: Whereabouts::Given(id),
                    identity: std::borrow::Cow::Owned(identity),
                    dependencies: None,
                },
            );
        }
        for one in installed.iter().filter(|one| !one.adopted && !goal.without.contains(&one.id)) {
            match facts.known[..session.given.len()]
                .iter()
                .position(|given| given.identity.has_same_strong_name(&one.package))
            {
                Some(replacement) => drop(facts.by_prefix.insert(&one.id, PackageId(replacement))),
                None => facts.add_local(
                    &one.id,
                    Known {
                        whereabouts: Whereabouts::Installed(one),
                        identity: std::borrow::Cow::Borrowed(&one.package),
                        dependencies: None,
                    },
                ),
            }
        }
        Ok(facts)
    }

    fn add_local(&mut self, id: &'s PrefixId, known: Known<'s>) {
        let package = PackageId(self.known.len());
        known.identity.keys().into_iter().for_each(|key| self.local.entry(key).or_default().push(package));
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
            if let Whereabouts::Installed(installed) = known.whereabouts {
                *known.identity.to_mut() = self.session.app.store.entry(&installed.id)?.manifest.package.clone();
                let parts = known.identity.keys().into_iter().filter(|key| is_minor_part(key));
                parts.for_each(|key| self.local.entry(key).or_default().push(PackageId(at)));
            }
        }
        Ok(())
    }

    fn on_offer(&mut self, key: &str) -> Result<Vec<PackageId>> {
        let repositories = self.repositories.insert(self.session.repositories()?).clone();
        let mut packages = Vec::new();
        for (at, (repository, _)) in repositories.iter().enumerate() {
            for listed in repository.look_up(key)? {
                let mut here = self.local.get(key).into_iter().flatten();
                if here.any(|local| self.known[local.0].identity.has_same_strong_name(&listed.package)) {
                    continue;
                }
                let package = *self.by_hash.entry(listed.key()).or_insert(PackageId(self.known.len()));
                if package.0 == self.known.len() {
                    let identity = std::borrow::Cow::Owned(listed.package.clone());
                    self.known.push(Known {
                        identity,
                        whereabouts: Whereabouts::Offered(at, listed.into()),
                        dependencies: None,
                    });
                }
                packages.extend((!packages.contains(&package)).then_some(package));
            }
        }
        Ok(packages)
    }

    /// Where its entry is, unless it is still to be fetched.
    pub fn prefix_of(&self, package: PackageId) -> Option<&'s PrefixId> {
        match &self.known[package.0].whereabouts {
            Whereabouts::Installed(installed) => Some(&installed.id),
            Whereabouts::Given(id) => Some(id),
            Whereabouts::Offered(..) if self.session.fetched.is_empty() => None,
            Whereabouts::Offered(_, listed) => self.session.fetched.get(&listed.key())?.as_ref().ok(),
        }
    }

    /// A package's selected dependencies, and the skeletons that came with it.
    fn declared(&self, package: PackageId) -> Result<(Vec<Dependency>, BTreeMap<String, String>)> {
        let selector = selector(&self.choices.settings, &self.identity(package).name);
        Ok(match (self.prefix_of(package), &self.known[package.0].whereabouts) {
            (None, Whereabouts::Offered(_, listed)) => {
                (selector.dependencies(&listed.requires), listed.skeletons.clone())
            }
            (id, _) => {
                let entry = id.map(|id| self.session.app.store.entry(id)).transpose()?;
                entry
                    .map(|entry| (selector.dependencies(&entry.manifest.requires), entry.manifest.skeletons.clone()))
                    .unwrap_or_default()
            }
        })
    }

    /// Whether whatever meets one of the other dependencies is sure to bring this library.
    fn comes_with_another(&mut self, dependency: &Dependency, all: &[Dependency]) -> bool {
        let [library] = dependency.need.requirements() else { return false };
        let reading = Reading::default();
        library.name.starts_with("lib:")
            && all.iter().filter(|other| *other != dependency).any(|other| {
                let (name, meets): (&str, &dyn Fn(&Identity) -> bool) = match &other.need {
                    Need::Fixed { name, version, .. } => {
                        (name, &|package| package.name.answers_to(name) && package.covers(version))
                    }
                    Need::Flexible { any_of, .. } if any_of.len() == 1 && any_of[0].part().is_none() => {
                        (&any_of[0].name, &|package| judge::package_meets(package, &any_of[0], &reading))
                    }
                    Need::Flexible { .. } => return false,
                };
                let candidates = self.look_up(&lookup_key(name));
                let mut meeting = candidates
                    .iter()
                    .map(|&package| self.identity(package))
                    .filter(|package| meets(package))
                    .peekable();
                meeting.peek().is_some() && meeting.all(|package| judge::package_meets(package, library, &reading))
            })
    }

    fn skeleton(&mut self, name: &str, scope: Option<PackageId>) -> Option<Arc<Plugin>> {
        let found = scope.map(|package| self.declared(package)).transpose().and_then(|declared| {
            let bundled = declared.map(|(_, bundled)| bundled).unwrap_or_default();
            self.session.bundles.skeleton(self.session.app, name, &bundled)
        });
        self.or_note(found)
    }

    fn heads(&self) -> impl Iterator<Item = &Head> {
        self.repositories.iter().flat_map(|repositories| repositories.iter()).map(|(_, head)| head)
    }
}

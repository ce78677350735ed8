//! Finding skeletons: among the plugins, in the packages that bring their own, and in the
//! repositories.
//!
//! What the user agrees to is in effect at once, and is written only by [`Finder::save`].

use crate::disk::{self, places::Places};
use crate::kit::Addition;
use crate::machine::Machine;
use crate::model::console::Console;
use crate::model::environment::Environment;
use crate::model::index::PluginFile;
use crate::model::name;
use crate::model::question::{BundledSkeleton, Question};
use crate::plugin::prober::Prober;
use crate::plugin::{Plugin, PluginHost, PluginKind, registry};
use crate::repo::Repositories;
use crate::repo::key::{PublicKey, TrustedKeys};
use crate::repo::package_file::PackageFile;
use anyhow::{Context, Result, anyhow, ensure};
use foldhash::{HashMap, HashSet};
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

pub struct Finder {
    pub plugins: PluginHost,
    pub repositories: Repositories,
    /// Looks at what the machine has of its own, leaving sinew's view out.
    pub prober: Prober,
    pub(super) console: &'static dyn Console,
    trusted: TrustedKeys,
    /// Where a package's skeleton is kept, under its hash, once its grants are agreed to.
    kept: PathBuf,
    /// The skeletons that came with packages, by hash.
    bundled: HashMap<String, Arc<Plugin>>,
    agreed: HashSet<String>,
    unsaved: Vec<Unsaved>,
}

enum Unsaved {
    Key(PublicKey),
    Bundled(Arc<Plugin>),
    Plugin(Box<Addition>),
}

pub enum Lookup {
    Settled(Option<Arc<Plugin>>),
    /// It came with a package, and the user has not agreed to its grants.
    Ungranted(Arc<Plugin>),
    /// Only a repository could have it.
    Remote,
}

/// What taking in a package file would involve.
pub struct Admission {
    /// One question covers its key and its skeletons.
    pub question: Option<Question>,
    new_key: Option<PublicKey>,
    skeletons: Vec<Arc<Plugin>>,
}

pub(super) fn parse_plugin(kind: PluginKind, bytes: Vec<u8>, name: &str) -> Result<Plugin> {
    let title = format!("the {} {name}", kind.word());
    // A bad plugin is the publisher's fault, and not bad input of the user's.
    let plugin = Plugin::parse(bytes, &title).map_err(|error| anyhow!("{error:#}"))?;
    ensure!(
        plugin.kind() == kind && *plugin.manifest.name == *name,
        "what stands for {title} is something else"
    );
    Ok(plugin)
}

fn grants_of(skeleton: &Plugin) -> BundledSkeleton {
    BundledSkeleton {
        name: skeleton.manifest.name.clone(),
        grants: skeleton.manifest.grants_in_words(),
    }
}

impl Finder {
    pub fn new(
        plugins: PluginHost,
        repositories: Repositories,
        environment: &'static Environment,
        places: &Places,
        console: &'static dyn Console,
    ) -> Self {
        Self {
            prober: plugins.prober(Machine::without(environment, &places.home)),
            plugins,
            repositories,
            console,
            trusted: TrustedKeys::of(&places.home),
            kept: places.home.join("skeletons"),
            bundled: HashMap::default(),
            agreed: HashSet::default(),
            unsaved: Vec::new(),
        }
    }

    pub fn save(&mut self) -> Result<()> {
        self.repositories.save()?;
        for unsaved in self.unsaved.drain(..) {
            match unsaved {
                Unsaved::Key(key) => self.trusted.add(&key)?,
                Unsaved::Bundled(skeleton) => {
                    disk::write_durably(&self.kept.join(&skeleton.sha256), &skeleton.bytes)?
                }
                Unsaved::Plugin(addition) => {
                    addition.write(&self.plugins.registry, self.console)?
                }
            }
        }
        Ok(())
    }

    /// The skeleton for a name in the requirements of a package that brought `bundled`. It may ask
    /// for consent.
    pub fn skeleton(
        &mut self,
        name: &str,
        bundled: &BTreeMap<String, String>,
    ) -> Result<Option<Arc<Plugin>>> {
        match self.look_up(name, bundled)? {
            Lookup::Settled(skeleton) => Ok(skeleton),
            Lookup::Ungranted(skeleton) => {
                self.console.consent(Question::GrantNeeded {
                    need: name.into(),
                    skeleton: grants_of(&skeleton),
                })?;
                self.agreed.insert(skeleton.sha256.clone());
                Ok(Some(skeleton))
            }
            Lookup::Remote => self.take_offered(name),
        }
    }

    /// For a name that the user asks about, and that may be a package's as well.
    pub fn skeleton_to_probe(&mut self, name: &str) -> Result<Option<Arc<Plugin>>> {
        match self.skeleton(name, &BTreeMap::new())? {
            None if self.is_on_offer(name) => self.take_offered(name),
            known => Ok(known),
        }
    }

    fn is_on_offer(&mut self, name: &str) -> bool {
        self.repositories
            .skeleton_names()
            .contains(&name.to_ascii_lowercase())
    }

    fn take_offered(&mut self, name: &str) -> Result<Option<Arc<Plugin>>> {
        let Some(addition) = self.on_offer_as(name)? else {
            return Ok(None);
        };
        let skeleton = addition.plugin.clone();
        self.add_plugin(addition)
            .with_context(|| format!("cannot use the skeleton {name}"))?;
        Ok(Some(skeleton))
    }

    /// As far as [`Self::skeleton`] gets without a question.
    pub(super) fn look_up(
        &mut self,
        name: &str,
        bundled: &BTreeMap<String, String>,
    ) -> Result<Lookup> {
        let key = name::skeleton_key(name);
        for (root, hash) in bundled {
            let Some(skeleton) = self.bundled(root, hash)? else {
                continue;
            };
            if !skeleton.manifest.names().iter().any(|own| *own == key) {
                continue;
            }
            return Ok(match self.local_equal(&skeleton)? {
                Some(local) => Lookup::Settled(Some(local)),
                None if self.is_agreed(&skeleton) => Lookup::Settled(Some(skeleton)),
                None => Lookup::Ungranted(skeleton),
            });
        }
        Ok(match self.plugins.registry.skeleton(name)? {
            None if name.starts_with('@') => Lookup::Remote,
            // A package of that name is had without a question about a skeleton.
            None if self.is_on_offer(name) && !self.repositories.offers(name) => Lookup::Remote,
            known => Lookup::Settled(known),
        })
    }

    /// `None` for one that was not kept, because there was a skeleton here to serve in its place.
    fn bundled(&mut self, name: &str, hash: &str) -> Result<Option<Arc<Plugin>>> {
        if let Some(known) = self.bundled.get(hash) {
            return Ok(Some(known.clone()));
        }
        let mut skeleton = registry::read_plugin(&self.kept.join(hash))
            .ok()
            .filter(|kept| kept.sha256 == hash);
        if skeleton.is_none()
            && self
                .plugins
                .registry
                .skeleton(name)?
                .is_none_or(|local| *local.manifest.name != *name)
        {
            let client = self.repositories.client.clone();
            let mut repositories = self.repositories.all()?.iter();
            skeleton = repositories.find_map(|repository| {
                let file = PluginFile::new(PluginKind::Skeleton, hash);
                parse_plugin(
                    PluginKind::Skeleton,
                    repository.plugin(&client, &file).ok()?,
                    name,
                )
                .ok()
            });
        }
        Ok(skeleton.map(|skeleton| {
            self.bundled
                .entry(hash.into())
                .or_insert(skeleton.into())
                .clone()
        }))
    }

    /// The skeleton here of the same root name, if it is at least as new.
    fn local_equal(&self, skeleton: &Plugin) -> Result<Option<Arc<Plugin>>> {
        let local = self.plugins.registry.skeleton(&skeleton.manifest.name)?;
        Ok(local.filter(|local| {
            local.manifest.name == skeleton.manifest.name
                && local.manifest.revision >= skeleton.manifest.revision
        }))
    }

    fn is_agreed(&self, skeleton: &Plugin) -> bool {
        skeleton.manifest.grants_in_words().is_empty()
            || self.agreed.contains(&skeleton.sha256)
            || self.kept.join(&skeleton.sha256).exists()
    }

    fn trusts(&mut self, key: &PublicKey) -> Result<bool> {
        let is_agreed = self
            .unsaved
            .iter()
            .any(|unsaved| matches!(unsaved, Unsaved::Key(agreed) if agreed == key));
        Ok(is_agreed || self.trusted.has(key) || self.repositories.publisher_with(key)?.is_some())
    }

    pub(super) fn admission_of(
        &mut self,
        file: &PackageFile,
        needs_trust: bool,
    ) -> Result<Admission> {
        let mut in_use = Vec::new();
        for (name, hash) in &file.manifest.skeletons {
            let skeleton = Arc::new(parse_plugin(
                PluginKind::Skeleton,
                file.skeletons[hash].clone(),
                name,
            )?);
            self.bundled.insert(hash.clone(), skeleton.clone());
            if self.local_equal(&skeleton)?.is_none() {
                in_use.push(skeleton);
            }
        }
        let identity = &file.manifest.package;
        let skeletons: Vec<_> = in_use
            .iter()
            .filter(|skeleton| !self.is_agreed(skeleton))
            .map(|skeleton| grants_of(skeleton))
            .collect();
        let mut admission = Admission {
            question: None,
            new_key: None,
            skeletons: in_use,
        };
        if needs_trust && !self.trusts(&file.key)? {
            admission.new_key = Some(file.key.clone());
            admission.question = Some(Question::TrustKey {
                package: identity.into(),
                publisher: identity.publisher.to_string(),
                key: file.key.text().into(),
                skeletons,
            });
        } else if !skeletons.is_empty() {
            admission.question = Some(Question::GrantBundled {
                package: identity.into(),
                skeletons,
            });
        }
        Ok(admission)
    }

    pub(super) fn admit(
        &mut self,
        Admission {
            question,
            new_key,
            skeletons,
        }: Admission,
    ) -> Result<()> {
        if let Some(question) = question {
            self.console.consent(question)?;
        }
        self.unsaved.extend(new_key.map(Unsaved::Key));
        for skeleton in skeletons {
            self.agreed.insert(skeleton.sha256.clone());
            self.unsaved.push(Unsaved::Bundled(skeleton));
        }
        Ok(())
    }

    pub(super) fn add_plugin(&mut self, addition: Addition) -> Result<()> {
        addition.agree(&self.plugins, self.console)?;
        self.plugins.registry.use_plugin(addition.plugin.clone());
        self.unsaved.push(Unsaved::Plugin(addition.into()));
        Ok(())
    }
}

//! What one command has been given, has learnt, and has staged.

use super::Finder;
use crate::builder::{BuildOptions, Survey};
use crate::disk::places::Places;
use crate::kit::Addition;
use crate::machine::{elf, selector};
use crate::model::change::Outcome;
use crate::model::config::Config;
use crate::model::console::Console;
use crate::model::dependency::Dependency;
use crate::model::generation::{Installed, PrefixId};
use crate::model::notice::Notice;
use crate::model::package::{Entry, Identity, Origin, Recipe};
use crate::model::question::Question;
use crate::model::requirement::Requirement;
use crate::model::settings::Settings;
use crate::model::sourcing::{Proposal, SourceRequest};
use crate::model::spelling;
use crate::planner::{Facts, Given, Preferences};
use crate::plugin::PluginKind;
use crate::source::{self, Argument, Draft, Located, Opened, Opener};
use crate::store::{Store, WorkDir};
use anyhow::Result;
use std::collections::{HashMap, HashSet};
use std::rc::Rc;

#[derive(Default)]
pub struct InstallOptions {
    pub preferences: Preferences,
    pub build: BuildOptions,
    /// Whether what is fetched to meet a need is for the user's own use, and enters the view.
    pub links_what_is_fetched: bool,
}

/// What has been done about the things that are missing.
#[derive(Default)]
pub(super) struct Fetching {
    /// What every further build of this command is given, besides what its plan needs.
    pub extras: Vec<Dependency>,
    /// The environments that were fetched to be built against.
    pub libraries: HashSet<PrefixId>,
    /// The requirements that have been met, or cannot be.
    pub settled: HashSet<Requirement>,
    /// The requests that gave nothing of use.
    pub spent: Vec<SourceRequest>,
    /// What has been looked up, since one release often meets several needs.
    pub located: Vec<(SourceRequest, Located)>,
    pub unreachable_sources: HashSet<String>,
    pub is_declined: bool,
    /// The builds that were made, in case one lacks something to start.
    pub built: HashMap<PrefixId, Box<Survey>>,
}

/// Sources that go in together.
pub struct SourceGroup {
    pub opened: Vec<Opened>,
    /// False where the user is already running the publisher's program.
    pub keys_need_trust: bool,
    /// If this is set, their failure is reported, and the command goes on.
    pub succession: Option<Succession>,
}

/// The installed package that a source is built again for.
pub enum Succession {
    /// Any release of the same project will do.
    Update(Installed),
    /// It must be the same release.
    Repair(Installed),
}

pub struct Installer<'a> {
    pub store: &'a mut Store,
    pub finder: &'a mut Finder,
    pub work: WorkDir,
    pub options: InstallOptions,
    pub places: &'a Places,
    pub console: &'static dyn Console,
    /// What the command will have to report besides its plan.
    pub outcome: Outcome,
    /// The store packages that this command's builds could use.
    pub built_against: Vec<Installed>,
    pub(super) sources: Vec<SourceGroup>,
    pub(super) plugins: Vec<Addition>,
    pub(super) given: Vec<Given>,
    pub(super) facts: Facts,
    /// The URLs of the repositories that skeletons have suggested.
    pub(super) suggested: HashSet<String>,
    pub config: Config,
    pub(super) fetching: Fetching,
    /// What the user must agree to before the sources are taken.
    pub(super) proposals: Vec<Proposal>,
}

impl<'a> Installer<'a> {
    pub fn new(
        store: &'a mut Store,
        finder: &'a mut Finder,
        work: WorkDir,
        mut options: InstallOptions,
        places: &'a Places,
        console: &'static dyn Console,
    ) -> Result<Self> {
        let config = places.config()?;
        if !config.sources.is_empty() {
            let sources = finder.plugins.registry.readable(PluginKind::Source);
            let known = || sources.iter().map(|source| &*source.manifest.name);
            for name in config
                .sources
                .keys()
                .filter(|name| known().all(|own| own != *name))
            {
                console.notice(Notice::SettingsForUnknownSource {
                    name: name.clone(),
                    near: spelling::near(name, known()),
                });
            }
        }
        options
            .preferences
            .prefer
            .extend(config.prefer.iter().cloned());
        options.build.no_confine |= config.confine == Some(false);
        options.build.is_offline = finder.repositories.client.is_offline;
        Ok(Self {
            config,
            fetching: Fetching::default(),
            proposals: Vec::new(),
            store,
            finder,
            work,
            options,
            places,
            console,
            outcome: Outcome::default(),
            built_against: Vec::new(),
            sources: Vec::new(),
            plugins: Vec::new(),
            given: Vec::new(),
            facts: Facts::default(),
            suggested: HashSet::new(),
        })
    }

    pub fn classify(&self, written: &str, recipe: Recipe) -> Result<Argument> {
        let environment = self.finder.prober.machine.environment;
        let is_offline = self.finder.repositories.client.is_offline;
        source::classify(written, recipe, &|url| {
            !is_offline && source::is_repository(environment, url)
        })
    }

    pub fn open(&mut self, origin: Origin) -> Result<Opened> {
        self.with_opener(|opener| opener.open(origin))
    }

    pub(super) fn with_opener<T>(
        &mut self,
        work: impl FnOnce(&mut Opener) -> Result<T>,
    ) -> Result<T> {
        work(&mut Opener {
            environment: self.finder.prober.machine.environment,
            places: self.places,
            client: &self.finder.repositories.client,
            work: &mut self.work,
            workspaces: &self.finder.plugins.registry.workspaces(),
            reporter: self.console,
        })
    }

    pub fn ask_unless_previewing(&self, question: Question) -> Result<()> {
        if self.work.is_in_store() {
            return self.console.consent(question);
        }
        self.console.notice(Notice::WouldAsk(question));
        Ok(())
    }

    pub fn add_sources(&mut self, sources: SourceGroup) {
        self.sources.push(sources);
    }

    /// Newer revisions of plugins, to be taken along with the change.
    pub fn add_plugins(&mut self, plugins: Vec<Addition>) {
        self.plugins.extend(plugins);
    }

    /// Makes an empty prefix, which is removed again unless a generation comes to use it.
    pub(super) fn reserve_prefix(&mut self, package: &Identity) -> Result<PrefixId> {
        let id = crate::store::new_id(package)?;
        self.work.lease()?.reserve_prefix(&id)?;
        Ok(id)
    }

    pub(super) fn entry_for(
        &self,
        id: &PrefixId,
        draft: &Draft,
        settings: &Settings,
    ) -> Result<Entry> {
        let mut entry = draft.entry(&self.store.prefix(id));
        let targets = entry.manifest.links.iter().map(|link| &*link.target);
        entry.references =
            Some(
                self.store
                    .references_in(id, &draft.sources.paths, targets, elf::loaded_parts)?,
            );
        selector(settings, &entry.manifest.package.name).check(&entry.manifest)?;
        Ok(entry)
    }

    /// Puts a package into its reserved prefix, where it waits for the commit.
    pub(super) fn stage(
        &mut self,
        id: &PrefixId,
        draft: &Draft,
        settings: &Settings,
    ) -> Result<Rc<Entry>> {
        let entry = self.entry_for(id, draft, settings)?;
        self.store
            .add_package(id, entry, &draft.sources, settings)?;
        self.store.entry(id)
    }
}

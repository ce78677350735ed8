//! One run's work of getting packages: what was given, what has been fetched, and what has failed.

mod ask;
mod catalogue;
mod commit;
mod realise;
mod solve;
mod succession;
mod supply;

pub use realise::Realised;
pub use solve::{Goal, Root, Solution};
pub use succession::incumbents;
pub use supply::Unresolvable;

use super::App;
use super::bundles::Bundles;
use super::contents::{self, Draft};
use crate::disk;
use crate::model::finding::Verdict;
use crate::model::generation::PrefixId;
use crate::model::index::{CandidateKey, Head};
use crate::model::input::{self, List};
use crate::model::package::Identity;
use crate::model::requirement::Requirement;
use crate::model::settings::Settings;
use crate::model::{limits, text};
use crate::plugin::Plugin;
use crate::repo::repository::Repository;
use crate::store::Lease;
use anyhow::Result;
use serde::Deserialize;
use std::cell::{OnceCell, RefCell};
use std::collections::{BTreeMap, HashMap, HashSet};
use std::rc::Rc;

type Repositories = Rc<[(Repository, Head)]>;

/// The user's say in which providers are taken.
#[derive(Clone, Default)]
pub struct Preferences {
    pub prefer: Vec<String>,
    pub ask: bool,
    pub system: bool,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Config {
    prefer: List<String>,
}

pub struct Session<'a> {
    pub app: &'a App,
    pub preferences: Preferences,
    /// The packages named by path or URL in this command.
    pub given: Vec<PrefixId>,
    /// Those of them whose files are unknown, in a dry run.
    pub unbuilt: HashSet<PrefixId>,
    pub bundles: Bundles,
    lease: OnceCell<Lease<'a>>,
    repositories: RefCell<Option<Repositories>>,
    /// Where each was unpacked, or why it cannot be had.
    fetched: HashMap<CandidateKey, Result<PrefixId, String>>,
    /// Distro packages and sources that have been tried.
    tried: HashSet<String>,
    /// The user's answers under `--ask`, by need.
    answers: RefCell<HashMap<String, String>>,
}

impl<'a> Session<'a> {
    pub fn new(app: &'a App, mut preferences: Preferences) -> Result<Self> {
        let file = app.places.home.join("config.toml");
        if file.exists() {
            let config: Config =
                input::from_toml(&disk::read_input(&file, limits::WRITTEN_FILE_BYTES)?, &text::from_os(&file))?;
            preferences.prefer.extend(config.prefer.0);
        }
        let (given, unbuilt, bundles, lease, repositories, fetched, tried, answers) = Default::default();
        Ok(Self { app, preferences, given, unbuilt, bundles, lease, repositories, fetched, tried, answers })
    }

    /// Ends the last session of a run. What was read of the indexes is left to the exit, which frees it much faster.
    pub fn end(self) {
        std::mem::forget(self.repositories.take());
    }

    pub fn lease(&self) -> Result<&Lease<'a>> {
        if let Some(lease) = self.lease.get() {
            return Ok(lease);
        }
        // A dry run leaves the store alone, even to the point of not creating it.
        let lease = if self.app.manner.dry_run { self.app.store.lease_elsewhere()? } else { self.app.store.lease()? };
        Ok(self.lease.get_or_init(|| lease))
    }

    /// The repositories that can be used, read when they are first needed.
    fn repositories(&self) -> Result<Repositories> {
        let known = self.repositories.borrow().clone();
        let repositories = known.map_or_else(|| super::repos::usable(self.app).map(Rc::from), Ok)?;
        Ok(self.repositories.borrow_mut().insert(repositories).clone())
    }

    /// Fetches every index, and gives whether all could be. In a dry run the new ones serve this session alone.
    pub fn refresh_repositories(&self) -> Result<bool> {
        let mut all = Repository::all(&self.app.places)?;
        let refreshed = super::repos::refresh_each(self.app, &mut all);
        self.repositories.replace(Some(super::repos::usable_of(self.app, all).into()));
        Ok(refreshed.inspect_err(|error| self.app.console.notice(&format!("{error:#}"))).is_ok())
    }

    /// Whether the machine itself meets a requirement; `None` if there is no way to look.
    fn judge(&self, requirement: &Requirement, skeleton: Option<&Plugin>) -> Option<Verdict> {
        let prober = self.app.own_prober();
        match skeleton {
            Some(skeleton) => super::judging::verdicts(prober, &[(requirement, skeleton)]).pop(),
            None => super::judging::as_part(self.app, prober, requirement),
        }
    }

    /// The same, for a package that brought `bundled` skeletons.
    pub fn on_machine(&self, requirement: &Requirement, bundled: &BTreeMap<String, String>) -> Result<Option<Verdict>> {
        Ok(self.judge(requirement, self.bundles.skeleton(self.app, &requirement.name, bundled)?.as_deref()))
    }

    /// A prefix for a package. In a dry run it is only a name.
    pub fn allot(&self, package: &Identity) -> Result<PrefixId> {
        if self.app.manner.dry_run {
            PrefixId::new(package, &disk::random_hex(12))
        } else {
            self.lease()?.allot(package)
        }
    }

    /// Puts a package into its prefix, where it waits for the commit.
    pub fn stage(&self, id: &PrefixId, draft: Draft, settings: &Settings) -> Result<()> {
        let (entry, sources) = contents::into_entry(draft, &self.app.store.prefix(id));
        super::selector(settings, &entry.manifest.package.name).check(&entry.manifest)?;
        if self.app.manner.dry_run {
            self.app.store.imagine(id, entry);
            return Ok(());
        }
        let layout = super::layout(&entry, settings);
        self.app.store.admit(id, entry, &sources, &layout)
    }
}

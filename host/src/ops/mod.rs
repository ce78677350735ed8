//! Each command's work: look, decide, act in one transaction, and return what there is to report.

pub mod adopt;
mod build;
mod bundles;
pub mod check;
mod contents;
pub mod environment;
pub mod facets;
pub mod gc;
pub mod history;
pub mod install;
mod judging;
pub mod keys;
pub mod list;
pub mod markers;
pub mod mediator;
pub mod pack;
pub mod plugins;
pub mod probe;
pub mod remove;
pub mod repair;
pub mod repo_index;
pub mod repos;
pub mod require;
pub mod run;
pub mod search;
pub mod session;
pub mod show;
mod skeletons;
mod source;
pub mod transaction;
pub mod update;
pub mod verify;
pub mod why;

use crate::decide::select::Selector;
use crate::decide::view::{self, Member, View};
use crate::disk::places::Places;
use crate::machine::{ARCH, Machine};
use crate::model::error::message_error;
use crate::model::generation::{Choices, Installed};
use crate::model::layout::Layout;
use crate::model::package::Entry;
use crate::model::settings::Settings;
use crate::plugin::prober::Prober;
use crate::plugin::registry::Registry;
use crate::plugin::runtime::{Runtime, Tracer};
use crate::plugin::{Kind, Plugin};
use crate::store::Store;
use anyhow::{Result, bail};
use std::cell::OnceCell;
use std::rc::Rc;
use std::sync::Arc;

/// The user, as the operations see them.
pub trait Console: Sync {
    fn notice(&self, text: &str);
    /// Shows that long work is going on, until the result is dropped. With a total, it counts bytes.
    fn activity(&self, title: &str, total_bytes: Option<u64>) -> Box<dyn Activity>;
    /// One line typed in answer; `None` if there is no terminal to ask on.
    fn ask(&self, prompt: &str) -> Option<String>;
    fn ask_secret(&self, prompt: &str) -> Option<String>;
}

pub trait Activity: Sync {
    fn advance(&self, bytes: u64);
    fn show(&self, detail: &str);
}

/// What every command may be told.
#[derive(Default)]
pub struct Manner {
    pub dry_run: bool,
    pub yes: bool,
    pub no_cache: bool,
    pub tracer: Option<Tracer>,
    /// For the history.
    pub command_line: String,
}

pub struct App {
    pub places: Places,
    pub store: Store,
    pub registry: Arc<Registry>,
    pub runtime: Arc<Runtime>,
    pub console: &'static dyn Console,
    pub manner: Manner,
    own_prober: OnceCell<Prober>,
}

/// Packages with their entries.
pub struct Loaded(Vec<(Installed, Rc<Entry>)>);

impl Loaded {
    pub fn members(&self) -> Vec<Member<'_>> {
        self.0.iter().map(|(installed, entry)| Member { installed, entry }).collect()
    }

    pub fn view(&self, choices: &Choices) -> View {
        view::derive(&self.members(), choices, ARCH)
    }
}

impl App {
    pub fn new(console: &'static dyn Console, manner: Manner) -> Result<Self> {
        let places = Places::from_environment()?;
        let store = Store::at(&places.home, Box::new(|text| console.notice(text)));
        let (registry, runtime) = (Registry::new(&places), Runtime::new(&places.cache, manner.tracer));
        Ok(Self { places, store, registry, runtime, console, manner, own_prober: OnceCell::new() })
    }

    fn prober(&self, machine: Arc<Machine>) -> Prober {
        Prober::new(self.runtime.clone(), machine, (!self.manner.no_cache).then(|| self.places.cache.join("probes")))
    }

    /// Looks at what the machine has of its own, leaving sinew's view out.
    fn own_prober(&self) -> &Prober {
        self.own_prober.get_or_init(|| self.prober(Machine::without(&self.places.home)))
    }

    /// The plugins in effect, with a notice for each that cannot be read.
    fn plugins(&self, kind: Kind) -> Vec<Arc<Plugin>> {
        let (plugins, faults) = self.registry.all(kind);
        faults.iter().for_each(|fault| self.console.notice(&format!("a plugin is passed over: {fault}")));
        plugins
    }

    fn load<'a>(&self, packages: impl IntoIterator<Item = &'a Installed>) -> Result<Loaded> {
        let with_entry = |installed: &Installed| Ok((installed.clone(), self.store.entry(&installed.id)?));
        packages.into_iter().map(with_entry).collect::<Result<_>>().map(Loaded)
    }

    /// Gets the user's agreement, or fails. `what` ends with a line break; `question` fits after "needs consent to".
    fn consent(&self, what: &str, question: &str) -> Result<()> {
        if self.manner.yes {
            self.console.notice(what.trim_end());
            return Ok(());
        }
        match self.console.ask(&format!("{what}Do you want to {question}? [y/N] ")) {
            Some(answer) if ["y", "yes"].contains(&&*answer.trim().to_lowercase()) => Ok(()),
            Some(_) => bail!(Declined("you said no, so that was not done".into())),
            None => bail!(Declined(format!(
                "{what}sinew needs your consent to {question}, and has no terminal to ask on; give it with --yes"
            ))),
        }
    }
}

pub use crate::repo::fetch::shown as without_password;

/// Whether the user stopped a build.
pub fn is_interruption(error: &anyhow::Error) -> bool {
    matches!(error.downcast_ref(), Some(crate::machine::run::Stopped::Interrupted))
}

message_error!(
    /// The user has not agreed, so no other way should be tried either.
    Declined
);

fn selector<'a>(settings: &'a Settings, package: &str) -> Selector<'a> {
    Selector::new(settings, package, ARCH)
}

fn layout(entry: &Entry, settings: &Settings) -> Layout {
    crate::decide::layout::of(&entry.manifest, selector(settings, &entry.manifest.package.name))
}

//! Making what a command works with. A dry run is decided here and in the commands: the modules
//! below have one call that plans and another that writes.

use super::console::Terminal;
use super::options::GlobalOptions;
use super::report::{ChangeList, ChangeReport, Report};
use super::{process, terminal};
use crate::disk::places::Places;
use crate::installer::{Finder, Goal, InstallOptions, Installer};
use crate::model::change::{Change, Outcome};
use crate::model::console::Reporter;
use crate::model::environment::Environment;
use crate::model::notice::Notice;
use crate::net::Client;
use crate::ops::environment::needs_rehash;
use crate::ops::require::Judge;
use crate::plugin::PluginHost;
use crate::plugin::registry::Registry;
use crate::plugin::runtime::{Runtime, Tracer};
use crate::probe::machine_at;
use crate::repo::Repositories;
use crate::store::{Store, WorkDir};
use anyhow::Result;
use std::mem::ManuallyDrop;
use std::path::Path;

pub struct Setup {
    pub global: GlobalOptions,
    pub environment: &'static Environment,
    pub places: Places,
    pub console: &'static Terminal,
}

impl Setup {
    pub fn new(global: GlobalOptions, words: &[String]) -> Result<Self> {
        let environment = process::environment();
        let console = Box::leak(Box::new(Terminal::new(global.yes, words)));
        Ok(Self {
            global,
            environment,
            places: Places::of(environment)?,
            console,
        })
    }

    pub fn store(&self) -> Store {
        let mut store = Store::at(&self.places.home, self.console);
        if !self.global.dry_run {
            store.recover_if_idle();
        }
        store
    }

    pub fn client(&self) -> Client {
        Client::new(self.environment, self.global.offline)
    }

    pub fn plugins(&self) -> PluginHost {
        PluginHost {
            registry: Registry::new(&self.places),
            runtime: Runtime::new(
                &self.places,
                self.global.trace.then_some(terminal::trace as Tracer),
            ),
            probe_cache: (!self.global.no_cache).then(|| self.places.cache.join("probes")),
        }
    }

    /// The indexes that were fetched and the consent that was given are kept, even if the work
    /// fails.
    pub fn with_finder<T>(&self, work: impl FnOnce(&mut Finder) -> Result<T>) -> Result<T> {
        let repositories = Repositories::new(&self.places, self.client(), self.console);
        let finder = Finder::new(
            self.plugins(),
            repositories,
            self.environment,
            &self.places,
            self.console,
        );
        // The process is about to end, and freeing indexes and compiled code piece by piece would
        // only delay that.
        let finder = Box::leak(Box::new(finder));
        let result = work(finder);
        let saved = self.unless_dry_run(|| finder.save());
        result.and_then(|result| saved.map(|()| result))
    }

    pub fn with_judge<T>(
        &self,
        root: Option<&Path>,
        work: impl FnOnce(&mut Judge) -> Result<T>,
    ) -> Result<T> {
        self.with_finder(|finder| {
            let prober = finder.plugins.prober(machine_at(self.environment, root)?);
            let store = &mut self.store();
            // As with the finder, freeing its answers and instances would only delay the end.
            let mut judge = ManuallyDrop::new(Judge {
                finder,
                store,
                prober,
                reporter: self.console,
            });
            work(&mut judge)
        })
    }

    pub fn with_installer<T>(
        &self,
        options: InstallOptions,
        work: impl FnOnce(&mut Installer) -> Result<T>,
    ) -> Result<T> {
        let work_dir = if self.global.dry_run {
            WorkDir::temporary(&self.environment.temporary_folder)
        } else {
            WorkDir::in_store(&self.places.home, self.console)
        };
        self.with_installer_in(work_dir, options, work)
    }

    /// For a command that only asks.
    pub fn with_reader<T>(
        &self,
        options: InstallOptions,
        work: impl FnOnce(&mut Installer) -> Result<T>,
    ) -> Result<T> {
        self.with_installer_in(
            WorkDir::temporary(&self.environment.temporary_folder),
            options,
            work,
        )
    }

    fn with_installer_in<T>(
        &self,
        work_dir: WorkDir,
        options: InstallOptions,
        work: impl FnOnce(&mut Installer) -> Result<T>,
    ) -> Result<T> {
        self.with_finder(|finder| {
            work(&mut Installer::new(
                &mut self.store(),
                finder,
                work_dir,
                options,
                &self.places,
                self.console,
            )?)
        })
    }

    pub fn reach(&self, installer: &mut Installer, goal: &dyn Goal) -> Result<Outcome> {
        if self.global.dry_run {
            installer.preview(goal)
        } else {
            installer.commit(goal)
        }
    }

    /// Reaches a goal that takes no options, and prints what changed.
    pub fn change(&self, goal: &dyn Goal) -> Result<bool> {
        let outcome = self.with_installer(InstallOptions::default(), |installer| {
            self.reach(installer, goal)
        })?;
        self.print_outcome(outcome)
    }

    pub fn unless_dry_run(&self, write: impl FnOnce() -> Result<()>) -> Result<()> {
        if self.global.dry_run { Ok(()) } else { write() }
    }

    /// Gives whether the report is good news.
    pub fn print(&self, report: &impl Report) -> Result<bool> {
        if self.global.json {
            terminal::print_json(report)?;
        } else {
            terminal::print(report.text().as_bytes())?;
        }
        Ok(report.is_ok())
    }

    pub fn print_outcome(&self, outcome: Outcome) -> Result<bool> {
        if terminal::can_ask() && needs_rehash(self.environment, &self.places.home, &outcome) {
            self.console.notice(Notice::Rehash);
        }
        self.print(&ChangeReport::new(outcome, self.global.dry_run))
    }

    pub fn print_changes(&self, changes: impl IntoIterator<Item = Change>) -> Result<bool> {
        self.print(&ChangeList::new(changes, self.global.dry_run))
    }
}

//! The folders in which one layer builds.

use super::Job;
use crate::disk;
use crate::machine::Machine;
use crate::model::error::bad_input;
use crate::model::plugin::Grants;
use crate::model::text;
use crate::ops::App;
use crate::plugin::Plugin;
use crate::plugin::layer::{BuildPlan, Context};
use anyhow::Result;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub struct Workshop {
    pub layer: String,
    pub grants: Grants,
    pub prefix: PathBuf,
    pub source: PathBuf,
    pub stage: PathBuf,
    pub scratch: PathBuf,
    /// Stands in for the user's home. It is read-only, so that a write to it is refused and not quietly lost.
    pub home: PathBuf,
    /// Where the installed files are gathered afterwards.
    pub result: PathBuf,
    /// Holds the source, stage and scratch folders, so that files can be moved between them.
    pub bench: PathBuf,
    pub cache: PathBuf,
    pub state: PathBuf,
    /// The machine without sinew's view.
    pub bare_machine: Arc<Machine>,
}

impl Workshop {
    pub fn new(app: &App, job: &Job, layer: &Plugin) -> Result<Self> {
        let (name, grants) = (layer.manifest.name.to_string(), layer.manifest.all_grants());
        let top = job.work.join(&name);
        let bench = top.join("bench");
        let shared_cache = app.places.cache.join("tools").join(&name);
        let is_writable = |folder: &Path| {
            disk::make_folder(folder).is_ok() && rustix::fs::access(folder, rustix::fs::Access::WRITE_OK).is_ok()
        };
        let workshop = Self {
            prefix: job.prefix.into(),
            source: bench.join("source"),
            stage: bench.join("stage"),
            scratch: bench.join("scratch"),
            home: top.join("home"),
            result: top.join("result"),
            cache: if is_writable(&shared_cache) { shared_cache } else { bench.join("cache") },
            state: app.places.home.join("layers").join(&name),
            bare_machine: app.own_prober().machine.clone(),
            layer: name,
            grants,
            bench,
        };
        let folders = [
            &workshop.prefix,
            &workshop.stage,
            &workshop.scratch.join("bin"),
            &workshop.scratch.join("tmp"),
            &workshop.home,
            &workshop.cache,
        ];
        folders
            .into_iter()
            .chain(workshop.grants.state.then_some(&workshop.state))
            .try_for_each(|folder| disk::make_folder(folder))?;
        for inside in
            workshop.grants.read.iter().chain(workshop.grants.write.iter()).filter_map(|path| path.strip_prefix("~/"))
        {
            let real = std::env::home_dir().map(|home| home.join(inside)).filter(|real| real.exists());
            if let (Some(real), Ok(link)) = (real, disk::place_within(&workshop.home, inside)) {
                let _ = disk::link(real, &link);
            }
        }
        Ok(workshop)
    }

    pub fn folders(&self) -> [(&'static str, PathBuf); 7] {
        let Self { prefix, source, stage, scratch, cache, state, .. } = self;
        let named = [
            ("PREFIX", prefix),
            ("SOURCE", source),
            ("STAGE", stage),
            ("SCRATCH", scratch),
            ("CACHE", cache),
            ("STATE", state),
            ("REPORT", &self.bench.join("report")),
        ];
        named.map(|(name, folder)| (name, folder.clone()))
    }

    pub fn context(&self, job: &Job, options: Vec<String>) -> Context {
        let [prefix, source, stage, scratch, cache, state, report] =
            self.folders().map(|(_, folder)| text::from_os(folder));
        let jobs = job
            .options
            .jobs
            .unwrap_or_else(|| std::thread::available_parallelism().map_or(1, |count| count.get() as u32));
        Context {
            prefix,
            source,
            stage,
            scratch,
            cache,
            state,
            report,
            jobs,
            options,
            system_root: job.options.system_root.as_ref().map(text::from_os),
        }
    }

    pub fn check_paths(&self, plan: &BuildPlan) -> Result<()> {
        let is_awkward = |c: char| {
            c == ':'
                || c.is_control()
                || (plan.plain_paths && c.is_ascii() && !c.is_alphanumeric() && !"/._-+@~".contains(c))
        };
        let (prefix, layer) = (text::from_os(&self.prefix), &self.layer);
        match prefix.chars().find(|&c| is_awkward(c)) {
            Some(c) => Err(bad_input!(
                "the tools of the {layer} layer split paths at spaces, quotes and the like, and the prefix {prefix} holds {c:?}\n  use a SINEW_HOME with a plainer path"
            )),
            None => Ok(()),
        }
    }

    /// The `KEY=VALUE` lines that the steps reported.
    pub fn read_report(&self) -> Vec<(String, String)> {
        let (file, mut report) = (self.bench.join("report"), String::new());
        let _ = (!file.is_symlink())
            .then(|| disk::open_regular(&file).and_then(|file| file.take(1 << 20).read_to_string(&mut report)));
        let lines =
            report.lines().filter_map(|line| line.split_once('=')).filter(|(_, value)| !value.trim().is_empty());
        lines.map(|(key, value)| (key.into(), value.trim().into())).collect()
    }
}

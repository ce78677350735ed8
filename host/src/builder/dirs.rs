//! The folders in which one layer builds.

use super::{Job, cache};
use crate::disk;
use crate::model::error::bad_input;
use crate::model::package::Identity;
use crate::model::plugin::Grants;
use crate::model::{limits, text};
use crate::plugin::layer::{BuildPlan, Context};
use crate::plugin::{Plugin, PluginKind};
use anyhow::Result;
use std::io::Read;
use std::path::{Path, PathBuf};

pub struct BuildDirs {
    pub layer: String,
    pub grants: Grants,
    pub prefix: PathBuf,
    /// The copy of the checkout.
    pub copy: PathBuf,
    /// The project's folder in that.
    pub source: PathBuf,
    pub stage: PathBuf,
    pub scratch: PathBuf,
    /// Stands in for the user's home. It is read-only, so that a write to it is refused and not
    /// quietly lost.
    pub home: PathBuf,
    /// Where the installed files are gathered afterwards.
    pub result: PathBuf,
    /// Holds the source, stage and scratch folders, so that files can be moved between them.
    pub work: PathBuf,
    pub cache: PathBuf,
    pub state: PathBuf,
    pub report: PathBuf,
}

/// The `KEY=VALUE` lines that the steps reported.
pub struct StepReport(pub(super) String);

impl StepReport {
    pub fn values<'r>(&'r self, key: &'r str) -> impl Iterator<Item = &'r str> {
        let values = self
            .0
            .lines()
            .filter_map(move |line| line.strip_prefix(key)?.strip_prefix('='));
        values.map(str::trim).filter(|value| !value.is_empty())
    }
}

impl BuildDirs {
    pub fn create(job: &Job, layer: &Plugin, package: &Identity) -> Result<Self> {
        let name = layer.manifest.name.to_string();
        let home = job.bare_machine.environment.home_folder.as_deref();
        let grants = job
            .options
            .allowed
            .added_to(layer.manifest.all_grants(), home)?;
        let top = job.work.join(&name);
        // An earlier attempt may have left its files.
        disk::remove_tree(&top)?;
        let work = top.join("bench");
        // A project cannot choose where it is, so it cannot claim the folders of another.
        let place = text::sha256(format!(
            "{}\n{}",
            job.checkout.origin.location, package.name
        ));
        let project = format!("{:.40}-{place:.32}", package.name.short());
        let cached_as = match &job.checkout.origin.request {
            // What comes from another channel must not get to write to the usual one's downloads.
            Some(request) if grants.shared_cache => format!(
                "shared-{:.32}",
                text::sha256(request.name.rsplit_once("::").unwrap_or_default().0)
            ),
            _ => project.clone(),
        };
        // A source may have a layer's name, and must not run what that layer's builds have left.
        let owner = if layer.kind() == PluginKind::Source {
            format!("source@{name}")
        } else {
            name.clone()
        };
        let own_state = job.places.home.join("layers").join(&name);
        let dirs = Self {
            prefix: job.prefix.into(),
            copy: work.join("source"),
            source: disk::join(&work.join("source"), &job.checkout.subfolder),
            stage: work.join("stage"),
            scratch: work.join("scratch"),
            report: work.join("report"),
            home: top.join("home"),
            result: top.join("result"),
            cache: cache::for_project(&job.places.cache, &owner, &cached_as)
                .unwrap_or_else(|| work.join("cache")),
            state: if grants.project_state {
                own_state.join(&project)
            } else {
                own_state
            },
            layer: name,
            grants,
            work,
        };
        for folder in [
            &dirs.prefix,
            &dirs.stage,
            &dirs.scratch.join("bin"),
            &dirs.scratch.join("tmp"),
            &dirs.home,
            &dirs.cache,
        ] {
            disk::make_folder(folder)?;
        }
        if dirs.grants.has_state() {
            disk::make_folder(&dirs.state)?;
        }
        if let Some(real_home) = &job.bare_machine.environment.home_folder {
            dirs.link_granted_paths(real_home);
        }
        Ok(dirs)
    }

    /// One that lies behind another's link is reached through that.
    fn link_granted_paths(&self, real_home: &Path) {
        let granted = self
            .grants
            .read
            .iter()
            .chain(self.grants.credentials.iter())
            .chain(self.grants.write.iter());
        for inside in granted.filter_map(|path| path.strip_prefix("~/")) {
            let real = real_home.join(inside);
            if real.exists()
                && let Ok(link) = disk::place_within(&self.home, inside)
            {
                let _ = disk::link(real, &link);
            }
        }
    }

    pub fn context(&self, job: &Job, options: Vec<String>) -> Context {
        let cores = || std::thread::available_parallelism().map_or(1, |count| count.get() as u32);
        Context {
            prefix: text::from_os(&self.prefix),
            source: text::from_os(&self.source),
            stage: text::from_os(&self.stage),
            scratch: text::from_os(&self.scratch),
            cache: text::from_os(&self.cache),
            state: text::from_os(&self.state),
            report: text::from_os(&self.report),
            jobs: job.options.jobs.unwrap_or_else(cores),
            options,
            system_root: job.options.system_root.as_ref().map(text::from_os),
        }
    }

    pub fn check_paths(&self, plan: &BuildPlan) -> Result<()> {
        let is_plain = |c: char| !c.is_ascii() || c.is_alphanumeric() || "/._-+@~".contains(c);
        let is_awkward =
            |&c: &char| c == ':' || c.is_control() || (plan.plain_paths && !is_plain(c));
        let prefix = text::from_os(&self.prefix);
        let Some(awkward) = prefix.chars().find(is_awkward) else {
            return Ok(());
        };
        Err(bad_input!(
            "the tools of the {} layer split paths at spaces, quotes and the like, and the \
             prefix {prefix} holds {awkward:?}\n  \
             use a SINEW_HOME with a plainer path",
            self.layer
        ))
    }

    /// Most builds report nothing, so a report that cannot be read counts as empty.
    pub fn read_report(&self) -> StepReport {
        let mut report = String::new();
        if !self.report.is_symlink()
            && let Ok(file) = disk::open_regular(&self.report)
        {
            let _ = file
                .take(limits::WRITTEN_FILE_BYTES)
                .read_to_string(&mut report);
        }
        StepReport(report)
    }
}

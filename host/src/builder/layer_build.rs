//! One layer's part of a build: planned first, and run once its needs are met.

use super::dirs::BuildDirs;
use super::exposure::Exposure;
use super::linking::Linker;
use super::needs::{self, LayerNeed, Supplies};
use super::search::Search;
use super::system::SystemPackages;
use super::taking::Harvest;
use super::{Job, Product, Survey, hard_coded, outputs, steps, taking};
use crate::disk;
use crate::model::action;
use crate::model::failure::Failure;
use crate::model::notice::Notice;
use crate::model::package::{Identity, PickedCommand};
use crate::plugin::Plugin;
use crate::plugin::layer::{BuildPlan, Context};
use crate::plugin::registry::Registry;
use crate::sandbox::kernel;
use anyhow::{Result, bail};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

const MOST_NOTES: usize = 10;

pub struct LayerBuild<'a> {
    job: &'a Job<'a>,
    layer: &'a Plugin,
    dirs: BuildDirs,
    plan: BuildPlan,
    harvest: Harvest,
    /// What the user picked with `--bin`, if this is the layer that is to have it.
    picked: &'a [PickedCommand],
    pub package: Identity,
    pub needs: Vec<LayerNeed>,
}

/// A build whose steps have run.
pub struct Ran<'a> {
    build: LayerBuild<'a>,
    supplies: Supplies,
    search: Search,
    start: SystemTime,
    log: PathBuf,
}

impl<'a> LayerBuild<'a> {
    /// For the steps of any plugin, which install what there is to install.
    pub fn new(
        job: &'a Job,
        plugin: &'a Plugin,
        package: Identity,
        registry: &Registry,
        plan: impl FnOnce(Context) -> Result<BuildPlan>,
    ) -> Result<Self> {
        let dirs = BuildDirs::create(job, plugin, &package)?;
        let options = job.checkout.options_for(&plugin.manifest.name);
        let plan = plan(dirs.context(job, options))?;
        dirs.check_paths(&plan)?;
        Ok(Self {
            job,
            layer: plugin,
            dirs,
            needs: needs::known(registry, &plan.needs)?,
            plan,
            harvest: Harvest::Installed,
            picked: &[],
            package,
        })
    }

    pub fn of_layer(
        job: &'a Job,
        survey: &Survey,
        layer: &'a Plugin,
        registry: &Registry,
    ) -> Result<Self> {
        let plan = |context| {
            survey.instance(layer).plan(Context {
                options: survey.options_for(layer),
                ..context
            })
        };
        let mut build = Self::new(job, layer, survey.outline().package, registry, plan)?;
        // With nothing to build, the steps only check. That is no reason to refuse a machine on
        // which they cannot run.
        if survey.is_ready_made()
            && (kernel::obstacle().is_some() || job.bare_machine.look().on_path("sh").is_none())
        {
            build.plan.steps.clear();
        }
        if survey
            .running()
            .first()
            .is_some_and(|highest| highest.manifest.name == layer.manifest.name)
        {
            build.picked = &job.checkout.origin.recipe.commands;
        }
        build.harvest = survey.harvest_of(layer);
        Ok(build)
    }

    /// The prefix must already be bound to the supplies.
    pub fn run(self, supplies: Supplies) -> Result<Ran<'a>> {
        let Self {
            job, dirs, plan, ..
        } = &self;
        job.checkout.copy_to(&dirs.copy)?;
        // The file system's own clock is what the new files' times will go by.
        let start = fs_err::metadata(&dirs.work)?.modified()?;
        let search = Search::new(job, dirs, &supplies);
        let log = steps::run(
            &Exposure {
                job,
                dirs,
                supplies: &supplies,
                search: &search,
            },
            plan,
            &self.package,
        )?;
        Ok(Ran {
            build: self,
            supplies,
            search,
            start,
            log,
        })
    }
}

impl Ran<'_> {
    /// All that the steps wrote to their report.
    pub fn report(&self) -> String {
        self.build.dirs.read_report().0
    }

    /// Moves what the steps left in the source folder.
    pub fn take_source(&self, to: &Path) -> Result<()> {
        let source = &self.build.dirs.source;
        anyhow::ensure!(
            disk::places::resolved(source) == *source,
            "the steps replaced their folder with a link"
        );
        disk::rename(source, to)
    }

    /// Takes what was installed out of the prefix.
    pub fn into_product(self) -> Result<Product> {
        let Self {
            build,
            supplies,
            search,
            start,
            log,
        } = self;
        let LayerBuild {
            job, dirs, plan, ..
        } = &build;
        let report = dirs.read_report();
        for note in report.values("note").take(MOST_NOTES) {
            job.reporter.notice(Notice::LayerSays {
                layer: dirs.layer.clone(),
                text: note.into(),
            });
        }
        for folder in &plan.private {
            action::check_path(folder)?;
        }
        let mut product = Product {
            layer: dirs.layer.clone(),
            folder: dirs.result.clone(),
            private: plan.private.clone(),
            requires: supplies.at_run_time.clone(),
            is_ready_made: matches!(build.harvest, Harvest::Tree(_)),
            has_indirect_libraries: false,
            report,
            for_system: None,
        };
        if let Some(system) = &plan.system {
            product.for_system = Some(SystemPackages::new(
                build.layer,
                system,
                &dirs.stage,
                &product.report,
                &job.options,
            )?);
            return Ok(product);
        }
        product.private.extend(build.gather(start, log)?);
        let linker = Linker::new(job, &dirs.result, product.is_ready_made, &supplies, &search);
        product.take_ties(linker.tie()?, &job.checkout.project);
        Ok(product)
    }
}

impl LayerBuild<'_> {
    /// Fills the result folder. Gives what of it is to stay out of the view.
    fn gather(&self, start: SystemTime, log: PathBuf) -> Result<Vec<String>> {
        let Self {
            job, dirs, picked, ..
        } = self;
        anyhow::ensure!(
            disk::places::resolved(&dirs.source) == dirs.source,
            "the build replaced its folder with a link"
        );
        if let Harvest::Tree(commands) = &self.harvest {
            return taking::take_tree(dirs, commands);
        }
        let outputs = outputs::collect_outputs(dirs, job.reporter)?;
        if outputs.files_and_links.is_empty() {
            let mut taken = Vec::new();
            if matches!(self.harvest, Harvest::InstalledOrBuilt) {
                taken = taking::take_built(dirs, self.package.name.short(), picked, start)?;
            }
            if !taken.is_empty() {
                job.reporter.notice(Notice::ProgramsTaken(taken));
            } else if picked.is_empty() {
                bail!(Failure::NothingInstalled { log });
            }
        }
        taking::take_picked(dirs, picked)?;
        hard_coded::mend(
            dirs,
            &outputs.staged_under,
            &self.plan.private,
            job.reporter,
        )?;
        Ok(outputs.private)
    }
}

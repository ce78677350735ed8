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
use crate::plugin::layer::BuildPlan;
use crate::plugin::{Plugin, PluginHost};
use crate::sandbox::confine;
use anyhow::{Result, bail};
use std::path::PathBuf;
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

impl<'a> LayerBuild<'a> {
    pub fn plan(
        job: &'a Job,
        survey: &Survey,
        layer: &'a Plugin,
        plugins: &PluginHost,
    ) -> Result<Self> {
        let package = survey.outline().package;
        let dirs = BuildDirs::create(job, layer, &package)?;
        let mut plan = survey
            .instance(layer)
            .plan(dirs.context(job, survey.options_for(layer)))?;
        // With nothing to build, the steps only check. That is no reason to refuse a machine on
        // which they cannot run.
        if survey.is_ready_made()
            && (confine::obstacle().is_some() || job.bare_machine.look().on_path("sh").is_none())
        {
            plan.steps.clear();
        }
        dirs.check_paths(&plan)?;
        let needs = needs::known(&plugins.registry, &plan.needs)?;
        let is_highest = survey
            .running()
            .first()
            .is_some_and(|highest| highest.manifest.name == layer.manifest.name);
        let picked = if is_highest {
            &job.checkout.origin.recipe.commands[..]
        } else {
            &[]
        };
        Ok(Self {
            job,
            layer,
            dirs,
            plan,
            harvest: survey.harvest_of(layer),
            picked,
            package,
            needs,
        })
    }

    /// The prefix must already be bound to the supplies.
    pub fn run(self, supplies: Supplies) -> Result<Product> {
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
            is_ready_made: matches!(self.harvest, Harvest::Tree(_)),
            has_indirect_libraries: false,
            report,
            for_system: None,
        };
        if let Some(system) = &plan.system {
            product.for_system = Some(SystemPackages::new(
                self.layer,
                system,
                &dirs.stage,
                &product.report,
                &job.options,
            )?);
            return Ok(product);
        }
        product.private.extend(self.gather(start, log)?);
        let linker = Linker::new(job, &dirs.result, product.is_ready_made, &supplies, &search);
        product.take_ties(linker.tie()?, &job.checkout.project);
        Ok(product)
    }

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

//! Building a checkout with the layers that shadowing chooses, and choosing again when one fails.

use super::Installer;
use super::system::Installation;
use crate::builder::needs::LayerNeed;
use crate::builder::{self, Job, LayerBuild, Product, Ran, Survey};
use crate::plugin::registry::Registry;

use crate::disk;
use crate::model::confinement::Gap;
use crate::model::error::BadInput;
use crate::model::failure::{Failure, is_declined, is_interruption};
use crate::model::notice::Notice;
use crate::model::package::Identity;
use crate::model::text;
use crate::plugin::Plugin;
use crate::sandbox::kernel;
use crate::source::{Checkout, Draft};
use anyhow::{Error, Result, bail};
use std::path::Path;
use std::sync::Arc;

pub struct Built {
    pub draft: Draft,
    /// Set if the distro's tool stopped after it had installed some of the packages.
    pub failure: Option<Failure>,
}

struct Finished {
    product: Product,
    installation: Option<Installation>,
}

/// Whether it would stop the next layer too, as a full disk would.
fn stops_every_layer(error: &Error) -> bool {
    let is_about_fetching = matches!(error.downcast_ref(), Some(Failure::SourceFailed { .. }));
    is_declined(error)
        || is_interruption(error)
        || is_about_fetching
        || error.is::<std::io::Error>()
}

/// Each layer starts with an empty prefix, and so does the store when it moves the files in.
pub(super) fn empty_prefix(prefix: &Path) -> Result<()> {
    disk::remove_tree(prefix)?;
    disk::make_folder(prefix)
}

impl Installer<'_> {
    pub(super) fn check_confinement(&self) -> Result<()> {
        if self.options.build.no_confine {
            return Ok(());
        }
        if let Some(obstacle) = kernel::obstacle() {
            bail!(Failure::CannotConfine(obstacle));
        }
        // Nearly every kernel in use lets signals through, so that alone is left to `doctor`.
        let gaps = kernel::gaps();
        if gaps.iter().any(|gap| *gap != Gap::Signals) {
            let note = self
                .places
                .cache
                .join("said")
                .join(text::sha256(format!("{gaps:?}")));
            if !note.exists() {
                self.console.notice(Notice::WeakerConfinement(gaps));
                // Without the note, it is only said again.
                let _ = disk::trust::write_cached(&note, b"", 0o644);
            }
        }
        Ok(())
    }

    pub(super) fn job<'j>(
        &self,
        checkout: &'j Checkout,
        prefix: &'j Path,
        work: &'j Path,
    ) -> Job<'j> {
        Job {
            checkout,
            options: self.options.build.clone(),
            prefix,
            work,
            places: self.places.clone(),
            bare_machine: self.finder.prober.machine.clone(),
            reporter: self.console,
        }
    }
    /// `work` is an empty folder on the prefix's file system. `coming` are the packages of this
    /// command that are not built yet.
    pub fn build(
        &mut self,
        survey: &mut Survey,
        prefix: &Path,
        work: &Path,
        coming: &[Identity],
    ) -> Result<Built> {
        if !survey.is_ready_made() {
            self.check_confinement()?;
        }
        let checkout = survey.checkout.clone();
        let job = self.job(&checkout, prefix, work);
        // What the project itself asks for is needed whichever layer runs.
        self.meet(&checkout, &[], coming)?;
        let mut finished: Vec<Finished> = Vec::new();
        let mut failed = Vec::new();
        loop {
            let is_left = |layer: &&Arc<Plugin>| {
                finished
                    .iter()
                    .all(|done| *done.product.layer != *name_of(layer))
            };
            let Some(layer) = survey.running().iter().rfind(is_left).cloned() else {
                break;
            };
            let name = layer.manifest.name.to_string();
            let source = match self.run_layer(&job, survey, &layer, coming) {
                Ok(done) => {
                    finished.push(done);
                    continue;
                }
                Err(error) if stops_every_layer(&error) => return Err(error),
                Err(error) => error,
            };
            survey.rule_out_failed(&name);
            if !survey.can_do_without(&name) {
                if source.is::<BadInput>() {
                    return Err(source);
                }
                bail!(Failure::LayerFailed {
                    layer: name,
                    earlier: failed,
                    source
                });
            }
            self.console.notice(Notice::LayerReplaced {
                failure: Failure::LayerFailed {
                    layer: name.clone(),
                    earlier: Vec::new(),
                    source,
                }
                .into(),
                next: survey
                    .running()
                    .iter()
                    .map(|layer| name_of(layer).into())
                    .collect(),
            });
            failed.push(name);
        }
        let mut products = Vec::new();
        let mut installation = None;
        for layer in survey.running() {
            for done in finished.extract_if(.., |done| done.product.layer == name_of(&layer)) {
                products.push(done.product);
                installation = installation.or(done.installation);
            }
        }
        if products.is_empty() {
            bail!(survey.no_layer());
        }
        let mut built = Built {
            draft: builder::combine(&job, &products, |name, version| {
                survey.outline_with(name, version)
            })?,
            failure: None,
        };
        if let Some(Installation { record, failure }) = installation {
            built.draft.system = Some(record);
            built.failure = failure;
        }
        Ok(built)
    }

    /// Runs a plugin's steps. While they fail for want of something that can be got, it gets that and
    /// runs them again.
    pub(super) fn run_until_supplied<'j>(
        &mut self,
        job: &'j Job,
        plugin: &Plugin,
        coming: &[Identity],
        plan: impl Fn(&Registry) -> Result<LayerBuild<'j>>,
    ) -> Result<Ran<'j>> {
        loop {
            let mut build = plan(&self.finder.plugins.registry)?;
            self.get_needs(&build.needs.iter().collect::<Vec<_>>())?;
            build
                .needs
                .extend(self.fetching.extras.iter().cloned().map(LayerNeed::extra));
            let unmet = self.drop_unmet_guesses(&mut build.needs)?;
            let met = self.meet(job.checkout, &build.needs, coming)?;
            let supplies = self.bind(&met, &build.needs, &build.package, job.prefix)?;
            let guesses = unmet.map(|unmet| unmet.missing).unwrap_or_default();
            let mut error = match build.run(supplies) {
                Ok(ran) => return Ok(ran),
                Err(error) => self.diagnose(error, job.checkout, plugin, guesses),
            };
            empty_prefix(job.prefix)?;
            if !self.get_lacking(&mut error)? {
                return Err(error);
            }
        }
    }

    fn run_layer(
        &mut self,
        job: &Job,
        survey: &Survey,
        layer: &Plugin,
        coming: &[Identity],
    ) -> Result<Finished> {
        let ran = self.run_until_supplied(job, layer, coming, |registry| {
            LayerBuild::of_layer(job, survey, layer, registry)
        })?;
        let product = ran.into_product();
        empty_prefix(job.prefix)?;
        let mut finished = Finished {
            product: product?,
            installation: None,
        };
        if let Some(packages) = finished.product.for_system.take() {
            finished.installation = Some(self.install_built(packages)?);
        }
        Ok(finished)
    }
}

fn name_of(layer: &Plugin) -> &str {
    &layer.manifest.name
}

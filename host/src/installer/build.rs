//! Building a checkout with the layers that shadowing chooses, and choosing again when one fails.

use super::Installer;
use super::system::Installation;
use crate::builder::{self, Job, LayerBuild, Product, Survey};

use crate::disk;
use crate::model::error::BadInput;
use crate::model::failure::{Failure, is_declined, is_interruption};
use crate::model::notice::Notice;
use crate::model::package::Identity;
use crate::plugin::Plugin;
use crate::sandbox::confine;
use crate::source::Draft;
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
    is_declined(error) || is_interruption(error) || error.is::<std::io::Error>()
}

impl Installer<'_> {
    /// `work` is an empty folder on the prefix's file system. `coming` are the packages of this
    /// command that are not built yet.
    pub fn build(
        &mut self,
        survey: &mut Survey,
        prefix: &Path,
        work: &Path,
        coming: &[Identity],
    ) -> Result<Built> {
        if !self.options.build.no_confine
            && !survey.is_ready_made()
            && let Some(obstacle) = confine::obstacle()
        {
            bail!(Failure::CannotConfine(obstacle));
        }
        let checkout = survey.checkout.clone();
        let job = Job {
            checkout: &checkout,
            options: self.options.build.clone(),
            prefix,
            work,
            places: self.places.clone(),
            bare_machine: self.finder.prober.machine.clone(),
            reporter: self.console,
        };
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
        let mut built = Built {
            draft: builder::combine(&job, survey, &products)?,
            failure: None,
        };
        if let Some(Installation { record, failure }) = installation {
            built.draft.system = Some(record);
            built.failure = failure;
        }
        Ok(built)
    }

    fn run_layer(
        &mut self,
        job: &Job,
        survey: &Survey,
        layer: &Plugin,
        coming: &[Identity],
    ) -> Result<Finished> {
        let mut build = LayerBuild::plan(job, survey, layer, &self.finder.plugins)?;
        let unmet = self.drop_unmet_guesses(&mut build.needs)?;
        let met = self.meet(job.checkout, &build.needs, coming)?;
        let supplies = self.bind(&met, &build.needs, &build.package, job.prefix)?;
        let guesses = unmet.map(|unmet| unmet.missing).unwrap_or_default();
        let product = build
            .run(supplies)
            .map_err(|error| self.diagnose(error, survey, layer, guesses));
        // Each layer starts with an empty prefix, and so does the store when it moves the files in.
        disk::remove_tree(job.prefix)?;
        disk::make_folder(job.prefix)?;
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

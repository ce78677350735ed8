//! Building a checkout with the layers that shadowing chooses, and choosing again when one fails.

mod exposure;
mod harvest;
mod needs;
mod steps;
pub mod survey;
pub mod system;
mod workshop;

use super::Declined;
use super::contents::Draft;
use super::session::Session;
use super::source::Checkout;
use crate::decide::tagging;
use crate::disk::{self, walk};
use crate::machine::confine;
use crate::model::dependency::Dependency;
use crate::model::error::BadInput;
use crate::model::layer::LayerStatus;
use crate::model::package::{Identity, SystemInstall};
use crate::model::{action, text};
use crate::plugin::Plugin;
use anyhow::{Result, bail, ensure};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use survey::Survey;
use workshop::Workshop;

#[derive(Clone, Default)]
pub struct BuildOptions {
    pub jobs: Option<u32>,
    pub no_confine: bool,
    pub system_root: Option<PathBuf>,
    /// Whether the result is to be the same each time, for a package file.
    pub is_reproducible: bool,
}

pub struct Job<'a> {
    pub checkout: &'a Checkout,
    pub options: &'a BuildOptions,
    /// Where the package will live.
    pub prefix: &'a Path,
    /// An empty folder on the same file system.
    pub work: &'a Path,
    /// Other packages of this command that are not built yet.
    pub coming: &'a [Identity],
}

/// What one layer made.
#[derive(Default)]
struct Product {
    folder: PathBuf,
    private: Vec<String>,
    requires: Vec<Dependency>,
    /// The lines of its report.
    report: Vec<(String, String)>,
    system: Option<SystemInstall>,
    /// The store's libraries that it could link against.
    libraries: Vec<String>,
}

impl Job<'_> {
    pub fn run(&self, session: &mut Session, survey: &mut Survey) -> Result<Draft> {
        if let Some(obstacle) = confine::obstacle().filter(|_| !self.options.no_confine) {
            bail!("builds cannot be confined here: {obstacle}\n  --no-confine builds without that protection");
        }
        // What the project itself asks for is needed whichever layer runs.
        needs::meet(session, self, &[])?;
        let (mut products, mut failures) = (BTreeMap::new(), Vec::new());
        loop {
            let running = survey.running();
            let Some(layer) = running.iter().rev().find(|layer| !products.contains_key(&*layer.manifest.name)) else {
                break;
            };
            let name = layer.manifest.name.to_string();
            match self.run_layer(session, survey, layer) {
                Ok(product) => drop(products.insert(name, product)),
                Err(error) if error.is::<Declined>() || super::is_interruption(&error) => return Err(error),
                // A fault of sinew's own folders, such as a full disk, would stop the next layer too.
                Err(error) if error.is::<std::io::Error>() => return Err(error),
                Err(error) => {
                    survey.rule_out(&name, "it failed in this run");
                    let failure = format!("the {name} layer failed: {error:#}");
                    if survey.running().is_empty() {
                        let earlier = if failures.is_empty() {
                            String::new()
                        } else {
                            format!("\n  before it, these failed too: {}", failures.join(", "))
                        };
                        return Err(if error.is::<BadInput>() { error } else { anyhow::anyhow!("{failure}{earlier}") });
                    }
                    let next: Vec<String> =
                        survey.running().iter().map(|layer| layer.manifest.name.to_string()).collect();
                    session.app.console.notice(&format!("{failure}\ngoing on with {}", next.join(" and ")));
                    failures.push(name);
                }
            }
        }
        let running = survey.choices().into_iter().filter(|choice| choice.status == LayerStatus::Run);
        let products = running.filter_map(|choice| products.remove_entry(&choice.name)).collect();
        self.combine(session, survey, products)
    }

    fn run_layer(&self, session: &mut Session, survey: &Survey, layer: &Plugin) -> Result<Product> {
        let app = session.app;
        let workshop = Workshop::new(app, self, layer)?;
        let plan = survey.adviser(app, layer).plan(workshop.context(self, survey.options_for(layer)))?;
        workshop.check_paths(&plan)?;
        let supplies = needs::meet(session, self, &plan.needs)?;
        walk::copy_items(&self.checkout.folder, &self.checkout.listing(app)?, &workshop.source)?;
        let outcome = supplies
            .bind(session, &workshop)
            .and_then(|()| steps::run(app, self, &workshop, &plan, &supplies, &survey.outline().package));
        let product = outcome.and_then(|log| {
            let report = workshop.read_report();
            let mut product = Product { folder: workshop.result.clone(), private: plan.private, ..Product::default() };
            match &plan.system {
                Some(system) => {
                    product.system = Some(system::install(app, layer, system, &workshop.stage, &report, self.options)?)
                }
                None => ensure!(
                    harvest::gather(app, &workshop)?,
                    "the build succeeded but installed nothing\n  the log is at {}",
                    log.display()
                ),
            }
            product.private.iter().try_for_each(|folder| action::check_path(folder))?;
            Ok(Product { report, libraries: supplies.libraries(), requires: supplies.at_run_time, ..product })
        });
        // Each layer starts with an empty prefix, and so does the store when it moves the files in.
        disk::remove_tree(self.prefix).and_then(|()| disk::make_folder(self.prefix)).and(product)
    }

    /// `products` has the highest layer first.
    fn combine(&self, session: &Session, survey: &Survey, products: Vec<(String, Product)>) -> Result<Draft> {
        let reported = |key: &str| {
            products
                .iter()
                .flat_map(|(_, product)| &product.report)
                .find(|line| line.0 == key)
                .map(|line| line.1.as_str())
        };
        let mut draft =
            Draft::new(survey.outline_with(reported("name"), reported("version")), self.checkout.origin.clone(), true);
        let Some((highest, Product { folder: top, .. })) = products.first() else {
            bail!("{}", survey.why_none_runs())
        };
        disk::make_folder(top)?;
        for (name, product) in &products[1..] {
            for path in harvest::merge_under(&product.folder, top)? {
                session.app.console.notice(&format!(
                    "both the {name} layer and a higher one install {path}; the {highest} layer's result comes first"
                ));
            }
        }
        draft.add_tree(top, &walk::walk(top, |_| true)?)?;
        let linked: Vec<Dependency> = draft.elf_requirements().into_iter().map(Dependency::from).collect();
        for (name, product) in &products {
            let is_from_store = |dependency: &&Dependency| {
                product.libraries.iter().any(|soname| dependency.need.to_string() == format!("lib:{soname}"))
            };
            let new: Vec<Dependency> = product
                .requires
                .iter()
                .chain(linked.iter().filter(is_from_store))
                .filter(|one| !draft.manifest.requires.contains(one))
                .cloned()
                .collect();
            draft.manifest.requires.extend(new);
            draft.manifest.private.extend(product.private.iter().cloned());
            draft.origin.layers.push(name.clone());
            draft.system = draft.system.or(product.system.clone());
        }
        let special: Vec<String> =
            draft.manifest.files.iter().filter(|file| file.mode > 0o777).map(|file| file.path.clone()).collect();
        if !special.is_empty() {
            draft.manifest.files.iter_mut().for_each(|file| file.mode &= 0o777);
            session.app.console.notice(&format!(
                "sinew installs nothing setuid or setgid; that bit is cleared on {}",
                text::some_of(special, 5)
            ));
        }
        tagging::tag_by_convention(&mut draft.manifest);
        self.checkout.complete(session.app, &mut draft).map(|()| draft)
    }
}

//! What the layers made, and the one package that comes of it.

use super::dirs::StepReport;
use super::linking::Ties;
use super::system::SystemPackages;
use super::{Job, outputs};
use crate::decide::tagging;
use crate::disk::{self, walk};
use crate::model::package::Manifest;
use crate::model::project::Project;

use crate::model::dependency::Dependency;
use crate::model::notice::Notice;
use crate::source::Draft;
use anyhow::{Result, bail};
use std::path::PathBuf;

/// What one layer made.
pub struct Product {
    pub layer: String,
    pub(super) folder: PathBuf,
    pub(super) private: Vec<String>,
    pub(super) requires: Vec<Dependency>,
    pub(super) is_ready_made: bool,
    pub(super) has_indirect_libraries: bool,
    pub(super) report: StepReport,
    /// Set if it made packages for the distro's tool, and no files.
    pub for_system: Option<SystemPackages>,
}

impl Product {
    /// A command that is bound already keeps the need that was stated for it.
    pub(super) fn take_ties(&mut self, ties: Ties, project: &Project) {
        for dependency in ties.requires {
            let mut stated = self.requires.iter().chain(project.package.requires.iter());
            if dependency.command.is_none()
                || stated.all(|other| other.command != dependency.command)
            {
                self.requires.push(dependency);
            }
        }
        self.private.extend(ties.links);
        self.has_indirect_libraries = ties.has_indirect_libraries;
    }
}

/// `products` has the highest layer first.
/// `outline` is given the name and the version that the steps reported.
pub fn combine(
    job: &Job,
    products: &[Product],
    outline: impl FnOnce(Option<&str>, Option<&str>) -> Manifest,
) -> Result<Draft> {
    let reporter = job.reporter;
    let Some((highest, lower)) = products.split_first() else {
        bail!("no layer made anything")
    };
    disk::make_folder(&highest.folder)?;
    for product in lower {
        for path in outputs::merge_under(&product.folder, &highest.folder)? {
            reporter.notice(Notice::LayersOverlap {
                lower: product.layer.clone(),
                highest: highest.layer.clone(),
                path,
            });
        }
    }
    let reported = |key| {
        products
            .iter()
            .find_map(|product| product.report.values(key).next())
    };
    let mut draft = Draft::new(
        outline(reported("name"), reported("version")),
        job.checkout.origin.clone(),
    );
    draft.sources.are_disposable = true;
    draft.add_tree(&highest.folder, &walk::walk(&highest.folder, |_| true)?)?;
    for product in products {
        for dependency in &product.requires {
            if !draft.manifest.requires.contains(dependency) {
                draft.manifest.requires.push(dependency.clone());
            }
        }
        draft.is_ready_made |= product.is_ready_made;
        draft.has_indirect_libraries |= product.has_indirect_libraries;
        draft
            .manifest
            .private
            .extend(product.private.iter().cloned());
        draft.origin.layers.push(product.layer.clone());
    }
    let mut special = Vec::new();
    for file in draft
        .manifest
        .files
        .iter_mut()
        .filter(|file| file.mode > 0o777)
    {
        file.mode &= 0o777;
        special.push(file.path.clone());
    }
    if !special.is_empty() {
        reporter.notice(Notice::SpecialModesCleared(special));
    }
    tagging::tag_by_convention(&mut draft.manifest);
    job.checkout.complete(&mut draft, reporter)?;
    Ok(draft)
}

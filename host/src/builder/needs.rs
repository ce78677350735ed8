//! What a layer's plan needs, and what the build is given to meet that.

use crate::machine::Program;
use crate::model::dependency::{Dependency, Need};
use crate::model::name;
use crate::model::requirement::{Bound, Requirement};
use crate::model::version;
use crate::plugin::layer;
use crate::plugin::registry::Registry;
use anyhow::{Result, bail, ensure};
use std::collections::HashMap;
use std::path::PathBuf;

pub struct LayerNeed {
    pub dependency: Dependency,
    /// Whether the installed package has it too.
    pub is_for_run_time: bool,
    /// A guess is met where it can be, and never stops a build.
    pub is_guess: bool,
    /// Whether its layer lacks a tool, and so would not run.
    pub is_for_absent_layer: bool,
    /// How many leading numbers of the release that it was built with the package is tied to.
    series_parts: u8,
}

pub struct StoredPrefix {
    pub path: PathBuf,
    /// Its folders that are not for others to use.
    pub private: Vec<String>,
    /// Whether it meets a need of the build's, and is not merely installed.
    pub is_declared: bool,
    /// For a solver's environment that is built against: its folder, all of which the build gets.
    pub whole: Option<PathBuf>,
}

pub struct StoredLibrary {
    /// What a package needs that loads it.
    pub dependency: Dependency,
    pub is_declared: bool,
}

#[derive(Default)]
pub struct Supplies {
    /// The prefixes of all the store packages that the build may use, nearest first.
    pub prefixes: Vec<StoredPrefix>,
    /// The machine's programs that meet needs.
    pub programs: Vec<Program>,
    /// The layer's needs that the installed package has too.
    pub at_run_time: Vec<Dependency>,
    /// The store's libraries that it can link against, by soname.
    pub libraries: HashMap<String, StoredLibrary>,
    /// The libraries that a fetched compiler links against, by soname. They go when it does.
    pub runtime: HashMap<String, PathBuf>,
    /// Whether pkg-config was fetched, and so does not know the machine's folders, though the
    /// compiler does.
    pub has_foreign_pkg_config: bool,
    /// The commands in its bindings, and whether each is the store's.
    pub commands: HashMap<String, bool>,
    /// The folders of the store that those prefixes' links lead into.
    pub readable: Vec<PathBuf>,
}

/// A name that is a program's here may be some library's in the project.
fn can_be_probed(registry: &Registry, requirement: &Requirement) -> bool {
    if requirement.part().is_some() {
        return true;
    }
    let Ok(Some(skeleton)) = registry.skeleton(&requirement.name) else {
        return false;
    };
    !requirement.devel || !skeleton.manifest.library.is_empty()
}

/// A layer's needs, less those in the project's own words that no skeleton knows.
pub(super) fn known(registry: &Registry, needs: &[layer::Need]) -> Result<Vec<LayerNeed>> {
    let mut known = Vec::new();
    for need in needs {
        let alternatives: Result<Vec<Requirement>> =
            need.requirement.split(" || ").map(str::parse).collect();
        let any_of = match alternatives {
            Ok(any_of)
                if !need.if_known || any_of.iter().all(|one| can_be_probed(registry, one)) =>
            {
                any_of
            }
            Err(error) if !need.if_known => {
                bail!("the layer asks for something unreadable: {error}")
            }
            _ => continue,
        };
        ensure!(
            need.command.as_deref().is_none_or(name::is_word),
            "the layer names a command badly"
        );
        known.push(LayerNeed {
            dependency: Dependency {
                command: need.command.clone(),
                ..Need::Flexible {
                    any_of,
                    except: Vec::new(),
                }
                .into()
            },
            is_for_run_time: need.at_run_time,
            is_guess: need.if_known && !need.at_run_time,
            is_for_absent_layer: false,
            series_parts: need.series_parts,
        });
    }
    Ok(known)
}

impl LayerNeed {
    /// Something that the plan does not ask for, and that the build is to have all the same.
    pub fn extra(dependency: Dependency) -> Self {
        Self {
            dependency,
            is_for_run_time: false,
            is_guess: false,
            is_for_absent_layer: false,
            series_parts: 0,
        }
    }
    /// The dependency, tied to the series of the release that met it.
    pub fn tied_to(&self, release: Option<&str>) -> Result<Dependency> {
        let mut dependency = self.dependency.clone();
        let series: Vec<&str> = version::numbers(release.unwrap_or_default())
            .take(self.series_parts.into())
            .collect();
        if !series.is_empty()
            && let Need::Flexible { any_of, .. } = &mut dependency.need
        {
            // Only the alternative that the release fits can hold within its series.
            let fits = |one: &Requirement| one.admits(release.unwrap_or_default(), "");
            if any_of.iter().any(fits) {
                any_of.retain(fits);
            }
            for requirement in any_of {
                requirement.bounds.push(Bound::series(&series.join("."))?);
            }
        }
        Ok(dependency)
    }
}

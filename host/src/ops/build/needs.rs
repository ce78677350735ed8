//! Meeting a build's needs before it starts, and putting what meets them within its reach.

use super::Job;
use super::workshop::Workshop;
use crate::decide::bindings::{self, by_id};
use crate::decide::{coherence, judge};
use crate::machine::{ARCH, Program};
use crate::model::dependency::{Dependency, Need};
use crate::model::generation::{Binding, Installed, Nodes, PrefixId, Provider};
use crate::model::requirement::{Bound, Requirement};
use crate::model::version;
use crate::ops::session::{Goal, Root, Session};
use crate::ops::{App, selector};
use crate::plugin::layer;
use anyhow::{Context, Result, ensure};
use std::path::PathBuf;

pub struct Supplies {
    /// The prefixes of all the store packages that the build may use, nearest first.
    pub prefixes: Vec<PathBuf>,
    /// The machine's programs that meet needs.
    pub programs: Vec<Program>,
    /// The layer's needs that the installed package has too.
    pub at_run_time: Vec<Dependency>,
    nodes: Nodes,
    /// The bindings of the packages that are staged and not yet committed.
    staged: Vec<(PrefixId, Nodes)>,
}

/// A layer's needs as dependencies, less those in the project's own words that no skeleton knows.
pub fn known<'n>(app: &App, needs: &'n [layer::Need]) -> Result<Vec<(Dependency, &'n layer::Need)>> {
    let mut known = Vec::new();
    for need in needs {
        let requirement = need.requirement.parse::<Requirement>();
        // A name that is a program's here may be some library's in the project.
        let is_known = |requirement: &Requirement| {
            app.registry
                .skeleton(&requirement.name)
                .ok()
                .flatten()
                .is_some_and(|skeleton| !requirement.devel || !skeleton.manifest.library.is_empty())
        };
        if need.if_known && !requirement.as_ref().is_ok_and(is_known) {
            continue;
        }
        let requirement =
            requirement.map_err(|error| anyhow::anyhow!("the layer asks for something unreadable: {error}"))?;
        ensure!(need.command.as_deref().is_none_or(crate::model::name::is_word), "the layer names a command badly");
        known.push((Dependency { command: need.command.clone(), ..requirement.into() }, need));
    }
    Ok(known)
}

/// Ties a dependency to the series of the release that it was built with.
fn within_series(mut dependency: Dependency, release: Option<&str>, parts: u8) -> Result<Dependency> {
    let series = version::numbers(release.unwrap_or_default()).take(parts.into()).collect::<Vec<_>>().join(".");
    if let (Need::Flexible { any_of, .. }, false) = (&mut dependency.need, series.is_empty()) {
        any_of
            .iter_mut()
            .try_for_each(|requirement| Bound::series(&series).map(|bound| requirement.bounds.push(bound)))?;
    }
    Ok(dependency)
}

pub fn meet(session: &mut Session, job: &Job, needs: &[layer::Need]) -> Result<Supplies> {
    let (app, state) = (session.app, session.app.state()?);
    let (outline, choices) = (job.checkout.outline(None, None), &state.generation.choices);
    let of_layer = known(app, needs)?;
    let own = selector(&choices.settings, &outline.package.name);
    let mut dependencies: Vec<Dependency> = of_layer.iter().map(|(dependency, _)| dependency.clone()).collect();
    dependencies.extend(own.dependencies(&job.checkout.project.package.build_requires));
    dependencies.extend(
        own.dependencies(&outline.requires)
            .filter(|one| !job.coming.iter().any(|package| judge::package_serves(package, &one.need))),
    );
    let goal = Goal { roots: dependencies.iter().map(|one| Root::Need(one.need.clone())).collect(), ..Goal::default() };
    let solution = session.supply(&goal, state.packages.all()?, choices).context("the build cannot start")?;

    let bindings = dependencies
        .into_iter()
        .zip(solution.roots)
        .map(|(dependency, to)| Binding { dependency: dependency.into(), to })
        .collect();
    let build = Installed { bindings, ..Installed::new("build".parse()?, outline.package) };
    let packages = by_id(&solution.packages);
    for Installed { id, package, .. } in coherence::devel_providers(&build, &packages) {
        let is_off = selector(&choices.settings, &package.name).lacks_devel(&app.store.entry(id)?.manifest);
        ensure!(
            !is_off,
            "the build needs {}[devel], and facet.devel is off for it\n  to turn it on: {}",
            package.name,
            coherence::devel_fix(&package.name)
        );
    }
    let reach = |owner| bindings::closure([owner], &packages).split_off(1);
    let nodes_of = |owner| {
        Ok::<_, anyhow::Error>(bindings::derive(owner, &app.load(reach(owner))?.members(), &choices.settings, ARCH))
    };
    let committed = by_id(state.packages.all()?);
    let staged = reach(&build).into_iter().filter(|one| !committed.contains_key(&one.id) && !one.bindings.is_empty());
    let release = |provider: &Provider| match provider {
        Provider::Machine(install) => install.version.clone(),
        Provider::Package(id) => packages.get(id).map(|one| one.package.version.to_string()),
    };
    let at_run_time = of_layer.into_iter().zip(&build.bindings).filter(|((_, need), _)| need.at_run_time);
    let on_machine = build.bindings.iter().filter_map(|binding| binding.to.machine());
    Ok(Supplies {
        prefixes: reach(&build).iter().map(|one| app.store.prefix(&one.id)).collect(),
        programs: on_machine.filter_map(|install| app.own_prober().machine.look().program_at(&install.path)).collect(),
        at_run_time: at_run_time
            .map(|((dependency, need), binding)| {
                within_series(dependency, release(&binding.to).as_deref(), need.series_parts)
            })
            .collect::<Result<_>>()?,
        nodes: nodes_of(&build)?,
        staged: staged.map(|one| Ok((one.id.clone(), nodes_of(one)?))).collect::<Result<_>>()?,
    })
}

impl Supplies {
    /// Gives the build, and the packages staged for it, bindings that last until the commit replaces them.
    pub(super) fn bind(&self, session: &Session, workshop: &Workshop) -> Result<()> {
        let store = &session.app.store;
        let staged = self.staged.iter().map(|(id, nodes)| (store.prefix(id), nodes));
        for (prefix, nodes) in staged.chain([(workshop.prefix.clone(), &self.nodes)]) {
            let folder = session.lease()?.folder.join("bindings").join(crate::disk::random_hex(8));
            store.write_bindings(&folder, nodes).and_then(|()| store.bind(&prefix, &folder))?;
        }
        Ok(())
    }

    pub fn libraries(&self) -> Vec<String> {
        self.nodes.keys().filter_map(|path| Some(path.strip_prefix("lib/")?.to_owned())).collect()
    }
}

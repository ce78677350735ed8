//! `sinew adopt`: each install that a skeleton finds becomes a package of mediated links to the machine's files.

use super::transaction::Outcome;
use super::{App, Loaded, skeletons};
use crate::decide::adoption::{self, Install};
use crate::machine::Look;
use crate::model::finding::Found;
use crate::model::generation::Installed;
use crate::model::mediation::Mediation;
use crate::model::name::{Name, did_you_mean};
use crate::model::package::Entry;
use crate::model::skeleton::{Part, PartKind};
use crate::model::text;
use crate::plugin::Plugin;
use crate::plugin::prober::probes;
use crate::store::prefix::Sources;
use anyhow::{Context, Result, ensure};
use std::path::Path;

/// Each adopted offer whose program is gone, with that program's path.
pub(super) fn vanished(loaded: &Loaded) -> Vec<(&Mediation, &str)> {
    let programs = loaded
        .members()
        .into_iter()
        .filter(|member| member.installed.adopted)
        .filter_map(|member| member.entry.manifest.links.first());
    programs
        .filter(|link| !Path::new(&text::to_os(&link.target)).exists())
        .filter_map(|link| Some((link.mediation.as_ref()?, &*link.target)))
        .collect()
}

fn mediator_name(skeleton: &Plugin, asked: &str) -> String {
    let parts = skeleton.manifest.parts_named(asked, false);
    let own = parts.first().filter(|(_, part)| part.secondary).and_then(|(_, part)| part.names.first());
    own.map_or(skeleton.manifest.name.short(), String::as_str).to_owned()
}

fn install_of<'p>(app: &App, look: &Look, part: &'p Part, found: &Found) -> Option<Install<'p>> {
    let program = look.program_at(&found.path).filter(|program| !program.is_shim);
    let usable = program.zip(found.version.as_ref().and_then(|version| version.parse().ok()));
    if usable.is_none() {
        app.console.notice(&format!("{} is passed over: it is a shim, or its release is unknown", found.path));
    }
    usable.map(|(program, release)| Install {
        part,
        release,
        path: program.path,
        real_path: program.real_path,
        prefix: program.prefix,
    })
}

fn entries_for(app: &App, name: &str) -> Result<(Name, Vec<Entry>)> {
    let skeleton = skeletons::by_name(app, name)?
        .with_context(|| format!("no skeleton is named {name}{}", did_you_mean(name, app.registry.skeleton_names())))?;
    let (manifest, mediator) = (&skeleton.manifest, mediator_name(&skeleton, name).parse::<Name>()?);
    let mut parts = manifest.parts_named(&mediator, false);
    parts.retain(|(kind, _)| *kind == PartKind::Program);
    if parts.is_empty() {
        parts = manifest.parts_named(name, false).into_iter().filter(|(kind, _)| *kind == PartKind::Program).collect();
    }
    ensure!(!parts.is_empty(), "{name} is not a program, and only programs can be adopted");
    let (prober, mut installs) = (app.own_prober(), Vec::new());
    let look = prober.machine.look();
    for ((_, part), findings) in
        parts.iter().zip(prober.findings(&probes(&skeleton, parts.clone(), manifest.name.short())))
    {
        findings.failure.inspect(|failure| app.console.notice(failure));
        installs.extend(findings.installs.iter().filter_map(|found| install_of(app, &look, part, found)));
    }
    ensure!(!installs.is_empty(), "this machine has no {name} to adopt; `sinew require {name}` says how to get it");
    let entries = adoption::entries(&mediator, &installs, |path| look.is_file(path));
    Ok((mediator, entries))
}

pub fn adopt(app: &App, names: &[String]) -> Result<Outcome> {
    let adoptions = names.iter().map(|name| entries_for(app, name)).collect::<Result<Vec<_>>>()?;
    let transaction = app.transaction()?;
    let (before, lease) =
        (transaction.state.packages.all()?, transaction.lock.as_ref().map(|_| app.store.lease()).transpose()?);
    let mut packages = before.to_vec();
    for (mediator, entries) in adoptions {
        packages.retain(|one| !(one.adopted && one.package.name == mediator));
        for (at, entry) in entries.into_iter().enumerate() {
            let package = entry.manifest.package.clone();
            let is_same = |one: &&Installed| {
                one.adopted
                    && app
                        .store
                        .entry(&one.id)
                        .is_ok_and(|old| old.manifest.links == entry.manifest.links && one.package == package)
            };
            let id = match (before.iter().find(is_same), &lease) {
                (Some(unchanged), _) => unchanged.id.clone(),
                (None, Some(lease)) => {
                    let (id, layout) = (lease.allot(&package)?, super::layout(&entry, &Default::default()));
                    app.store
                        .admit(&id, entry, &Sources { paths: Vec::new(), are_disposable: false }, &layout)
                        .map(|()| id)?
                }
                (None, None) => crate::model::generation::PrefixId::new(&package, &at.to_string())
                    .inspect(|id| drop(app.store.imagine(id, entry)))?,
            };
            packages.push(Installed { adopted: true, standby: at > 0, ..Installed::new(id, package) });
        }
    }
    let outcome = transaction.commit(Some(packages), transaction.choices())?;
    super::environment::advise_on_path(app, &outcome);
    Ok(outcome)
}

pub fn undo(app: &App, names: &[String]) -> Result<Outcome> {
    let transaction = app.transaction()?;
    let mut packages = transaction.state.packages.all()?.to_vec();
    for name in names {
        let (mediator, count) = (
            app.registry.skeleton(name)?.map_or(name.clone(), |skeleton| mediator_name(&skeleton, name)),
            packages.len(),
        );
        packages.retain(|one| !(one.adopted && one.package.name.answers_to(&mediator)));
        ensure!(packages.len() < count, "{name} is not adopted; `sinew mediator` shows what is");
    }
    transaction.commit(Some(packages), transaction.choices())
}

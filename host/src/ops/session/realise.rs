//! Building or unpacking the sources that a command names, so that they can be resolved like any other package.

use super::{Goal, Root, Session};
use crate::decide::judge::package_serves;
use crate::decide::select::runs_on;
use crate::machine::ARCH;
use crate::model::generation::{Choices, PrefixId};
use crate::model::layer::LayerChoice;
use crate::model::package::{Entry, Identity};
use crate::model::text;
use crate::ops::build::Job;
use crate::ops::build::survey::Survey;
use crate::ops::install::{BuildOptions, NoLayer, Request};
use crate::ops::source::{self, Checkout, Opened};
use anyhow::{Result, bail, ensure};

/// Sources that have been built or unpacked, and wait in the session.
#[derive(Default)]
pub struct Realised {
    /// In the order of the sources.
    pub ids: Vec<PrefixId>,
    pub layers: Vec<LayerChoice>,
}

fn check_wanted(package: &Identity, choices: &Choices) -> Result<()> {
    ensure!(runs_on(&package.arch, ARCH), "{package} is built for {}, and this machine is {ARCH}", package.arch);
    choices.block_on(package).map_or(Ok(()), |block| bail!("{package} is blocked; `sinew unblock {block}` lifts that"))
}

impl Session<'_> {
    /// A package given twice counts once, as its later copy.
    fn give(&mut self, id: &PrefixId) -> Result<()> {
        let (store, package) = (&self.app.store, self.app.store.entry(id)?.manifest.package.clone());
        self.given.retain(|other| {
            !store.entry(other).is_ok_and(|entry| entry.manifest.package.has_same_strong_name(&package))
        });
        self.given.push(id.clone());
        Ok(())
    }

    /// Ready-made packages go first, and each build after those of this command that it needs.
    pub fn realise(&mut self, sources: Vec<Opened>, request: &Request) -> Result<Realised> {
        let (app, choices) = (self.app, self.app.state()?.generation.choices);
        let (mut ids, mut checkouts) = (Vec::new(), Vec::new());
        for (at, opened) in sources.into_iter().enumerate() {
            let (id, draft) = match opened {
                Opened::Checkout(checkout) => {
                    checkouts.push((at, checkout));
                    continue;
                }
                Opened::Draft(draft) => (
                    check_wanted(&draft.manifest.package, &choices)
                        .and_then(|()| self.allot(&draft.manifest.package))?,
                    *draft,
                ),
                Opened::Package(package, origin) => {
                    check_wanted(&package.manifest.package, &choices)?;
                    let needs_trust =
                        !request.is_self_installing && !crate::ops::keys::is_a_repositorys(app, &package.key)?;
                    self.bundles.take(app, &package, needs_trust.then(|| crate::ops::keys::trusted(app)).as_ref())?;
                    let id = self.allot(&package.manifest.package)?;
                    (id.clone(), source::unpack_package(self, *package, *origin, &app.store.prefix(&id))?)
                }
            };
            self.stage(&id, draft, &choices.settings).and_then(|()| self.give(&id))?;
            ids.push((at, id));
        }
        let mut waiting = Vec::new();
        for (at, checkout) in &checkouts {
            let survey = Survey::new(app, checkout, request.preferences.system)?;
            ensure!(!survey.running().is_empty(), NoLayer(survey.why_none_runs(), survey.choices()));
            let runs = |name: &String| survey.running().iter().any(|layer| *layer.manifest.name == **name);
            let with_options = checkout.origin.recipe.options.iter().map(|(layer, _)| layer.clone());
            for idle in text::distinct(with_options).iter().filter(|name| !name.is_empty() && !runs(name)) {
                app.console.notice(&format!(
                    "the {idle} layer is not chosen here, so its options go unused; --dry-run says why"
                ));
            }
            let package = survey.outline().package;
            check_wanted(&package, &choices)?;
            waiting.push((*at, &**checkout, survey, package));
        }
        let mut layers = Vec::new();
        while !waiting.is_empty() {
            let coming: Vec<Identity> = waiting.iter().map(|(.., package)| package.clone()).collect();
            let waits = |checkout: &Checkout, own: &Identity| {
                let mut needs =
                    checkout.project.package.build_requires.iter().chain(checkout.project.package.requires.iter());
                needs.any(|need| coming.iter().any(|other| other != own && package_serves(other, &need.need)))
            };
            let (at, checkout, mut survey, _) =
                waiting.remove(waiting.iter().position(|(_, checkout, _, own)| !waits(checkout, own)).unwrap_or(0));
            ids.push((at, self.build(checkout, &mut survey, &coming, &request.build, &choices)?));
            layers.extend(survey.choices());
        }
        ids.sort_by_key(|(at, _)| *at);
        Ok(Realised { ids: ids.into_iter().map(|(_, id)| id).collect(), layers })
    }

    fn build(
        &mut self,
        checkout: &Checkout,
        survey: &mut Survey,
        coming: &[Identity],
        options: &BuildOptions,
        choices: &Choices,
    ) -> Result<PrefixId> {
        let (app, outline) = (self.app, survey.outline());
        let id = self.allot(&outline.package)?;
        if app.manner.dry_run {
            let needs = survey.needs(app)?.into_iter().chain(checkout.project.package.build_requires.to_vec());
            let roots = needs
                .filter(|need| !coming.iter().any(|other| package_serves(other, &need.need)))
                .map(|need| Root::Need(need.need));
            if let Some(obstacle) = self.obstacle(&Goal { roots: roots.collect(), ..Goal::default() }, &app.state()?)? {
                app.console.notice(&format!("the build of {} could not start yet:\n{obstacle}", outline.package));
            }
            app.store.imagine(&id, Entry::new(outline, checkout.origin.clone()));
            self.unbuilt.insert(id.clone());
        } else {
            let (prefix, work) = (app.store.prefix(&id), self.lease()?.scratch("build")?);
            let draft = Job { checkout, options, prefix: &prefix, work: &work, coming }.run(self, survey)?;
            check_wanted(&draft.manifest.package, choices)?;
            self.stage(&id, draft, &choices.settings)?;
        }
        self.give(&id).map(|()| id)
    }
}

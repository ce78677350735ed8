//! Which layers are to build a checkout, and where in it.

use super::answers::{LayerAnswer, Panel};
use super::needs::{self, LayerNeed};
use super::taking::Harvest;
use super::unbuilt::{self, Unbuilt};
use crate::decide::build_order::Planned;
use crate::decide::shadow::{self, Contender};
use crate::disk::places::Places;
use crate::model::console::Reporter;
use crate::model::error::ensure_input;
use crate::model::failure::Failure;
use crate::model::layer::{
    BUILT_PROGRAMS, Capabilities, LayerChoice, LayerStatus, MAKE_INSTALL, READY_PROGRAMS,
};
use crate::model::notice::Notice;
use crate::model::package::Manifest;
use crate::model::{spelling, text};
use crate::plugin::layer::{Context, LayerInstance, Project};
use crate::plugin::registry::Registry;
use crate::plugin::{Plugin, PluginHost, PluginKind};
use crate::source::Checkout;
use anyhow::{Result, bail};
use std::rc::Rc;
use std::sync::Arc;

/// The layer that takes what the user picks, whatever the tree looks like.
const FILES: &str = "files";

pub struct Survey {
    pub checkout: Rc<Checkout>,
    panel: Panel,
    answers: Vec<LayerAnswer>,
    unbuilt: Unbuilt,
    /// Whether the project's own words raised a build system above the others.
    follows_documents: bool,
}

/// Refuses a layer that the user names and that does not exist. One that only the project names may
/// exist elsewhere.
fn check_names(checkout: &Checkout, layers: &[Arc<Plugin>], reporter: &dyn Reporter) -> Result<()> {
    let known: Vec<&str> = layers.iter().map(|layer| &*layer.manifest.name).collect();
    let recipe = &checkout.origin.recipe;
    let with_options = recipe
        .options
        .iter()
        .map(|(layer, _)| layer)
        .filter(|layer| !layer.is_empty());
    for name in recipe
        .only_layers
        .iter()
        .chain(&recipe.skip_layers)
        .chain(with_options)
    {
        ensure_input!(
            known.contains(&&**name) || checkout.layers_on_offer.contains(name),
            "there is no layer `{name}`{}\n  the layers are: {}",
            spelling::did_you_mean(name, known.iter().copied()),
            known.join(", ")
        );
    }
    if let Some(layer) = checkout
        .project
        .required_layers()
        .find(|name| !known.contains(name))
    {
        bail!(Failure::RequiredLayerAbsent {
            layer: layer.into(),
            near: spelling::near(layer, known.iter().copied()),
        });
    }
    for name in checkout
        .project
        .layers
        .keys()
        .filter(|name| !known.contains(&name.as_str()))
    {
        reporter.notice(Notice::SettingsForUnknownLayer {
            name: name.clone(),
            near: spelling::near(name, known.iter().copied()),
        });
    }
    Ok(())
}

impl Survey {
    pub fn new(
        mut checkout: Checkout,
        plugins: &PluginHost,
        places: &Places,
        allows_system: bool,
        reporter: &dyn Reporter,
    ) -> Result<Self> {
        let layers = plugins.registry.all(PluginKind::Layer, reporter);
        check_names(&checkout, &layers, reporter)?;
        let panel = Panel::new(layers, &checkout, plugins, places, allows_system);
        let mut answers = panel.ask(&checkout, &checkout.subfolder);
        let mut unbuilt = Unbuilt::default();
        if !answers.iter().any(LayerAnswer::means_a_build) {
            unbuilt = Unbuilt::of(&panel, &checkout, &answers)?;
            if let Some(folder) = unbuilt::choose_subfolder(
                &unbuilt.subfolders,
                checkout.outline(None, None).package.name.short(),
            ) {
                reporter.notice(Notice::InSubfolder(folder.clone()));
                checkout.subfolder.clone_from(folder);
                answers = panel.ask(&checkout, folder);
            }
        }
        for answer in &answers {
            if let Some(error) = &answer.puzzle {
                reporter.notice(Notice::LayerPassedOver {
                    layer: answer.contender.name.clone(),
                    error: anyhow::anyhow!("{error:#}"),
                });
            }
        }
        let mut survey = Self {
            checkout: Rc::new(checkout),
            panel,
            answers,
            unbuilt,
            follows_documents: false,
        };
        survey.rule_out_guesswork();
        survey.raise_documented();
        survey.unshadow_required();
        Ok(survey)
    }

    /// Taking programs is a last resort, and never stands in for a layer that knows better.
    fn rule_out_guesswork(&mut self) {
        let is_picked = !self.checkout.origin.recipe.commands.is_empty();
        let usable = self.answers.iter().filter(|answer| !answer.is_excluded);
        let least = usable
            .filter_map(|answer| {
                answer
                    .puzzle
                    .as_ref()
                    .map(|_| 0)
                    .or(answer.contender.guesswork())
            })
            .min();
        let means_a_build = self.answers.iter().any(LayerAnswer::means_a_build);
        for answer in &mut self.answers {
            let contender = &mut answer.contender;
            if contender.name == FILES && is_picked && !answer.is_excluded {
                contender.capabilities = Ok(Capabilities {
                    offers: vec![READY_PROGRAMS.into()],
                    ..Capabilities::default()
                });
            }
            let is_ready = contender.offers_only(READY_PROGRAMS);
            if (is_ready || contender.name == FILES) && means_a_build {
                contender.capabilities = Err("the project must be built".into());
                answer.is_concerned = false;
            } else if contender.offers_only(BUILT_PROGRAMS) && least == Some(0) {
                contender.capabilities =
                    Err("it would install nothing, and another layer knows the project".into());
            } else if is_ready && self.unbuilt.commands.is_empty() {
                let has_none = self.unbuilt.programs.is_empty();
                let reason = if has_none {
                    "it has no program or script"
                } else {
                    "none of its programs is named after it"
                };
                contender.capabilities = Err(reason.into());
            }
        }
    }

    fn is_required(&self, name: &str) -> bool {
        self.checkout
            .project
            .required_layers()
            .any(|required| required == name)
    }

    /// A layer that the project requires is not left out for a higher one.
    fn unshadow_required(&mut self) {
        loop {
            let required = self
                .choices()
                .into_iter()
                .filter(|choice| self.is_required(&choice.name));
            let mut shadowers = required.filter_map(|choice| choice.shadowed_by);
            let Some(name) = shadowers.find(|name| !self.is_required(name)) else {
                return;
            };
            self.rule_out(
                |layer| *layer.manifest.name == name,
                "sinew.toml requires a layer that it would shadow",
            );
        }
    }

    /// Fails unless each layer that the project requires runs.
    pub fn check_required(&self) -> Result<()> {
        let mut required = self
            .choices()
            .into_iter()
            .filter(|choice| self.is_required(&choice.name));
        match required.find(|choice| choice.status != LayerStatus::Run) {
            Some(LayerChoice { name, reason, .. }) => bail!(Failure::RequiredLayerUnusable {
                layer: name,
                reason
            }),
            None => Ok(()),
        }
    }

    pub fn standing(&self) -> Planned {
        let stated = &self.checkout.project.package;
        Planned {
            package: self.outline().package,
            needs: [&stated.build_requires[..], &stated.requires].concat(),
        }
    }

    fn documented_as(&self, name: &str) -> &[String] {
        let manifest = self
            .answer(name)
            .and_then(|answer| answer.layer.manifest.layer.as_ref());
        manifest.map_or(&[], |manifest| &manifest.documented_as)
    }

    fn raise_documented(&mut self) {
        let contenders: Vec<&Contender> = self
            .answers
            .iter()
            .map(|answer| &answer.contender)
            .collect();
        let rivals = || {
            contenders
                .iter()
                .filter(|one| one.offers_only(MAKE_INSTALL))
        };
        if rivals().count() < 2 {
            return;
        }
        let documents = self.checkout.documents();
        let is_documented = |name: &str| {
            let words = self.documented_as(name);
            // One that does not say how it is documented keeps its place.
            words.is_empty()
                || words
                    .iter()
                    .any(|words| documents.contains(&words.to_lowercase()))
        };
        let Some(name) = shadow::documented(&contenders, is_documented).map(|one| one.name.clone())
        else {
            return;
        };
        let rank = rivals()
            .map(|one| one.rank)
            .max()
            .unwrap_or_default()
            .saturating_add(1);
        for answer in self
            .answers
            .iter_mut()
            .filter(|answer| answer.contender.name == name)
        {
            answer.contender.rank = rank;
        }
        self.follows_documents = true;
    }

    pub(super) fn harvest_of(&self, layer: &Plugin) -> Harvest {
        let name = &*layer.manifest.name;
        let offers_only = |capability| {
            self.answer(name)
                .is_some_and(|answer| answer.contender.offers_only(capability))
        };
        let has_others = self.running().len() > 1 || !self.passed_over_for(name).is_empty();
        if offers_only(READY_PROGRAMS) {
            Harvest::Tree(self.unbuilt.commands.clone())
        } else if offers_only(BUILT_PROGRAMS) || (offers_only(MAKE_INSTALL) && !has_others) {
            Harvest::InstalledOrBuilt
        } else {
            Harvest::Installed
        }
    }

    /// The build systems that could take a running one's place.
    fn passed_over_for(&self, name: &str) -> Vec<String> {
        let is_build_system = |name: &str| {
            self.answer(name)
                .is_some_and(|answer| answer.contender.offers_only(MAKE_INSTALL))
        };
        let shadowed = self
            .choices()
            .into_iter()
            .filter(|choice| choice.shadowed_by.as_deref() == Some(name));
        shadowed
            .map(|choice| choice.name)
            .filter(|other| is_build_system(name) && is_build_system(other))
            .collect()
    }

    /// Whether there is nothing to build.
    pub fn is_ready_made(&self) -> bool {
        !self.unbuilt.commands.is_empty()
            && self
                .running()
                .iter()
                .all(|layer| *layer.manifest.name == *FILES)
    }

    fn contenders(&self) -> Vec<Contender> {
        self.answers
            .iter()
            .map(|answer| answer.contender.clone())
            .collect()
    }

    pub fn choices(&self) -> Vec<LayerChoice> {
        let mut choices =
            shadow::choose(&self.contenders(), &self.checkout.origin.recipe.only_layers);
        for choice in &mut choices {
            choice.is_concerned = self
                .answer(&choice.name)
                .is_some_and(|answer| answer.is_concerned);
        }
        choices
    }

    fn answer(&self, name: &str) -> Option<&LayerAnswer> {
        self.answers
            .iter()
            .find(|answer| answer.contender.name == name)
    }

    fn with_status(&self, choices: &[LayerChoice], status: LayerStatus) -> Vec<&LayerAnswer> {
        let chosen = choices.iter().filter(|choice| choice.status == status);
        chosen
            .filter_map(|choice| self.answer(&choice.name))
            .collect()
    }

    /// Highest first.
    pub fn running(&self) -> Vec<Arc<Plugin>> {
        self.with_status(&self.choices(), LayerStatus::Run)
            .iter()
            .map(|answer| answer.layer.clone())
            .collect()
    }

    fn rule_out(&mut self, is_out: impl Fn(&Plugin) -> bool, why: &str) {
        for answer in self
            .answers
            .iter_mut()
            .filter(|answer| is_out(&answer.layer))
        {
            answer.contender.obstacle = Some(why.into());
            answer.lacks_tool = false;
        }
    }

    pub fn rule_out_failed(&mut self, name: &str) {
        self.rule_out(
            |layer| *layer.manifest.name == *name,
            "it failed in this run",
        );
    }

    /// What a layer keeps in a folder of its own, as Nix's does, cannot go into a package file.
    pub fn rule_out_stateful(&mut self) {
        self.rule_out(
            |layer| layer.manifest.grants.has_state(),
            "what it builds lives outside the prefix, and cannot be packed",
        );
    }

    fn is_missed(&self, answer: &LayerAnswer) -> bool {
        !shadow::left_undone(&answer.contender, &self.contenders(), &self.choices()).is_empty()
    }

    /// Whether the layers that run do the job of one that failed. No layer does that of one which
    /// built this package before.
    pub fn can_do_without(&self, name: &str) -> bool {
        let built_it_before = self
            .checkout
            .earlier_layers
            .iter()
            .any(|earlier| earlier == name);
        !built_it_before
            && !self.is_required(name)
            && !self.running().is_empty()
            && self
                .answer(name)
                .is_none_or(|failed| !self.is_missed(failed))
    }

    pub fn no_layer(&self) -> Failure {
        Failure::NoLayer {
            location: self.checkout.origin.location.to_string(),
            layers: self.choices(),
            subfolders: self.unbuilt.subfolders.clone(),
            programs: self.unbuilt.programs.clone(),
            missing: Vec::new(),
        }
    }

    /// Fails unless a build would be whole, and says what it will go without.
    pub fn check(&self, reporter: &dyn Reporter) -> Result<()> {
        let running = self.running();
        if running.is_empty() {
            bail!(self.no_layer());
        }
        self.check_required()?;
        for name in text::distinct(
            self.checkout
                .origin
                .recipe
                .options
                .iter()
                .map(|(layer, _)| layer.clone()),
        ) {
            if !name.is_empty() && running.iter().all(|layer| *layer.manifest.name != name) {
                reporter.notice(Notice::LayerOptionsUnused(name));
            }
        }
        for choice in self
            .choices()
            .into_iter()
            .filter(|choice| self.checkout.earlier_layers.contains(&choice.name))
        {
            if choice.status == LayerStatus::Unavailable
                || self
                    .answer(&choice.name)
                    .is_some_and(|answer| answer.puzzle.is_some())
            {
                bail!(Failure::EarlierLayerUnavailable {
                    layer: choice.name,
                    reason: choice.reason
                });
            }
        }
        for layer in &running {
            let chosen = layer.manifest.name.to_string();
            let mut passed_over = self.passed_over_for(&chosen);
            // A Makefile beside `configure` is the same way to build.
            passed_over.retain(|other| {
                self.documented_as(other).is_empty()
                    || self
                        .documented_as(other)
                        .iter()
                        .any(|words| !self.documented_as(&chosen).contains(words))
            });
            if !passed_over.is_empty() {
                reporter.notice(Notice::OtherBuildSystem {
                    chosen,
                    passed_over,
                    is_documented: self.follows_documents,
                });
            }
        }
        for answer in self
            .answers
            .iter()
            .filter(|answer| answer.lacks_tool && self.is_missed(answer))
        {
            let Contender { name, obstacle, .. } = answer.contender.clone();
            reporter.notice(Notice::LayerLeftOut {
                layer: name,
                reason: obstacle.unwrap_or_default(),
            });
        }
        Ok(())
    }

    /// The package as the highest layers that know describe it. `name` and `version` are what the
    /// build reported.
    pub fn outline_with(&self, name: Option<&str>, version: Option<&str>) -> Manifest {
        let choices = self.choices();
        let informed = [LayerStatus::Run, LayerStatus::Shadowed]
            .into_iter()
            .flat_map(|status| self.with_status(&choices, status));
        let informed = informed.chain(self.answers.iter().filter(|answer| answer.lacks_tool));
        let projects: Vec<&Project> = informed
            .filter_map(|answer| answer.project.as_ref())
            .collect();
        let name = name.or(projects.iter().find_map(|project| project.name.as_deref()));
        let version = version.or(projects
            .iter()
            .find_map(|project| project.version.as_deref()));
        self.checkout.outline(name, version)
    }

    pub fn outline(&self) -> Manifest {
        self.outline_with(None, None)
    }

    pub fn instance<'a>(&'a self, layer: &'a Plugin) -> LayerInstance<'a> {
        self.panel
            .instance(&self.checkout, &self.checkout.subfolder, layer)
    }

    pub(super) fn options_for(&self, layer: &Plugin) -> Vec<String> {
        match self.harvest_of(layer) {
            Harvest::Tree(commands) => commands.into_iter().map(|command| command.path).collect(),
            _ => self.checkout.options_for(&layer.manifest.name),
        }
    }

    pub fn needs_of(&self, layer: &Plugin, registry: &Registry) -> Result<Vec<LayerNeed>> {
        let plan = self
            .instance(layer)
            .plan(Context::for_preview(self.options_for(layer)))?;
        needs::known(registry, &plan.needs)
    }

    /// The layers that only lack a tool, highest first. One with a store of its own, as Nix has, is
    /// for machines that have chosen it.
    pub fn lacking_tools(&self) -> Vec<Arc<Plugin>> {
        let mut lacking: Vec<&LayerAnswer> = self
            .answers
            .iter()
            .filter(|answer| answer.lacks_tool)
            .collect();
        lacking.retain(|answer| {
            !answer.layer.manifest.grants.has_state()
                && answer.layer.manifest.grants.system.is_empty()
        });
        lacking.sort_by_key(|answer| std::cmp::Reverse(answer.contender.rank));
        lacking
            .into_iter()
            .map(|answer| answer.layer.clone())
            .collect()
    }

    /// Whether the layers that can run leave some of this one's job undone.
    pub fn misses(&self, layer: &Plugin) -> bool {
        self.answer(&layer.manifest.name)
            .is_some_and(|answer| self.is_missed(answer))
    }

    /// Lets a layer run whose tools the build will be given.
    pub fn count_tools_as_here(&mut self, layer: &Plugin) {
        for answer in self
            .answers
            .iter_mut()
            .filter(|answer| answer.contender.name == *layer.manifest.name)
        {
            answer.contender.obstacle = None;
            answer.lacks_tool = false;
        }
    }

    /// What the running layers would need, and any that only lack a tool and whose job no other
    /// does. Nothing is built.
    pub fn needs(&self, registry: &Registry) -> Result<Vec<LayerNeed>> {
        let mut with_tools = self.contenders();
        for (contender, answer) in with_tools.iter_mut().zip(&self.answers) {
            if answer.lacks_tool && self.is_missed(answer) {
                contender.obstacle = None;
            }
        }
        let choices = shadow::choose(&with_tools, &self.checkout.origin.recipe.only_layers);
        let mut all = Vec::new();
        for LayerAnswer {
            layer, lacks_tool, ..
        } in self.with_status(&choices, LayerStatus::Run)
        {
            for mut need in self.needs_of(layer, registry)? {
                need.is_for_absent_layer = *lacks_tool;
                all.push(need);
            }
        }
        Ok(all)
    }
}

//! Asking every layer about a checkout.

use crate::decide::shadow::{self, Contender};
use crate::machine::Machine;
use crate::model::error::ensure_input;
use crate::model::layer::{LayerChoice, LayerStatus};
use crate::model::name::did_you_mean;
use crate::model::package::Manifest;
use crate::model::plugin::LayerManifest;
use crate::ops::App;
use crate::ops::source::Checkout;
use crate::plugin::layer::{Adviser, Context, Need, Project, Support};
use crate::plugin::{Kind, Plugin};
use anyhow::Result;
use std::sync::Arc;

pub struct Survey<'c> {
    checkout: &'c Checkout,
    machine: Arc<Machine>,
    layers: Vec<Arc<Plugin>>,
    contenders: Vec<Contender>,
    projects: Vec<Option<Project>>,
}

fn absent_tool(machine: &Arc<Machine>, layer: &LayerManifest) -> Option<String> {
    layer
        .tools
        .iter()
        .find(|tool| machine.look().on_path(tool).is_none())
        .map(|tool| format!("{tool} is not installed (`sinew require {tool}` says how to get it)"))
}

impl<'c> Survey<'c> {
    pub fn new(app: &App, checkout: &'c Checkout, allows_system: bool) -> Result<Self> {
        let layers = app.plugins(Kind::Layer);
        let recipe = &checkout.origin.recipe;
        let names = || layers.iter().map(|layer| &*layer.manifest.name);
        let with_options = recipe.options.iter().map(|(layer, _)| layer).filter(|layer| !layer.is_empty());
        for name in recipe.only_layers.iter().chain(&recipe.skip_layers).chain(with_options) {
            ensure_input!(
                names().any(|known| known == name),
                "there is no layer `{name}`{}\n  the layers are: {}",
                did_you_mean(name, names()),
                names().collect::<Vec<_>>().join(", ")
            );
        }
        for name in checkout.project.layers.keys().filter(|name| names().all(|known| known != *name)) {
            app.console.notice(&format!(
                "sinew.toml has settings for `{name}`, which is not a layer here{}",
                did_you_mean(name, names())
            ));
        }
        let (machine, runtime, folder) = (Machine::running(), &*app.runtime, &checkout.folder);
        let answers = crate::parallel::map(&layers, |layer| {
            let adviser = Adviser { runtime, machine: &machine, layer, checkout: folder, canned: None };
            Ok(match adviser.supports()? {
                Support::Yes(project) => (Some(project), Ok(adviser.capabilities()?)),
                Support::No(reason) => (None, Err(reason)),
            })
        });
        let mut survey =
            Self { checkout, machine, layers: layers.clone(), contenders: Vec::new(), projects: Vec::new() };
        for (layer, answer) in layers.iter().zip(answers) {
            let (name, manifest) = (layer.manifest.name.to_string(), layer.manifest.layer.clone().unwrap_or_default());
            let (project, mut capabilities) = answer.unwrap_or_else(|error: anyhow::Error| {
                app.console.notice(&format!("passing over the {name} layer: {error:#}"));
                (None, Err(format!("{error:#}")))
            });
            if let (Ok(capabilities), Some(settings)) = (&mut capabilities, checkout.project.layers.get(&name)) {
                capabilities.guarantees.extend(settings.provides.iter().cloned());
            }
            let obstacle = capabilities.is_ok().then(|| survey.obstacle(layer, &manifest, allows_system)).flatten();
            survey.contenders.push(Contender { name, rank: manifest.rank, capabilities, obstacle });
            survey.projects.push(project);
        }
        Ok(survey)
    }

    fn obstacle(&self, layer: &Plugin, manifest: &LayerManifest, allows_system: bool) -> Option<String> {
        let (recipe, name) = (&self.checkout.origin.recipe, layer.manifest.name.to_string());
        let (is_asked_for, is_system) = (recipe.only_layers.contains(&name), !layer.manifest.grants.system.is_empty());
        let is_native =
            || manifest.distros.is_empty() || manifest.distros.iter().any(|distro| self.machine.distro().is(distro));
        let reasons = [
            (recipe.skip_layers.contains(&name), "skipped with --skip-layer"),
            (!is_asked_for && !recipe.only_layers.is_empty(), "not among those named with --layer"),
            (is_system && !allows_system, "it installs through the distro's package manager, which takes --system"),
            (!is_asked_for && !is_native(), "it is not native to this distro; --layer asks for it anyway"),
        ];
        reasons
            .into_iter()
            .find(|(holds, _)| *holds)
            .map(|(_, reason)| reason.to_owned())
            .or_else(|| absent_tool(&self.machine, manifest))
    }

    pub fn choices(&self) -> Vec<LayerChoice> {
        shadow::choose(&self.contenders, &self.checkout.origin.recipe.only_layers)
    }

    fn with_status(&self, status: LayerStatus) -> impl Iterator<Item = usize> {
        let chosen = self.choices().into_iter().filter(move |choice| choice.status == status);
        chosen.filter_map(|choice| self.contenders.iter().position(|contender| contender.name == choice.name))
    }

    /// Highest first.
    pub fn running(&self) -> Vec<Arc<Plugin>> {
        self.with_status(LayerStatus::Run).map(|at| self.layers[at].clone()).collect()
    }

    pub fn rule_out(&mut self, name: &str, why: &str) {
        self.contenders
            .iter_mut()
            .filter(|contender| contender.name == name)
            .for_each(|contender| contender.obstacle = Some(why.into()));
    }

    /// What a layer keeps in a folder of its own, as Nix's does, cannot go into a package file.
    pub fn rule_out_stateful(&mut self) {
        for layer in self.layers.clone().iter().filter(|layer| layer.manifest.grants.state) {
            self.rule_out(&layer.manifest.name, "what it builds lives outside the prefix, and cannot be packed");
        }
    }

    pub fn why_none_runs(&self) -> String {
        let reasons: String =
            self.choices().iter().map(|choice| format!("\n  {}: {}", choice.name, choice.reason)).collect();
        let location = crate::repo::fetch::shown(&self.checkout.origin.location);
        format!(
            "no layer can install {location}:{reasons}\nfor files that need no build, name their folder as `payload` in a sinew.toml"
        )
    }

    /// The package as the highest layers that know describe it. `name` and `version` are what the build reported.
    pub fn outline_with(&self, name: Option<&str>, version: Option<&str>) -> Manifest {
        let informed = self.with_status(LayerStatus::Run).chain(self.with_status(LayerStatus::Shadowed));
        let projects: Vec<&Project> = informed.filter_map(|at| self.projects[at].as_ref()).collect();
        let name = name.or(projects.iter().find_map(|project| project.name.as_deref()));
        self.checkout.outline(name, version.or(projects.iter().find_map(|project| project.version.as_deref())))
    }

    pub fn outline(&self) -> Manifest {
        self.outline_with(None, None)
    }

    pub(super) fn adviser<'a>(&'a self, app: &'a App, layer: &'a Plugin) -> Adviser<'a> {
        Adviser { runtime: &app.runtime, machine: &self.machine, layer, checkout: &self.checkout.folder, canned: None }
    }

    /// From `sinew.toml`, and then from the command line.
    pub(super) fn options_for(&self, layer: &Plugin) -> Vec<String> {
        let name = &*layer.manifest.name;
        let stated = self.checkout.project.layers.get(name).into_iter().flat_map(|settings| settings.options.iter());
        let given = self
            .checkout
            .origin
            .recipe
            .options
            .iter()
            .filter(|(layer, _)| layer.is_empty() || layer == name)
            .map(|(_, option)| option);
        stated.chain(given).cloned().collect()
    }

    /// What the running layers would need, and the tools of any that only lack those. Nothing is built.
    pub fn needs(&self, app: &App) -> Result<Vec<crate::model::dependency::Dependency>> {
        let mut with_tools = self.contenders.clone();
        let mut needs: Vec<Need> = Vec::new();
        for (contender, layer) in with_tools.iter_mut().zip(&self.layers) {
            let absent = layer.manifest.layer.as_ref().and_then(|manifest| absent_tool(&self.machine, manifest));
            // Nix is one more way to build a project, not something that the project needs.
            let is_optional = contender.capabilities.as_ref().is_ok_and(|capabilities| capabilities.whole_project);
            contender.obstacle.take_if(|obstacle| !is_optional && Some(&*obstacle) == absent.as_ref());
        }
        for choice in shadow::choose(&with_tools, &self.checkout.origin.recipe.only_layers)
            .iter()
            .filter(|choice| choice.status == LayerStatus::Run)
        {
            for layer in self.layers.iter().filter(|layer| *layer.manifest.name == choice.name) {
                needs.extend(self.adviser(app, layer).plan(Context::imaginary(self.options_for(layer)))?.needs);
            }
        }
        Ok(super::needs::known(app, &needs)?.into_iter().map(|(dependency, _)| dependency).collect())
    }
}

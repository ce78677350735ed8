//! Asking every layer about one folder of a checkout.

use crate::decide::shadow::Contender;
use crate::disk::places::Places;
use crate::machine::Machine;
use crate::model::layer::Capabilities;
use crate::model::project::FILE_NAME;
use crate::parallel;
use crate::plugin::layer::{LayerInstance, Project, Support};
use crate::plugin::runtime::Runtime;
use crate::plugin::{Plugin, PluginHost};
use crate::source::Checkout;
use anyhow::{Error, Result};
use std::path::PathBuf;
use std::sync::Arc;

pub struct LayerAnswer {
    pub layer: Arc<Plugin>,
    pub contender: Contender,
    pub project: Option<Project>,
    /// Whether the folder has any file of its kind.
    pub is_concerned: bool,
    /// Why it could not make sense of the folder's files.
    pub puzzle: Option<Error>,
    /// Whether an absent tool is all that keeps it from running.
    pub lacks_tool: bool,
    /// Whether the user's options keep it from running.
    pub is_excluded: bool,
}

pub struct Panel {
    pub layers: Vec<Arc<Plugin>>,
    runtime: Arc<Runtime>,
    machine: Arc<Machine>,
    hidden: Vec<PathBuf>,
    /// The commands that sinew has installed, which a build gets whether or not they are on PATH.
    stored_commands: PathBuf,
    allows_system: bool,
}

enum Opinion {
    Supported(Project, Capabilities),
    Unsupported(String),
}

fn opinion_of(instance: &LayerInstance) -> Result<Opinion> {
    Ok(match instance.supports()? {
        Support::Yes(project) => Opinion::Supported(project, instance.capabilities()?),
        Support::No(reason) => Opinion::Unsupported(reason),
    })
}

impl Panel {
    pub fn new(
        layers: Vec<Arc<Plugin>>,
        checkout: &Checkout,
        plugins: &PluginHost,
        places: &Places,
        allows_system: bool,
    ) -> Self {
        Self {
            layers,
            runtime: plugins.runtime.clone(),
            machine: Machine::running(checkout.environment),
            hidden: checkout.hidden(places),
            stored_commands: places.home.join("view/bin"),
            allows_system,
        }
    }

    pub fn instance<'a>(
        &'a self,
        checkout: &'a Checkout,
        subfolder: &'a str,
        layer: &'a Plugin,
    ) -> LayerInstance<'a> {
        LayerInstance {
            runtime: &self.runtime,
            machine: &self.machine,
            layer,
            checkout: &checkout.folder,
            subfolder,
            hidden: &self.hidden,
            canned: None,
        }
    }

    pub fn ask(&self, checkout: &Checkout, subfolder: &str) -> Vec<LayerAnswer> {
        let instances: Vec<LayerInstance> = self
            .layers
            .iter()
            .map(|layer| self.instance(checkout, subfolder, layer))
            .collect();
        let opinions = parallel::map_on(parallel::cores(), &instances, opinion_of);
        let mut answers = Vec::new();
        for ((layer, instance), opinion) in self.layers.iter().zip(&instances).zip(opinions) {
            let mut answer = self.answer_of(checkout, layer.clone(), opinion);
            let has_say = answer.is_about_a_build()
                || layer
                    .manifest
                    .layer
                    .as_ref()
                    .is_some_and(|own| own.markers.is_empty());
            answer.is_concerned =
                answer.project.is_some() || (has_say && instance.is_concerned().unwrap_or(true));
            answers.push(answer);
        }
        answers
    }

    fn answer_of(
        &self,
        checkout: &Checkout,
        layer: Arc<Plugin>,
        opinion: Result<Opinion>,
    ) -> LayerAnswer {
        let name = layer.manifest.name.to_string();
        let rank = layer
            .manifest
            .layer
            .as_ref()
            .map_or(0, |manifest| manifest.rank);
        let exclusion = self.exclusion(checkout, &layer);
        let mut answer = LayerAnswer {
            layer,
            contender: Contender {
                name: name.clone(),
                rank,
                capabilities: Err(String::new()),
                obstacle: None,
            },
            project: None,
            is_concerned: true,
            puzzle: None,
            lacks_tool: false,
            is_excluded: exclusion.is_some(),
        };
        match opinion {
            Ok(Opinion::Supported(project, mut capabilities)) => {
                if let Some(settings) = checkout.project.layers.get(&name) {
                    capabilities
                        .guarantees
                        .extend(settings.provides.iter().cloned());
                }
                answer.project = Some(project);
                answer.contender.capabilities = Ok(capabilities);
                answer.contender.obstacle = exclusion.map(str::to_owned);
                if let Some(tool) = self
                    .absent_tool(&answer.layer)
                    .filter(|_| exclusion.is_none())
                {
                    answer.contender.obstacle = Some(format!(
                        "{tool} is not installed (`sinew require {tool}` says how to get it)"
                    ));
                    answer.lacks_tool = true;
                }
            }
            Ok(Opinion::Unsupported(reason)) => answer.contender.capabilities = Err(reason),
            Err(error) => {
                answer.contender.capabilities = Err(format!("{error:#}"));
                answer.puzzle = Some(error);
            }
        }
        answer
    }

    fn absent_tool(&self, layer: &Plugin) -> Option<String> {
        let is_here = |tool: &String| {
            self.machine.look().on_path(tool).is_some() || self.stored_commands.join(tool).is_file()
        };
        layer
            .manifest
            .layer
            .as_ref()?
            .tools
            .iter()
            .find(|tool| !is_here(tool))
            .cloned()
    }

    /// Why the user's options or the distro keep a layer from running.
    fn exclusion(&self, checkout: &Checkout, layer: &Plugin) -> Option<&'static str> {
        let recipe = &checkout.origin.recipe;
        let name = layer.manifest.name.to_string();
        let distros = &layer.manifest.layer.as_ref()?.distros;
        let is_asked_for = recipe.only_layers.contains(&name);
        if recipe.skip_layers.contains(&name) {
            Some("skipped with --skip-layer")
        } else if !is_asked_for && !recipe.only_layers.is_empty() {
            Some("not among those named with --layer")
        } else if !self.allows_system && !layer.manifest.grants.system.is_empty() {
            Some("it installs through the distro's package manager, which takes --system")
        } else if !is_asked_for
            && !distros.is_empty()
            && !distros
                .iter()
                .any(|distro| self.machine.distro().is(distro))
        {
            Some("it is not native to this distro; --layer asks for it anyway")
        } else {
            None
        }
    }
}

impl LayerAnswer {
    /// Whether the layer's markers are a build system's own. Those of the others, such as `contrib`
    /// or `sinew.toml`, are there in most projects for other ends.
    pub fn is_about_a_build(&self) -> bool {
        let manifest = &self.layer.manifest;
        let markers = manifest
            .layer
            .as_ref()
            .map_or(&[][..], |layer| &layer.markers);
        manifest.grants.system.is_empty() && markers.iter().any(|marker| marker != FILE_NAME)
    }
    /// Whether it shows that the folder is to be built, even if it cannot do that here.
    pub fn means_a_build(&self) -> bool {
        !self.is_excluded
            && (self.puzzle.is_some()
                || self
                    .contender
                    .guesswork()
                    .is_some_and(|guesswork| guesswork < 2))
    }
}

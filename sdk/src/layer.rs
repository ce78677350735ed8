//! Layers: installers that read a checkout and tell the host how to build it.
//!
//! ```no_run
//! use sinew_sdk::layer::{BuildPlan, CapabilitySet, Command, Context, Layer, Support};
//! use sinew_sdk::{files, Result};
//!
//! pub struct InstallScript;
//!
//! impl Layer for InstallScript {
//!     fn supports() -> Result<Support> {
//!         Ok(if files::is_file("install.sh") { Support::unnamed() } else { Support::no("no install.sh") })
//!     }
//!
//!     fn capabilities() -> Result<CapabilitySet> {
//!         Ok(CapabilitySet::offering("script-install").guaranteeing("make-install"))
//!     }
//!
//!     fn plan(context: &Context) -> Result<BuildPlan> {
//!         Ok(BuildPlan::new().run(Command::new("installing", "sh").args(["install.sh", &context.prefix])))
//!     }
//! }
//!
//! sinew_sdk::export_layer!(InstallScript);
//! ```

use crate::Result;

pub use crate::bindings::layer::sinew::plugin::planning::{
    BuildPlan, CapabilitySet, Command, Context, Need, Project, Script, Step, Support, SystemPlan,
};

/// The three questions that the host asks of a layer. Each is asked of a fresh instance.
pub trait Layer {
    /// Whether this layer can install the checkout, and what the checkout calls itself.
    fn supports() -> Result<Support>;
    /// What installing it would really do.
    fn capabilities() -> Result<CapabilitySet>;
    /// What the build needs, and its steps.
    fn plan(context: &Context) -> Result<BuildPlan>;
}

impl Support {
    /// Supported, with whatever the checkout states of its name and version.
    pub fn project(name: Option<impl Into<String>>, version: Option<impl Into<String>>) -> Self {
        Self::Yes(Project {
            name: name.map(Into::into),
            version: version.map(Into::into),
        })
    }

    /// Supported; the host takes the name and version from the folder or the git tag.
    pub fn unnamed() -> Self {
        Self::Yes(Project {
            name: None,
            version: None,
        })
    }

    /// Not supported, and why.
    pub fn no(reason: impl Into<String>) -> Self {
        Self::No(reason.into())
    }
}

impl CapabilitySet {
    /// Offers one capability.
    pub fn offering(capability: &str) -> Self {
        Self {
            offers: vec![capability.into()],
            guarantees: Vec::new(),
            whole_project: false,
        }
    }

    /// Also guarantees `capability`, which shadows lower layers that offer no more.
    pub fn guaranteeing(mut self, capability: &str) -> Self {
        self.guarantees.push(capability.into());
        self
    }

    /// Also guarantees all that lower layers offer.
    pub fn whole_project(self) -> Self {
        Self {
            whole_project: true,
            ..self
        }
    }
}

impl Need {
    /// Something that only the build needs.
    pub fn build(requirement: impl Into<String>) -> Self {
        Self {
            requirement: requirement.into(),
            at_run_time: false,
            command: None,
            series_parts: 0,
            if_known: false,
        }
    }

    /// Something that the build files seem to ask for. The build is tried without it, and if that
    /// fails, its absence is given as a likely cause.
    pub fn guess(requirement: impl Into<String>) -> Self {
        Self::build(requirement).if_known()
    }

    /// The program that runs the package, which the build and the package both reach as `command`.
    /// The first `series_parts` numbers of its release must stay as they were at the build.
    pub fn interpreter(requirement: impl Into<String>, command: &str, series_parts: u8) -> Self {
        Self {
            at_run_time: true,
            command: Some(command.into()),
            series_parts,
            ..Self::build(requirement)
        }
    }

    /// Makes this need a [guess](Self::guess), which is passed over if no skeleton has the name.
    pub fn if_known(self) -> Self {
        Self {
            if_known: true,
            ..self
        }
    }
}

impl Command {
    /// Runs `program`, with no network.
    pub fn new(title: &str, program: &str) -> Self {
        let title = title.into();
        let program = program.into();
        Self {
            title,
            program,
            args: Vec::new(),
            env: Vec::new(),
            network: false,
            may_fail: false,
        }
    }

    /// Runs a shell script that stops at its first failure. Give it values with [`Self::args`],
    /// never by pasting them into its text.
    pub fn shell(title: &str, script: &str) -> Self {
        Self::new(title, "sh").args(["-ec", script, "sh"])
    }

    /// Adds arguments.
    pub fn args(mut self, args: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.args
            .extend(args.into_iter().map(|arg| arg.as_ref().to_owned()));
        self
    }

    /// Sets a variable.
    pub fn env(mut self, name: &str, value: impl Into<String>) -> Self {
        self.env.push((name.into(), value.into()));
        self
    }

    /// Gives it the network.
    pub fn with_network(self) -> Self {
        Self {
            network: true,
            ..self
        }
    }

    /// Lets the build go on if it fails.
    pub fn may_fail(self) -> Self {
        Self {
            may_fail: true,
            ..self
        }
    }
}

impl Default for BuildPlan {
    fn default() -> Self {
        Self::new()
    }
}

impl BuildPlan {
    /// A plan with no needs and no steps.
    pub fn new() -> Self {
        Self {
            needs: Vec::new(),
            steps: Vec::new(),
            private: Vec::new(),
            plain_paths: false,
            system: None,
        }
    }

    /// Adds needs.
    pub fn needs(mut self, needs: impl IntoIterator<Item = Need>) -> Self {
        self.needs.extend(needs);
        self
    }

    /// Adds a step that runs a program.
    pub fn run(mut self, command: Command) -> Self {
        self.steps.push(Step::Run(command));
        self
    }

    /// Adds a step that creates an executable file under the scratch folder.
    pub fn write(mut self, path: &str, text: &str) -> Self {
        self.steps.push(Step::Write(Script {
            path: path.into(),
            text: text.into(),
        }));
        self
    }

    /// Keeps a folder of the prefix out of the view.
    pub fn private(mut self, folder: &str) -> Self {
        self.private.push(folder.into());
        self
    }

    /// Says that the tools cannot take paths with spaces or quotes.
    pub fn plain_paths(self) -> Self {
        Self {
            plain_paths: true,
            ..self
        }
    }

    /// Says how the distro's tool installs and removes the packages that the steps build.
    pub fn system(self, install: &[&str], remove: &[&str]) -> Self {
        let words = |command: &[&str]| command.iter().map(|&word| word.to_owned()).collect();
        Self {
            system: Some(SystemPlan {
                install: words(install),
                remove: words(remove),
            }),
            ..self
        }
    }
}

/// Makes a type that implements [`Layer`](crate::layer::Layer) the component's layer.
#[macro_export]
macro_rules! export_layer {
    ($layer:ty) => {
        #[cfg(target_family = "wasm")]
        const _: () = {
            use $crate::glue::{enter, layer as world};
            struct Exports;
            impl world::Guest for Exports {
                fn supports() -> ::std::result::Result<world::Support, String> {
                    enter(<$layer as $crate::layer::Layer>::supports)
                }
                fn capabilities() -> ::std::result::Result<world::CapabilitySet, String> {
                    enter(<$layer as $crate::layer::Layer>::capabilities)
                }
                fn plan(
                    context: world::Context,
                ) -> ::std::result::Result<world::BuildPlan, String> {
                    enter(|| <$layer as $crate::layer::Layer>::plan(&context))
                }
            }
    world::export_layer_world!(Exports with_types_in world);
        };
    };
}

use sinew_sdk::layer::{BuildPlan, CapabilitySet, Command, Context, Layer, Need, Support};
use sinew_sdk::{files, Result};

const SCRIPT: &str = "{{name}}.sh";

pub struct Installer;

impl Layer for Installer {
    fn supports() -> Result<Support> {
        let script = files::read_text(SCRIPT)?;
        let stated = |key: &str| script.lines().find_map(|line| line.strip_prefix(key));
        Ok(Support::project(stated("name="), stated("version=")))
    }

    /// The guarantee shadows a Makefile's install rule.
    fn capabilities() -> Result<CapabilitySet> {
        Ok(CapabilitySet::offering("{{name}}-install").guaranteeing("make-install"))
    }

    /// sinew runs the steps, confined, in a copy of the checkout.
    fn plan(context: &Context) -> Result<BuildPlan> {
        let install = Command::new("installing", "sh").args([SCRIPT, &context.prefix]);
        Ok(BuildPlan::new().needs([Need::build("cmd:sh")]).run(install))
    }
}

sinew_sdk::export_layer!(Installer);

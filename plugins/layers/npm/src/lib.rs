//! The npm layer. `npm pack` makes what would be published, and `npm install --global` installs it.

mod package;

use layer_common::{folders_upwards, npm};
use package::Package;
use sinew_sdk::layer::{BuildPlan, CapabilitySet, Context, Layer, Support};
use sinew_sdk::{Result, files};

/// Takes the workspace's folder, or nothing, and then the files of the commands.
const BUILD: &str = r#"
(
    cd "${1:-.}"
    npm install --no-audit --no-fund
    npm run build --if-present ${1:+--workspaces}
    npm run prepack --if-present ${1:+--workspaces}
)
shift
for file; do
    [ -e "$file" ] || { echo "the build did not make $file, which package.json names as a command" >&2 && exit 1; }
done"#;

const INSTALL: &str = r#"
node "$SINEW_SCRATCH/pack.cjs" "$SINEW_SCRATCH/packed"
exec npm install --global --prefix "$SINEW_PREFIX" --no-audit --no-fund "$@" "$SINEW_SCRATCH"/packed/*.tgz"#;

pub struct Npm;

/// The project itself if it has a command, or else those of its members that do.
fn with_commands() -> Result<Vec<Package>> {
    let own = Package::read(".")?;
    if !own.commands().is_empty() {
        return Ok(vec![own]);
    }
    let mut members = own.members();
    members.retain(|member| !member.commands().is_empty());
    // Beside published ones, a private member serves the project's own development.
    if !members.iter().all(Package::is_private) {
        members.retain(|member| !member.is_private());
    }
    Ok(members)
}

fn workspace() -> Option<Package> {
    folders_upwards()
        .filter_map(|folder| Package::read(&folder).ok())
        .find(|package| package.at("workspaces").is_some())
}

fn folders(packages: &[Package]) -> String {
    packages
        .iter()
        .map(|package| &*package.folder)
        .collect::<Vec<_>>()
        .join("\n")
}

impl Layer for Npm {
    fn supports() -> Result<Support> {
        let own = Package::read(".")?;
        Ok(match &with_commands()?[..] {
            [] => Support::no("package.json declares no command"),
            [only] => Support::project(only.name(), only.text("version")),
            _ => Support::project(own.name(), own.text("version")),
        })
    }

    fn capabilities() -> Result<CapabilitySet> {
        Ok(CapabilitySet::offering("npm-install"))
    }

    fn plan(context: &Context) -> Result<BuildPlan> {
        let packages = with_commands()?;
        let workspace = workspace();
        let members = workspace.as_ref().map(Package::members).unwrap_or_default();
        let engines = packages
            .iter()
            .find_map(|package| package.text("engines.node"));
        // An add-on in C is built for one major version of Node.js.
        let series_parts = files::is_file("binding.gyp").into();
        let mut plan = npm::plan(engines.unwrap_or_default(), series_parts);

        let needs_build = |package: &Package| package.has_build() && package.is_unbuilt();
        let commands: Vec<String> = packages.iter().flat_map(Package::commands).collect();
        let is_own_unbuilt = packages
            .iter()
            .any(|package| package.folder == "." && needs_build(package));
        if let Some(workspace) = workspace.filter(|_| members.iter().any(needs_build)) {
            let made = commands.iter().filter(|_| !is_own_unbuilt);
            plan = plan.run(
                npm::command("building the workspace", BUILD)
                    .args([&workspace.folder])
                    .args(made),
            );
        }
        if is_own_unbuilt {
            plan = plan.run(npm::command("building", BUILD).args([""]).args(&commands));
        }
        let install = npm::command("installing with npm", INSTALL)
            .env("SINEW_PACKAGES", folders(&packages))
            .env("SINEW_MEMBERS", folders(&members))
            .args(&context.options);
        Ok(plan
            .write("pack.cjs", include_str!("pack.cjs"))
            .run(install))
    }
}

sinew_sdk::export_layer!(Npm);

//! The cargo layer. Crates are fetched in one step, and compiled in another that has no network.

mod settings;

use layer_common::{at_least, cargo, folders_upwards, matching, parsed, paths_in};
use sinew_sdk::layer::{BuildPlan, CapabilitySet, Context, Layer, Need, Support};
use sinew_sdk::{Result, files};
use toml::{Table, Value};

/// Folders whose programs serve the project's own development.
const CHORES: [&str; 8] = [
    "xtask", "examples", "example", "tests", "benches", "fuzz", "tools", "ci",
];

const COMPILE: &str = "use_own_home config config.toml\nexec cargo \"$@\"";

pub struct Cargo;

fn manifest(folder: &str) -> Result<Value> {
    parsed::<Table>(&format!("{folder}/Cargo.toml")).map(Value::from)
}

/// The folder of the workspace that the project is a member of, or else its own.
fn workspace_folder() -> String {
    let is_workspace = |folder: &String| {
        manifest(folder).is_ok_and(|manifest| manifest.get("workspace").is_some())
    };
    folders_upwards()
        .find(is_workspace)
        .unwrap_or_else(|| ".".into())
}

fn has_programs(folder: &str, manifest: &Value) -> bool {
    let by_convention = || {
        files::is_file(&format!("{folder}/src/main.rs"))
            || !paths_in(&format!("{folder}/src/bin")).is_empty()
    };
    manifest.get("package").is_some_and(|package| {
        manifest.get("bin").is_some()
            || (package.get("autobins") != Some(&Value::Boolean(false)) && by_convention())
    })
}

/// The packages to install, each with its folder: the root one, or else the workspace's.
fn programs(root: &Value) -> Result<Vec<(String, Value)>> {
    if has_programs(".", root) {
        return Ok(vec![(".".into(), root.clone())]);
    }
    let listed = ["default-members", "members"]
        .into_iter()
        .find_map(|key| root.get("workspace")?.get(key)?.as_array());
    let members = listed
        .into_iter()
        .flatten()
        .filter_map(Value::as_str)
        .flat_map(matching)
        .filter(|folder| {
            files::is_folder(folder) && !folder.split('/').any(|part| CHORES.contains(&part))
        });
    let excluded: Vec<&str> = root
        .get("workspace")
        .and_then(|workspace| workspace.get("exclude")?.as_array())
        .into_iter()
        .flatten()
        .filter_map(Value::as_str)
        .collect();
    let members = members
        .filter(|folder| !excluded.contains(&&**folder))
        .map(|folder| Ok((manifest(&folder)?, folder)))
        .collect::<Result<Vec<_>>>()?;
    Ok(members
        .into_iter()
        .filter(|(manifest, folder)| has_programs(folder, manifest))
        .map(|(manifest, folder)| (folder, manifest))
        .collect())
}

/// A package's own value, or the workspace's.
fn field<'v>(root: &'v Value, package: Option<&'v Value>, key: &str) -> Option<&'v str> {
    package
        .and_then(|package| package.get("package")?.get(key)?.as_str())
        .or_else(|| root.get("workspace")?.get("package")?.get(key)?.as_str())
}

impl Layer for Cargo {
    fn supports() -> Result<Support> {
        let own = manifest(".")?;
        let root = manifest(&workspace_folder())?;
        Ok(match &programs(&own)?[..] {
            [] => Support::no("Cargo.toml describes no program, only libraries"),
            [(_, only)] => Support::project(
                field(&root, Some(only), "name"),
                field(&root, Some(only), "version"),
            ),
            _ => Support::project(
                field(&root, Some(&root), "name"),
                field(&root, Some(&root), "version"),
            ),
        })
    }

    fn capabilities() -> Result<CapabilitySet> {
        Ok(CapabilitySet::offering("cargo-install"))
    }

    fn plan(context: &Context) -> Result<BuildPlan> {
        let workspace = workspace_folder();
        let root = manifest(&workspace)?;
        let programs = programs(&manifest(".")?)?;
        let compiler = at_least(
            "rustc",
            field(
                &root,
                programs.first().map(|(_, manifest)| manifest),
                "rust-version",
            ),
        );
        let fetch = cargo::command("fetching crates", include_str!("fetch.sh")).args([&workspace]);
        let mut plan = BuildPlan::new()
            .needs([
                Need::build("cargo"),
                Need::guess(compiler),
                Need::guess("cc"),
            ])
            .write("fetch/config.toml", &settings::for_cargo(&workspace)?);
        if let Some(toolchain) = settings::for_rustup(&workspace)? {
            plan = plan.write("fetch/rust-toolchain.toml", &toolchain);
        }
        let plan = plan.run(fetch.with_network());
        Ok(programs.iter().fold(plan, |plan, (folder, _)| {
            let install = [
                "install",
                "--locked",
                "--offline",
                "--no-track",
                "--force",
                "--path",
                &format!("./{folder}"),
                "--root",
                &context.prefix,
            ];
            plan.run(
                cargo::command("compiling", COMPILE)
                    .args(install)
                    .args(["--jobs", &context.jobs.to_string()])
                    .args(&context.options),
            )
        }))
    }
}

sinew_sdk::export_layer!(Cargo);

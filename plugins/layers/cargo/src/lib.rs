//! The cargo layer. Crates are fetched in one step, and compiled in another that has no network.

use layer_common::{at_least, matching, parsed, paths_in};
use sinew_sdk::layer::{BuildPlan, CapabilitySet, Command, Context, Layer, Need, Support};
use sinew_sdk::{Result, files};
use toml::{Table, Value};

/// Folders whose programs serve the project's own development.
const CHORES: [&str; 8] = ["xtask", "examples", "example", "tests", "benches", "fuzz", "tools", "ci"];

/// Gives cargo a home that has the user's settings and the layer's own downloads.
const WITH_HOME: &str = r#"
settings=${CARGO_HOME:-$HOME/.cargo}
export CARGO_HOME="$SINEW_CACHE/home" CARGO_TARGET_DIR="$SINEW_SCRATCH/target"
mkdir -p "$CARGO_HOME"
for file in config config.toml credentials.toml; do
    if [ -r "$settings/$file" ]; then ln -sf "$(readlink -f "$settings/$file")" "$CARGO_HOME/$file"; else rm -f "$CARGO_HOME/$file"; fi
done
# A workspace in some folder above the store is not this project's.
cargo locate-project --workspace >/dev/null 2>&1 || grep -q '^\[workspace' Cargo.toml || printf '\n[workspace]\n' >>Cargo.toml
exec cargo "$@""#;

pub struct Cargo;

fn manifest(folder: &str) -> Result<Value> {
    parsed::<Table>(&format!("{folder}/Cargo.toml")).map(Value::from)
}

fn has_programs(folder: &str, manifest: &Value) -> bool {
    let by_convention =
        || files::is_file(&format!("{folder}/src/main.rs")) || !paths_in(&format!("{folder}/src/bin")).is_empty();
    manifest.get("package").is_some_and(|package| {
        manifest.get("bin").is_some() || (package.get("autobins") != Some(&Value::Boolean(false)) && by_convention())
    })
}

/// The packages to install, each with its folder: the root one, or else the workspace's.
fn programs(root: &Value) -> Result<Vec<(String, Value)>> {
    if has_programs(".", root) {
        return Ok(vec![(".".into(), root.clone())]);
    }
    let listed = ["default-members", "members"].into_iter().find_map(|key| root.get("workspace")?.get(key)?.as_array());
    let members = listed
        .into_iter()
        .flatten()
        .filter_map(Value::as_str)
        .flat_map(matching)
        .filter(|folder| files::is_folder(folder) && !folder.split('/').any(|part| CHORES.contains(&part)));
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
        let root = manifest(".")?;
        Ok(match &programs(&root)?[..] {
            [] => Support::no("Cargo.toml describes no program, only libraries"),
            [(_, only)] => Support::project(field(&root, Some(only), "name"), field(&root, Some(only), "version")),
            _ => Support::project(field(&root, Some(&root), "name"), field(&root, Some(&root), "version")),
        })
    }

    fn capabilities() -> Result<CapabilitySet> {
        Ok(CapabilitySet::offering("cargo-install"))
    }

    fn plan(context: &Context) -> Result<BuildPlan> {
        let root = manifest(".")?;
        let programs = programs(&root)?;
        let compiler = at_least("rustc", field(&root, programs.first().map(|(_, manifest)| manifest), "rust-version"));
        let fetch = Command::shell("fetching crates", WITH_HOME)
            .args(["fetch"])
            .args(files::is_file("Cargo.lock").then_some("--locked"));
        let plan = BuildPlan::new().needs(["cargo", &compiler, "cc"].map(Need::build)).run(fetch.with_network());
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
                Command::shell("compiling", WITH_HOME)
                    .args(install)
                    .args(["--jobs", &context.jobs.to_string()])
                    .args(&context.options),
            )
        }))
    }
}

sinew_sdk::export_layer!(Cargo);

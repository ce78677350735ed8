//! Compiling Rust plugins to WebAssembly, by whichever route is installed.

use crate::machine::Machine;
use crate::model::environment::Environment;
use crate::sandbox::policy::Policy;
use anyhow::{Context, Result, bail, ensure};
use serde::Deserialize;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

const BARE: &str = "wasm32-unknown-unknown";
const WASI: &str = "wasm32-wasip2";

fn printed(command: &mut Command) -> Option<String> {
    let output = command
        .stderr(Stdio::null())
        .output()
        .ok()
        .filter(|output| output.status.success())?;
    Some(String::from_utf8_lossy(&output.stdout).trim().to_owned())
}

fn sysroot(rustc: &Path) -> Option<PathBuf> {
    printed(Command::new(rustc).args(["--print", "sysroot"])).map(PathBuf::from)
}

/// A linker for WebAssembly: one that a Rust toolchain brings, or LLVM's own.
fn linker(sysroots: &[PathBuf]) -> Option<PathBuf> {
    let patterns = sysroots.iter().map(|root| {
        format!(
            "{}/lib/rustlib/*/bin/rust-lld",
            glob::Pattern::escape(&root.to_string_lossy())
        )
    });
    let mut paths = patterns
        .chain(["/usr/bin/wasm-ld*".into()])
        .flat_map(|pattern| glob::glob(&pattern).into_iter().flatten().flatten());
    paths.find(|path| path.exists())
}

/// `cargo build`, set up for the first route that is installed.
fn cargo_build(environment: &'static Environment) -> Result<Command> {
    let on_path = Machine::running(environment)
        .look()
        .find_programs(&["rustc".into()], &[]);
    let compilers = on_path
        .into_iter()
        .map(|program| PathBuf::from(program.path));
    let compilers: Vec<(PathBuf, PathBuf)> = compilers
        .filter_map(|rustc| Some((sysroot(&rustc)?, rustc)))
        .collect();
    let cargo_beside = |rustc: &Path, target: &str| {
        let mut cargo = Command::new(
            Some(rustc.with_file_name("cargo"))
                .filter(|cargo| cargo.exists())
                .unwrap_or("cargo".into()),
        );
        cargo
            .env("RUSTC", rustc)
            .args(["build", "--release", "--target", target]);
        cargo
    };
    for (root, rustc) in &compilers {
        if let Some(target) = [BARE, WASI]
            .into_iter()
            .find(|target| root.join("lib/rustlib").join(target).join("lib").is_dir())
        {
            return Ok(cargo_beside(rustc, target));
        }
    }
    let with_source = compilers
        .iter()
        .find(|(root, _)| root.join("lib/rustlib/src/rust/library/std").is_dir());
    let sysroots: Vec<PathBuf> = compilers.iter().map(|(root, _)| root.clone()).collect();
    let Some(((_, rustc), linker)) = with_source.zip(linker(&sysroots)) else {
        bail!(
            "no Rust toolchain here can build WebAssembly\n  \
             with rustup, run: rustup target add {BARE}\n  \
             on Debian, run: sudo apt-get install rustc-web cargo-web rust-web-src lld"
        );
    };
    let mut cargo = cargo_beside(rustc, BARE);
    cargo
        .arg("-Zbuild-std=std,panic_abort")
        .env("RUSTC_BOOTSTRAP", "1")
        .env("CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_LINKER", linker);
    Ok(cargo)
}

#[derive(Deserialize)]
struct Artifact {
    manifest_path: PathBuf,
    filenames: Vec<PathBuf>,
}

/// Compiles the crates in these folders, and gives each one's `.wasm`. Members of one workspace
/// share a cargo run, so that the standard library is compiled once.
pub fn compile(
    environment: &'static Environment,
    folders: &[PathBuf],
    cache: &Path,
) -> Result<BTreeMap<PathBuf, PathBuf>> {
    let mut workspaces: BTreeMap<String, Vec<String>> = BTreeMap::new();
    for folder in folders {
        let ask = |args: &[&str]| printed(Command::new("cargo").args(args).current_dir(folder));
        let root = ask(&["locate-project", "--workspace", "--message-format", "plain"]);
        let root = root.unwrap_or_else(|| folder.join("Cargo.toml").to_string_lossy().into_owned());
        workspaces
            .entry(root)
            .or_default()
            .push(package_name(folder)?);
    }
    let mut built = BTreeMap::new();
    for (manifest, packages) in workspaces {
        let mut cargo = cargo_build(environment)?;
        cargo.args([
            "--manifest-path",
            &manifest,
            "--message-format",
            "json-render-diagnostics",
        ]);
        cargo.args(packages.iter().flat_map(|package| ["--package", package]));
        cargo.env(
            "CARGO_TARGET_DIR",
            environment
                .path("CARGO_TARGET_DIR")
                .unwrap_or_else(|| cache.join("plugin-builds")),
        );
        for (setting, value) in [
            ("OPT_LEVEL", "s"),
            ("LTO", "true"),
            ("STRIP", "true"),
            ("PANIC", "abort"),
            ("CODEGEN_UNITS", "1"),
        ] {
            cargo.env(format!("CARGO_PROFILE_RELEASE_{setting}"), value);
        }
        cargo
            .env_remove("RUSTFLAGS")
            .env("CARGO_ENCODED_RUSTFLAGS", without_home_folder(environment));
        Policy::unconfined().apply(&mut cargo)?;
        let output = cargo
            .stderr(Stdio::inherit())
            .output()
            .context("cannot run cargo")?;
        ensure!(
            output.status.success(),
            "cargo could not build the plugin; its messages are above"
        );
        for artifact in output
            .stdout
            .split(|&byte| byte == b'\n')
            .filter_map(|line| serde_json::from_slice::<Artifact>(line).ok())
        {
            let wasm = artifact.filenames.into_iter().find(|file| {
                file.extension()
                    .is_some_and(|extension| extension == "wasm")
            });
            built.extend(
                artifact
                    .manifest_path
                    .parent()
                    .map(Path::to_owned)
                    .zip(wasm),
            );
        }
    }
    Ok(built)
}

/// Keeps the author's own paths out of panic messages.
fn without_home_folder(environment: &Environment) -> String {
    let usual = || Some(environment.home_folder.as_ref()?.join(".cargo"));
    let cargo_home = environment
        .path("CARGO_HOME")
        .or_else(usual)
        .unwrap_or_default();
    let sources = glob::glob(&format!(
        "{}/registry/src/*",
        glob::Pattern::escape(&cargo_home.to_string_lossy())
    ));
    let folders = [cargo_home]
        .into_iter()
        .chain(sources.into_iter().flatten().flatten());
    folders
        .map(|folder| format!("--remap-path-prefix={}=crates", folder.display()))
        .collect::<Vec<_>>()
        .join("\x1f")
}

fn package_name(folder: &Path) -> Result<String> {
    let path = folder.join("Cargo.toml");
    let bytes = crate::disk::read_input(&path, crate::model::limits::WRITTEN_FILE_BYTES)?;
    let manifest: toml::Table = crate::model::input::from_toml(&bytes, &path.to_string_lossy())?;
    let name = manifest
        .get("package")
        .and_then(|package| package.get("name")?.as_str());
    name.map(str::to_owned)
        .with_context(|| format!("{} has no [package] name", path.display()))
}

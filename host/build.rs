//! Embeds the built-in plugins, with a sorted index of their names so that start-up need not read
//! them all.

#![allow(
    clippy::disallowed_methods,
    reason = "cargo speaks to a build script through its environment"
)]

use sha2::{Digest, Sha256};
use std::collections::BTreeMap;
use std::error::Error;
use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs};
use toml::Value;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn files_under(folder: &Path) -> Result<Vec<PathBuf>> {
    println!("cargo::rerun-if-changed={}", folder.display());
    let mut files = Vec::new();
    for item in fs::read_dir(folder)? {
        let path = item?.path();
        files.extend(if path.is_dir() {
            files_under(&path)?
        } else {
            vec![path]
        });
    }
    files.sort();
    Ok(files)
}

fn one_or_many(value: Option<&Value>) -> Vec<&Value> {
    value.map_or(Vec::new(), |value| {
        value
            .as_array()
            .map_or(vec![value], |items| items.iter().collect())
    })
}

/// A test checks that this agrees with `PluginManifest::names`.
fn names_of(skeleton: &toml::Table) -> Vec<String> {
    if let Some(scheme) = skeleton.get("scheme").and_then(Value::as_str) {
        return vec![format!("{scheme}:")];
    }
    let texts = |value| one_or_many(value).into_iter().filter_map(Value::as_str);
    let mut names: Vec<&str> = texts(skeleton.get("name"))
        .flat_map(|root| [root].into_iter().chain(root.rsplit('/').next()))
        .collect();
    names.extend(texts(skeleton.get("aliases")));
    for part in ["program", "library"]
        .into_iter()
        .flat_map(|kind| one_or_many(skeleton.get(kind)))
    {
        names.extend(
            ["names", "aliases", "pkg-config"]
                .into_iter()
                .flat_map(|key| texts(part.get(key))),
        );
        names.extend(texts(part.get("sonames")).filter_map(|soname| soname.split(".so").next()));
    }
    names
        .into_iter()
        .filter(|name| !name.contains(['*', '?', '[', '{']))
        .map(str::to_ascii_lowercase)
        .collect()
}

fn table(code: &mut String, name: &str, files: &[PathBuf], top: &Path) -> Result<()> {
    writeln!(code, "pub static {name}: &[Embedded] = &[")?;
    for file in files {
        let name = file.strip_prefix(top)?;
        let sha256 = Sha256::digest(fs::read(file)?);
        writeln!(
            code,
            "Embedded {{ name: {name:?}, sha256: \"{sha256:x}\", bytes: include_bytes!({file:?}) }},"
        )?;
    }
    Ok(writeln!(code, "];")?)
}

/// Texts laid end to end. A table of places in them needs no relocation at start-up, as a table of
/// pointers would.
#[derive(Default)]
struct Texts(String);

impl Texts {
    /// Gives the code for its `Span`.
    fn add(&mut self, text: &str) -> String {
        let start = self.0.len();
        self.0.push_str(text);
        format!("Span {{ start: {start}, end: {} }}", self.0.len())
    }
}

fn skeleton_tables(code: &mut String, top: &Path) -> Result<()> {
    // What a look-up reads is kept apart from what it does not, so that it touches few pages.
    let mut names = Texts::default();
    let mut manifests = Texts::default();
    let mut sources = Texts::default();
    let mut index = BTreeMap::new();
    writeln!(code, "pub static SKELETONS: &[Skeleton] = &[")?;
    for (number, file) in files_under(top)?.iter().enumerate() {
        let source = fs::read_to_string(file)?;
        let skeleton = source
            .parse()
            .map_err(|error| format!("{}: {error}", file.display()))?;
        for name in names_of(&skeleton) {
            if index
                .insert(name.clone(), number)
                .is_some_and(|other| other != number)
            {
                return Err(format!(
                    "{}: another skeleton already answers to `{name}`",
                    file.display()
                )
                .into());
            }
        }
        let sha256 = manifests.add(&format!("{:x}", Sha256::digest(&source)));
        let json = manifests.add(&serde_json::to_string(&skeleton)?);
        let toml = sources.add(&source);
        writeln!(
            code,
            "Skeleton {{ sha256: {sha256}, json: {json}, toml: {toml} }},"
        )?;
    }
    writeln!(code, "];\npub static SKELETON_NAMES: &[SkeletonName] = &[")?;
    for (name, number) in index {
        let name = names.add(&name);
        writeln!(code, "SkeletonName {{ name: {name}, number: {number} }},")?;
    }
    writeln!(code, "];")?;
    writeln!(code, "static NAMES: &str = {:?};", names.0)?;
    writeln!(code, "static MANIFESTS: &str = {:?};", manifests.0)?;
    Ok(writeln!(code, "static SOURCES: &str = {:?};", sources.0)?)
}

fn main() -> Result<()> {
    let here = env::current_dir()?;
    println!("cargo::rustc-env=SINEW_TARGET={}", env::var("TARGET")?);
    // The test script points this at components that it has just rebuilt from source.
    println!("cargo::rerun-if-env-changed=SINEW_BUILTIN");
    let builtin = env::var_os("SINEW_BUILTIN").map_or(here.join("builtin"), PathBuf::from);
    let mut code = String::new();
    let mut components = files_under(&builtin)?;
    components.retain(|file| {
        file.extension()
            .is_some_and(|extension| extension == "wasm")
    });
    table(&mut code, "COMPONENTS", &components, &builtin)?;
    for folder in ["sdk", "wit", "templates"] {
        let top = here.join("assets").join(folder);
        table(&mut code, &folder.to_uppercase(), &files_under(&top)?, &top)?;
    }
    skeleton_tables(&mut code, &here.join("assets/skeletons"))?;
    Ok(fs::write(
        Path::new(&env::var("OUT_DIR")?).join("embedded.rs"),
        code,
    )?)
}

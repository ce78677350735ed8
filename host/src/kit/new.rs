//! The files that start a plugin.

use crate::decide::drafting::{self, Sample};
use crate::disk;
use crate::machine::elf::Elf;
use crate::machine::{Look, Machine};
use crate::model::action::{file_name, parent};
use crate::model::environment::Environment;
use crate::model::error::{bad_input, ensure_input};
use crate::model::failure::Failure;
use crate::model::name::Name;
use crate::model::text;
use crate::plugin::PluginKind;
use crate::plugin::embedded::{self, Embedded};
use crate::sandbox::policy::Policy;
use crate::sandbox::run;
use anyhow::{Result, bail};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;

/// The SDK goes into the plugin's folder, so that building needs neither a checkout nor a published
/// crate.
const SDK: &str = ".sinew/sdk";

#[derive(Clone, Copy, PartialEq)]
pub enum Language {
    Toml,
    Rust,
    JavaScript,
    Python,
}

pub struct Scaffold {
    folder: PathBuf,
    files: BTreeMap<String, Vec<u8>>,
}

impl Scaffold {
    /// `from` is a library or program to draft a skeleton for.
    pub fn new(
        environment: &'static Environment,
        kind: PluginKind,
        folder: &Path,
        language: Language,
        from: Option<&Path>,
    ) -> Result<Self> {
        ensure_input!(
            kind == PluginKind::Skeleton || from.is_none(),
            "--from drafts only skeletons"
        );
        ensure_input!(
            kind != PluginKind::Source || language != Language::Toml,
            "only a skeleton or a layer can be declarative"
        );
        let is_scripted = matches!(language, Language::JavaScript | Language::Python);
        ensure_input!(
            kind == PluginKind::Skeleton || !is_scripted,
            "only skeletons have templates in JavaScript and Python"
        );
        if folder.is_file() || !disk::names_in(folder)?.is_empty() {
            bail!(Failure::FolderNotEmpty(folder.into()));
        }
        let name = Name::from_loose(file_name(&text::from_os(disk::places::resolved(folder))));
        let mut scaffold = Self {
            folder: folder.into(),
            files: BTreeMap::new(),
        };
        if let Some(path) = from {
            let drafted = drafting::draft(&sample(&Machine::running(environment).look(), path)?);
            scaffold
                .files
                .insert("plugin.toml".into(), drafted.manifest.into_bytes());
            scaffold
                .files
                .insert("tests/cases.toml".into(), drafted.cases.into_bytes());
        } else if is_scripted {
            scaffold.add_template("scripted", &name);
            scaffold.add_template(
                if language == Language::Python {
                    "python"
                } else {
                    "javascript"
                },
                &name,
            );
            scaffold.add_sdk("wit", embedded::WIT);
        } else if language == Language::Toml {
            scaffold.add_template(&format!("toml-{}", kind.word()), &name);
        } else {
            scaffold.add_template(kind.word(), &name);
            scaffold.add_template("rust", &name);
            scaffold.add_sdk("src", embedded::SDK);
            scaffold.add_sdk("wit", embedded::WIT);
            scaffold
                .files
                .insert(format!("{SDK}/Cargo.toml"), embedded::SDK_MANIFEST.to_vec());
        }
        Ok(scaffold)
    }

    fn add_template(&mut self, template: &str, name: &str) {
        let crate_name = format!(
            "sinew-{}",
            name.replace(|c: char| !c.is_ascii_alphanumeric(), "-")
        );
        for file in embedded::TEMPLATES {
            let Some(path) = file
                .name
                .strip_prefix(template)
                .and_then(|rest| rest.strip_prefix('/'))
            else {
                continue;
            };
            // Names that cargo and git would act on are disguised while they are templates.
            let path = path.trim_end_matches(".in").replace("dot-", ".");
            let content = String::from_utf8_lossy(file.bytes)
                .replace("{{name}}", name)
                .replace("{{crate}}", &crate_name);
            self.files.insert(path, content.into_bytes());
        }
    }

    fn add_sdk(&mut self, folder: &str, files: &[Embedded]) {
        for file in files {
            self.files
                .insert(format!("{SDK}/{folder}/{}", file.name), file.bytes.to_vec());
        }
    }

    /// All but the SDK's.
    pub fn own_files(&self) -> Vec<PathBuf> {
        self.files
            .keys()
            .filter(|path| !path.starts_with(SDK))
            .map(|path| self.folder.join(path))
            .collect()
    }

    pub fn write(&self) -> Result<()> {
        for (path, bytes) in &self.files {
            let mode = if bytes.starts_with(b"#!/") {
                0o755
            } else {
                0o644
            };
            disk::write_whole(&self.folder.join(path), bytes, mode)?;
        }
        Ok(())
    }
}

fn sample(look: &Look, path: &Path) -> Result<Sample> {
    let path = text::from_os(std::path::absolute(path)?);
    let real = look
        .real_path(&path)
        .ok_or_else(|| bad_input!("there is no file {path}"))?;
    let owner = look.machine.distro().family.zip(look.owner_of(&real));
    let package = owner.map(|(family, (package, _))| (family.key, package));
    let is_library = |elf: &Elf| elf.soname.is_some() || file_name(&real).contains(".so");
    let Some(elf) = look.elf(&real).filter(is_library) else {
        ensure_input!(
            look.program_at(&path).is_some(),
            "{path} is neither a shared library nor a program"
        );
        let flags = ["--version", "-version", "-V", "version"];
        let banner = flags
            .into_iter()
            .find_map(|flag| Some((flag, banner(look.machine.environment, &path, flag)?)));
        return Ok(Sample::Program {
            name: file_name(&path).into(),
            banner,
            package,
        });
    };
    let soname = elf.soname.unwrap_or_else(|| file_name(&path).into());
    let stem = drafting::stem(&soname);
    let names = [stem.to_owned(), format!("lib{stem}"), format!("{stem}lib")];
    let has_pkg_config = |name: &&String| {
        look.is_file(&format!("{}/pkgconfig/{name}.pc", parent(&real)))
            || !look.find_pkg_config(name).is_empty()
    };
    let is_header = |header: &String| {
        look.is_file(&format!("{}/include/{header}", parent(parent(&real))))
            || !look.find_headers(header).is_empty()
    };
    let header = names
        .iter()
        .flat_map(|name| [format!("{name}.h"), format!("{name}/{name}.h")])
        .find(is_header);
    Ok(Sample::Library {
        pkg_config: names.iter().find(has_pkg_config).cloned(),
        header,
        soname,
        package,
    })
}

/// The line with a release that a program prints for this flag.
fn banner(environment: &Environment, program: &str, flag: &str) -> Option<String> {
    let mut command = Command::new(text::to_os(program));
    Policy::for_question("/dev/null".into())
        .apply(command.arg(flag).env("LC_ALL", "C"))
        .ok()?;
    let output = run::capture(&mut command, environment.time_limit())
        .ok()
        .filter(|output| output.exit_code == 0)?;
    let mut lines = output.stdout.lines().chain(output.stderr.lines());
    lines
        .find(|line| drafting::release_in(line).is_some())
        .map(str::to_owned)
}

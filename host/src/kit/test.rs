//! Running a plugin's files of cases.

use super::cases::{self, Case};
use super::make::ManifestFile;
use crate::disk;
use crate::model::environment::Environment;
use crate::model::error::{bad_input, ensure_input};
use crate::model::{limits, text};
use crate::plugin::registry::Registry;
use crate::plugin::{Plugin, PluginHost};
use anyhow::{Context, Result};
use serde::Serialize;
use std::path::{Path, PathBuf};
use std::sync::Arc;

const CASES: &str = "tests";

#[derive(Serialize)]
pub struct Tested {
    pub ok: bool,
    pub cases: Vec<CaseResult>,
}

#[derive(Serialize)]
pub struct CaseResult {
    pub name: String,
    /// How the answer differs from the one expected. None means that it passed.
    pub failures: Vec<String>,
}

pub struct Suite {
    /// The plugin's own.
    pub folder: PathBuf,
    files: Vec<PathBuf>,
}

impl Suite {
    /// `path` is a plugin's folder, or one file of cases in its `tests`.
    pub fn at(path: &Path) -> Result<Self> {
        if !path.is_dir() {
            let folder = path
                .ancestors()
                .nth(2)
                .filter(|folder| !folder.as_os_str().is_empty());
            return Ok(Self {
                folder: folder.unwrap_or(".".as_ref()).into(),
                files: vec![path.into()],
            });
        }
        let cases = path.join(CASES);
        let names = disk::names_in(&cases)?
            .into_iter()
            .filter(|name| name.ends_with(".toml"));
        let files: Vec<PathBuf> = names.map(|name| disk::join(&cases, &name)).collect();
        ensure_input!(
            !files.is_empty(),
            "there are no cases in {}; write them as {CASES}/NAME.toml",
            path.display()
        );
        Ok(Self {
            folder: path.into(),
            files,
        })
    }

    /// Without a plugin, each case goes to the one in effect.
    pub fn run(
        &self,
        environment: &'static Environment,
        plugins: &PluginHost,
        plugin: Option<Plugin>,
    ) -> Result<Tested> {
        let own = plugin.map(Arc::new);
        let mut results = Vec::new();
        for file in &self.files {
            for case in cases::parse(
                &disk::read_input(file, limits::WRITTEN_FILE_BYTES)?,
                &text::from_os(file),
            )? {
                let plugin = match &own {
                    Some(own) => own.clone(),
                    None => self.in_effect(&plugins.registry, &case)?,
                };
                let failures = case
                    .run(environment, &plugin, &plugins.runtime)
                    .with_context(|| format!("cannot run the case `{}`", case.name))?;
                results.push(CaseResult {
                    name: case.name,
                    failures,
                });
            }
        }
        Ok(Tested {
            ok: results.iter().all(|result| result.failures.is_empty()),
            cases: results,
        })
    }

    fn in_effect(&self, registry: &Registry, case: &Case) -> Result<Arc<Plugin>> {
        let plugin = match &case.require {
            Some(requirement) => registry.skeleton(&requirement.name)?,
            None => {
                let own = ManifestFile::of(&self.folder)?.manifest;
                registry
                    .readable(own.kind())
                    .into_iter()
                    .find(|plugin| plugin.manifest.name == own.name)
            }
        };
        plugin.ok_or_else(|| bad_input!("no plugin in effect answers the case `{}`", case.name))
    }
}

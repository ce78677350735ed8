//! Test cases written as data: a fake machine or checkout, and the answer expected.

use super::source_case::{self, CannedAnswer};
use crate::disk;
use crate::machine::Machine;
use crate::model::environment::Environment;
use crate::model::error::ensure_input;
use crate::model::input::{self, List, ShortOr};
use crate::model::requirement::Requirement;
use crate::model::text;
use crate::plugin::fake_machine::{CannedRun, FakeLibrary, place};
use crate::plugin::layer::{Context, LayerInstance, Support};
use crate::plugin::prober::Prober;
use crate::plugin::runtime::Runtime;
use crate::plugin::source::SourceInstance;
use crate::plugin::{Plugin, PluginKind};
use anyhow::Result;
use serde::Deserialize;
use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Case {
    pub name: String,
    pub require: Option<Requirement>,
    #[serde(default)]
    files: BTreeMap<String, String>,
    #[serde(default)]
    links: BTreeMap<String, String>,
    #[serde(default)]
    libraries: List<FakeLibrary>,
    #[serde(default)]
    programs: List<CannedRun>,
    #[serde(default)]
    options: List<String>,
    /// For a source: what follows its name and the colon.
    install: Option<String>,
    /// For a source: what comes of each of its requests in turn.
    #[serde(default)]
    answers: Vec<ShortOr<CannedAnswer>>,
    /// The output of a failed step, if that is what the layer is asked about.
    log: Option<String>,
    expect: BTreeMap<String, Value>,
}

/// Keys whose expected text need only be part of the answer.
const LOOSE_KEYS: [&str; 4] = ["reason", "error", "steps", "notes"];

pub fn parse(bytes: &[u8], file: &str) -> Result<Vec<Case>> {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Cases {
        case: List<Case>,
    }
    let cases = input::from_toml::<Cases>(bytes, file)?.case.0;
    ensure_input!(
        cases.iter().all(|case| !case.expect.is_empty()),
        "{file}: a case must expect something"
    );
    Ok(cases)
}

impl Case {
    /// How the plugin's answer differs from the one expected, a line each.
    pub fn run(
        &self,
        environment: &'static Environment,
        plugin: &Arc<Plugin>,
        runtime: &Arc<Runtime>,
    ) -> Result<Vec<String>> {
        let temporary = tempfile::tempdir()?;
        let root = temporary.path().canonicalize()?.join("machine");
        let checkout = temporary.path().join("checkout");
        self.lay_out(
            &root,
            if plugin.kind() == PluginKind::Skeleton {
                &root
            } else {
                &checkout
            },
        )?;
        let machine = Machine::at(environment, &root);
        let answer = match plugin.kind() {
            PluginKind::Skeleton => {
                self.probe(plugin, Prober::new(runtime.clone(), machine, None), &root)?
            }
            PluginKind::Source if self.log.is_none() => {
                let request = format!(
                    "{}:{}",
                    plugin.manifest.name,
                    self.install.as_deref().unwrap_or_default()
                )
                .parse()?;
                let source =
                    SourceInstance::new(runtime.clone(), machine, plugin.clone(), &request, None);
                let answer = |written: &ShortOr<CannedAnswer>| match written {
                    ShortOr::Table(answer) => answer.clone(),
                    ShortOr::Short(body) => CannedAnswer {
                        body: body.clone(),
                        ..CannedAnswer::default()
                    },
                    ShortOr::Flag(_) => CannedAnswer::default(),
                };
                let answers: Vec<CannedAnswer> = self.answers.iter().map(answer).collect();
                source_case::run(&source, &request, &answers, &checkout)
                    .unwrap_or_else(|error| json!({ "error": format!("{error:#}") }))
            }
            PluginKind::Layer | PluginKind::Source => {
                let instance = LayerInstance {
                    runtime,
                    machine: &machine,
                    layer: plugin,
                    checkout: &checkout,
                    subfolder: "",
                    hidden: &[],
                    canned: Some(self.programs.to_vec()),
                };
                self.advise(&instance)
                    .unwrap_or_else(|error| json!({ "error": format!("{error:#}") }))
            }
        };
        let differs = |(key, expected): (&String, &Value)| {
            let fits = match (answer.get(key), expected) {
                (Some(Value::String(actual)), Value::String(part))
                    if LOOSE_KEYS.contains(&&**key) =>
                {
                    actual.contains(part)
                }
                (Some(actual), expected) => actual == expected,
                (None, _) => {
                    return Some(format!(
                        "{key}: expected {expected}, but the answer has no such key: {answer}"
                    ));
                }
            };
            (!fits).then(|| format!("{key}: expected {expected}, got {}", answer[key]))
        };
        Ok(self.expect.iter().filter_map(differs).collect())
    }

    fn lay_out(&self, root: &Path, top_of_files: &Path) -> Result<()> {
        disk::make_folder(root)?;
        disk::make_folder(top_of_files)?;
        for (path, content) in &self.files {
            let mode = if content.starts_with("#!") {
                0o755
            } else {
                0o644
            };
            disk::write_whole(&place(top_of_files, path)?, content.as_bytes(), mode)?;
        }
        for library in self.libraries.iter() {
            library.write(root)?;
        }
        for program in self.programs.iter() {
            disk::write_whole(&place(root, &program.path)?, b"", 0o755)?;
        }
        for (path, target) in &self.links {
            disk::link(target, &place(top_of_files, path)?)?;
        }
        Ok(())
    }

    fn probe(&self, skeleton: &Plugin, mut prober: Prober, root: &Path) -> Result<Value> {
        let requirement = self
            .require
            .clone()
            .map_or_else(|| skeleton.manifest.name.parse(), Ok)?;
        prober.canned = Some(self.programs.to_vec());
        let verdict = crate::probe::judge::by_skeleton(&prober, &requirement, skeleton);
        let first = verdict.found.first().cloned().unwrap_or_default();
        Ok(json!({
            "status": verdict.status,
            "installs": verdict.found.len(),
            "version": first.version.unwrap_or_else(|| "unknown".into()),
            "interfaces": first.interfaces,
            "devel": first.devel,
            "path": first.path.strip_prefix(&text::from_os(root)),
            "packages": verdict.distro_packages,
            "reason": verdict.reason,
            "notes": verdict.notes.join("\n"),
        }))
    }

    fn advise(&self, instance: &LayerInstance) -> Result<Value> {
        if let Some(log) = &self.log {
            let clues = instance.diagnose(log)?;
            let clues = text::distinct(clues.iter().map(|clue| clue.any_of.join(" || ")));
            return Ok(json!({ "clues": clues }));
        }
        let project = match instance.supports()? {
            Support::Yes(project) => project,
            Support::No(reason) => return Ok(json!({ "supported": false, "reason": reason })),
        };
        let capabilities = instance.capabilities()?;
        let plan = instance.plan(Context::for_preview(self.options.to_vec()))?;
        Ok(json!({
            "supported": true,
            "name": project.name.unwrap_or_else(|| "unknown".into()),
            "version": project.version.unwrap_or_else(|| "unknown".into()),
            "offers": capabilities.offers,
            "guarantees": capabilities.guarantees,
            "needs": plan.needs.iter().map(|need| &need.requirement).collect::<Vec<_>>(),
            "steps": source_case::steps_of(&plan),
        }))
    }
}

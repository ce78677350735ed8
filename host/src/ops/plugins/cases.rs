//! Test cases written as data: a fake machine or checkout, and the answer expected.

use crate::disk;
use crate::machine::Machine;
use crate::model::error::ensure_input;
use crate::model::input::{self, List};
use crate::model::requirement::Requirement;
use crate::model::text;
use crate::plugin::fake_machine::{CannedRun, FakeLibrary, place};
use crate::plugin::layer::{Adviser, Context, Step, Support};
use crate::plugin::prober::Prober;
use crate::plugin::runtime::Runtime;
use crate::plugin::{Kind, Plugin};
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
    ensure_input!(cases.iter().all(|case| !case.expect.is_empty()), "{file}: a case must expect something");
    Ok(cases)
}

impl Case {
    /// How the plugin's answer differs from the one expected, a line each.
    pub fn run(&self, plugin: &Plugin, runtime: &Arc<Runtime>) -> Result<Vec<String>> {
        let temporary = tempfile::tempdir()?;
        let (root, checkout) = (temporary.path().canonicalize()?.join("machine"), temporary.path().join("checkout"));
        self.lay_out(&root, if plugin.kind() == Kind::Layer { &checkout } else { &root })?;
        let answer = match plugin.kind() {
            Kind::Skeleton => self.probe(plugin, runtime, &root)?,
            Kind::Layer => {
                let adviser = Adviser {
                    runtime,
                    machine: &Machine::at(&root),
                    layer: plugin,
                    checkout: &checkout,
                    canned: Some(self.programs.to_vec()),
                };
                self.advise(&adviser).unwrap_or_else(|error| json!({ "error": format!("{error:#}") }))
            }
        };
        let differs = |(key, expected): (&String, &Value)| {
            let fits = match (answer.get(key), expected) {
                (Some(Value::String(actual)), Value::String(part)) if LOOSE_KEYS.contains(&&**key) => {
                    actual.contains(part)
                }
                (Some(actual), expected) => actual == expected,
                (None, _) => {
                    return Some(format!("{key}: expected {expected}, but the answer has no such key: {answer}"));
                }
            };
            (!fits).then(|| format!("{key}: expected {expected}, got {}", answer[key]))
        };
        Ok(self.expect.iter().filter_map(differs).collect())
    }

    fn lay_out(&self, root: &Path, top_of_files: &Path) -> Result<()> {
        [root, top_of_files].into_iter().try_for_each(disk::make_folder)?;
        for (path, content) in &self.files {
            let mode = if content.starts_with("#!") { 0o755 } else { 0o644 };
            disk::write_whole(&place(top_of_files, path)?, content.as_bytes(), mode)?;
        }
        self.libraries.iter().try_for_each(|library| library.write(root))?;
        self.programs.iter().try_for_each(|program| disk::write_whole(&place(root, &program.path)?, b"", 0o755))?;
        self.links.iter().try_for_each(|(path, target)| disk::link(target, &place(top_of_files, path)?))
    }

    fn probe(&self, skeleton: &Plugin, runtime: &Arc<Runtime>, root: &Path) -> Result<Value> {
        let requirement = self.require.clone().map_or_else(|| skeleton.manifest.name.parse(), Ok)?;
        let mut prober = Prober::new(runtime.clone(), Machine::at(root), None);
        prober.canned = Some(self.programs.to_vec());
        let verdict = crate::ops::judging::verdicts(&prober, &[(&requirement, skeleton)]).remove(0);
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

    fn advise(&self, adviser: &Adviser) -> Result<Value> {
        let project = match adviser.supports()? {
            Support::Yes(project) => project,
            Support::No(reason) => return Ok(json!({ "supported": false, "reason": reason })),
        };
        let capabilities = adviser.capabilities()?;
        let plan = adviser.plan(Context::imaginary(self.options.to_vec()))?;
        let line = |step: &Step| match step {
            Step::Run(command) => format!("{} {}", command.program, command.args.join(" ")),
            Step::Write(script) => format!("write {}", script.path),
        };
        Ok(json!({
            "supported": true,
            "name": project.name.unwrap_or_else(|| "unknown".into()),
            "version": project.version.unwrap_or_else(|| "unknown".into()),
            "offers": capabilities.offers,
            "guarantees": capabilities.guarantees,
            "needs": plan.needs.iter().map(|need| &need.requirement).collect::<Vec<_>>(),
            "steps": plan.steps.iter().map(line).collect::<Vec<_>>().join("\n"),
        }))
    }
}

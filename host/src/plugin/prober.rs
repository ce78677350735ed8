//! Asking skeletons what is on a machine.

use super::bindings::{probing, skeleton::SkeletonPre};
use super::fake_machine::CannedRun;
use super::guest::Guest;
use super::interpreter::Interpreter;
use super::probe_cache::{ProbeCache, RECORD_FORMAT};
use super::runtime::Runtime;
use super::{Plugin, embedded};
use crate::machine::{Machine, SEARCH_PATHS, locked};
use crate::model::finding::{Findings, Found};
use crate::model::requirement::Requirement;
use crate::model::settings::is_pattern;
use crate::model::skeleton::{PartKind, PartRef};
use crate::model::{action, text};
use crate::parallel;
use anyhow::{Result, anyhow, ensure};
use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, OnceLock};

const MOST_INSTALLS: usize = 1000;
const MOST_NOTES: usize = 10;
const READING_PROBES_PER_THREAD: usize = 8;

pub struct Prober {
    runtime: Arc<Runtime>,
    interpreter: Interpreter,
    pub machine: Arc<Machine>,
    cache: Option<ProbeCache>,
    /// This run's answers, those that no cache may keep included.
    answers: Mutex<HashMap<String, Findings>>,
    setting: OnceLock<String>,
    pub canned: Option<Vec<CannedRun>>,
}

/// One call of one skeleton.
#[derive(Clone, Copy)]
pub struct Probe<'a> {
    pub skeleton: &'a Plugin,
    pub part: Option<PartRef<'a>>,
    pub name: &'a str,
}

impl Probe<'_> {
    fn has_soname_pattern(&self) -> bool {
        let mut sonames = self.part.iter().flat_map(|(_, part)| part.sonames.iter());
        sonames.any(|soname| is_pattern(soname))
    }
}

/// The calls for these parts. A coded skeleton with no parts is called once.
pub fn probes<'a>(skeleton: &'a Plugin, parts: Vec<PartRef<'a>>, name: &'a str) -> Vec<Probe<'a>> {
    let parts: Vec<Option<PartRef>> = if parts.is_empty() {
        vec![None]
    } else {
        parts.into_iter().map(Some).collect()
    };
    parts
        .into_iter()
        .map(|part| Probe {
            skeleton,
            part,
            name,
        })
        .collect()
}

pub fn probes_for<'a>(skeleton: &'a Plugin, requirement: &'a Requirement) -> Vec<Probe<'a>> {
    let name = requirement
        .part()
        .map_or(skeleton.manifest.name.short(), |(_, part)| part);
    probes(
        skeleton,
        skeleton
            .manifest
            .parts_named(&requirement.name, requirement.devel),
        name,
    )
}

pub fn merged(each: impl IntoIterator<Item = Findings>) -> Findings {
    let mut all = Findings::default();
    let each = Vec::from_iter(each);
    let is_all_empty = each.iter().all(|findings| findings.installs.is_empty());
    let folders: Vec<Vec<String>> = each
        .iter()
        .map(|findings| {
            findings
                .installs
                .iter()
                .map(|found| action::parent(&found.path).into())
                .collect()
        })
        .collect();
    for (part, findings) in each.into_iter().enumerate() {
        let has_found = !findings.installs.is_empty();
        let new: Vec<Found> = findings
            .installs
            .into_iter()
            .filter(|found| all.installs.iter().all(|known| known.path != found.path))
            .collect();
        all.installs.extend(new);
        // What one part passes over may be just what another part is looking for.
        let others = || {
            folders
                .iter()
                .enumerate()
                .filter(|(other, _)| *other != part)
                .flat_map(|(_, folders)| folders)
        };
        let is_anothers = |note: &String| {
            others().any(|folder| {
                note.strip_prefix(folder)
                    .is_some_and(|rest| rest.starts_with('/'))
            })
        };
        all.notes.extend(
            findings
                .notes
                .into_iter()
                .filter(|note| is_all_empty || (has_found && !is_anothers(note))),
        );
        all.failure = all.failure.or(findings.failure);
    }
    all.notes = text::distinct(all.notes);
    all
}

/// A hash of all that every probe's answer may depend on, apart from files.
fn setting_of(machine: &Machine) -> String {
    let interpreter = embedded::COMPONENTS
        .iter()
        .find(|file| file.name == embedded::INTERPRETER)
        .map(|file| file.sha256);
    let variables: Vec<_> = SEARCH_PATHS
        .into_iter()
        .chain(["HOME"])
        .map(|name| machine.variable(name))
        .collect();
    let setting = (
        env!("CARGO_PKG_VERSION"),
        RECORD_FORMAT,
        interpreter,
        variables,
        machine.hidden(),
        machine.relevant_folder(),
    );
    text::sha256(format!("{setting:?}"))
}

/// A probe that may run a program gets a thread to wait on. The others only keep a core busy, and
/// several of them are over before a thread has paid for its start.
fn threads_for<'a>(probes: impl ExactSizeIterator<Item = &'a Probe<'a>>) -> usize {
    let count = probes.len();
    let only_reads = |probe: &&Probe| {
        probe.skeleton.is_declarative() && matches!(probe.part, Some((PartKind::Library, _)))
    };
    let reading = probes.filter(only_reads).count();
    let waiting = count - reading;
    waiting
        + reading
            .div_ceil(READING_PROBES_PER_THREAD)
            .min(parallel::cores())
}

impl Prober {
    pub fn new(runtime: Arc<Runtime>, machine: Arc<Machine>, cache: Option<PathBuf>) -> Self {
        let cache = cache
            .filter(|_| machine.root().is_none() && runtime.tracer.is_none())
            .map(ProbeCache::at);
        Self {
            runtime,
            interpreter: Interpreter::default(),
            machine,
            cache,
            answers: Mutex::default(),
            setting: OnceLock::new(),
            canned: None,
        }
    }

    /// For when sinew itself has just changed the machine.
    pub fn forget(&self) {
        locked(&self.answers).clear();
        if let Some(cache) = &self.cache {
            cache.forget_what_was_seen();
        }
    }

    fn key(&self, probe: Probe) -> String {
        let manifest = &probe.skeleton.manifest;
        let place = probe.part.and_then(|(_, wanted)| {
            manifest
                .parts()
                .position(|(_, part)| std::ptr::eq(part, wanted))
        });
        let parts = manifest.program.iter();
        let folders = parts
            .clone()
            .flat_map(|part| part.folders.iter().chain(part.watch.iter()))
            .chain(manifest.grants.folders.iter());
        let in_folders = folders.filter_map(|folder| folder.strip_prefix('$')?.split('/').next());
        let plain: Vec<_> = in_folders.map(|name| self.machine.variable(name)).collect();
        let declared: Vec<String> = parts
            .flat_map(|part| part.environment.iter())
            .chain(manifest.grants.environment.iter())
            .cloned()
            .collect();
        let declared = (!declared.is_empty()).then(|| self.machine.environment.granted(&declared));
        let setting = self.setting.get_or_init(|| setting_of(&self.machine));
        let code = &probe.skeleton.sha256;
        text::sha256(format!(
            "{setting}{code}{:?}",
            (place, probe.name, plain, declared)
        ))
    }

    fn remembered(&self, key: &str) -> Option<Findings> {
        let mut answers = locked(&self.answers);
        if !answers.contains_key(key) {
            answers.insert(key.into(), self.cache.as_ref()?.load(key)?);
        }
        answers.get(key).cloned()
    }

    /// Answers each probe: from the cache where it can, and the rest in parallel.
    pub fn findings(&self, probes: &[Probe]) -> Vec<Findings> {
        let keys: Vec<String> = probes.iter().map(|&probe| self.key(probe)).collect();
        let known: Vec<Option<Findings>> = keys.iter().map(|key| self.remembered(key)).collect();
        let unknown: HashMap<&String, Probe> = (0..probes.len())
            .filter(|&at| known[at].is_none())
            .map(|at| (&keys[at], probes[at]))
            .collect();
        self.ask_all(&Vec::from_iter(unknown));
        known
            .into_iter()
            .zip(&keys)
            .map(|(known, key)| known.or_else(|| self.remembered(key)).unwrap_or_default())
            .collect()
    }

    /// Notes each answer under its key.
    fn ask_all(&self, keyed: &[(&String, Probe)]) {
        if keyed.is_empty() {
            return;
        }
        let ask = |&(key, probe): &(&String, Probe)| {
            let findings = self.ask(probe, key).unwrap_or_else(|error| Findings {
                failure: Some(format!(
                    "the skeleton {} {error:#}",
                    probe.skeleton.manifest.name
                )),
                ..Findings::default()
            });
            locked(&self.answers).insert(key.clone(), findings);
        };
        let probes = || keyed.iter().map(|(_, probe)| probe);
        let ask_each = || parallel::map_on(threads_for(probes()), keyed, ask);
        if probes().any(Probe::has_soname_pattern) {
            // That takes about as long as starting the interpreter, and needs none.
            parallel::with_help(|| self.machine.look().list_library_folders(), ask_each);
        } else {
            ask_each();
        }
        self.interpreter.keep_one_instance();
    }

    fn guest_for(
        &self,
        Probe {
            skeleton,
            part,
            name,
        }: Probe,
    ) -> Guest {
        let mut guest = Guest::new(
            &skeleton.manifest,
            self.machine.glance(),
            self.runtime.tracer,
        );
        guest.asked = name.into();
        guest.canned.clone_from(&self.canned);
        guest.good_codes = part
            .and_then(|(_, part)| part.exit_codes.clone())
            .unwrap_or_default()
            .0;
        guest.uses_current_folder = part.is_some_and(|(_, part)| part.cache == Some(false));
        if guest.uses_current_folder || skeleton.manifest.scheme.is_some() {
            guest.look.mark_volatile();
        }
        for watched in part.iter().flat_map(|(_, part)| part.watch.iter()) {
            if watched.contains('/') {
                for path in guest.look.expand_folder(watched) {
                    // Looking is what notes it, whether or not it is there.
                    let _ = guest.look.metadata(&path);
                }
            } else if let Some(program) = guest.look.on_path(watched) {
                guest.look.watch_program(&program);
            }
        }
        guest
    }

    fn ask(&self, probe: Probe, key: &str) -> Result<Findings> {
        let query = probing::Query {
            name: probe.name.into(),
            kind: probe.part.map(|(kind, _)| {
                if kind == PartKind::Program {
                    probing::PartKind::Program
                } else {
                    probing::PartKind::Library
                }
            }),
            settings: probe
                .part
                .map_or(Ok("{}".into()), |(_, part)| part.to_json())?,
        };
        let guest = self.guest_for(probe);
        let conclude = |report, guest: &mut Guest| self.conclude(key, report, guest);
        if probe.skeleton.is_declarative() {
            return self
                .interpreter
                .probe(&self.runtime, guest, &query, conclude);
        }
        let (report, mut guest) = self.runtime.call(probe.skeleton, guest, |linked, store| {
            SkeletonPre::new(linked)?
                .instantiate(&mut *store)?
                .call_probe(store, &query)
        })?;
        conclude(report, &mut guest)
    }

    /// Checks a skeleton's report, and keeps it if it can be kept.
    fn conclude(
        &self,
        key: &str,
        report: Result<probing::Report, String>,
        guest: &mut Guest,
    ) -> Result<Findings> {
        let shorten = |text: &str| text.chars().take(1000).collect::<String>();
        let report = report.map_err(|message| anyhow!("failed: {}", shorten(&message)))?;
        ensure!(
            report.installs.len() <= MOST_INSTALLS,
            "passed the output limit of {MOST_INSTALLS} installs"
        );
        let convert = |install: probing::Install| Found {
            path: self.machine.shown(&install.path),
            evidence: if install.evidence.is_empty() {
                "present, release unknown".into()
            } else {
                shorten(&install.evidence)
            },
            // A loose pattern can capture a word, and a word would compare as release 0.
            version: install
                .version
                .as_deref()
                .filter(|release| release.contains(|c: char| c.is_ascii_digit()))
                .map(shorten),
            interfaces: install.interfaces,
            devel: install.devel,
            package: None,
        };
        let notes = report
            .notes
            .iter()
            .take(MOST_NOTES)
            .map(|note| shorten(note))
            .collect();
        let findings = Findings {
            installs: report.installs.into_iter().map(convert).collect(),
            notes,
            failure: guest
                .failure
                .take()
                .or_else(|| self.machine.blind_spot.get().cloned()),
        };
        if let (Some(cache), Some(stamps)) = (&self.cache, guest.look.take_stamps()) {
            cache.save(key, &stamps, &findings);
        }
        Ok(findings)
    }
}

//! All that the host keeps about one call of one plugin.

use super::bindings::{Answer, types::AccessError};
use super::fake_machine::CannedRun;
use crate::machine::{Look, Program};
use crate::model::plugin::{Grants, PluginManifest};
use std::cell::OnceCell;
use std::fmt::Debug;
use std::path::PathBuf;
use std::time::Instant;

pub const MOST_MEMORY: usize = 256 << 20;
const MOST_TRACED_CALLS: usize = 5000;

/// Where `--trace` lines go.
pub type Tracer = fn(&str);

pub struct GrantedCheckout {
    /// The project's folder.
    pub path: PathBuf,
    /// The top of what may be read: the project's folder, or that of its workspace.
    pub folder: cap_std::fs::Dir,
    /// The way from there to the project's folder.
    pub subfolder: PathBuf,
    /// What the project's code must not read, besides home folders.
    pub hidden: Vec<PathBuf>,
}

pub struct Discovery {
    pub file: String,
    pub prefix: Option<String>,
    /// The real paths that it makes readable. Most finds lie in the system's folders, and never need
    /// them.
    pub opened: OnceCell<Vec<String>>,
}

pub struct Guest {
    pub plugin: String,
    pub grants: Grants,
    pub look: Look,
    /// Set for a layer, which reads nothing else.
    pub checkout: Option<GrantedCheckout>,
    /// Set for a source, until it has a prefix to read.
    pub reads_nothing: bool,
    /// The name that a skeleton was asked about.
    pub asked: String,
    /// Whether programs run in the user's current folder, because their answer depends on it.
    pub uses_current_folder: bool,
    /// Exit codes besides 0 that mean a good run.
    pub good_codes: Vec<u8>,
    /// In a test case: what programs answer, in place of being run.
    pub canned: Option<Vec<CannedRun>>,
    /// What became readable because a finder found it.
    pub discoveries: Vec<Discovery>,
    pub library_folders: Vec<String>,
    pub programs: Vec<Program>,
    pub printed_by_shim: String,
    /// Set when a program hung or flooded, so that absence proves nothing.
    pub failure: Option<String>,
    pub last_message: Option<String>,
    /// Set if its last call was denied, which some languages answer with a bare trap.
    pub last_denial: Option<String>,
    pub budget: Budget,
    tracer: Option<Tracer>,
    traced_calls: usize,
    pub start: Instant,
    /// A guest that sleeps runs no code that could be interrupted, so it may not sleep past this.
    /// Each call sets it.
    pub deadline: Instant,
}

impl Guest {
    pub fn new(manifest: &PluginManifest, look: Look, tracer: Option<Tracer>) -> Self {
        let start = Instant::now();
        Self {
            plugin: manifest.name.to_string(),
            grants: manifest.all_grants(),
            deadline: start,
            start,
            look,
            checkout: None,
            reads_nothing: false,
            asked: String::new(),
            uses_current_folder: false,
            good_codes: Vec::new(),
            canned: None,
            discoveries: Vec::new(),
            library_folders: Vec::new(),
            programs: Vec::new(),
            printed_by_shim: String::new(),
            failure: None,
            last_message: None,
            last_denial: None,
            budget: Budget::default(),
            tracer,
            traced_calls: 0,
        }
    }

    pub fn trace(&mut self, line: impl FnOnce() -> String) {
        self.traced_calls += 1;
        if let Some(tracer) = self
            .tracer
            .filter(|_| self.traced_calls <= MOST_TRACED_CALLS)
        {
            let line = line();
            let cut = line.floor_char_boundary(600);
            tracer(&format!(
                "{}: {}{}",
                self.plugin,
                &line[..cut],
                if cut < line.len() { "…" } else { "" }
            ));
        }
    }

    /// As [`Self::answer`], for a call that can be denied.
    pub fn answer_checked<T: Debug>(
        &mut self,
        call: &str,
        arguments: impl Debug,
        work: impl FnOnce(&mut Self) -> Answer<T>,
    ) -> Answer<T> {
        let answer = self.answer(call, &arguments, work);
        self.note_denial(call, arguments, &answer);
        answer
    }

    pub fn note_denial<T>(&mut self, call: &str, arguments: impl Debug, answer: &Answer<T>) {
        self.last_denial = match answer {
            Err(AccessError::Denied(reason)) => {
                Some(format!("{call} {arguments:?}, which was {reason}"))
            }
            _ => None,
        };
    }

    /// Answers a host call, and shows it under `--trace`.
    pub fn answer<T: Debug>(
        &mut self,
        call: &str,
        arguments: impl Debug,
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let answer = work(self);
        self.trace(|| format!("{call} {arguments:?} -> {answer:?}"));
        answer
    }
}

/// One allowance for all of a component's memories and tables together.
#[derive(Default)]
pub struct Budget {
    used: usize,
    pub was_exceeded: bool,
}

impl Budget {
    pub fn is_within(&self, bytes: usize) -> bool {
        self.used <= bytes && !self.was_exceeded
    }

    fn take(&mut self, bytes: usize) -> wasmtime::Result<bool> {
        let total = self.used.saturating_add(bytes);
        self.was_exceeded = total > MOST_MEMORY;
        self.used = if self.was_exceeded { self.used } else { total };
        Ok(!self.was_exceeded)
    }
}

impl wasmtime::ResourceLimiter for Budget {
    fn memory_growing(
        &mut self,
        current: usize,
        desired: usize,
        _: Option<usize>,
    ) -> wasmtime::Result<bool> {
        self.take(desired.saturating_sub(current))
    }

    fn table_growing(
        &mut self,
        current: usize,
        desired: usize,
        _: Option<usize>,
    ) -> wasmtime::Result<bool> {
        self.take(
            desired
                .saturating_sub(current)
                .saturating_mul(size_of::<usize>()),
        )
    }

    fn memories(&self) -> usize {
        16
    }
}

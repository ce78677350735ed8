//! All that the host keeps about one call of one plugin.

use super::fake_machine::CannedRun;
use super::runtime::Tracer;
use crate::machine::{Look, Program};
use crate::model::plugin::{Grants, PluginManifest};
use std::fmt::Debug;
use std::path::PathBuf;
use wasmtime::component::ResourceTable;
use wasmtime_wasi::{WasiCtx, WasiCtxView, WasiView};

pub const MOST_MEMORY: usize = 256 << 20;
const MOST_TRACED_CALLS: usize = 5000;

pub struct Checkout {
    pub path: PathBuf,
    pub folder: cap_std::fs::Dir,
}

pub struct Guest {
    pub plugin: String,
    pub grants: Grants,
    pub look: Look,
    /// Set for a layer, which reads nothing else.
    pub checkout: Option<Checkout>,
    /// The name that a skeleton was asked about.
    pub asked: String,
    /// Whether programs run in the user's current folder, because their answer depends on it.
    pub uses_current_folder: bool,
    /// Exit codes besides 0 that mean a good run.
    pub good_codes: Vec<u8>,
    /// In a test case: what programs answer, in place of being run.
    pub canned: Option<Vec<CannedRun>>,
    /// Real paths that became readable because software was found there.
    pub opened: Vec<String>,
    pub library_folders: Vec<String>,
    pub programs: Vec<Program>,
    pub printed_by_shim: String,
    /// Set when a program hung or flooded, so that absence proves nothing.
    pub failure: Option<String>,
    pub last_message: Option<String>,
    pub budget: Budget,
    tracer: Option<Tracer>,
    traced_calls: usize,
    wasi: Option<(WasiCtx, ResourceTable)>,
}

impl Guest {
    pub fn new(manifest: &PluginManifest, look: Look, tracer: Option<Tracer>) -> Self {
        let (checkout, asked, uses_current_folder, canned, opened, library_folders, programs) = Default::default();
        let (printed_by_shim, failure, last_message, budget, traced_calls, wasi) = Default::default();
        Self {
            plugin: manifest.name.to_string(),
            grants: manifest.all_grants(),
            good_codes: Vec::new(),
            look,
            checkout,
            asked,
            uses_current_folder,
            canned,
            opened,
            library_folders,
            programs,
            printed_by_shim,
            failure,
            last_message,
            budget,
            tracer,
            traced_calls,
            wasi,
        }
    }

    pub fn trace(&mut self, line: impl FnOnce() -> String) {
        self.traced_calls += 1;
        if let Some(tracer) = self.tracer.filter(|_| self.traced_calls <= MOST_TRACED_CALLS) {
            let line = line();
            let cut = line.floor_char_boundary(600);
            tracer(&format!("{}: {}{}", self.plugin, &line[..cut], if cut < line.len() { "…" } else { "" }));
        }
    }

    /// Answers a host call, and shows it under `--trace`.
    pub fn answer<T: Debug>(&mut self, call: &str, arguments: impl Debug, work: impl FnOnce(&mut Self) -> T) -> T {
        let answer = work(self);
        self.trace(|| format!("{call} {arguments:?} -> {answer:?}"));
        answer
    }
}

/// WASI is there so that stock builds load. It has no files, sockets, arguments or environment.
impl WasiView for Guest {
    fn ctx(&mut self) -> WasiCtxView<'_> {
        let (ctx, table) = self.wasi.get_or_insert_with(|| {
            let mut table = ResourceTable::new();
            table.set_max_capacity(4096);
            (WasiCtx::builder().allow_tcp(false).allow_udp(false).allow_ip_name_lookup(false).build(), table)
        });
        WasiCtxView { ctx, table }
    }
}

/// One allowance for all of a component's memories and tables together.
#[derive(Default)]
pub struct Budget {
    used: usize,
    pub was_exceeded: bool,
}

impl Budget {
    fn take(&mut self, bytes: usize) -> wasmtime::Result<bool> {
        let total = self.used.saturating_add(bytes);
        self.was_exceeded = total > MOST_MEMORY;
        self.used = if self.was_exceeded { self.used } else { total };
        Ok(!self.was_exceeded)
    }
}

impl wasmtime::ResourceLimiter for Budget {
    fn memory_growing(&mut self, current: usize, desired: usize, _: Option<usize>) -> wasmtime::Result<bool> {
        self.take(desired.saturating_sub(current))
    }

    fn table_growing(&mut self, current: usize, desired: usize, _: Option<usize>) -> wasmtime::Result<bool> {
        self.take(desired.saturating_sub(current).saturating_mul(size_of::<usize>()))
    }

    fn memories(&self) -> usize {
        16
    }
}

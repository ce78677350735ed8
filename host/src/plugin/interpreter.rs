//! Running TOML skeletons. Their interpreter is sinew's own and keeps nothing between calls, so one
//! instance serves many of them. Each call still has only its own skeleton's grants.

use super::bindings::probing::{Query, Report};
use super::bindings::skeleton::{Skeleton, SkeletonPre};
use super::guest::Guest;
use super::limits::within_limits;
use super::runtime::Runtime;
use super::{PluginKind, registry};
use crate::machine::locked;
use anyhow::Result;
use std::sync::Mutex;
use wasmtime::Store;

/// An instance that has grown past this is dropped, since its memory counts against the next call.
const MOST_KEPT_MEMORY: usize = 8 << 20;

struct Instance {
    store: Store<Guest>,
    exports: Skeleton,
}

#[derive(Default)]
pub struct Interpreter {
    idle: Mutex<Vec<Instance>>,
}

impl Interpreter {
    fn instance_for(&self, runtime: &Runtime, mut guest: Guest) -> Result<Instance> {
        let idle = locked(&self.idle).pop();
        if let Some(mut instance) = idle {
            guest.budget = std::mem::take(&mut instance.store.data_mut().budget);
            *instance.store.data_mut() = guest;
            return Ok(instance);
        }
        let code = registry::interpreter()?;
        let linked = SkeletonPre::new(runtime.linked(&code)?)?;
        let mut store = Store::new(runtime.engine()?, guest);
        let exports = within_limits(&mut store, PluginKind::Skeleton, |store| {
            linked.instantiate(store)
        })?;
        Ok(Instance { store, exports })
    }

    /// Each instance holds address space, which `ulimit -v` counts.
    pub fn keep_one_instance(&self) {
        locked(&self.idle).truncate(1);
    }

    /// `conclude` gets the answer, and what the host noted on the way to it. An instance that
    /// traps is never used again.
    pub fn probe<T>(
        &self,
        runtime: &Runtime,
        guest: Guest,
        query: &Query,
        conclude: impl FnOnce(Result<Report, String>, &mut Guest) -> Result<T>,
    ) -> Result<T> {
        let mut instance = self.instance_for(runtime, guest)?;
        let Instance { store, exports } = &mut instance;
        let report = within_limits(store, PluginKind::Skeleton, |store| {
            exports.call_probe(store, query)
        })?;
        let conclusion = conclude(report, store.data_mut());
        if store.data().budget.is_within(MOST_KEPT_MEMORY) {
            locked(&self.idle).push(instance);
        }
        conclusion
    }
}

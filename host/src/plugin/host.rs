//! The plugins in effect, and the means to run them.

use super::prober::Prober;
use super::registry::Registry;
use super::runtime::Runtime;
use crate::machine::Machine;
use std::path::PathBuf;
use std::sync::Arc;

pub struct PluginHost {
    pub registry: Registry,
    pub runtime: Arc<Runtime>,
    /// Where skeletons' answers are kept, unless every probe is to run afresh.
    pub probe_cache: Option<PathBuf>,
}

impl PluginHost {
    pub fn prober(&self, machine: Arc<Machine>) -> Prober {
        Prober::new(self.runtime.clone(), machine, self.probe_cache.clone())
    }
}

//! What a build is told.

use crate::disk::places::Places;
use crate::machine::Machine;
use crate::model::console::Reporter;
use crate::sandbox::run::Interruption;
use crate::source::Checkout;
use std::path::{Path, PathBuf};
use std::sync::Arc;

#[derive(Clone, Default)]
pub struct BuildOptions {
    pub jobs: Option<u32>,
    pub allowed: super::Allowances,
    pub no_confine: bool,
    /// Whether even the steps that ask for the network go without.
    pub is_offline: bool,
    pub system_root: Option<PathBuf>,
    /// Whether the result is to be the same each time, for a package file.
    pub is_reproducible: bool,
    /// Files that no build may read, such as the key that the result will be signed with.
    pub secrets: Vec<PathBuf>,
    pub interruption: Interruption,
}

pub struct Job<'a> {
    pub checkout: &'a Checkout,
    pub options: BuildOptions,
    /// Where the package will live.
    pub prefix: &'a Path,
    /// An empty folder on the same file system.
    pub work: &'a Path,
    pub places: Places,
    /// The machine without sinew's view.
    pub bare_machine: Arc<Machine>,
    pub reporter: &'a dyn Reporter,
}

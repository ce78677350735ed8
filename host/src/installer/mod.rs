//! The one loop that changes the store: plan, fetch, build, plan again, commit. `run.rs` has it.

mod build;
mod diagnose;
mod fetch;
mod finder;
mod goal;
mod indexes;
mod learn;
mod needs;
mod run;
mod sources;
mod start;
mod state;
mod supplies;
mod system;

pub use finder::Finder;
pub use goal::{Goal, Situation, Wanted};
pub use state::{InstallOptions, Installer, SourceGroup, Succession};

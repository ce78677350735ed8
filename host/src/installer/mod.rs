//! The one loop that changes the store: plan, fetch, build, plan again, commit. `run.rs` has it.

mod build;
mod delivery;
mod diagnose;
mod fetch;
mod finder;
mod goal;
mod indexes;
mod lacking;
mod learn;
mod look_up;
mod names;
mod needs;
mod offers;
mod run;
mod sources;
mod start;
mod state;
mod supplies;
mod system;
mod tools;

pub use finder::Finder;
pub use goal::{Goal, Situation, Wanted};
pub use state::{InstallOptions, Installer, SourceGroup, Succession};

//! Verdicts on requirements and programs, each with its fix. Nothing here installs anything.

mod answers;
pub mod fix;
pub mod judge;
pub mod prefix;
pub mod program;
pub mod rootless;
pub mod start;
pub mod store;

pub use answers::{Answers, machine_at};

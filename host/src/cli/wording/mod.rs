//! The words for changes, notices, questions and failures.

mod changes;
mod failures;
pub mod lacks;
mod notices;
pub mod outdated;
mod questions;

pub use changes::change;
pub use failures::error;
pub use notices::{notice, task};
pub use questions::{request, terms};

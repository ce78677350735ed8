//! From a problem and a snapshot to a solution, and from that to a checked plan.
//!
//! Nothing here locks, writes, downloads or asks. What the snapshot lacks comes back as queries for
//! the caller to answer.

mod catalogue;
mod checks;
mod facts;
mod plan;
mod preview;
mod problem;
mod provider;
mod solution;
mod solve;

pub use catalogue::Suggestion;
pub use facts::{Facts, Fetched, Given, Query, SkeletonQuery, Snapshot, VerdictQuery};
pub use plan::{Plan, Target, plan};
pub use preview::preview;
pub use problem::{Preferences, Problem, Reach, Root, incumbents};
pub use solution::{Download, Solution};
pub use solve::{DeadEnd, Resolved, SolveStep, solve};

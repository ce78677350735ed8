//! From a checkout and its dependencies to checked files, or to a failure that names the layer, the
//! step and the log. Nothing here resolves: the caller meets the needs that a layer's plan states.

mod allowances;
mod answers;
pub mod cache;
mod dirs;
mod environment;
mod exposure;
mod hard_coded;
mod job;
mod layer_build;
mod linking;
mod log;
pub mod needs;
mod outputs;
mod product;
mod search;
mod steps;
mod survey;
pub mod system;
mod taking;
mod unbuilt;

pub use environment::Facade;
pub use job::{BuildOptions, Job};
pub use layer_build::{LayerBuild, Ran};
pub use product::{Product, combine};
pub use survey::Survey;

pub use allowances::Allowances;

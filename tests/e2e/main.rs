//! End-to-end tests of the real binary. Those that need more than Rust, cc, make and python3 are
//! ignored by a plain `cargo test`, and `tests/run` runs them.
#![allow(clippy::unwrap_used, reason = "a test fails by panicking")]
#![allow(
    clippy::disallowed_methods,
    reason = "the tests have an environment of their own"
)]

mod advice;
mod archives;
mod build_cost;
mod builtin;
mod check;
mod confinement;
mod crashes;
mod damage;
mod facets;
mod fixes;
mod forges;
mod formats;
mod guards;
mod guidance;
mod habits;
mod history;
mod indexes;
mod input;
mod installing;
mod kernels;
mod languages;
mod layers;
mod loaders;
mod makefiles;
mod mediation;
mod messages;
mod mishaps;
mod modules;
mod needs;
mod one_machine;
mod ownership;
mod p5m;
mod packages;
mod plugin_kit;
mod probing;
mod processes;
mod public;
mod ready_made;
mod real_tools;
mod registries;
#[cfg(target_arch = "x86_64")]
mod release;
mod repositories;
mod resolution;
mod rootless;
mod sandbox;
mod scenarios;
mod secrets;
mod sources;
mod starting;
mod succession;
mod support;
mod upkeep;
mod vendors;

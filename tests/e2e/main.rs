//! End-to-end tests of the real binary. Those that need more than Rust, cc, make and python3 are ignored by a plain
//! `cargo test`, and `tests/run` runs them.
#![allow(clippy::unwrap_used, reason = "a test fails by panicking")]

mod builtin;
mod check;
mod confinement;
mod crashes;
mod facets;
mod formats;
mod guidance;
mod history;
mod input;
mod installing;
mod layers;
mod makefiles;
mod mediation;
mod mishaps;
mod modules;
mod p5m;
mod packages;
mod plugin_kit;
mod probing;
mod repositories;
mod resolution;
mod sandbox;
mod scenarios;
mod sources;
mod support;
mod upkeep;

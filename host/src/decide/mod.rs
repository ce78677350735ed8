//! Every decision, as pure functions: no disk, process, network or wasmtime.

pub mod bindings;
pub mod explain;
pub mod judge;
pub mod mediate;
pub mod providers;
pub mod resolve;
pub mod select;
pub mod shadow;
pub mod tagging;
pub mod view;

//! The code generated from the WIT package.
#![allow(clippy::undocumented_unsafe_blocks, clippy::unwrap_used)]

pub mod skeleton {
    wasmtime::component::bindgen!({ path: "assets/wit", world: "skeleton" });
}

pub mod layer {
    wasmtime::component::bindgen!({
        path: "assets/wit",
        world: "layer",
        with: {
            "sinew:plugin/types": super::skeleton::sinew::plugin::types,
            "sinew:plugin/diagnostics": super::skeleton::sinew::plugin::diagnostics,
            "sinew:plugin/files": super::skeleton::sinew::plugin::files,
            "sinew:plugin/process": super::skeleton::sinew::plugin::process,
        },
    });
}

pub mod diagnoser {
    wasmtime::component::bindgen!({
        path: "assets/wit",
        world: "diagnoser",
        with: {
            "sinew:plugin/types": super::skeleton::sinew::plugin::types,
            "sinew:plugin/diagnostics": super::skeleton::sinew::plugin::diagnostics,
            "sinew:plugin/files": super::skeleton::sinew::plugin::files,
        },
    });
}

pub mod source {
    wasmtime::component::bindgen!({
        path: "assets/wit",
        world: "source",
        with: {
            "sinew:plugin/types": super::skeleton::sinew::plugin::types,
            "sinew:plugin/diagnostics": super::skeleton::sinew::plugin::diagnostics,
            "sinew:plugin/files": super::skeleton::sinew::plugin::files,
            "sinew:plugin/planning": crate::plugin::bindings::layer::sinew::plugin::planning,
        },
    });
}

pub use layer::sinew::plugin::planning;
pub use skeleton::sinew::plugin::{diagnostics, files, machine, probing, process, types};

/// What the host gives for a plugin's call.
pub type Answer<T> = Result<T, types::AccessError>;

//! Write plugins for sinew: [`skeleton`]s, which recognise software, [`layer`]s, which install it,
//! and [`source`]s, which know where to get it.
//!
//! A plugin is a `cdylib` that `sinew plugin build` turns into a WebAssembly component. It sees the
//! world only through [`files`], [`process`] and [`skeleton`]'s finders, each of which the host
//! checks against the grants in the plugin's `plugin.toml`. Host errors convert with `?`, and
//! [`Optional::optional`] turns "not found" alone into `None`.

mod bindings;
pub mod diagnosis;
mod error;
pub mod files;
pub mod layer;
pub mod process;
pub mod skeleton;
pub mod source;

pub use bindings::skeleton::sinew::plugin::types::AccessError;
pub use error::{Error, Optional, Result};

/// Sends a message to `sinew --trace`.
pub fn log(message: &str) {
    bindings::skeleton::sinew::plugin::diagnostics::log(message);
}

/// Support for the export macros.
#[doc(hidden)]
pub mod glue {
    pub use crate::bindings::{diagnoser, layer, skeleton, source};

    /// Runs one export, so that a panic's message reaches the host before the trap does.
    pub fn enter<T>(export: impl FnOnce() -> crate::Result<T>) -> Result<T, String> {
        std::panic::set_hook(Box::new(|panic| crate::log(&panic.to_string())));
        export().map_err(|error| error.to_string())
    }
}

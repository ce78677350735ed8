//! The plugin host: loading components, checking what they ask against their grants, and caching
//! what they answer.

mod bindings;
pub mod component;
mod definition;
pub mod embedded;
pub mod fake_machine;
mod guest;
mod host;
mod imports;
mod interpreter;
pub mod layer;
mod limits;
pub mod probe_cache;
pub mod prober;
pub mod registry;
pub mod runtime;
pub mod source;
mod toml_layer;
mod wasi;

pub use crate::model::plugin::PluginKind;
pub use definition::Plugin;

pub use host::PluginHost;

//! The host's side of the WIT interfaces. Every call is checked here against the plugin's grants.

mod diagnostics;
mod files;
mod machine;
mod process;

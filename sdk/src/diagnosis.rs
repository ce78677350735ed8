//! What a layer can make of the log of one of its steps that failed. sinew knows the usual
//! compilers and build systems already, so this is for a tool's own messages.
//!
//! ```no_run
//! use sinew_sdk::diagnosis::{Clue, Diagnoser};
//!
//! pub struct Forge;
//!
//! impl Diagnoser for Forge {
//!     fn diagnose(log: &str) -> Vec<Clue> {
//!         let clue = |line: &str| Some(Clue::new([format!("cmd:{}", line.strip_prefix("forge: no tool ")?)], line));
//!         log.lines().filter_map(clue).collect()
//!     }
//! }
//!
//! sinew_sdk::export_diagnoser!(Forge);
//! ```

pub use crate::bindings::diagnoser::exports::sinew::plugin::diagnosis::Clue;

/// A reader of logs.
pub trait Diagnoser {
    /// What may be missing. The host probes each, so a wrong guess does no harm.
    fn diagnose(log: &str) -> Vec<Clue>;
}

impl Clue {
    /// Any one of the requirements would do. `line` is the line of the log that shows it.
    pub fn new(any_of: impl IntoIterator<Item = impl Into<String>>, line: &str) -> Self {
        Self {
            any_of: any_of.into_iter().map(Into::into).collect(),
            line: line.into(),
            is_sure: true,
            remedy: None,
        }
    }

    /// For a name that may be no part of any software, and counts only if a package has it.
    pub fn unsure(self) -> Self {
        Self {
            is_sure: false,
            ..self
        }
    }
}

/// Adds a type that implements [`Diagnoser`](crate::diagnosis::Diagnoser) to a layer's component.
#[macro_export]
macro_rules! export_diagnoser {
    ($diagnoser:ty) => {
        #[cfg(target_family = "wasm")]
        const _: () = {
            use $crate::glue::diagnoser as world;

            struct Exports;

            impl world::exports::sinew::plugin::diagnosis::Guest for Exports {
                fn diagnose(log: String) -> Vec<$crate::diagnosis::Clue> {
                    let diagnose =
                        || Ok(<$diagnoser as $crate::diagnosis::Diagnoser>::diagnose(&log));
                    $crate::glue::enter(diagnose).unwrap_or_default()
                }
            }

    world::export_diagnoser_world!(Exports with_types_in world);
        };
    };
}

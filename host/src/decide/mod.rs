//! Every decision, as pure functions: no disk, process, network or plugin.

pub mod adoption;
pub mod bindings;
pub mod catalogue;
pub mod changes;
pub mod claims;
pub mod coherence;
pub mod drafting;
pub mod explain;
pub mod implied;
pub mod judge;
pub mod layout;
pub mod mediate;
pub mod providers;
pub mod remedy;
pub mod resolve;
pub mod select;
pub mod shadow;
pub mod soundness;
pub mod spelling;
pub mod staging;
pub mod tagging;
pub mod view;

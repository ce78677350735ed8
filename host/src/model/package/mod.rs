//! Packages: who they are, what they deliver, and what the store records of them.

mod entry;
mod identity;
mod manifest;

pub use entry::{
    Entry, Launch, Origin, OriginKind, PickedCommand, Recipe, SystemInstall, launcher_path,
};
pub use identity::{ANY_ARCH, Feature, Identity, LOCAL, is_minor_part, lookup_key};
pub use manifest::{Linking, Manifest};

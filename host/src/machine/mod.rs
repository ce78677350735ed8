//! The machine itself, or another tree: its loader, programs, pkg-config files and distro.

pub mod absence;
mod build_files;
pub mod distro;
pub mod elf;
mod lasting;
mod ld_cache;
mod libraries;
pub mod linkage;
mod loader;
mod look;
mod memory;
mod owner;
pub mod parts;
mod pkg_config;
mod programs;
pub mod sight;
mod tree;

pub use libraries::Library;
pub use look::{Look, stamp_of};
pub use pkg_config::PkgConfig;
pub use programs::Program;
pub use tree::{ARCH, Machine, SEARCH_PATHS, Stamped, Stamps, locked, selector};

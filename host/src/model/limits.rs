//! The stated limits on input. docs/contributing/store.md lists them.

pub const MIB: u64 = 1 << 20;
/// sinew.toml, skeletons, plugin manifests and other files that people write.
pub const WRITTEN_FILE_BYTES: u64 = 16 * MIB;
/// A package's list of actions, or a `.p5m`.
pub const MANIFEST_BYTES: u64 = 256 * MIB;
pub const INDEX_BYTES: u64 = 512 * MIB;
pub const COMPONENT_BYTES: u64 = 128 * MIB;
pub const FILE_COUNT: usize = 1_000_000;
pub const UNPACKED_BYTES: u64 = 64 * 1024 * MIB;
pub const PATH_DEPTH: usize = 128;
pub const PATH_BYTES: usize = 3072;

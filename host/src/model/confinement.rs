//! How far builds are confined on one machine.

use serde::Serialize;

/// Something that a build can do here, and could not on another kernel.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Gap {
    Metadata,
    SharedMemory,
    Truncation,
    NamedPipes,
    Signals,
}

//! How far builds are confined on one machine.

/// Something that a build can do here, and could not on another kernel.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Gap {
    Metadata,
    SharedMemory,
    Truncation,
    NamedPipes,
    Signals,
}

//! Running programs confined and under supervision.

mod confine;
mod gate;
mod keeper;
pub mod kernel;
mod mounts;
mod namespace;
mod own_root;
pub mod policy;
pub mod run;
mod seccomp;
mod sockets;
mod syscall;

pub use confine::Confinement;

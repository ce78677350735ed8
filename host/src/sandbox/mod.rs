//! Running programs confined and under supervision.

pub mod confine;
mod keeper;
mod namespace;
pub mod policy;
pub mod run;
mod seccomp;
mod sockets;
mod syscall;

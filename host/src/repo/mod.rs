//! Package files, signatures and repositories.

pub mod chain;
pub mod key;
pub mod package_file;
pub mod publish;
pub mod repository;
mod set;
pub mod standalone;
mod table;
mod transfer;

pub use set::Repositories;

//! Package files, signatures, repositories and downloads.

pub mod archive;
pub mod fetch;
pub mod key;
pub mod package_file;
pub mod publish;
pub mod relocate;
pub mod repository;
pub mod standalone;
mod table;
mod transfer;

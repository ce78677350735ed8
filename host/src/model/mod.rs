//! Names, versions, requirements, manifests and actions. Nothing here touches the disk.

pub mod action;
pub mod dependency;
pub mod error;
pub mod finding;
pub mod generation;
pub mod index;
pub mod input;
pub mod layer;
pub mod layout;
pub mod limits;
pub mod mediation;
pub mod name;
pub mod p5m;
pub mod p5m_package;
pub mod package;
pub mod plugin;
pub mod project;
pub mod requirement;
pub mod settings;
pub mod skeleton;
pub mod text;
pub mod version;

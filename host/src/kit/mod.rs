//! Writing, building, testing and adding plugins.

mod addition;
mod cases;
pub mod make;
pub mod new;
mod source_case;
pub mod test;
mod toolchain;

pub use addition::{Addition, Placement, point_out_unknown_distros, remove, source_of, terms_of};

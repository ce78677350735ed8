//! `sinew pack`.

mod dir;
mod packing;
mod portable;

pub use packing::{PackRequest, Packed, preview, write};

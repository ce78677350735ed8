//! Atomic writes, trees and archives. Errors name their file, through `fs_err`.

pub mod archive;
pub mod blobs;
mod compression;
pub mod fail_point;
mod paths;
pub mod places;
mod read;
pub mod relocate;
mod sparse;
pub mod sync;
pub mod trust;
pub mod walk;
mod write;

pub use paths::{
    blocker_of, fill_randomly, free_name, if_present, is_taken, join, now, place_within, random_hex,
};
pub use read::{
    Digested, copy_hashing, hash_file, map, map_file, map_unless_bulky, names_in, open_quietly,
    open_regular, read_input, scan, start_of,
};
pub use write::{
    TEMPORARY, create_file, link, make_folder, make_folders_writable, remove_empty_parents,
    remove_file, remove_tree, rename, rename_aside, replace_link, replace_with, set_mode, set_time,
    with_parents, write_durably, write_durably_as, write_whole,
};

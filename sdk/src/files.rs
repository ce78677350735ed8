//! Reading files: absolute paths for a skeleton, paths relative to the checkout for a layer.

pub use crate::bindings::skeleton::sinew::plugin::files::{
    kind_of, list_folder, read_bytes, read_text, FileKind,
};

/// Whether a regular file can be read at `path`.
pub fn is_file(path: &str) -> bool {
    matches!(kind_of(path), Ok(FileKind::File | FileKind::Executable))
}

/// Whether a folder can be read at `path`.
pub fn is_folder(path: &str) -> bool {
    matches!(kind_of(path), Ok(FileKind::Folder))
}

/// The last part of a path.
///
/// ```
/// assert_eq!(sinew_sdk::files::name_of("/usr/include/zlib.h"), "zlib.h");
/// ```
pub fn name_of(path: &str) -> &str {
    path.rsplit_once('/').map_or(path, |(_, name)| name)
}

/// All but the last part of a path, or `.` if there is only one.
///
/// ```
/// assert_eq!(sinew_sdk::files::folder_of("/usr/include/zlib.h"), "/usr/include");
/// ```
pub fn folder_of(path: &str) -> &str {
    path.rsplit_once('/').map_or(".", |(folder, _)| folder)
}

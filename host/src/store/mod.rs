//! The store: prefixes and their records, generations, the view, and the transactions that change
//! them. docs/contributing/store.md has its layout.

mod carry;
pub mod claims;
mod claims_file;
mod commit;
pub mod difference;
mod files;
mod gc;
mod generations;
mod home;
mod launcher;
mod lease;
mod lock;
mod package_list;
mod prefix;
mod records;
mod recovery;
pub mod references;
mod restore;
mod stand_in;
mod survey;
pub mod tools;
mod transaction;
mod tree;

pub use difference::{Loaded, Records};
pub use files::Sources;
pub use gc::Garbage;
pub use generations::State;
pub use home::{Store, dependencies_folder};
pub use lease::{WorkDir, labelled_id, new_id};
pub use package_list::{PackageList, id_key};
pub use prefix::{Fault, Prefix};
pub use transaction::{Applied, Transition};

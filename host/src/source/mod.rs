//! From what the user named to a checkout or a package.

mod argument;
mod checkout;
mod draft;
mod entry;
mod git;
mod history;
mod open;
mod p5m;
mod remote;
mod secrets;
mod workspace;

pub use argument::{Argument, classify};
pub use checkout::Checkout;
pub use draft::{Draft, SolvedFolder};
pub use git::is_repository;
pub use open::{Located, Opened, Opener, SourceOrder};
pub use remote::Remote;

//! HTTP as curl does it: proxies, logins, redirects, retries and resuming.

mod client;
mod error;
mod exchange;
mod netrc;
mod proxy;

pub use client::{Client, Expected, Progress};
pub use error::Refusal;

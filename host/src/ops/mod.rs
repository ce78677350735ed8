//! Each command's work: a goal for `installer`, or a query that returns data.

pub mod adopt;
pub mod check;
pub mod environment;
pub mod facets;
pub mod history;
pub mod install;
pub mod keys;
pub mod list;
pub mod markers;
pub mod mediator;
pub mod outdated;
pub mod pack;
pub mod plugins;
pub mod remove;
pub mod repair;
pub mod repo_index;
pub mod repos;
pub mod require;
pub mod run;
pub mod search;
pub mod show;
pub mod update;
pub mod verify;
pub mod why;

//! A file for each command: its arguments, its call, and how its result reads. The comments on
//! arguments are help text.

pub mod adopt;
pub mod check;
pub mod choose;
pub mod completions;
pub mod doctor;
pub mod env;
pub mod facet;
pub mod gc;
pub mod history;
pub mod install;
pub mod key;
pub mod list;
pub mod markers;
pub mod mediator;
pub mod pack;
pub mod plugin;
pub mod probe;
pub mod remove;
pub mod repair;
pub mod repo;
pub mod require;
pub mod rollback;
pub mod run;
pub mod search;
pub mod show;
pub mod update;
pub mod verify;
pub mod why;

//! The command line: arguments and the environment in; tables, JSON, questions and progress out.

#[cfg(any(test, target_env = "musl"))]
mod allocator;
mod arguments;
mod commands;
mod console;
mod failure;
mod help;
mod options;
mod process;
mod report;
mod setup;
mod start;
mod table;
mod terminal;
mod wording;

pub use start::main;

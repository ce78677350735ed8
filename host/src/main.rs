//! sinew finds, installs and switches software on any Linux machine, without root.
//! docs/contributing/architecture.md says how the modules fit together.

mod builder;
mod cli;
mod decide;
mod disk;
#[cfg(test)]
mod fuzz;
mod installer;
mod kit;
mod machine;
mod model;
mod net;
mod ops;
mod parallel;
mod planner;
mod plugin;
mod probe;
mod repo;
mod sandbox;
mod source;
mod store;

fn main() -> std::process::ExitCode {
    cli::main()
}

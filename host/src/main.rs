//! sinew finds, installs and switches software on any Linux machine, without root.
//! docs/architecture.md says how the modules fit together.

mod cli;
mod decide;
mod disk;
#[cfg(test)]
mod fuzz;
mod machine;
mod model;
mod ops;
mod parallel;
mod plugin;
mod repo;
mod store;

fn main() -> std::process::ExitCode {
    cli::main()
}

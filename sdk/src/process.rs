//! Running the programs that the manifest lists.

use crate::bindings::skeleton::sinew::plugin::process;
use crate::AccessError;

pub use process::{can_run, Output};

/// Runs `program` with exactly the arguments that a grant lists.
///
/// ```no_run
/// let banner = sinew_sdk::process::run("frob", &["--version"])?.stdout;
/// # Ok::<(), sinew_sdk::Error>(())
/// ```
pub fn run(program: &str, args: &[impl AsRef<str>]) -> Result<Output, AccessError> {
    process::run(
        program,
        &args
            .iter()
            .map(|arg| arg.as_ref().to_owned())
            .collect::<Vec<_>>(),
    )
}

impl Output {
    /// Whether the program exited with 0.
    pub fn succeeded(&self) -> bool {
        self.exit_code == 0
    }
}

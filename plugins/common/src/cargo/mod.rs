//! Running cargo.

use sinew_sdk::layer::Command;

/// A script that may call `use_own_home`, in the folder of a manifest.
pub fn command(title: &str, script: &str) -> Command {
    Command::shell(title, &[include_str!("home.sh"), script].concat())
}

//! The host's side of the WIT interfaces. Every call is checked here against the plugin's grants.

mod files;
mod machine;
mod process;

use super::bindings::{diagnostics, planning, probing, types};
use super::guest::Guest;

type Answer<T> = Result<T, types::AccessError>;

impl types::Host for Guest {}
impl probing::Host for Guest {}
impl planning::Host for Guest {}

impl diagnostics::Host for Guest {
    fn log(&mut self, mut message: String) {
        message.truncate(message.floor_char_boundary(2000));
        self.trace(|| format!("log: {message}"));
        self.last_message = Some(message);
    }
}

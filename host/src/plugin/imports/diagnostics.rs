//! A plugin's own messages, and the interfaces that hold only types.

use crate::plugin::bindings::{diagnostics, planning, probing, types};
use crate::plugin::guest::Guest;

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

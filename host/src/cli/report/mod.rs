//! How each result reads at a terminal. With `--json` it is serialised as it is.

mod changes;
mod machine;
mod packages;
mod shipping;

pub use changes::Changes;
pub use machine::Survey;
pub use packages::{Mediators, Tags};

use serde::Serialize;

pub trait Report: Serialize {
    fn text(&self) -> String;

    /// False makes the exit code 1.
    fn is_ok(&self) -> bool {
        true
    }
}

#[derive(Serialize)]
pub struct Lines(pub Vec<String>);

impl Report for Lines {
    fn text(&self) -> String {
        super::table::lines(&self.0)
    }
}

fn or_dash(value: &Option<String>) -> String {
    value.clone().unwrap_or_else(|| "-".into())
}

/// A table, or on a terminal a hint in place of an empty one.
fn or_hint(table: String, hint: &str) -> String {
    if table.is_empty() && super::terminal::width().is_some() { format!("{hint}\n") } else { table }
}

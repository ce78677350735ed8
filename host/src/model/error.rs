//! The one distinction among errors that the exit code depends on.

/// Bad usage or unreadable input, as opposed to something refused or failed.
#[derive(Debug)]
pub struct BadInput(pub String);

impl std::fmt::Display for BadInput {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl std::error::Error for BadInput {}

/// An [`anyhow::Error`] that holds a [`BadInput`].
macro_rules! bad_input {
    ($($format:tt)*) => { anyhow::Error::new($crate::model::error::BadInput(format!($($format)*))) };
}

/// Returns a [`BadInput`] unless the condition holds.
macro_rules! ensure_input {
    ($condition:expr, $($format:tt)*) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::model::error::bad_input!($($format)*));
        }
    };
}

pub(crate) use {bad_input, ensure_input};

//! The errors of input and of stored records, which say where the mistake is.

/// Bad usage or unreadable input, as opposed to something refused or failed.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct BadInput(pub String);

/// A stored record that cannot be read, although no later sinew wrote it.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Damaged(pub String);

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

//! Errors that are told apart by type, and the one among them that the exit code depends on.

/// Declares an error that is only a message, and that callers tell by its type.
macro_rules! message_error {
    ($(#[$doc:meta])* $visibility:vis $name:ident) => {
        $(#[$doc])*
        #[derive(Debug)]
        $visibility struct $name(pub String);

        impl std::fmt::Display for $name {
            fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                formatter.write_str(&self.0)
            }
        }

        impl std::error::Error for $name {}
    };
}

message_error!(
    /// Bad usage or unreadable input, as opposed to something refused or failed.
    pub BadInput
);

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

pub(crate) use {bad_input, ensure_input, message_error};

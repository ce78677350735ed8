use crate::AccessError;
use std::any::Any;
use std::fmt;

/// The result of a plugin's own functions.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A message for the user. Any standard error converts into it with `?`.
#[derive(Debug)]
pub struct Error(String);

impl Error {
    /// An error that says `message`.
    ///
    /// ```
    /// let error = sinew_sdk::Error::new("recipe: line 3 has no `=`");
    /// assert_eq!(error.to_string(), "recipe: line 3 has no `=`");
    /// ```
    pub fn new(message: impl fmt::Display) -> Self {
        Self(message.to_string())
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl<E: std::error::Error + 'static> From<E> for Error {
    fn from(error: E) -> Self {
        // The generated `Display` of an access error is its debug form.
        match (&error as &dyn Any).downcast_ref() {
            Some(
                AccessError::NotFound(text) | AccessError::Denied(text) | AccessError::Failed(text),
            ) => Self::new(text),
            None => Self::new(error),
        }
    }
}

/// Tells absence from refusal.
pub trait Optional<T> {
    /// `None` if the thing is not there. A denial or failure stays an error, since it says nothing
    /// of presence.
    ///
    /// ```
    /// use sinew_sdk::{AccessError, Optional};
    /// assert_eq!(Err::<(), _>(AccessError::NotFound("x".into())).optional(), Ok(None));
    /// assert!(Err::<(), _>(AccessError::Denied("x".into())).optional().is_err());
    /// ```
    fn optional(self) -> Result<Option<T>, AccessError>;
}

impl<T> Optional<T> for Result<T, AccessError> {
    fn optional(self) -> Result<Option<T>, AccessError> {
        match self {
            Ok(value) => Ok(Some(value)),
            Err(AccessError::NotFound(_)) => Ok(None),
            Err(error) => Err(error),
        }
    }
}

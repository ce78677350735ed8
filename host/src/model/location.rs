//! Where something comes from.

use super::secret;
use serde::{Deserialize, Serialize, Serializer};
use std::fmt;

/// A URL, a path or a repository's name. However it is shown or serialised, its credentials are
/// left out; only [`Location::with_credentials`] gives them.
#[derive(Clone, Default, Deserialize)]
#[serde(transparent)]
pub struct Location(String);

/// The name and password in a URL.
pub struct Login {
    pub user: String,
    pub password: String,
}

impl Location {
    pub fn new(text: impl Into<String>) -> Self {
        Self(text.into())
    }

    /// For the request itself, and for files that only the user can read.
    pub fn with_credentials(&self) -> &str {
        &self.0
    }

    pub fn has_credentials(&self) -> bool {
        secret::hide(&self.0) != self.0
    }

    pub fn is_http(&self) -> bool {
        self.0.starts_with("http://") || self.0.starts_with("https://")
    }

    /// The file or folder that it names, if it is not a URL of another machine.
    pub fn path(&self) -> std::path::PathBuf {
        super::text::to_os(self.0.strip_prefix("file://").unwrap_or(&self.0)).into()
    }

    pub fn join(&self, path: &str) -> Self {
        Self(format!("{}/{path}", self.0.trim_end_matches('/')))
    }

    /// The scheme and the authority of a URL.
    pub fn server(&self) -> Self {
        Self(self.0.splitn(4, '/').take(3).collect::<Vec<_>>().join("/"))
    }

    pub fn login(&self) -> Option<Login> {
        let (_, address) = self.0.split_once("://").filter(|_| self.is_http())?;
        let user_info = secret::user_info(address)?;
        let (user, password) = user_info.split_once(':').unwrap_or((user_info, ""));
        let decode = |text| {
            percent_encoding::percent_decode_str(text)
                .decode_utf8_lossy()
                .into_owned()
        };
        Some(Login {
            user: decode(user),
            password: decode(password),
        })
    }
}

/// A new token does not make it another place.
impl PartialEq for Location {
    fn eq(&self, other: &Self) -> bool {
        secret::hide(&self.0) == secret::hide(&other.0)
    }
}

impl fmt::Display for Location {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&secret::hide(&self.0))
    }
}

impl fmt::Debug for Location {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        secret::hide(&self.0).fmt(formatter)
    }
}

impl Serialize for Location {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

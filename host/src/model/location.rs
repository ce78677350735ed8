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
#[derive(Default)]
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

    pub fn is_https(&self) -> bool {
        self.0.starts_with("https://")
    }

    /// Without its login, and with what a request line cannot hold escaped.
    pub fn for_request(&self) -> String {
        const UNSAFE: &percent_encoding::AsciiSet = &percent_encoding::CONTROLS
            .add(b' ')
            .add(b'"')
            .add(b'<')
            .add(b'>')
            .add(b'`');
        let (scheme, address) = self.0.split_once("://").unwrap_or(("", &self.0));
        let start = secret::user_info(address).map_or(0, |login| login.len() + 1);
        let address = address[start..].split('#').next().unwrap_or_default();
        format!(
            "{scheme}://{}",
            percent_encoding::utf8_percent_encode(address, UNSAFE)
        )
    }

    /// The host and any port, in lower case.
    pub fn authority(&self) -> String {
        let url = self.for_request();
        let address = url.split_once("://").map_or("", |(_, address)| address);
        let authority = address.split(['/', '?']).next().unwrap_or_default();
        let usual_port = if self.is_https() { ":443" } else { ":80" };
        authority
            .strip_suffix(usual_port)
            .unwrap_or(authority)
            .to_ascii_lowercase()
    }

    pub fn host(&self) -> String {
        let authority = self.authority();
        match authority.rsplit_once(':') {
            Some((host, port)) if !port.contains(']') => host.into(),
            _ => authority,
        }
    }

    /// Whether what is meant for this server may go to that one: it is the same, or the same over
    /// HTTPS.
    pub fn is_on_same_server(&self, other: &Self) -> bool {
        self.authority() == other.authority() && (other.is_https() || !self.is_https())
    }

    /// Where a link or a redirect on this page leads.
    pub fn resolve(&self, link: &str) -> Self {
        let scheme = self.0.split(':').next().unwrap_or_default();
        let page = self.0.split(['?', '#']).next().unwrap_or_default();
        let has_scheme = link
            .split_once("://")
            .is_some_and(|(scheme, _)| scheme.bytes().all(|byte| byte.is_ascii_alphabetic()));
        if has_scheme {
            return Self::new(link);
        }
        if link.starts_with("//") {
            return Self(format!("{scheme}:{link}"));
        }
        let server = self.server().0;
        let path = page.get(server.len()..).unwrap_or_default();
        let whole = match link.chars().next() {
            Some('/') => link.to_owned(),
            Some('?') => format!("{path}{link}"),
            _ => format!("{}/{link}", super::action::parent(path)),
        };
        let (path, query) = whole.split_at(whole.find('?').unwrap_or(whole.len()));
        let path = if path.contains("/.") {
            super::action::without_detours(path)
        } else {
            path.into()
        };
        Self(format!("{server}{path}{query}"))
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

#[cfg(test)]
mod tests {
    #[test]
    fn any_link_can_be_followed() {
        let samples = ["https://u:p%40@[::1]:443/a/b?c#d ../e?f"];
        crate::fuzz::mutated_texts(&samples, |text| {
            let (page, link) = text.split_once(' ').unwrap_or((text, ""));
            let next = super::Location::new(page).resolve(link);
            drop((
                next.host(),
                next.login(),
                next.for_request(),
                next.to_string(),
            ));
        });
    }
}

//! What can go wrong with a request, in words.

use rustls::CertificateError;
use std::io::ErrorKind;
use std::time::Duration;
use ureq::http::{HeaderMap, StatusCode};

/// An answer that is not the file.
#[derive(Debug, thiserror::Error)]
#[error("the server answered {status}{}", self.meaning())]
pub struct Refusal {
    pub status: StatusCode,
    /// Whether the client has used up the requests that it is allowed.
    pub is_rate_limit: bool,
    /// How long the server asks to be left alone.
    pub wait: Option<Duration>,
}

/// A failure that asking again would only repeat.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(super) struct Lasting(pub String);

impl Refusal {
    /// `now` is in seconds since 1970.
    pub(super) fn new(status: StatusCode, headers: &HeaderMap, now: u64) -> Self {
        let text = |name: &str| Some(headers.get(name)?.to_str().ok()?.trim());
        let number = |name: &str| text(name)?.parse::<u64>().ok();
        let limit = |name: &str| number(&format!("x-{name}")).or_else(|| number(name));
        let is_used_up = limit("ratelimit-remaining") == Some(0);
        let reset = limit("ratelimit-reset").filter(|_| is_used_up);
        let until = text("retry-after").and_then(http_date).or(reset);
        let seconds = number("retry-after").or(until.map(|time| time.saturating_sub(now)));
        Self {
            status,
            is_rate_limit: status == 429 || (status == 403 && (is_used_up || seconds.is_some())),
            wait: seconds.map(Duration::from_secs),
        }
    }

    pub fn of(error: &anyhow::Error) -> Option<&Self> {
        error.chain().find_map(|cause| cause.downcast_ref())
    }

    /// Some servers say of a private file that it is not there.
    pub fn may_want_login(&self) -> bool {
        matches!(self.status.as_u16(), 401 | 403 | 404) && !self.is_rate_limit
    }

    pub(super) fn may_pass(&self) -> bool {
        self.is_rate_limit || self.status == 408 || self.status.is_server_error()
    }

    fn meaning(&self) -> String {
        match (self.is_rate_limit, self.wait, self.status.as_u16()) {
            (true, Some(wait), _) => format!(
                ": its rate limit is reached, and lifts in {}",
                humantime::format_duration(wait)
            ),
            (true, None, _) => ": its rate limit is reached".into(),
            (_, _, 401) => ": it wants a login or a token, or refuses the one given".into(),
            (_, _, 407) => ": the proxy wants a login, which goes into its URL".into(),
            _ => String::new(),
        }
    }
}

/// `Sun, 06 Nov 1994 08:49:37 GMT`, in seconds since 1970.
fn http_date(text: &str) -> Option<u64> {
    const MONTHS: [&str; 12] = [
        "Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec",
    ];
    let [_, day, month, year, time, "GMT"] = text.split(' ').collect::<Vec<_>>()[..] else {
        return None;
    };
    let month = MONTHS.iter().position(|name| *name == month)? + 1;
    let time = humantime::parse_rfc3339(&format!("{year}-{month:02}-{day}T{time}Z")).ok()?;
    Some(time.duration_since(std::time::UNIX_EPOCH).ok()?.as_secs())
}

fn certificate_fault(error: &CertificateError) -> String {
    let fault = match error {
        CertificateError::UnknownIssuer | CertificateError::BadSignature => {
            "is not signed by an authority that this machine trusts; SSL_CERT_FILE can name one"
        }
        CertificateError::Expired | CertificateError::ExpiredContext { .. } => "has expired",
        CertificateError::NotValidYet | CertificateError::NotValidYetContext { .. } => {
            "is not valid yet; check this machine's clock"
        }
        CertificateError::NotValidForName | CertificateError::NotValidForNameContext { .. } => {
            "is for another name"
        }
        CertificateError::Other(other) if other.to_string().contains("CaUsedAsEndEntity") => {
            "is marked as an authority's, and so cannot be a server's own; make it with `-addext basicConstraints=CA:FALSE`"
        }
        other => return format!("the server's certificate is refused: {other}"),
    };
    format!("the server's certificate {fault}")
}

fn of_tls(error: &rustls::Error) -> anyhow::Error {
    Lasting(match error {
        rustls::Error::InvalidCertificate(fault) => certificate_fault(fault),
        rustls::Error::InvalidMessage(_) => "the server does not speak HTTPS on that port".into(),
        other if other.to_string().contains("No CA certificates") => "this machine has no certificates to check a server by; SSL_CERT_FILE can name a file of them".into(),
        other => format!("no secure connection could be made: {other}"),
    })
    .into()
}

pub(super) fn in_words(error: ureq::Error) -> anyhow::Error {
    let words = match &error {
        ureq::Error::Rustls(tls) => return of_tls(tls),
        ureq::Error::Io(io)
            if let Some(tls) = io.get_ref().and_then(|inner| inner.downcast_ref()) =>
        {
            return of_tls(tls);
        }
        ureq::Error::BadUri(_) | ureq::Error::Http(_) => {
            return Lasting("that is not a valid URL".into()).into();
        }
        ureq::Error::ConnectProxyFailed(why) => {
            return Lasting(format!("the proxy would not connect: {why}")).into();
        }
        ureq::Error::Timeout(_) => "timed out: the server went silent (SINEW_NETWORK_TIMEOUT)",
        ureq::Error::HostNotFound => "the host's name is unknown; is there a network?",
        ureq::Error::Io(io) if io.to_string().contains("lookup address") => {
            "the host's name is unknown; is there a network?"
        }
        ureq::Error::Io(io) => match io.kind() {
            ErrorKind::ConnectionRefused => "the connection was refused",
            ErrorKind::UnexpectedEof | ErrorKind::ConnectionReset => "the connection broke off",
            ErrorKind::NetworkUnreachable | ErrorKind::HostUnreachable => {
                "there is no route to the host; is there a network?"
            }
            _ => return anyhow::anyhow!("{io}"),
        },
        _ => return error.into(),
    };
    anyhow::anyhow!(words)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wait_is_read_as_seconds_a_date_or_a_reset_time() {
        let wait = |pairs: &[(&'static str, &str)]| {
            let headers = pairs
                .iter()
                .map(|(name, value)| (name.parse().unwrap(), value.parse().unwrap()))
                .collect();
            let refusal = Refusal::new(StatusCode::FORBIDDEN, &headers, 784_111_770);
            (
                refusal.is_rate_limit,
                refusal.wait.map(|wait| wait.as_secs()),
            )
        };
        assert_eq!(wait(&[("retry-after", "2")]), (true, Some(2)));
        assert_eq!(
            wait(&[("retry-after", "Sun, 06 Nov 1994 08:49:37 GMT")]),
            (true, Some(7))
        );
        assert_eq!(
            wait(&[
                ("x-ratelimit-remaining", "0"),
                ("x-ratelimit-reset", "784111800")
            ]),
            (true, Some(30))
        );
        assert_eq!(
            wait(&[
                ("x-ratelimit-remaining", "9"),
                ("x-ratelimit-reset", "784111800")
            ]),
            (false, None)
        );
    }
}

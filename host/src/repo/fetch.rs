//! Downloads, with time-outs and retries, through the user's proxy and with the system's certificates.

use crate::disk::{self, Doing};
use crate::model::text;
use anyhow::{Context, Result, anyhow, bail};
use std::io::{self, Read};
use std::path::Path;
use std::sync::{Arc, LazyLock, mpsc};
use std::time::Duration;
use ureq::tls::{RootCerts, TlsConfig};

const ATTEMPTS: u32 = 3;

/// How long a server may stay silent.
static PATIENCE: LazyLock<Duration> = LazyLock::new(|| {
    let stated = std::env::var("SINEW_NETWORK_TIMEOUT").ok().and_then(|seconds| seconds.parse::<u16>().ok());
    Duration::from_secs(stated.unwrap_or(15).into())
});

static AGENT: LazyLock<ureq::Agent> = LazyLock::new(|| {
    #[allow(
        deprecated,
        reason = "the other provider needs cmake and doubles the build; signatures protect what is fetched"
    )]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let tls = TlsConfig::builder()
        .root_certs(RootCerts::PlatformVerifier)
        .unversioned_rustls_crypto_provider(provider)
        .build();
    let patience = Some(*PATIENCE);
    let config = ureq::Agent::config_builder().tls_config(tls).user_agent(concat!("sinew/", env!("CARGO_PKG_VERSION")));
    config
        .timeout_resolve(patience)
        .timeout_connect(patience)
        .timeout_send_request(patience)
        .timeout_recv_response(patience)
        .build()
        .into()
});

/// What is known of a file before it is fetched.
#[derive(Clone, Copy)]
pub struct Expected<'a> {
    pub most_bytes: u64,
    pub sha256: Option<&'a str>,
}

pub fn is_url(location: &str) -> bool {
    location.starts_with("http://") || location.starts_with("https://")
}

/// A location without the password that it may hold.
pub fn shown(location: &str) -> String {
    let parts =
        location.split_once("://").map(|(scheme, rest)| (scheme, rest.split_at(rest.find('/').unwrap_or(rest.len()))));
    match parts.and_then(|(scheme, (authority, path))| {
        Some((scheme, authority.rsplit_once('@').filter(|(user, _)| user.contains(':'))?.1, path))
    }) {
        Some((scheme, host, path)) => format!("{scheme}://{host}{path}"),
        None => location.into(),
    }
}

/// Reads on another thread, since a socket's own time-out would cap the whole download and not each silence.
struct Impatient {
    chunks: mpsc::Receiver<io::Result<Vec<u8>>>,
    current: io::Cursor<Vec<u8>>,
}

impl Impatient {
    fn new(mut body: impl Read + Send + 'static) -> io::Result<Self> {
        let (sender, chunks) = mpsc::sync_channel(4);
        std::thread::Builder::new().spawn(move || {
            loop {
                let mut chunk = vec![0; 64 * 1024];
                let read = body.read(&mut chunk).map(|count| chunk[..count].to_vec());
                let has_more = read.as_ref().is_ok_and(|chunk| !chunk.is_empty());
                if sender.send(read).is_err() || !has_more {
                    return;
                }
            }
        })?;
        Ok(Self { chunks, current: io::Cursor::default() })
    }
}

impl Read for Impatient {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.current.position() == self.current.get_ref().len() as u64 {
            let silent = |_| io::Error::new(io::ErrorKind::TimedOut, "timed out: the server went silent");
            self.current = io::Cursor::new(self.chunks.recv_timeout(*PATIENCE).map_err(silent)??);
        }
        self.current.read(buffer)
    }
}

struct Counted<'a>(Box<dyn Read>, &'a (dyn Fn(u64) + Sync));

impl Read for Counted<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|&count| self.1(count as u64))
    }
}

fn attempt(location: &str, to: &Path, expected: Expected, progress: &(dyn Fn(u64) + Sync)) -> Result<String> {
    let source: Box<dyn Read> = match is_url(location) {
        true => Box::new(Impatient::new(AGENT.get(location).call()?.into_body().into_reader())?),
        false => {
            Box::new(disk::open_regular(text::to_os(location.strip_prefix("file://").unwrap_or(location)).as_ref())?)
        }
    };
    let output = disk::with_parents(to, || std::fs::File::create(to))?;
    let (sha256, size) =
        disk::copy_hashing(Counted(source, progress).take(expected.most_bytes.saturating_add(1)), output)?;
    if size > expected.most_bytes {
        bail!("it is larger than the limit of {} bytes that was expected", expected.most_bytes);
    }
    match expected.sha256 {
        Some(wanted) if !wanted.eq_ignore_ascii_case(&sha256) => {
            Err(anyhow!("its checksum is wrong: the sha256 hash is {sha256}, not {wanted}"))
        }
        _ => Ok(sha256),
    }
}

/// Copies a URL or a file to `to`, and gives its SHA-256.
pub fn download(location: &str, to: &Path, expected: Expected, progress: &(dyn Fn(u64) + Sync)) -> Result<String> {
    let is_final = |error: &anyhow::Error| {
        let is_refusal = matches!(
            error.downcast_ref(),
            Some(ureq::Error::StatusCode(400..=407 | 409..=428) | ureq::Error::BadUri(_))
        );
        is_refusal || !is_url(location)
    };
    let mut tried = 1;
    loop {
        match attempt(location, to, expected, progress) {
            Err(error) if tried < ATTEMPTS && !is_final(&error) => {
                std::thread::sleep(Duration::from_millis(100 << tried))
            }
            outcome => return outcome.with_context(|| format!("cannot fetch {}", shown(location))),
        }
        tried += 1;
    }
}

/// As [`download`], into memory.
pub fn read(location: &str, expected: Expected) -> Result<Vec<u8>> {
    let file = tempfile::NamedTempFile::new().doing("write in", std::env::temp_dir())?;
    download(location, file.path(), expected, &|_| ())?;
    std::fs::read(file.path()).doing("read", file.path())
}

//! Downloads, with time-outs and retries, through the user's proxy and with the system's
//! certificates.

use crate::disk;
use crate::model::location::Location;
use anyhow::{Context, Result, bail};
use std::io::{self, Read};
use std::path::Path;
use std::sync::{Arc, OnceLock, mpsc};
use std::time::Duration;
use ureq::tls::{RootCerts, TlsConfig};

const ATTEMPTS: u32 = 3;

/// Is told of each further number of bytes.
pub type Progress<'a> = &'a (dyn Fn(u64) + Sync);

/// What is known of a file before it is fetched.
#[derive(Clone, Copy)]
pub struct Expected<'a> {
    pub most_bytes: u64,
    pub sha256: Option<&'a str>,
}

#[derive(Clone)]
pub struct Client {
    /// How long a server may stay silent.
    timeout: Duration,
    agent: Arc<OnceLock<ureq::Agent>>,
}

/// Reads on another thread, since a socket's own time-out would cap the whole download and not each
/// silence.
struct TimeoutReader {
    timeout: Duration,
    chunks: mpsc::Receiver<io::Result<Vec<u8>>>,
    current: io::Cursor<Vec<u8>>,
}

impl TimeoutReader {
    fn new(mut body: impl Read + Send + 'static, timeout: Duration) -> io::Result<Self> {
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
        Ok(Self {
            timeout,
            chunks,
            current: io::Cursor::default(),
        })
    }
}

impl Read for TimeoutReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.current.position() == self.current.get_ref().len() as u64 {
            let Ok(chunk) = self.chunks.recv_timeout(self.timeout) else {
                return Err(io::Error::new(
                    io::ErrorKind::TimedOut,
                    "timed out: the server went silent",
                ));
            };
            self.current = io::Cursor::new(chunk?);
        }
        self.current.read(buffer)
    }
}

struct CountingReader<'a> {
    source: Box<dyn Read>,
    progress: Progress<'a>,
}

impl Read for CountingReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.source.read(buffer)?;
        (self.progress)(count as u64);
        Ok(count)
    }
}

/// Whether asking again would give the same answer.
fn is_refusal(error: &anyhow::Error) -> bool {
    matches!(
        error.downcast_ref(),
        Some(ureq::Error::StatusCode(400..=407 | 409..=428) | ureq::Error::BadUri(_))
    )
}

impl Client {
    pub fn new(timeout: Duration) -> Self {
        Self {
            timeout,
            agent: Arc::default(),
        }
    }

    fn agent(&self) -> &ureq::Agent {
        self.agent.get_or_init(|| {
            #[allow(
                deprecated,
                reason = "the other provider needs cmake and doubles the build; signatures \
                         protect what is fetched"
            )]
            let provider = Arc::new(rustls::crypto::ring::default_provider());
            let tls = TlsConfig::builder()
                .root_certs(RootCerts::PlatformVerifier)
                .unversioned_rustls_crypto_provider(provider)
                .build();
            let timeout = Some(self.timeout);
            ureq::Agent::config_builder()
                .tls_config(tls)
                .user_agent(concat!("sinew/", env!("CARGO_PKG_VERSION")))
                .timeout_resolve(timeout)
                .timeout_connect(timeout)
                .timeout_send_request(timeout)
                .timeout_recv_response(timeout)
                .build()
                .into()
        })
    }

    fn attempt(
        &self,
        location: &Location,
        to: &Path,
        expected: Expected,
        progress: Progress,
    ) -> Result<String> {
        let source: Box<dyn Read> = if location.is_http() {
            let response = self.agent().get(location.with_credentials()).call()?;
            Box::new(TimeoutReader::new(
                response.into_body().into_reader(),
                self.timeout,
            )?)
        } else {
            Box::new(disk::open_quietly(&location.path())?)
        };
        let output = disk::with_parents(to, || fs_err::File::create(to))?;
        let limited =
            CountingReader { source, progress }.take(expected.most_bytes.saturating_add(1));
        let fetched = disk::copy_hashing(limited, output)?;
        if fetched.size > expected.most_bytes {
            bail!(
                "it is larger than the limit of {} bytes that was expected",
                expected.most_bytes
            );
        }
        if let Some(wanted) = expected.sha256
            && !wanted.eq_ignore_ascii_case(&fetched.sha256)
        {
            bail!(
                "its checksum is wrong: the sha256 hash is {}, not {wanted}",
                fetched.sha256
            );
        }
        Ok(fetched.sha256)
    }

    /// Copies a URL or a file to `to`, and gives its SHA-256.
    pub fn download(
        &self,
        location: &Location,
        to: &Path,
        expected: Expected,
        progress: Progress,
    ) -> Result<String> {
        let mut tried = 1;
        loop {
            match self.attempt(location, to, expected, progress) {
                Err(error) if tried < ATTEMPTS && location.is_http() && !is_refusal(&error) => {
                    std::thread::sleep(Duration::from_millis(100 << tried));
                }
                outcome => return outcome.with_context(|| format!("cannot fetch {location}")),
            }
            tried += 1;
        }
    }

    /// As [`Self::download`], into memory.
    pub fn read(&self, location: &Location, expected: Expected) -> Result<Vec<u8>> {
        let file = tempfile::NamedTempFile::new()?;
        self.download(location, file.path(), expected, &|_| ())?;
        Ok(fs_err::read(file.path())?)
    }
}

//! Getting a whole file, checked, over a link that may fail now and then.

use super::error::{self, Lasting, Refusal};
use super::exchange::{Bearer, Connections, Request};
use crate::disk;
use crate::model::console::Advance;
use crate::model::environment::Environment;
use crate::model::failure::Failure;
use crate::model::limits;
use crate::model::location::Location;
use anyhow::{Context, Result, bail, ensure};
use std::io::{Read, Seek, Write};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;
use ureq::http::HeaderMap;

/// How often it tries without getting further.
const ATTEMPTS: u32 = 3;
/// A server that asks for a longer wait is reported instead.
const LONGEST_WAIT: Duration = Duration::from_secs(30);

/// Is told of each further number of bytes.
pub type Progress<'a> = &'a (dyn Fn(Advance) + Sync);

/// What is known of a file before it is fetched.
#[derive(Clone, Copy)]
pub struct Expected<'a> {
    pub most_bytes: u64,
    pub sha256: Option<&'a str>,
}

impl Expected<'_> {
    pub fn at_most(most_bytes: u64) -> Self {
        Self {
            most_bytes,
            sha256: None,
        }
    }
}

#[derive(Clone)]
pub struct Client {
    pub is_offline: bool,
    connections: Arc<Connections>,
    bearer: Option<Bearer>,
    accept: Option<&'static str>,
    distrusts_caches: bool,
}

/// An answer of an API.
pub struct Page {
    pub body: Vec<u8>,
    /// What its `Link` header calls the next.
    pub next: Option<Location>,
}

/// A file as far as it has come.
struct Transfer<'a> {
    file: fs_err::File,
    expected: Expected<'a>,
    progress: Progress<'a>,
    size: u64,
    /// The most that it has ever had, which progress has been told of.
    furthest: u64,
    headers: HeaderMap,
}

fn header<'h>(headers: &'h HeaderMap, name: &str) -> Option<&'h str> {
    Some(headers.get(name)?.to_str().ok()?.trim())
}

fn next_link(headers: &HeaderMap) -> Option<&str> {
    let values = headers
        .get_all("link")
        .iter()
        .filter_map(|value| value.to_str().ok());
    let mut links = values
        .flat_map(|value| value.split('<'))
        .filter_map(|link| link.split_once('>'));
    let is_next = |rest: &str| {
        rest.split([';', ','])
            .any(|word| word.replace([' ', '"'], "") == "rel=next")
    };
    links.find(|(_, rest)| is_next(rest)).map(|(url, _)| url)
}

fn too_large(most_bytes: u64) -> Lasting {
    Lasting(format!(
        "it is larger than the limit of {most_bytes} bytes that was expected"
    ))
}

impl Transfer<'_> {
    fn restart(&mut self) -> Result<()> {
        self.size = 0;
        self.file.set_len(0)?;
        Ok(self.file.rewind()?)
    }

    fn encoding(&self) -> Option<&str> {
        header(&self.headers, "content-encoding").filter(|name| !["", "identity"].contains(name))
    }

    /// The headers that ask for the rest, as long as it is still the same file.
    fn resumption(&self) -> Vec<(&'static str, String)> {
        let strong = header(&self.headers, "etag").filter(|tag| !tag.starts_with("W/"));
        let validator = strong.or(header(&self.headers, "last-modified"));
        let can_tell = validator.is_some() || self.expected.sha256.is_some();
        if self.size == 0 || self.encoding().is_some() || !can_tell {
            return Vec::new();
        }
        let mut headers = vec![("range", format!("bytes={}-", self.size))];
        headers.extend(validator.map(|value| ("if-range", value.to_owned())));
        headers
    }

    fn append(&mut self, mut source: impl Read) -> Result<()> {
        // What does not compress grows a little.
        let slack = if self.encoding().is_some() {
            limits::MIB
        } else {
            0
        };
        let mut buffer = vec![0; 128 * 1024];
        loop {
            let count = source
                .read(&mut buffer)
                .map_err(|error| error::in_words(error.into()))?;
            if count == 0 {
                return Ok(());
            }
            self.size += count as u64;
            ensure!(
                self.size <= self.expected.most_bytes.saturating_add(slack),
                too_large(self.expected.most_bytes)
            );
            self.file.write_all(&buffer[..count])?;
            (self.progress)(Advance {
                bytes: self.size.saturating_sub(self.furthest),
                total: header(&self.headers, "content-length")
                    .and_then(|length| length.parse().ok()),
            });
            self.furthest = self.furthest.max(self.size);
        }
    }

    /// Gives its SHA-256. Some servers call a `.gz` file itself encoded, which its hash then shows.
    fn finish(&self) -> Result<String> {
        let path = self.file.path();
        let mut actual = disk::hash_file(path)?.sha256;
        let is_right = |actual: &str| {
            self.expected
                .sha256
                .map(|wanted| wanted.eq_ignore_ascii_case(actual))
        };
        if let Some(encoding) = self.encoding().filter(|_| is_right(&actual) != Some(true)) {
            actual = decode(path, encoding, self.expected.most_bytes)?;
        }
        if let (Some(false), Some(wanted)) = (is_right(&actual), self.expected.sha256) {
            bail!(Failure::WrongChecksum {
                actual,
                wanted: wanted.into()
            });
        }
        Ok(actual)
    }
}

fn decode(path: &Path, encoding: &str, most_bytes: u64) -> Result<String> {
    let encoded = fs_err::File::open(path)?;
    let plain: Box<dyn Read> = match &*encoding.to_ascii_lowercase() {
        "gzip" | "x-gzip" => Box::new(flate2::read::MultiGzDecoder::new(encoded)),
        "deflate" => Box::new(flate2::read::ZlibDecoder::new(encoded)),
        "zstd" => Box::new(zstd::Decoder::new(encoded)?),
        other => bail!(Lasting(format!(
            "it comes in the encoding {other}, which sinew does not read"
        ))),
    };
    fs_err::remove_file(path)?;
    let decoded = disk::copy_hashing(
        plain.take(most_bytes.saturating_add(1)),
        fs_err::File::create(path)?,
    )?;
    ensure!(decoded.size <= most_bytes, too_large(most_bytes));
    Ok(decoded.sha256)
}

/// How long to wait before asking again, if that may help.
fn pause_after(error: &anyhow::Error, failures: u32) -> Option<Duration> {
    let usual = Duration::from_millis(100 << failures);
    match Refusal::of(error) {
        _ if failures >= ATTEMPTS || error.is::<Lasting>() || error.is::<std::io::Error>() => None,
        Some(refusal) if !refusal.may_pass() => None,
        Some(refusal) => Some(refusal.wait.unwrap_or(usual)).filter(|wait| *wait <= LONGEST_WAIT),
        None => Some(usual),
    }
}

impl Client {
    pub fn new(environment: &'static Environment, is_offline: bool) -> Self {
        Self {
            is_offline,
            connections: Connections::new(environment).into(),
            bearer: None,
            accept: None,
            distrusts_caches: false,
        }
    }

    /// One that sends a token to that server, and to no other.
    pub fn with_token(&self, server: &Location, token: Option<String>) -> Self {
        let bearer = token.map(|token| Bearer {
            server: server.server(),
            token,
        });
        Self {
            bearer,
            ..self.clone()
        }
    }

    pub fn with_token_from(&self, server: &Location, variable: &str) -> Self {
        self.with_token(server, self.connections.environment.text(variable))
    }

    /// One that asks caches on the way for the server's own copy.
    pub fn past_caches(&self) -> Self {
        Self {
            distrusts_caches: true,
            ..self.clone()
        }
    }

    pub fn accepting(&self, media_type: &'static str) -> Self {
        Self {
            accept: Some(media_type),
            ..self.clone()
        }
    }

    fn receive(&self, location: &Location, transfer: &mut Transfer) -> Result<()> {
        let mut headers = transfer.resumption();
        headers.extend(self.accept.map(|accept| ("accept", accept.to_owned())));
        if self.distrusts_caches {
            headers.push(("cache-control", "no-cache".into()));
        }
        if self.accept == Some("application/json") {
            headers.push(("accept-encoding", "gzip".into()));
        }
        let request = Request {
            location,
            bearer: self.bearer.as_ref(),
            headers,
            is_checked: transfer.expected.sha256.is_some(),
        };
        let (head, body) = self.connections.send(&request)?.into_parts();
        if head.status == 206 {
            let range = header(&head.headers, "content-range").unwrap_or_default();
            ensure!(
                range.starts_with(&format!("bytes {}-", transfer.size)),
                Lasting("the server sent another part of it than was asked for".into())
            );
        } else {
            transfer.restart()?;
            transfer.headers = head.headers;
        }
        transfer.append(body.into_reader())
    }

    fn attempt(&self, location: &Location, transfer: &mut Transfer) -> Result<String> {
        if location.is_http() {
            self.receive(location, transfer)?;
        } else {
            transfer.append(disk::open_quietly(&location.path())?)?;
        }
        let finished = transfer.finish();
        if finished.is_err() {
            transfer.file = fs_err::File::create(transfer.file.path())?;
            transfer.size = 0;
        }
        finished
    }

    fn complete(&self, location: &Location, transfer: &mut Transfer) -> Result<String> {
        if self.is_offline && location.is_http() {
            bail!(Failure::Offline(location.to_string()));
        }
        let mut failures = 0;
        loop {
            let furthest = transfer.furthest;
            let error = match self.attempt(location, transfer) {
                Ok(sha256) => return Ok(sha256),
                Err(error) => error,
            };
            let can_go_on = transfer.furthest > furthest && !transfer.resumption().is_empty();
            failures = if can_go_on { 0 } else { failures + 1 };
            match pause_after(&error, failures).filter(|_| location.is_http()) {
                Some(pause) => std::thread::sleep(pause),
                None => return Err(error).with_context(|| format!("cannot fetch {location}")),
            }
        }
    }

    fn transfer<'a>(
        to: &Path,
        expected: Expected<'a>,
        progress: Progress<'a>,
    ) -> Result<Transfer<'a>> {
        let file = disk::with_parents(to, || fs_err::File::create(to))?;
        Ok(Transfer {
            file,
            expected,
            progress,
            size: 0,
            furthest: 0,
            headers: HeaderMap::new(),
        })
    }

    /// Copies a URL or a file to `to`, and gives its SHA-256.
    pub fn download(
        &self,
        location: &Location,
        to: &Path,
        expected: Expected,
        progress: Progress,
    ) -> Result<String> {
        self.complete(location, &mut Self::transfer(to, expected, progress)?)
    }

    /// As [`Self::download`], into memory.
    pub fn page(&self, location: &Location, expected: Expected) -> Result<Page> {
        let file = tempfile::NamedTempFile::new()?;
        let mut transfer = Self::transfer(file.path(), expected, &|_| ())?;
        self.complete(location, &mut transfer)?;
        let next = next_link(&transfer.headers).map(|link| location.resolve(link));
        Ok(Page {
            body: fs_err::read(file.path())?,
            next,
        })
    }

    pub fn read(&self, location: &Location, expected: Expected) -> Result<Vec<u8>> {
        Ok(self.page(location, expected)?.body)
    }
}

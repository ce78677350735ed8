//! A build's log, which holds no secret.

use super::cache::LOG_HEADING;
use crate::disk::{self, places::Places};
use crate::model::environment::Variables;
use crate::model::package::Identity;
use crate::model::{secret, text};
use anyhow::Result;
use fs_err::File;
use std::io::{self, Write};
use std::path::Path;

const TAIL_BYTES: usize = 128 * 1024;
/// A shorter value, such as `true`, is a setting, and hiding it would garble the log.
const SHORTEST_SECRET: usize = 6;

pub struct Log {
    file: File,
    /// The end of the present step's output.
    tail: Vec<u8>,
    /// Output waits here until its line is whole, so that no secret is split between two pieces.
    unfinished: Vec<u8>,
    secrets: Vec<String>,
}

fn create(path: &Path) -> Result<File> {
    let mut file = disk::create_file(path, 0o600)?;
    file.write_all(LOG_HEADING.as_bytes())?;
    Ok(file)
}

impl Log {
    /// `granted` are the user's variables that the steps are given.
    pub fn create(
        places: &Places,
        package: &Identity,
        layer: &str,
        granted: &Variables,
    ) -> Result<Self> {
        let name = format!(
            "logs/{}-{}-{layer}-{}.log",
            package.name.short(),
            package.version,
            disk::random_hex(6)
        );
        let file =
            create(&places.cache.join(&name)).or_else(|_| create(&places.home.join(&name)))?;
        let secrets = granted
            .iter()
            .filter(|(name, _)| secret::is_secret_name(&text::from_os(name)))
            .map(|(_, value)| text::from_os(value))
            .filter(|value| value.len() >= SHORTEST_SECRET)
            .collect();
        Ok(Self {
            file,
            tail: Vec::new(),
            unfinished: Vec::new(),
            secrets,
        })
    }

    pub fn path(&self) -> &Path {
        self.file.path()
    }

    pub fn begin_step(&mut self, title: &str, command_line: &str) -> io::Result<()> {
        self.record(format!("== {title}\n$ {command_line}\n").as_bytes())?;
        self.tail.clear();
        Ok(())
    }

    /// Gives the lines that these bytes completed.
    pub fn record(&mut self, bytes: &[u8]) -> io::Result<String> {
        self.unfinished.extend_from_slice(bytes);
        let whole = match memchr::memrchr2(b'\n', b'\r', &self.unfinished) {
            Some(end) => end + 1,
            None if self.unfinished.len() > TAIL_BYTES => self.unfinished.len(),
            None => 0,
        };
        let mut lines =
            secret::hide(&String::from_utf8_lossy(&self.unfinished[..whole])).into_owned();
        for value in &self.secrets {
            lines = lines.replace(value, "hidden");
        }
        self.unfinished.drain(..whole);
        self.tail.extend_from_slice(lines.as_bytes());
        if self.tail.len() > 2 * TAIL_BYTES {
            self.tail.drain(..self.tail.len() - TAIL_BYTES);
        }
        self.file.write_all(lines.as_bytes())?;
        Ok(lines)
    }

    /// Gives the end of the step's output.
    pub fn end_step(&mut self) -> io::Result<String> {
        if !self.unfinished.is_empty() {
            self.record(b"\n")?;
        }
        Ok(String::from_utf8_lossy(&self.tail).into_owned())
    }
}

//! A generation's packages, one JSON record a line. A line is parsed only when it is asked for.

use crate::model::error::Damaged;
use crate::model::generation::Installed;
use crate::model::text;
use anyhow::Result;
use std::cell::OnceCell;

#[derive(Default)]
pub struct PackageList {
    pub(super) text: Vec<u8>,
    /// The start of the text's hash; empty for no packages.
    pub name: String,
    all: OnceCell<Vec<Installed>>,
}

pub fn id_key(id: &str) -> u64 {
    text::quick_hash(&[id])
}

pub(super) fn name_of(text: &[u8]) -> String {
    if text.is_empty() {
        String::new()
    } else {
        text::sha256(text)[..32].into()
    }
}

impl PackageList {
    pub fn of(mut packages: Vec<Installed>) -> Result<Self> {
        packages.sort_by(|left, right| {
            (&*left.package.name, &left.package.version, &*left.id).cmp(&(
                &right.package.name,
                &right.package.version,
                &right.id,
            ))
        });
        let mut text = Vec::new();
        for installed in &packages {
            serde_json::to_writer(&mut text, installed)?;
            text.push(b'\n');
        }
        Ok(Self {
            name: name_of(&text),
            text,
            all: packages.into(),
        })
    }

    pub(super) fn stored(name: String, text: Vec<u8>) -> Self {
        Self {
            name,
            text,
            all: OnceCell::new(),
        }
    }

    fn damaged(&self) -> anyhow::Error {
        Damaged(format!(
            "the package list {} is damaged; `sinew repair` returns to the last sound generation",
            self.name
        ))
        .into()
    }

    fn lines(&self) -> impl Iterator<Item = &[u8]> {
        let mut start = 0;
        memchr::memchr_iter(b'\n', &self.text)
            .map(move |end| &self.text[std::mem::replace(&mut start, end + 1)..end])
    }

    fn parse(&self, line: &[u8]) -> Result<Installed> {
        serde_json::from_slice(line).map_err(|_| self.damaged())
    }

    pub fn check(&self) -> Result<()> {
        anyhow::ensure!(name_of(&self.text) == self.name, self.damaged());
        Ok(())
    }

    pub fn all(&self) -> Result<&[Installed]> {
        if self.all.get().is_none() {
            self.check()?;
            let _ = self.all.set(
                self.lines()
                    .map(|line| self.parse(line))
                    .collect::<Result<_>>()?,
            );
        }
        Ok(self.all.get().map_or(&[], Vec::as_slice))
    }

    /// The [`id_key`] of each package, with its line.
    pub fn keyed(&self) -> impl Iterator<Item = (u64, usize)> {
        let id = |line: &[u8]| {
            let rest = line.strip_prefix(br#"{"id":""#)?;
            Some(id_key(
                std::str::from_utf8(&rest[..memchr::memchr(b'"', rest)?]).ok()?,
            ))
        };
        self.lines().map(move |line| {
            (
                id(line).unwrap_or(0),
                line.as_ptr().addr() - self.text.as_ptr().addr(),
            )
        })
    }

    /// The package on a line that [`Self::keyed`] gave.
    pub fn at(&self, line: usize) -> Result<Installed> {
        let rest = &self.text[line..];
        self.parse(&rest[..memchr::memchr(b'\n', rest).unwrap_or(rest.len())])
    }
}

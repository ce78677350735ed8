//! One package as the table keeps it: who it is, what it needs, and last the details that resolving
//! never reads.

use crate::model::dependency::Dependency;
use crate::model::index::{Candidate, Listed};
use crate::model::input::ShortOr;
use crate::model::package::Identity;
use crate::model::requirement::Requirement;
use anyhow::Result;
use foldhash::HashMap;
use serde::{Deserialize, Serialize};
use smol_str::SmolStr;
use std::collections::BTreeMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;

/// [`Identity`] leaves out what is empty, which a format without keys cannot.
#[derive(Serialize, Deserialize)]
struct Heading<'a> {
    key: [u8; 16],
    name: &'a str,
    version: &'a str,
    arch: &'a str,
    publisher: &'a [u8],
    compatible: Option<&'a str>,
    interfaces: Vec<String>,
    provides: Vec<&'a str>,
    skeletons: BTreeMap<String, String>,
    /// How many of [`Numbered`] follow.
    dependencies: usize,
}

/// A number that equal dependencies share, and a requirement or else a JSON object.
type Numbered<'a> = (usize, &'a [u8]);

#[derive(Serialize, Deserialize)]
struct Details<'a> {
    summary: &'a str,
    url: &'a str,
    sha256: &'a str,
    size: u64,
}

#[derive(Default)]
pub struct Encoder<'a>(HashMap<&'a Dependency, (usize, Vec<u8>)>);

impl<'a> Encoder<'a> {
    fn numbered(&mut self, dependency: &'a Dependency) -> Result<Numbered<'_>> {
        let next = self.0.len();
        let (number, written) = match self.0.entry(dependency) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => match dependency.clone().into() {
                ShortOr::Short(requirement) => new.insert((next, requirement.into_bytes())),
                table => new.insert((next, serde_json::to_vec(&table)?)),
            },
        };
        Ok((*number, written))
    }

    pub fn encode(&mut self, listed: &'a Listed) -> Result<Vec<u8>> {
        let Listed {
            package,
            requires,
            skeletons,
            summary,
            url,
            sha256,
            size,
        } = listed;
        let Identity {
            name,
            version,
            arch,
            publisher,
            compatible,
            interfaces,
            provides,
        } = package;
        let mut record = postcard::to_stdvec(&Heading {
            key: listed.key(),
            name,
            version,
            arch,
            publisher: publisher.as_bytes(),
            compatible: compatible.as_deref(),
            interfaces: interfaces.clone(),
            provides: provides.iter().map(|feature| &**feature).collect(),
            skeletons: skeletons.clone(),
            dependencies: requires.len(),
        })?;
        for dependency in requires {
            postcard::to_io(&self.numbered(dependency)?, &mut record)?;
        }
        Ok(postcard::to_io(
            &Details {
                summary,
                url,
                sha256,
                size: *size,
            },
            record,
        )?)
    }
}

/// Most packages have the same publisher and need the same few things, so each is made once and
/// then shared.
#[derive(Default)]
pub struct Decoder {
    dependencies: HashMap<usize, Arc<Dependency>>,
    last_publisher: SmolStr,
}

impl Decoder {
    fn dependency(&mut self, (number, written): Numbered) -> Option<Arc<Dependency>> {
        let shared = match self.dependencies.entry(number) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => {
                new.insert(Arc::new(match std::str::from_utf8(written).ok()? {
                    table if table.starts_with('{') => serde_json::from_str(table).ok()?,
                    requirement => requirement.parse::<Requirement>().ok()?.into(),
                }))
            }
        };
        Some(shared.clone())
    }

    /// With the rest of the record.
    fn start_of<'r>(&mut self, record: &'r [u8]) -> Option<(Candidate, &'r [u8])> {
        let (heading, mut rest): (Heading, _) = postcard::take_from_bytes(record).ok()?;
        if heading.publisher != self.last_publisher.as_bytes() {
            self.last_publisher = std::str::from_utf8(heading.publisher).ok()?.into();
        }
        let package = Identity {
            name: heading.name.parse().ok()?,
            version: heading.version.parse().ok()?,
            arch: heading.arch.into(),
            publisher: self.last_publisher.clone(),
            compatible: heading.compatible.map(str::parse).transpose().ok()?,
            interfaces: heading.interfaces,
            provides: heading
                .provides
                .iter()
                .map(|feature| feature.parse().ok())
                .collect::<Option<_>>()?,
        };
        let mut requires = Vec::with_capacity(heading.dependencies.min(rest.len()));
        for _ in 0..heading.dependencies {
            let (numbered, after) = postcard::take_from_bytes(rest).ok()?;
            requires.push(self.dependency(numbered)?);
            rest = after;
        }
        Some((
            Candidate {
                key: heading.key,
                package,
                requires,
                skeletons: heading.skeletons,
            },
            rest,
        ))
    }
}

/// What a record can be read as.
pub trait FromRecord: Sized {
    fn decode(decoder: &mut Decoder, record: &[u8]) -> Option<Self>;
    fn identity(&self) -> &Identity;
}

impl FromRecord for Arc<Candidate> {
    fn decode(decoder: &mut Decoder, record: &[u8]) -> Option<Self> {
        decoder
            .start_of(record)
            .map(|(candidate, _)| candidate.into())
    }

    fn identity(&self) -> &Identity {
        &self.package
    }
}

impl FromRecord for Listed {
    fn decode(decoder: &mut Decoder, record: &[u8]) -> Option<Self> {
        let (
            Candidate {
                package,
                requires,
                skeletons,
                ..
            },
            rest,
        ) = decoder.start_of(record)?;
        let Details {
            summary,
            url,
            sha256,
            size,
        } = postcard::from_bytes(rest).ok()?;
        let summary = summary.into();
        let url = url.into();
        let sha256 = sha256.into();
        Some(Self {
            package,
            requires,
            skeletons,
            summary,
            url,
            sha256,
            size,
        })
    }

    fn identity(&self) -> &Identity {
        &self.package
    }
}

//! A `.package`: a plain tar of the manifest, its signature, the publisher's key, skeletons, and
//! the payload. The manifest pins every file and skeleton, and the signature's trusted comment pins
//! the payload.

use super::key::{PublicKey, SIGNATURE_HEADING, SecretKey};
use crate::disk::{self, blobs};
use crate::model::error::bad_input;
use crate::model::package::Manifest;
use crate::model::{input, limits, text};
use anyhow::{Context, Result, anyhow, ensure};
use std::collections::BTreeMap;
use std::io::{BufWriter, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

const MANIFEST: &str = "manifest.json";
const SIGNATURE: &str = "manifest.json.minisig";
const KEY: &str = "publisher.pub";
const PAYLOAD: &str = "payload.tar.zst";
const LEVEL: i32 = 15;
const BLOCK: usize = 512;

/// A package whose signature holds. Whether its key is trusted is another question.
pub struct PackageFile {
    pub manifest: Manifest,
    pub key: PublicKey,
    /// By hash.
    pub skeletons: BTreeMap<String, Vec<u8>>,
    bytes: memmap2::Mmap,
    payload: Range<usize>,
}

fn header(name: &str, size: usize) -> Result<tar::Header> {
    let mut header = blobs::plain_header(size as u64);
    header.set_path(name)?;
    header.set_cksum();
    Ok(header)
}

fn payload_comment(payload: &[u8]) -> String {
    format!("payload sha256:{}", text::sha256(payload))
}

pub fn is_package(path: &Path) -> bool {
    use std::io::Read;
    let mut start = [0; MANIFEST.len()];
    disk::open_regular(path)
        .and_then(|mut file| file.read_exact(&mut start))
        .is_ok_and(|()| start == MANIFEST.as_bytes())
}

pub fn write(
    to: &Path,
    manifest: &Manifest,
    sources: &[PathBuf],
    skeletons: &BTreeMap<String, Vec<u8>>,
    key: &SecretKey,
) -> Result<()> {
    let folder = to.parent().unwrap_or(".".as_ref());
    let payload_file = disk::with_parents(to, || tempfile::tempfile_in(folder))?;
    blobs::write(
        &manifest.files,
        sources,
        LEVEL,
        BufWriter::new(&payload_file),
    )?;
    let payload = disk::map(&payload_file)?;
    let record = serde_json::to_vec_pretty(manifest)?;
    let signature = key.sign(&record, &payload_comment(&payload));
    let public = format!("untrusted comment: publisher\n{}\n", key.public.text());
    let fixed = [
        (MANIFEST, &*record),
        (SIGNATURE, &signature),
        (KEY, public.as_bytes()),
        (PAYLOAD, &payload),
    ];
    let members = fixed
        .map(|(name, bytes)| (name.to_owned(), bytes))
        .into_iter();
    let members = members.chain(
        skeletons
            .iter()
            .map(|(hash, bytes)| (format!("skeletons/{hash}"), &**bytes)),
    );
    disk::replace_with(to, |temporary| {
        let mut archive = tar::Builder::new(BufWriter::new(disk::create_file(temporary, 0o644)?));
        for (name, bytes) in members {
            archive.append(&header(&name, bytes.len())?, bytes)?;
        }
        Ok(archive.into_inner()?.flush()?)
    })
}

/// Each member's name and place. Only the very bytes that `write` makes are accepted, so no byte
/// goes unchecked.
fn members(bytes: &[u8]) -> Option<Vec<(String, Range<usize>)>> {
    let is_blank = |bytes: &[u8]| bytes.iter().all(|&byte| byte == 0);
    let mut members = Vec::new();
    let mut at = 0;
    while bytes.len().checked_sub(at)? != 2 * BLOCK {
        let found = tar::Header::from_byte_slice(bytes.get(at..at + BLOCK)?);
        let name = found.path().ok()?.to_str()?.to_owned();
        let size = usize::try_from(found.entry_size().ok()?).ok()?;
        let content = at + BLOCK..(at + BLOCK).checked_add(size)?;
        at = content.end.checked_next_multiple_of(BLOCK)?;
        (header(&name, size).ok()?.as_bytes() == found.as_bytes()
            && is_blank(bytes.get(content.end..at)?))
        .then_some(())?;
        members.push((name, content));
    }
    is_blank(&bytes[at..]).then_some(members)
}

/// A later format may be framed otherwise, but it starts with its manifest.
fn refuse_newer(bytes: &[u8]) -> Result<()> {
    let record = bytes.get(BLOCK..).unwrap_or_default();
    let head = serde_json::Deserializer::from_slice(
        &record[..record.len().min(limits::MANIFEST_BYTES as usize)],
    )
    .into_iter::<input::StatedFormat>()
    .next();
    input::check_format(
        head.and_then(Result::ok).map_or(0, |head| head.format),
        <Manifest as input::Versioned>::FORMAT,
        "it",
    )
}

struct Parsed {
    manifest: Manifest,
    key: PublicKey,
    skeletons: BTreeMap<String, Vec<u8>>,
    payload: Range<usize>,
}

fn parse(bytes: &[u8]) -> Result<Parsed> {
    refuse_newer(bytes)?;
    let members =
        members(bytes).context("it is truncated, damaged or not a package; get it again")?;
    let place = |name: &str| {
        members
            .iter()
            .find(|member| member.0 == name)
            .map(|member| member.1.clone())
            .ok_or_else(|| anyhow!("it lacks {name}"))
    };
    let [record, signature, public, payload] = [MANIFEST, SIGNATURE, KEY, PAYLOAD].map(place);
    let record = &bytes[record?];
    let signature = &bytes[signature?];
    let public = &bytes[public?];
    let payload = payload?;
    ensure!(
        record.len() as u64 <= limits::MANIFEST_BYTES,
        "its manifest is over the limit of 256 MiB"
    );
    ensure!(
        signature.len() < 4096
            && signature.starts_with(SIGNATURE_HEADING.as_bytes())
            && signature.ends_with(b"=\n"),
        "its signature is unreadable"
    );
    let key = public
        .strip_prefix(b"untrusted comment: publisher\n")
        .and_then(|line| line.strip_suffix(b"\n"))
        .filter(|line| line.len() == 56);
    let key = PublicKey::parse(&String::from_utf8_lossy(key.unwrap_or_default()), "")
        .map_err(|_| anyhow!("its signing key is unreadable"))?;
    ensure!(
        key.verify(record, signature)? == payload_comment(&bytes[payload.clone()]),
        "its payload does not match the hash in its signature"
    );

    let manifest: Manifest = input::from_record(record, "its manifest")?;
    manifest
        .check()
        .and_then(|()| manifest.check_portable())
        .map_err(|error| anyhow!("{error:#}"))?;
    ensure!(
        manifest.package.publisher == key.token(),
        "it names another publisher than the key that signed it"
    );
    ensure!(
        members.len() == 4 + manifest.skeletons.len(),
        "it holds something that its manifest does not declare"
    );
    let mut skeletons = BTreeMap::new();
    for (name, hash) in &manifest.skeletons {
        let skeleton = &bytes[place(&format!("skeletons/{hash}"))?];
        ensure!(
            skeleton.len() as u64 <= limits::COMPONENT_BYTES && text::sha256(skeleton) == *hash,
            "its skeleton {name} does not match its hash"
        );
        skeletons.insert(hash.clone(), skeleton.to_vec());
    }
    Ok(Parsed {
        manifest,
        key,
        skeletons,
        payload,
    })
}

impl PackageFile {
    /// `name` is what to call it in an error.
    pub fn open(path: &Path, name: &str) -> Result<Self> {
        let bytes = disk::open_quietly(path)
            .and_then(|file| disk::map(&file))
            .map_err(|error| bad_input!("cannot read {name}: {error}"))?;
        let Parsed {
            manifest,
            key,
            skeletons,
            payload,
        } = parse(&bytes).with_context(|| format!("the package {name} is refused"))?;
        Ok(Self {
            manifest,
            key,
            skeletons,
            bytes,
            payload,
        })
    }

    /// Unpacks every file into `folder`, and gives their paths in the manifest's order.
    pub fn unpack(&self, folder: &Path) -> Result<Vec<PathBuf>> {
        let files = &self.manifest.files;
        let wanted: Vec<_> = files
            .iter()
            .enumerate()
            .map(|(at, file)| (file, folder.join(at.to_string())))
            .collect();
        blobs::extract(&self.bytes[self.payload.clone()], &wanted, files)
            .with_context(|| format!("cannot unpack {}", self.manifest.package))?;
        Ok(wanted.into_iter().map(|(_, path)| path).collect())
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn no_damaged_copy_of_a_package_is_accepted() {
        let whole =
            std::fs::read(crate::fuzz::frozen("repository/greeter-1.0-any.package")).unwrap();
        assert_eq!(
            &*super::parse(&whole).unwrap().manifest.package.name,
            "greeter"
        );
        crate::fuzz::mutations_of(&[&whole], |bytes| {
            assert_eq!(super::parse(bytes).is_ok(), bytes == whole)
        });
    }

    #[test]
    fn a_manifest_that_passes_its_checks_stays_inside_its_prefix() {
        use crate::model::package::Manifest;
        let whole =
            std::fs::read(crate::fuzz::frozen("repository/greeter-1.0-any.package")).unwrap();
        let record = serde_json::to_vec(&super::parse(&whole).unwrap().manifest).unwrap();
        crate::fuzz::mutations_of(&[&record], |bytes| {
            let Ok(manifest) = crate::model::input::from_record::<Manifest>(bytes, "it") else {
                return;
            };
            if manifest
                .check()
                .and_then(|()| manifest.check_portable())
                .is_ok()
            {
                assert!(
                    manifest.paths().all(|(path, _)| path
                        .split('/')
                        .all(|part| !["", ".", ".."].contains(&part)))
                );
                crate::decide::soundness::foreseeable_errors(&manifest, "x86_64");
            }
        });
    }
}

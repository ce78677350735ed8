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
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

const MANIFEST: &str = "manifest.json";
const SIGNATURE: &str = "manifest.json.minisig";
const KEY: &str = "publisher.pub";
const PAYLOAD: &str = "payload.tar.zst";
const LEVEL: i32 = 15;
const BLOCK: u64 = 512;

/// A package whose signature holds. Whether its key is trusted is another question.
pub struct PackageFile {
    pub manifest: Manifest,
    pub key: PublicKey,
    /// By hash.
    pub skeletons: BTreeMap<String, Vec<u8>>,
    file: std::fs::File,
    payload: Range<u64>,
}

struct Member {
    name: String,
    place: Range<u64>,
}

fn part<F: Read + Seek>(mut file: F, place: &Range<u64>) -> io::Result<io::Take<F>> {
    file.seek(SeekFrom::Start(place.start))?;
    Ok(file.take(place.end - place.start))
}

/// `None` if the file ends sooner.
fn bytes_at(file: &mut (impl Read + Seek), place: Range<u64>) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    let count = part(file, &place).ok()?.read_to_end(&mut bytes).ok()?;
    (count as u64 == place.end - place.start).then_some(bytes)
}

fn header(name: &str, size: u64) -> Result<tar::Header> {
    let mut header = blobs::plain_header(size);
    header.set_path(name)?;
    header.set_cksum();
    Ok(header)
}

fn payload_comment(payload: impl Read) -> Result<String> {
    Ok(format!(
        "payload sha256:{}",
        disk::copy_hashing(payload, io::sink())?.sha256
    ))
}

pub fn is_package(path: &Path) -> bool {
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
    let payload = 0..payload_file.metadata()?.len();
    let record = serde_json::to_vec_pretty(manifest)?;
    let signature = key.sign(&record, &payload_comment(part(&payload_file, &payload)?)?);
    let public = format!("untrusted comment: publisher\n{}\n", key.public.text());
    disk::replace_with(to, |temporary| {
        let mut archive = tar::Builder::new(BufWriter::new(disk::create_file(temporary, 0o644)?));
        for (name, bytes) in [
            (MANIFEST, &*record),
            (SIGNATURE, &signature),
            (KEY, public.as_bytes()),
        ] {
            archive.append(&header(name, bytes.len() as u64)?, bytes)?;
        }
        archive.append(
            &header(PAYLOAD, payload.end)?,
            part(&payload_file, &payload)?,
        )?;
        for (hash, bytes) in skeletons {
            archive.append(
                &header(&format!("skeletons/{hash}"), bytes.len() as u64)?,
                &**bytes,
            )?;
        }
        Ok(archive.into_inner()?.flush()?)
    })
}

/// Each member's name and place. Only the very bytes that `write` makes are accepted, so no byte
/// goes unchecked.
fn members(file: &mut (impl Read + Seek)) -> Option<Vec<Member>> {
    let is_blank = |bytes: Vec<u8>| bytes.iter().all(|&byte| byte == 0);
    let length = file.seek(SeekFrom::End(0)).ok()?;
    let mut members = Vec::new();
    let mut at = 0;
    while length.checked_sub(at)? != 2 * BLOCK {
        let block = bytes_at(file, at..at + BLOCK)?;
        let found = tar::Header::from_byte_slice(&block);
        let name = found.path().ok()?.to_str()?.to_owned();
        let size = found.entry_size().ok()?;
        let place = at + BLOCK..(at + BLOCK).checked_add(size)?;
        at = place.end.checked_next_multiple_of(BLOCK)?;
        (header(&name, size).ok()?.as_bytes() == found.as_bytes()
            && is_blank(bytes_at(file, place.end..at)?))
        .then_some(())?;
        members.push(Member { name, place });
    }
    is_blank(bytes_at(file, at..length)?).then_some(members)
}

/// A later format may be framed otherwise, but it starts with its manifest.
fn refuse_newer(file: &mut (impl Read + Seek)) -> Result<()> {
    let record = io::BufReader::new(part(file, &(BLOCK..BLOCK + limits::MANIFEST_BYTES))?);
    let head = serde_json::Deserializer::from_reader(record)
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
    payload: Range<u64>,
}

fn place_of(members: &[Member], name: &str) -> Result<Range<u64>> {
    let member = members.iter().find(|member| member.name == name);
    Ok(member
        .ok_or_else(|| anyhow!("it lacks {name}"))?
        .place
        .clone())
}

fn read_member(
    file: &mut (impl Read + Seek),
    members: &[Member],
    name: &str,
    most_bytes: u64,
) -> Result<Vec<u8>> {
    let place = place_of(members, name)?;
    ensure!(
        place.end - place.start <= most_bytes,
        "its {name} is over the limit of {} MiB",
        most_bytes / limits::MIB
    );
    bytes_at(file, place).with_context(|| format!("its {name} cannot be read"))
}

fn parse(file: &mut (impl Read + Seek)) -> Result<Parsed> {
    refuse_newer(file)?;
    let members =
        members(file).context("it is truncated, damaged or not a package; get it again")?;
    let record = &read_member(file, &members, MANIFEST, limits::MANIFEST_BYTES)?;
    let signature = &read_member(file, &members, SIGNATURE, limits::MIB)?;
    let public = read_member(file, &members, KEY, limits::MIB)?;
    let payload = place_of(&members, PAYLOAD)?;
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
        key.verify(record, signature)? == payload_comment(part(&mut *file, &payload)?)?,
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
        let skeleton = read_member(
            file,
            &members,
            &format!("skeletons/{hash}"),
            limits::COMPONENT_BYTES,
        )?;
        ensure!(
            text::sha256(&skeleton) == *hash,
            "its skeleton {name} does not match its hash"
        );
        skeletons.insert(hash.clone(), skeleton);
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
        let mut file =
            disk::open_quietly(path).map_err(|error| bad_input!("cannot read {name}: {error}"))?;
        let Parsed {
            manifest,
            key,
            skeletons,
            payload,
        } = parse(&mut file).with_context(|| format!("the package {name} is refused"))?;
        Ok(Self {
            manifest,
            key,
            skeletons,
            file,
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
        blobs::extract(part(&self.file, &self.payload)?, &wanted, files)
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
            &*super::parse(&mut std::io::Cursor::new(&whole))
                .unwrap()
                .manifest
                .package
                .name,
            "greeter"
        );
        crate::fuzz::mutations_of(&[&whole], |bytes| {
            assert_eq!(
                super::parse(&mut std::io::Cursor::new(bytes)).is_ok(),
                bytes == whole
            )
        });
    }

    #[test]
    fn a_manifest_that_passes_its_checks_stays_inside_its_prefix() {
        use crate::model::package::Manifest;
        let whole =
            std::fs::read(crate::fuzz::frozen("repository/greeter-1.0-any.package")).unwrap();
        let record = serde_json::to_vec(
            &super::parse(&mut std::io::Cursor::new(&whole))
                .unwrap()
                .manifest,
        )
        .unwrap();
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

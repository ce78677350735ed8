//! The payload format of package files and of the store's spare copies: a zstd-compressed tar whose
//! members are named by their SHA-256. Paths and modes are the manifest's business, so nothing in
//! here can name a place on the disk.

use super::{copy_hashing, open_regular};
use crate::model::action::File;
use anyhow::{Context, Result, bail, ensure};
use std::collections::{HashMap, HashSet};
use std::fs::Permissions;
use std::io::{self, Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;

/// A tar header that says nothing of who made it, or when.
pub fn plain_header(size: u64) -> tar::Header {
    let mut header = tar::Header::new_gnu();
    header.set_entry_type(tar::EntryType::Regular);
    header.set_size(size);
    header.set_mode(0o644);
    header.set_uid(0);
    header.set_gid(0);
    header.set_mtime(0);
    header
}

/// Writes each distinct content once. `sources` says where each file is now.
pub fn write(files: &[File], sources: &[PathBuf], level: i32, to: impl Write) -> Result<()> {
    let mut encoder = zstd::Encoder::new(to, level)?;
    let total: u64 = files.iter().map(|file| file.size + 1024).sum();
    // A window no larger than the data saves setting up megabytes of tables for a small package.
    // The quick levels do not look far back in any case.
    let widest = if level <= 1 { 18 } else { 22 };
    encoder.window_log(total.max(1).ilog2().clamp(12, widest) + 1)?;
    let mut archive = tar::Builder::new(encoder);
    let mut seen = HashSet::new();
    for (file, source) in files
        .iter()
        .zip(sources)
        .filter(|(file, _)| seen.insert(&file.sha256))
    {
        let content = open_regular(source)?;
        ensure!(
            content.metadata()?.len() == file.size,
            "{} changed while it was being read",
            source.display()
        );
        archive.append_data(
            &mut plain_header(file.size),
            &file.sha256,
            content.take(file.size),
        )?;
    }
    Ok(archive.into_inner()?.finish()?.flush()?)
}

/// Creates each wanted file, whole and checked against its size and hash, or not at all.
pub fn extract(from: impl Read, wanted: &[(&File, PathBuf)], all: &[File]) -> Result<()> {
    let mut unseen: HashMap<&str, u64> =
        all.iter().map(|file| (&*file.sha256, file.size)).collect();
    let mut missing: HashMap<&str, Vec<&(&File, PathBuf)>> = HashMap::new();
    for item @ (file, _) in wanted {
        missing.entry(&file.sha256).or_default().push(item);
    }
    let mut archive = tar::Archive::new(zstd::Decoder::new(from)?);
    // Raw, so that an extension header cannot make the reader buffer without end.
    for member in archive.entries()?.raw(true) {
        let member = member.context("the payload is damaged")?;
        let name = String::from_utf8_lossy(&member.path_bytes()).into_owned();
        ensure!(
            member.header().entry_type().is_file(),
            "the payload holds {name}, which is not a regular file"
        );
        let Some(declared) = unseen.remove(&*name) else {
            bail!("the payload holds {name}, which is not declared")
        };
        ensure!(
            member.size() == declared,
            "the payload holds a file of {} bytes, not the declared {declared}",
            member.size()
        );
        let Some([first, copies @ ..]) = missing.get(&*name).map(Vec::as_slice) else {
            continue;
        };
        place(member, first)?;
        for copy in copies {
            place(fs_err::File::open(&first.1)?, copy)?;
        }
        missing.remove(&*name);
    }
    if let Some((file, _)) = missing.values().flatten().next() {
        bail!("the payload lacks {}", file.path);
    }
    Ok(())
}

/// Fails unless every one of the files could be extracted.
pub fn check(from: impl Read, files: &[File]) -> Result<()> {
    let mut unseen: HashSet<&str> = files.iter().map(|file| &*file.sha256).collect();
    let mut archive = tar::Archive::new(zstd::Decoder::new(from)?);
    for member in archive.entries()?.raw(true) {
        let member = member?;
        let name = member.path_bytes().into_owned();
        let sha256 = copy_hashing(member, io::sink())?.sha256;
        ensure!(
            name == sha256.as_bytes() && unseen.remove(&*sha256),
            "the payload is damaged"
        );
    }
    ensure!(unseen.is_empty(), "the payload is cut short");
    Ok(())
}

fn place(content: impl Read, (file, path): &(&File, PathBuf)) -> Result<()> {
    super::replace_with(path, |temporary| write_checked(content, file, temporary))
}

/// Creates a new file, and fails if what was written is not what `file` describes.
pub fn write_checked(content: impl Read, file: &File, path: &std::path::Path) -> Result<()> {
    let output = super::create_file(path, 0o600)?;
    let written =
        copy_hashing(content, &output).with_context(|| format!("cannot unpack {}", file.path))?;
    output.set_permissions(Permissions::from_mode(file.mode | 0o400))?;
    ensure!(
        written.sha256 == file.sha256 && written.size == file.size,
        "{} does not match its recorded hash",
        file.path
    );
    Ok(())
}

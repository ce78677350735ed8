//! Unpacking source archives: tar, plain or with gzip, xz, bzip2 or zstd, and zip.

use crate::disk::{self, Doing};
use crate::model::error::{bad_input, ensure_input};
use crate::model::{action, limits, text};
use anyhow::Result;
use std::cell::Cell;
use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, UNIX_EPOCH};

/// What a tar member's headers may take, long names included.
const HEADER_BYTES: u64 = limits::MIB;
const XZ_MEMORY_KIB: u32 = 512 * 1024;

/// Writes members under one folder, and never through a link.
struct Output<'a> {
    top: &'a Path,
    members: usize,
    bytes: u64,
}

impl Output<'_> {
    fn inside(&self, name: &[u8]) -> Result<PathBuf> {
        let name = action::tidy_path(&text::from_os(OsStr::from_bytes(name)));
        let path = disk::join(self.top, &name);
        let is_behind_link = action::ancestors(&name).any(|folder| disk::join(self.top, folder).is_symlink());
        ensure_input!(
            !name.starts_with('/') && name.split('/').all(|part| part != "..") && !is_behind_link,
            "its member {name} leads outside the archive"
        );
        Ok(path)
    }

    /// A later member of one name replaces an earlier one.
    fn place(&mut self, name: &[u8], size: u64) -> Result<PathBuf> {
        (self.members, self.bytes) = (self.members + 1, self.bytes.saturating_add(size));
        ensure_input!(self.members <= limits::FILE_COUNT, "it is over the limit of 1,000,000 files");
        ensure_input!(self.bytes <= limits::UNPACKED_BYTES, "it is over the limit of 64 GiB unpacked");
        let path = self.inside(name)?;
        let _ = std::fs::remove_file(&path);
        Ok(path)
    }
}

fn write_file(path: &Path, content: impl Read, size: u64, mode: u32, time: u64) -> Result<()> {
    let mut file = disk::create_file(path, mode & 0o755 | 0o600)?;
    ensure_input!(
        io::copy(&mut content.take(size.saturating_add(1)), &mut file).doing("unpack", path)? == size,
        "{} is not of its declared size",
        path.display()
    );
    file.set_modified(UNIX_EPOCH + Duration::from_secs(time.min(u32::MAX.into()))).doing("write", path)
}

/// A reader that fails once it has given what it is allowed to.
struct Rationed<'a>(Box<dyn Read>, &'a Cell<u64>);

impl Read for Rationed<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        self.1.set(
            self.1
                .get()
                .checked_sub(count as u64)
                .ok_or_else(|| io::Error::other("a header is over the limit of 1 MiB"))?,
        );
        Ok(count)
    }
}

fn unpack_tar(stream: Box<dyn Read>, mut output: Output) -> Result<()> {
    let allowance = Cell::new(HEADER_BYTES);
    let mut archive = tar::Archive::new(Rationed(stream, &allowance));
    for member in archive.entries()? {
        let member = member?;
        let (kind, size, name) = (member.header().entry_type(), member.size(), member.path_bytes().into_owned());
        allowance.set(size.saturating_add(HEADER_BYTES));
        let target = member.link_name_bytes().unwrap_or_default().into_owned();
        let path = output.place(&name, size)?;
        match kind {
            tar::EntryType::XGlobalHeader => {}
            tar::EntryType::Directory => disk::make_folder(&path)?,
            tar::EntryType::Regular if name.ends_with(b"/") => disk::make_folder(&path)?,
            tar::EntryType::Symlink => disk::link(OsStr::from_bytes(&target), &path)?,
            tar::EntryType::Link => output
                .inside(&target)
                .and_then(|original| disk::with_parents(&path, || std::fs::hard_link(&original, &path)))?,
            tar::EntryType::Regular | tar::EntryType::Continuous | tar::EntryType::GNUSparse => {
                let (mode, time) = (member.header().mode()?, member.header().mtime().unwrap_or(0));
                write_file(&path, member, size, mode, time)?;
            }
            _ => return Err(bad_input!("its member {} is a device or a pipe", String::from_utf8_lossy(&name))),
        }
    }
    // Reading to the end is what makes the decompressor check its sum.
    allowance.set(64 * HEADER_BYTES);
    Ok(io::copy(&mut archive.into_inner(), &mut io::sink()).map(drop)?)
}

fn unpack_zip(file: BufReader<File>, mut output: Output) -> Result<()> {
    let mut archive = zip::ZipArchive::new(file)?;
    // One time for all, so that make does not take generated files for stale.
    let time = disk::now();
    for at in 0..archive.len() {
        let mut member = archive.by_index(at)?;
        let (size, mode) = (member.size(), member.unix_mode().unwrap_or(0o644));
        let path = output.place(member.name_raw(), size)?;
        if member.is_dir() {
            disk::make_folder(&path)?;
        } else if member.is_symlink() {
            let mut target = Vec::new();
            member.by_ref().take(limits::PATH_BYTES as u64).read_to_end(&mut target)?;
            disk::link(OsStr::from_bytes(&target), &path)?;
        } else {
            write_file(&path, member, size, mode, time)?;
        }
    }
    Ok(())
}

fn unpack_any(archive: &Path, top: &Path) -> Result<()> {
    let mut file = BufReader::new(disk::open_regular(archive)?);
    let output = Output { top, members: 0, bytes: 0 };
    let stream: Box<dyn Read> = match file.fill_buf()? {
        [b'P', b'K', ..] => return unpack_zip(file, output),
        [0x1F, 0x8B, ..] => Box::new(flate2::bufread::MultiGzDecoder::new(file)),
        [0xFD, b'7', b'z', b'X', b'Z', ..] => Box::new(lzma_rust2::XzReader::new_mem_limit(file, true, XZ_MEMORY_KIB)),
        [b'B', b'Z', b'h', ..] => Box::new(bzip2::bufread::MultiBzDecoder::new(file)),
        [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => {
            Box::new(zstd::Decoder::with_buffer(file)?)
        }
        start if start.get(257..262) == Some(b"ustar") || archive.extension().is_some_and(|end| end == "tar") => {
            Box::new(file)
        }
        _ => {
            return Err(bad_input!(
                "it is not a tar archive (plain, gzip, xz, bzip2 or zstd), a zip archive, a .package or a .p5m"
            ));
        }
    };
    unpack_tar(stream, output)
}

/// Unpacks into `top`, and gives the project's folder: the archive's one folder, if that is all that it holds.
pub fn unpack(archive: &Path, name: &str, top: &Path) -> Result<PathBuf> {
    unpack_any(archive, top).map_err(|error| {
        match error.downcast_ref::<io::Error>().and_then(io::Error::raw_os_error) {
            Some(_) => error.context(format!("cannot unpack {name}")),
            None => bad_input!("cannot unpack {name}: {error:#}"),
        }
    })?;
    let mut names = disk::names_in(top)?;
    names.retain(|name| name != "__MACOSX" && !name.starts_with("._"));
    let only = if let [only] = &names[..] { Some(disk::join(top, only)) } else { None };
    Ok(only.filter(|folder| folder.is_dir() && !folder.is_symlink()).unwrap_or_else(|| top.into()))
}

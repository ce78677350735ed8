//! Unpacking what is given as a file: a zip or tar archive, or a lone program.

use super::compression;
use super::sparse::Sparse;
use crate::disk;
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
const BLOCK: usize = 512;
/// What desktops and archivers leave beside a project's folder.
const LITTER: [&str; 5] = [
    "__MACOSX",
    ".DS_Store",
    "Thumbs.db",
    "desktop.ini",
    "pax_global_header",
];

pub enum Unpacked {
    /// The project's folder: the archive's one folder, if that is all that it holds.
    Tree(PathBuf),
    /// The file was itself a program.
    Program,
}

/// Writes members under one folder, and never through a link.
struct Destination<'a> {
    top: &'a Path,
    members: usize,
    bytes: u64,
}

impl Destination<'_> {
    fn inside(&self, name: &[u8]) -> Result<PathBuf> {
        let name = action::tidy_path(&text::from_os(OsStr::from_bytes(name)));
        let path = disk::join(self.top, &name);
        let is_behind_link =
            action::ancestors(&name).any(|folder| disk::join(self.top, folder).is_symlink());
        ensure_input!(
            !name.starts_with('/') && name.split('/').all(|part| part != "..") && !is_behind_link,
            "its member {name} leads outside the archive"
        );
        Ok(path)
    }

    /// A later member of one name replaces an earlier one.
    fn place(&mut self, name: &[u8], size: u64) -> Result<PathBuf> {
        self.members += 1;
        self.bytes = self.bytes.saturating_add(size);
        ensure_input!(
            self.members <= limits::FILE_COUNT,
            "it is over the limit of 1,000,000 files"
        );
        ensure_input!(
            self.bytes <= limits::UNPACKED_BYTES,
            "it is over the limit of 64 GiB unpacked"
        );
        let path = self.inside(name)?;
        let _ = std::fs::remove_file(&path);
        Ok(path)
    }
}

fn write_file(path: &Path, content: impl Read, size: u64, mode: u32, time: u64) -> Result<()> {
    let mut file = disk::create_file(path, mode & 0o755 | 0o600)?;
    ensure_input!(
        io::copy(&mut content.take(size.saturating_add(1)), &mut file)? == size,
        "{} is not of its declared size",
        path.display()
    );
    Ok(file.set_modified(UNIX_EPOCH + Duration::from_secs(time.min(u32::MAX.into())))?)
}

/// A reader that fails once it has given what it is allowed to.
struct LimitedReader<'a> {
    stream: Box<dyn Read>,
    /// Shared, since the tar reader owns this one.
    allowance: &'a Cell<u64>,
}

impl Read for LimitedReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.stream.read(buffer)?;
        let Some(left) = self.allowance.get().checked_sub(count as u64) else {
            return Err(io::Error::other("a header is over the limit of 1 MiB"));
        };
        self.allowance.set(left);
        Ok(count)
    }
}

fn unpack_tar(stream: Box<dyn Read>, mut output: Destination) -> Result<()> {
    let allowance = Cell::new(HEADER_BYTES);
    let mut archive = tar::Archive::new(LimitedReader {
        stream,
        allowance: &allowance,
    });
    for member in archive.entries()? {
        let mut member = member?;
        let kind = member.header().entry_type();
        let size = member.size();
        let name = member.path_bytes().into_owned();
        allowance.set(size.saturating_add(HEADER_BYTES));
        let target = member.link_name_bytes().unwrap_or_default().into_owned();
        if kind == tar::EntryType::XGlobalHeader {
            continue;
        }
        if let Some(sparse) = Sparse::of(&mut member)? {
            let path = output.place(&sparse.name, sparse.size)?;
            sparse.write(&path, member)?;
            continue;
        }
        let path = output.place(&name, size)?;
        match kind {
            // So an incremental archive holds a folder.
            _ if kind.as_byte() == b'D' => disk::make_folder(&path)?,
            tar::EntryType::Directory => disk::make_folder(&path)?,
            tar::EntryType::Regular if name.ends_with(b"/") => disk::make_folder(&path)?,
            tar::EntryType::Symlink => disk::link(OsStr::from_bytes(&target), &path)?,
            tar::EntryType::Link => output.inside(&target).and_then(|original| {
                disk::with_parents(&path, || fs_err::hard_link(&original, &path))
            })?,
            tar::EntryType::Regular | tar::EntryType::Continuous | tar::EntryType::GNUSparse => {
                let mode = member.header().mode()?;
                let time = member.header().mtime().unwrap_or(0);
                write_file(&path, member, size, mode, time)?;
            }
            _ => {
                return Err(bad_input!(
                    "its member {} is a device or a pipe",
                    String::from_utf8_lossy(&name)
                ));
            }
        }
    }
    // Reading to the end is what makes the decompressor check its sum.
    allowance.set(64 * HEADER_BYTES);
    Ok(io::copy(&mut archive.into_inner(), &mut io::sink()).map(drop)?)
}

fn unpack_zip(file: BufReader<File>, mut output: Destination) -> Result<()> {
    let mut archive = zip::ZipArchive::new(file)?;
    // One time for all, so that make does not take generated files for stale.
    let time = disk::now();
    for at in 0..archive.len() {
        let mut member = archive.by_index(at)?;
        let size = member.size();
        let mode = member.unix_mode().unwrap_or(0o644);
        let mut name = member.name_raw().to_vec();
        // As unzip does: only on Unix can a backslash be part of a name.
        if zip::HasZipMetadata::get_metadata(&member).system != zip::System::Unix
            && !name.contains(&b'/')
        {
            name = name
                .iter()
                .map(|&byte| if byte == b'\\' { b'/' } else { byte })
                .collect();
        }
        let path = output.place(&name, size)?;
        if name.ends_with(b"/") {
            disk::make_folder(&path)?;
        } else if member.is_symlink() {
            let mut target = Vec::new();
            member
                .by_ref()
                .take(limits::PATH_BYTES as u64)
                .read_to_end(&mut target)?;
            disk::link(OsStr::from_bytes(&target), &path)?;
        } else {
            write_file(&path, member, size, mode, time)?;
        }
    }
    Ok(())
}

/// The oldest archives have no mark, but every header has a sum.
fn is_tar(start: &[u8]) -> bool {
    let Some(block) = start.get(..BLOCK) else {
        return false;
    };
    let mut header = tar::Header::from_byte_slice(block).clone();
    let stated = header.cksum().ok();
    header.set_cksum();
    block[257..].starts_with(b"ustar")
        || (stated.is_some() && stated == header.cksum().ok())
        || block == [0; BLOCK]
}

/// Gives whether the file was a program, which is then written to `program`.
fn unpack_any(archive: &Path, top: &Path, program: &Path) -> Result<bool> {
    let mut file = BufReader::new(disk::open_quietly(archive)?);
    let output = Destination {
        top,
        members: 0,
        bytes: 0,
    };
    let mut stream = match file.fill_buf()? {
        start if is_tar(start) => Box::new(file),
        [b'P', b'K', 3 | 5 | 7, ..] => return unpack_zip(file, output).map(|()| false),
        _ => compression::plain(file)?,
    };
    let mut start = Vec::new();
    stream.by_ref().take(BLOCK as u64).read_to_end(&mut start)?;
    // A volume's label is no member, and the tar crate cannot read its header.
    if is_tar(&start) && tar::Header::from_byte_slice(&start).entry_type().as_byte() == b'V' {
        return unpack_tar(stream, output).map(|()| false);
    }
    let mut whole = io::Cursor::new(start.clone()).chain(stream);
    if is_tar(&start) {
        return unpack_tar(Box::new(whole), output).map(|()| false);
    }
    if start.starts_with(b"#!") || start.starts_with(b"\x7fELF") {
        let size = io::copy(
            &mut whole.by_ref().take(limits::UNPACKED_BYTES),
            &mut disk::create_file(program, 0o755)?,
        )?;
        ensure_input!(
            size < limits::UNPACKED_BYTES,
            "it is over the limit of 64 GiB unpacked"
        );
        return Ok(true);
    }
    Err(match compression::unread_format(&start) {
        Some(format) => bad_input!("it is {format}, which sinew does not read"),
        None => bad_input!(
            "it is not a tar archive (plain, gzip, xz, bzip2 or zstd), a zip archive, a \
             .package, a .p5m, a Linux program or a script with a #! line"
        ),
    })
}

fn project_folder(top: &Path) -> Result<PathBuf> {
    let mut names = disk::names_in(top)?;
    names.retain(|name| !LITTER.contains(&&**name) && !name.starts_with("._"));
    let only = match &names[..] {
        [only] if only != "bin" => Some(disk::join(top, only)),
        _ => None,
    };
    Ok(only
        .filter(|folder| folder.is_dir() && !folder.is_symlink())
        .unwrap_or_else(|| top.into()))
}

/// Unpacks into `top`. A lone program becomes `bin/COMMAND` there.
pub fn unpack(archive: &Path, name: &str, top: &Path, command: &str) -> Result<Unpacked> {
    let program = top.join("bin").join(command);
    let error = match unpack_any(archive, top, &program) {
        Ok(true) => return Ok(Unpacked::Program),
        Ok(false) => return project_folder(top).map(Unpacked::Tree),
        Err(error) => error,
    };
    use io::ErrorKind::{
        FileTooLarge, PermissionDenied, QuotaExceeded, ReadOnlyFilesystem, StorageFull,
    };
    Err(
        match error.downcast_ref::<io::Error>().map(io::Error::kind) {
            Some(
                FileTooLarge | PermissionDenied | QuotaExceeded | ReadOnlyFilesystem | StorageFull,
            ) => error.context(format!("cannot unpack {name}")),
            _ => bad_input!("cannot unpack {name}: {error:#}"),
        },
    )
}

#[cfg(test)]
mod tests {
    #[test]
    fn no_path_in_an_archive_leads_out_of_its_folder() {
        let folder = tempfile::tempdir().unwrap();
        let [archive, around] = ["archive", "around"].map(|name| folder.path().join(name));
        // A line is a member: its kind, its path, and a link's target.
        crate::fuzz::mutated_texts(
            &["5 a\n2 a/up ../..\n0 a/up/file\n1 hard a/up/file\n0 ../file"],
            |text| {
                let mut tar = tar::Builder::new(Vec::new());
                for line in text.lines() {
                    let mut words = line.split(' ').map(str::as_bytes);
                    let mut header = crate::disk::blobs::plain_header(0);
                    let kind = words
                        .next()
                        .and_then(<[u8]>::first)
                        .copied()
                        .unwrap_or_default();
                    header.set_entry_type(tar::EntryType::new(kind));
                    let old = header.as_old_mut();
                    // A fault must not write at the machine's own root.
                    for (field, word) in [&mut old.name, &mut old.linkname].into_iter().zip(words) {
                        let word = &word[word.iter().take_while(|byte| **byte == b'/').count()..];
                        field
                            .iter_mut()
                            .zip(word)
                            .for_each(|(place, byte)| *place = *byte);
                    }
                    header.set_cksum();
                    tar.append(&header, std::io::empty()).unwrap();
                }
                std::fs::write(&archive, tar.into_inner().unwrap()).unwrap();
                crate::disk::remove_tree(&around).unwrap();
                let top = around.join("deep/top");
                crate::disk::make_folder(&top).unwrap();
                let _ = super::unpack(&archive, "archive", &top, "command");
                assert_eq!(crate::disk::names_in(&around).unwrap(), ["deep"]);
                assert_eq!(
                    crate::disk::names_in(&around.join("deep")).unwrap(),
                    ["top"]
                );
            },
        );
    }
}

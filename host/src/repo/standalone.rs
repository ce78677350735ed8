//! An installer for machines with no sinew: this program, a package, the package's length, and a
//! mark.

use crate::disk;
use anyhow::Result;
use fs_err::File;
use fs_err::os::unix::fs::FileExt;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;

const OWN_FILE: &str = "/proc/self/exe";
const MARK: &[u8; 8] = b"sinewpkg";
const TRAILER: u64 = 16;

struct OwnFile {
    file: File,
    program_length: u64,
    package_length: u64,
}

fn own_file() -> io::Result<OwnFile> {
    let file = File::open(OWN_FILE)?;
    let size = file.metadata()?.len();
    let mut trailer = [[0; 8]; 2];
    file.read_exact_at(trailer.as_flattened_mut(), size.saturating_sub(TRAILER))?;
    let package_length = u64::from_le_bytes(trailer[0]);
    Ok(
        match size.saturating_sub(TRAILER).checked_sub(package_length) {
            Some(program_length) if trailer[1] == *MARK => OwnFile {
                file,
                program_length,
                package_length,
            },
            _ => OwnFile {
                file,
                program_length: size,
                package_length: 0,
            },
        },
    )
}

pub fn carries_package() -> bool {
    own_file().is_ok_and(|own| own.package_length > 0)
}

pub fn write(package: &Path, to: &Path) -> Result<()> {
    disk::replace_with(to, |temporary| {
        let mut output = disk::create_file(temporary, 0o755)?;
        let own = own_file()?;
        io::copy(&mut own.file.take(own.program_length), &mut output)?;
        let length = io::copy(&mut File::open(package)?, &mut output)?;
        Ok(output.write_all(&[length.to_le_bytes(), *MARK].concat())?)
    })
}

pub fn extract_package(to: &Path) -> Result<()> {
    let mut own = own_file()?;
    own.file.seek(SeekFrom::Start(own.program_length))?;
    io::copy(
        &mut own.file.take(own.package_length),
        &mut disk::create_file(to, 0o600)?,
    )?;
    Ok(())
}

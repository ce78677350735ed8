//! An installer for machines with no sinew: this program, a package, the package's length, and a mark.

use crate::disk::{self, Doing};
use anyhow::Result;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::os::unix::fs::FileExt;
use std::path::Path;

const OWN_FILE: &str = "/proc/self/exe";
const MARK: &[u8; 8] = b"sinewpkg";

/// This program's file, where the program ends in it, and the length of the package after that.
fn own_parts() -> io::Result<(File, u64, u64)> {
    let file = File::open(OWN_FILE)?;
    let (size, mut trailer) = (file.metadata()?.len(), [[0; 8]; 2]);
    file.read_exact_at(trailer.as_flattened_mut(), size.saturating_sub(16))?;
    let length = u64::from_le_bytes(trailer[0]);
    let start = size.saturating_sub(16).checked_sub(length).filter(|_| trailer[1] == *MARK);
    Ok(start.map_or((size, 0), |start| (start, length))).map(|(start, length)| (file, start, length))
}

pub fn carries_package() -> bool {
    own_parts().is_ok_and(|(.., length)| length > 0)
}

pub fn write(package: &Path, to: &Path) -> Result<()> {
    disk::replace_with(to, |temporary| {
        let mut output = disk::create_file(temporary, 0o755)?;
        let (own, end, _) = own_parts().doing("read", OWN_FILE)?;
        let length =
            io::copy(&mut own.take(end), &mut output).and_then(|_| io::copy(&mut File::open(package)?, &mut output));
        length.and_then(|length| output.write_all(&[length.to_le_bytes(), *MARK].concat())).doing("write", to)
    })
}

pub fn extract_package(to: &Path) -> Result<()> {
    let (mut own, start, length) = own_parts().doing("read", OWN_FILE)?;
    let mut output = disk::create_file(to, 0o600)?;
    own.seek(SeekFrom::Start(start))
        .and_then(|_| io::copy(&mut own.take(length), &mut output))
        .map(drop)
        .doing("write", to)
}

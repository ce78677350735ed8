//! Telling a file's format from its first bytes, and reading a compressed one.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};

const XZ_MEMORY_KIB: u32 = 512 * 1024;

/// Formats that people download, and that sinew does not read.
const UNREAD: [(&[u8], &str); 13] = [
    (b"LZIP", "an lzip file"),
    (b"\x04\x22\x4d\x18", "an LZ4 file"),
    (b"\x1f\x9d", "a compress (.Z) file"),
    (b"\x5d\0\0", "an LZMA file"),
    (b"\x89LZO", "an lzop file"),
    (b"7z\xbc\xaf", "a 7-Zip archive"),
    (b"Rar!", "a RAR archive"),
    (b"!<arch>", "a Debian package or an ar archive"),
    (b"\xed\xab\xee\xdb", "an RPM package"),
    (b"07070", "a cpio archive"),
    (b"MZ", "a program for Windows"),
    (b"\xcf\xfa\xed\xfe", "a program for macOS"),
    (b"\xca\xfe\xba\xbe", "a program for macOS, or a Java class"),
];

pub fn unread_format(start: &[u8]) -> Option<&'static str> {
    UNREAD
        .iter()
        .find(|(magic, _)| start.starts_with(magic))
        .map(|(_, name)| *name)
}

type Input = BufReader<File>;

/// One of the compressed streams that a file may hold in a row.
enum Member {
    Gzip(Box<flate2::bufread::GzDecoder<Input>>),
    Bzip2(bzip2::bufread::BzDecoder<Input>),
    Zstd(zstd::Decoder<'static, Input>),
}

impl Member {
    /// Gives the input back if no member starts there.
    fn at(mut input: Input) -> io::Result<Result<Self, Input>> {
        Ok(Ok(match input.fill_buf()?.first() {
            Some(0x1F) => Self::Gzip(flate2::bufread::GzDecoder::new(input).into()),
            Some(b'B') => Self::Bzip2(bzip2::bufread::BzDecoder::new(input)),
            Some(0x28 | 0x50..=0x5F) => {
                Self::Zstd(zstd::Decoder::with_buffer(input)?.single_frame())
            }
            _ => return Ok(Err(input)),
        }))
    }

    fn reader(&mut self) -> &mut dyn Read {
        match self {
            Self::Gzip(decoder) => decoder,
            Self::Bzip2(decoder) => decoder,
            Self::Zstd(decoder) => decoder,
        }
    }

    fn into_input(self) -> Input {
        match self {
            Self::Gzip(decoder) => decoder.into_inner(),
            Self::Bzip2(decoder) => decoder.into_inner(),
            Self::Zstd(decoder) => decoder.finish(),
        }
    }
}

/// The crates' own readers for several members refuse the zeros with which bsdtar pads a file.
struct Members(Option<Member>);

fn check_padding(mut input: Input) -> io::Result<()> {
    loop {
        let rest = input.fill_buf()?;
        if rest.iter().any(|&byte| byte != 0) {
            return Err(io::Error::other("something follows its compressed data"));
        }
        match rest.len() {
            0 => return Ok(()),
            count => input.consume(count),
        }
    }
}

impl Read for Members {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(mut member) = self.0.take() {
            let count = member.reader().read(buffer)?;
            if count > 0 || buffer.is_empty() {
                self.0 = Some(member);
                return Ok(count);
            }
            match Member::at(member.into_input())? {
                Ok(next) => self.0 = Some(next),
                Err(rest) => check_padding(rest)?,
            }
        }
        Ok(0)
    }
}

/// What the file holds, whether or not it is compressed.
pub fn plain(mut input: Input) -> io::Result<Box<dyn Read>> {
    Ok(match input.fill_buf()? {
        [0xFD, b'7', b'z', b'X', b'Z', ..] => Box::new(lzma_rust2::XzReader::new_mem_limit(
            input,
            true,
            XZ_MEMORY_KIB,
        )),
        [0x1F, 0x8B, ..]
        | [b'B', b'Z', b'h', ..]
        | [0x28, 0xB5, 0x2F, 0xFD, ..]
        | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => Box::new(Members(Member::at(input)?.ok())),
        _ => Box::new(input),
    })
}

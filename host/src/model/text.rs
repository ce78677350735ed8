//! Text on its way in from files, and on its way out to terminals and shells.

use sha2::{Digest, Sha256};
use std::borrow::Cow;
use std::ffi::{OsStr, OsString};
use std::fmt::Write;
use std::os::unix::ffi::{OsStrExt, OsStringExt};

/// Text as people save it: UTF-8, UTF-16 or Latin-1, with or without a byte-order mark, with any
/// line ending.
pub fn decode(bytes: &[u8]) -> String {
    decode_owned(bytes.to_vec())
}

/// As [`decode`], with no copy of what is UTF-8 already.
pub fn decode_owned(bytes: Vec<u8>) -> String {
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(
            &bytes
                .as_chunks()
                .0
                .iter()
                .copied()
                .map(unit)
                .collect::<Vec<_>>(),
        )
    };
    let text = match &*bytes {
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes),
        [1..=127, 0, _, 0, ..] => utf16(&bytes, u16::from_le_bytes),
        [0, 1..=127, 0, ..] => utf16(&bytes, u16::from_be_bytes),
        [0xEF, 0xBB, 0xBF, rest @ ..] => utf8_or_latin1(rest.to_vec()),
        _ => utf8_or_latin1(bytes),
    };
    if memchr::memchr(b'\r', text.as_bytes()).is_some() {
        text.replace("\r\n", "\n").replace('\r', "\n")
    } else {
        text
    }
}

fn utf8_or_latin1(bytes: Vec<u8>) -> String {
    // Checking the whole at once is many times quicker than going by chunks.
    let bytes = match String::from_utf8(bytes) {
        Ok(text) => return text,
        Err(error) => error.into_bytes(),
    };
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().copied().map(char::from));
    }
    text
}

/// A file name as a string. A byte that is not UTF-8 becomes NUL and two hex digits, which no real
/// name holds.
pub fn from_os(name: impl AsRef<OsStr>) -> String {
    if let Some(text) = name.as_ref().to_str() {
        return text.to_owned();
    }
    let mut text = String::new();
    for chunk in name.as_ref().as_bytes().utf8_chunks() {
        text.push_str(chunk.valid());
        for byte in chunk.invalid() {
            let _ = write!(text, "\0{byte:02x}");
        }
    }
    text
}

/// The inverse of [`from_os`].
pub fn to_os(text: &str) -> OsString {
    let mut pieces = text.split('\0');
    let mut bytes = pieces.next().unwrap_or_default().as_bytes().to_vec();
    for piece in pieces {
        // Only bytes above ASCII are ever encoded, so this cannot smuggle in a slash or a dot.
        match piece
            .get(..2)
            .and_then(|digits| u8::from_str_radix(digits, 16).ok())
            .filter(|byte| !byte.is_ascii())
        {
            Some(byte) => bytes.extend([byte].into_iter().chain(piece[2..].bytes())),
            None => bytes.extend([0].into_iter().chain(piece.bytes())),
        }
    }
    OsString::from_vec(bytes)
}

fn steers_terminal(c: char) -> bool {
    c.is_control() || matches!(c, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
}

/// Most text is, and this is much quicker to tell. It never stops early, so that it can go many
/// bytes at a step.
fn is_plain_ascii(text: &str) -> bool {
    text.bytes().fold(true, |is_plain, byte| {
        is_plain & matches!(byte, b' '..=b'~')
    })
}

/// One line that is safe to show: control characters become visible escapes.
pub fn escape(text: &str) -> Cow<'_, str> {
    if is_plain_ascii(text) || !text.contains(steers_terminal) {
        return text.into();
    }
    let shown = |c: char| match c {
        '\0' => "\\x".to_owned(),
        c if steers_terminal(c) => c.escape_default().to_string(),
        c => c.to_string(),
    };
    text.chars().map(shown).collect::<String>().into()
}

/// As [`escape`], but line breaks stay, and tabs become spaces.
pub fn escape_lines(text: &str) -> String {
    text.replace('\t', "    ")
        .split('\n')
        .map(escape)
        .collect::<Vec<_>>()
        .join("\n")
}

/// JSON in which the characters that steer terminals, and that JSON lets through, are escapes too.
pub fn escape_json(json: String) -> String {
    if json.is_ascii() && memchr::memchr(0x7F, json.as_bytes()).is_none() {
        return json;
    }
    let mut safe = String::with_capacity(json.len());
    for c in json.chars() {
        if c != '\n' && steers_terminal(c) {
            safe += &format!("\\u{:04x}", u32::from(c))
        } else {
            safe.push(c)
        }
    }
    safe
}

/// One word for a POSIX shell.
pub fn quote(word: &str) -> Cow<'_, str> {
    let is_plain = !word.is_empty()
        && word
            .bytes()
            .all(|b| b.is_ascii_alphanumeric() || b"@%+=:,./_-".contains(&b));
    if is_plain {
        word.into()
    } else {
        format!("'{}'", word.replace('\'', r"'\''")).into()
    }
}

pub fn command_line(words: &[impl AsRef<str>]) -> String {
    words
        .iter()
        .map(|word| quote(word.as_ref()))
        .collect::<Vec<_>>()
        .join(" ")
}

/// The first few items, and how many more there are.
pub fn some_of(items: impl IntoIterator<Item = impl ToString>, most: usize) -> String {
    let mut items = items.into_iter();
    let shown = items
        .by_ref()
        .take(most)
        .map(|item| item.to_string())
        .collect::<Vec<_>>()
        .join(", ");
    match items.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

/// The items in order, each once.
pub fn distinct(items: impl IntoIterator<Item = String>) -> Vec<String> {
    let mut seen = std::collections::HashSet::new();
    items
        .into_iter()
        .filter(|item| seen.insert(item.clone()))
        .collect()
}

pub fn hex(bytes: &[u8]) -> String {
    let digit = |value: u8| char::from(b"0123456789abcdef"[usize::from(value)]);
    bytes
        .iter()
        .flat_map(|byte| [digit(byte >> 4), digit(byte & 15)])
        .collect()
}

pub fn sha256(bytes: impl AsRef<[u8]>) -> String {
    hex(&Sha256::digest(bytes))
}

pub fn is_sha256(text: &str) -> bool {
    is_hex(text, 64)
}

pub fn is_hex(text: &str, digits: usize) -> bool {
    text.len() == digits
        && text
            .bytes()
            .all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f'))
}

/// FNV-1a: stable across releases, for look-up tables where a collision costs only time.
pub fn quick_hash(pieces: &[&str]) -> u64 {
    let bytes = pieces.iter().flat_map(|piece| piece.bytes().chain([0xFF]));
    bytes.fold(0xcbf2_9ce4_8422_2325, |hash, byte| {
        (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_of_saving_gives_the_same_text() {
        let little: Vec<u8> = "# é\r\nb"
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect();
        let big: Vec<u8> = "\u{feff}# é\nb"
            .encode_utf16()
            .flat_map(u16::to_be_bytes)
            .collect();
        for bytes in [
            &little,
            &big,
            &b"# \xe9\rb"[..],
            "\u{feff}# é\r\nb".as_bytes(),
        ] {
            assert_eq!(decode(bytes), "# é\nb");
        }
    }

    #[test]
    fn names_that_are_not_utf8_survive_and_nothing_else_decodes() {
        let name = OsStr::from_bytes(b"caf\xe9/\xff1");
        assert_eq!(to_os(&from_os(name)), name);
        assert_eq!(to_os("a\x002fb").as_bytes(), b"a\x002fb");
    }

    #[test]
    fn text_stays_text() {
        assert_eq!(escape("a\x1b[2J\n"), r"a\u{1b}[2J\n");
        assert_eq!(
            command_line(&["a-1", "b'; $(c)", ""]),
            r"a-1 'b'\''; $(c)' ''"
        );
    }
}

//! The orders in which different ecosystems put releases.

use super::version;
use std::cmp::Ordering;

#[derive(Clone, Copy, Debug, Default)]
pub enum Order {
    #[default]
    Usual,
    /// Perl's, in which 1.3 is above 1.25.
    Decimal,
    /// pkg-config's, in which only `~` marks a pre-release and 1.0.0 is above 1.0.
    PkgConfig,
}

/// Perl reads a fraction in groups of three digits, so 1.25 is v1.250.
fn dotted(release: &str) -> String {
    let release = release.replace('_', "");
    match release.split_once('.') {
        Some((whole, fraction))
            if !whole.starts_with('v') && fraction.bytes().all(|byte| byte.is_ascii_digit()) =>
        {
            let groups = fraction
                .as_bytes()
                .chunks(3)
                .map(|group| format!(".{:0<3}", String::from_utf8_lossy(group)));
            whole.to_owned() + &groups.collect::<String>()
        }
        _ => release,
    }
}

/// In rising order.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Segment<'a> {
    Tilde,
    End,
    Letters(&'a [u8]),
    Number { length: usize, digits: &'a [u8] },
}

fn segment(run: &[u8]) -> Option<Segment<'_>> {
    match run {
        [b'~'] => Some(Segment::Tilde),
        [b'0'..=b'9', ..] => {
            let digits = &run[run.iter().take_while(|digit| **digit == b'0').count()..];
            Some(Segment::Number {
                length: digits.len(),
                digits,
            })
        }
        [b'a'..=b'z' | b'A'..=b'Z', ..] => Some(Segment::Letters(run)),
        _ => None,
    }
}

fn segments(release: &str) -> impl Iterator<Item = Segment<'_>> {
    let are_alike = |left: &u8, right: &u8| {
        left.is_ascii_alphanumeric()
            && right.is_ascii_alphanumeric()
            && left.is_ascii_digit() == right.is_ascii_digit()
    };
    release
        .as_bytes()
        .chunk_by(are_alike)
        .filter_map(segment)
        .chain([Segment::End])
}

impl Order {
    pub fn compare(self, left: &str, right: &str) -> Ordering {
        match self {
            Self::Usual => version::compare(left, right),
            Self::Decimal => version::compare(&dotted(left), &dotted(right)),
            Self::PkgConfig => segments(left).cmp(segments(right)),
        }
    }
}

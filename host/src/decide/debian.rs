//! Which of Debian's packages has a part, by the table that `plugins/parts/make_table.py` makes.

use crate::model::requirement::Requirement;
use crate::model::version;

const TABLE: &[u8] = include_bytes!("../../assets/debian.table");

/// Which names a release of Debian, or of a distro that follows it, has for its packages.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Names {
    /// Those of Debian 12, which the table and the skeletons use.
    Twelve,
    /// Debian 12's versions, after the change to 64-bit time renamed them. Ubuntu 24.04 has these.
    Renamed,
    Thirteen,
}

/// The lines of the one block that would hold a key.
fn block_for(key: &str) -> Option<String> {
    let end_of_index = memchr::memmem::find(TABLE, b"\n\n")?;
    let mut frames = &TABLE[end_of_index + 2..];
    let mut chosen = None;
    for line in str::from_utf8(&TABLE[..end_of_index]).ok()?.lines() {
        let (first, size) = line.split_once('\t')?;
        if first > key {
            break;
        }
        let (frame, rest) = frames.split_at_checked(size.parse().ok()?)?;
        chosen = Some(frame);
        frames = rest;
    }
    String::from_utf8(zstd::decode_all(chosen?).ok()?).ok()
}

fn value(key: &str) -> Option<String> {
    let block = block_for(key)?;
    let mut values = block
        .lines()
        .filter_map(|line| line.strip_prefix(key)?.strip_prefix('\t'));
    values.next().map(str::to_owned)
}

/// A name, and then what is left of it as its last pieces are taken off.
fn shortenings(name: &str, separator: char) -> impl Iterator<Item = &str> {
    std::iter::successors(Some(name), move |name| Some(name.rsplit_once(separator)?.0))
}

/// The package of a library's highest soname.
fn latest_library(stem: &str) -> Option<String> {
    let start = format!("lib:{stem}.so.");
    let block = block_for(&start)?;
    let sonames = block
        .lines()
        .filter_map(|line| line.strip_prefix(&start)?.split_once('\t'));
    let (_, package) = sonames.max_by(|left, right| version::compare(left.0, right.0))?;
    Some(package.into())
}

fn library(name: &str, devel: bool) -> Option<String> {
    let (stem, ending) = name.split_once(".so").unwrap_or((name, ""));
    let for_linking = || value(&format!("lib:{stem}.so"));
    if devel || name.ends_with(".so") {
        for_linking()
    } else if ending.is_empty() {
        latest_library(stem).or_else(for_linking)
    } else {
        value(&format!("lib:{name}"))
    }
}

/// The package's name on Debian 12.
pub fn package_with(scheme: &str, name: &str, devel: bool) -> Option<String> {
    let exactly = |name: &str| value(&format!("{scheme}:{name}"));
    match scheme {
        "cmd" | "pc" | "perl" => exactly(name),
        "cmake" => exactly(&name.to_lowercase()),
        "lib" => library(name, devel),
        "python" => shortenings(name, '.').find_map(exactly),
        // A folder that is all one package's stands in the table for its headers.
        "header" => exactly(name).or_else(|| {
            shortenings(name, '/')
                .skip(1)
                .find_map(|folder| exactly(&format!("{folder}/")))
        }),
        // A macro is named after its file, as PKG_CHECK_MODULES is after pkg.m4.
        "m4" => {
            let name = name.to_lowercase().replace('-', "_");
            shortenings(name.trim_start_matches("am_path_"), '_').find_map(exactly)
        }
        _ => None,
    }
}

/// A soname that is newer than the table, by Debian's rule for naming a library's package.
pub fn new_library(soname: &str) -> Option<String> {
    let (stem, abi) = soname.split_once(".so.")?;
    let joint = if stem.ends_with(|c: char| c.is_ascii_digit()) {
        "-"
    } else {
        ""
    };
    let name = format!("{stem}{joint}{abi}")
        .to_lowercase()
        .replace('_', "-");
    value(&format!("new:{name}")).or_else(|| value(&format!("new:{name}t64")))
}

/// As `lib:libfuse3.so.3` and `python3.11` are, and `fuse3` is not.
fn is_tied(wanted: &Requirement, old: &str, next: &str) -> bool {
    let name = &wanted.name;
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.');
    let number = &name[stem.len()..];
    let is_soname = name.contains(".so.") && !wanted.devel;
    is_soname || wanted.interface.is_some() || old.contains(number) && !next.contains(number)
}

impl Names {
    /// What one of Debian 12's packages is called here, if it still exists. Its next version stands
    /// in for it unless the requirement is tied to the old one.
    pub fn of(self, package: &str, wanted: &Requirement) -> Option<String> {
        if self == Self::Twelve {
            return Some(package.into());
        }
        let renamed = value(&format!("renamed:{package}"));
        if self == Self::Renamed {
            return renamed
                .filter(|name| name.ends_with("t64"))
                .or(Some(package.into()));
        }
        match (renamed, value(&format!("replaced:{package}"))) {
            (Some(renamed), _) => Some(renamed),
            (None, Some(next)) => (next != "-" && !is_tied(wanted, package, &next)).then_some(next),
            (None, None) => Some(package.into()),
        }
    }
}

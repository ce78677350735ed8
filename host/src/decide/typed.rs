//! What people mean by the requirements that they type in other tools' ways.

use crate::model::name;
use crate::model::requirement::{Bound, Requirement};
use anyhow::Result;

const HEADER_ENDINGS: [&str; 4] = [".h", ".hh", ".hpp", ".hxx"];

fn is_header(text: &str) -> bool {
    HEADER_ENDINGS.iter().any(|ending| text.ends_with(ending))
}

/// Also takes `node@20`, `node>=18 <22` and `sys/acl.h`, which are not well formed.
pub fn parse(text: &str) -> Result<Requirement> {
    let error = match text.parse() {
        Ok(requirement) => return Ok(requirement),
        Err(error) => error,
    };
    let with_series = text.rsplit_once('@').filter(|(name, _)| !name.is_empty());
    let meant = if let Some((name, series)) = with_series {
        format!("{name}={}.x", series.trim_end_matches(".x"))
    } else if is_header(text) {
        format!("header:{text}")
    } else {
        let mut joined = String::new();
        for word in text.split_whitespace() {
            let has_bound = joined.contains(['<', '>', '=', '^']) && !joined.ends_with(',');
            let is_next_bound = has_bound && word.starts_with(['<', '>', '=', '!', '^']);
            let follows_operator = joined.is_empty() || joined.ends_with(['<', '>', '=', '^', ',']);
            joined += if is_next_bound {
                ","
            } else if follows_operator {
                ""
            } else {
                " "
            };
            joined += word;
        }
        joined
    };
    meant.parse().map_err(|_| error)
}

fn renamed(requirement: &Requirement, name: &str) -> Requirement {
    Requirement {
        name: name.into(),
        ..requirement.clone()
    }
}

/// The usual slips in the name of a part that was not found.
pub fn as_other_part(requirement: &Requirement) -> Option<Requirement> {
    let name = match requirement.part()? {
        ("pc", file) => format!("pc:{}", file.strip_suffix(".pc")?),
        ("lib", stem) if !stem.starts_with("lib") && !stem.contains(".so") => {
            format!("lib:lib{stem}")
        }
        _ => return None,
    };
    Some(renamed(requirement, &name))
}

/// A name that nothing answers to, read as a file's: `zlib.h`, `libz.so.1` or `zlib.pc`.
pub fn as_file(requirement: &Requirement) -> Option<Requirement> {
    let file = &*requirement.name;
    let name = if !name::is_word(file) {
        return None;
    } else if is_header(file) {
        format!("header:{file}")
    } else if file.ends_with(".so") || file.contains(".so.") {
        format!("lib:{file}")
    } else {
        format!("pc:{}", file.strip_suffix(".pc")?)
    };
    Some(renamed(requirement, &name))
}

/// The same, read as a known name with an ending: `zlib-devel`, `gcc-12` or `python3.7`.
pub fn as_known_name(
    requirement: &Requirement,
    is_known: impl Fn(&str) -> bool,
) -> Option<Requirement> {
    let name = &*requirement.name;
    if let Some(base) = name.strip_suffix("-dev").or(name.strip_suffix("-devel")) {
        return is_known(base).then(|| Requirement {
            devel: true,
            ..renamed(requirement, base)
        });
    }
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.');
    let base = stem.trim_end_matches('-');
    let mut meant = renamed(requirement, base);
    meant.bounds.push(Bound::series(&name[stem.len()..]).ok()?);
    is_known(base).then_some(meant)
}

//! The clues that one line gives.

use regex_lite::Regex;
use sinew_sdk::diagnosis::Clue;
use std::cell::OnceCell;
use toml::{Table, Value};

struct Pattern {
    has: String,
    written: String,
    compiled: OnceCell<Option<Regex>>,
    parts: Vec<String>,
    is_sure: bool,
    is_weak: bool,
}

pub struct Found {
    pub clue: Clue,
    /// The number of its line.
    pub at: usize,
    pub is_weak: bool,
}

fn pattern(table: &Value) -> Option<Pattern> {
    let text = |value: &Value| value.as_str().map(str::to_owned);
    Some(Pattern {
        has: text(table.get("has")?)?,
        written: text(table.get("line")?)?,
        compiled: OnceCell::new(),
        parts: table
            .get("parts")?
            .as_array()?
            .iter()
            .filter_map(text)
            .collect(),
        is_sure: table.get("unsure").is_none(),
        is_weak: table.get("weak").is_some(),
    })
}

impl Pattern {
    fn clue_in(&self, line: &str) -> Option<Clue> {
        if !line.contains(&self.has) {
            return None;
        }
        let groups = self
            .compiled
            .get_or_init(|| Regex::new(&self.written).ok())
            .as_ref()?
            .captures(line)?;
        // As in bash, a comma asks for lower case.
        let lower = groups
            .get(1)
            .map(|name| name.as_str().to_lowercase())
            .unwrap_or_default();
        let fill = |template: &String| {
            let mut part = String::new();
            groups.expand(&template.replace("${1,}", &lower), &mut part);
            part
        };
        Some(Clue {
            is_sure: self.is_sure,
            ..Clue::new(self.parts.iter().map(fill), line)
        })
    }
}

/// For each line, what the first pattern that fits it gives.
pub fn find(lines: &[String]) -> Vec<Found> {
    let table: Table = include_str!("patterns.toml").parse().unwrap_or_default();
    let patterns: Vec<Pattern> = table
        .get("pattern")
        .and_then(Value::as_array)
        .into_iter()
        .flatten()
        .filter_map(pattern)
        .collect();
    let in_line = |(at, line): (usize, &String)| {
        patterns.iter().find_map(|pattern| {
            Some(Found {
                clue: pattern.clue_in(line)?,
                at,
                is_weak: pattern.is_weak,
            })
        })
    };
    lines.iter().enumerate().filter_map(in_line).collect()
}

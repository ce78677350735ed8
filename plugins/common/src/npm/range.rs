//! npm's ranges of versions, as sinew's requirements.

use crate::release::{after, dotted};

/// The numbers before the first wildcard or suffix.
fn numbers(version: &str) -> Vec<u32> {
    let release = version
        .trim_start_matches('v')
        .split(['-', '+'])
        .next()
        .unwrap_or_default();
    release
        .split('.')
        .map_while(|part| part.parse().ok())
        .collect()
}

/// `None` where any release will do. To npm, a version with fewer than three numbers is a series.
fn bounds(comparator: &str) -> Option<String> {
    let (operator, version) = comparator.split_at(comparator.find(|c| !"<>=~^".contains(c))?);
    let numbers = numbers(version);
    if numbers.is_empty() {
        return None;
    }
    let release = dotted(&numbers);
    let next = dotted(&after(&numbers));
    let is_series = numbers.len() < 3;
    Some(match operator {
        ">" if is_series => format!(">={next}"),
        "<=" if is_series => format!("<{next}"),
        ">=" | ">" | "<" | "<=" | "^" => format!("{operator}{release}"),
        "~" | "~>" => format!(
            ">={release},={}.x",
            dotted(&numbers[..numbers.len().min(2)])
        ),
        _ if is_series => format!("={release}.x"),
        _ => format!("={release}"),
    })
}

fn alternative(range: &str) -> String {
    let mut comparators = match range.split_once(" - ") {
        Some((lowest, highest)) => format!(">={} <={}", lowest.trim(), highest.trim()),
        None => range.split_whitespace().collect::<Vec<_>>().join(" "),
    };
    for sign in ['=', '<', '>', '~', '^'] {
        comparators = comparators.replace(&format!("{sign} "), &sign.to_string());
    }
    let bounds: Vec<String> = comparators.split(' ').filter_map(bounds).collect();
    format!("node{}", bounds.join(","))
}

pub fn requirement(range: &str) -> String {
    range
        .split("||")
        .map(alternative)
        .collect::<Vec<_>>()
        .join(" || ")
}

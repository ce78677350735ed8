//! `requires-python` and Poetry's ranges, as sinew's requirements.

use layer_common::release::{after, dotted};

/// One clause, such as `>=3.8` or `!=3.9.*`.
enum Clause {
    Bounds(String),
    /// A series to leave out, by its numbers.
    NotSeries(Vec<u32>),
}

fn clause(text: &str) -> Option<Clause> {
    let (operator, written) = text.split_at(text.find(|c: char| c.is_ascii_digit())?);
    let release = written
        .split(|c: char| !c.is_ascii_digit() && c != '.')
        .next()?;
    let numbers: Vec<u32> = release
        .split('.')
        .map_while(|part| part.parse().ok())
        .collect();
    let release = dotted(&numbers);
    let is_series = written.ends_with('*');
    Some(Clause::Bounds(match operator {
        ">=" | ">" | "<" | "<=" | "^" => format!("{operator}{release}"),
        "==" | "===" | "=" | "" if is_series || numbers.len() < 3 => format!("={release}.x"),
        "==" | "===" | "=" | "" => format!("={release}"),
        "!=" if is_series => return Some(Clause::NotSeries(numbers)),
        "!=" => format!("!={release}"),
        "~=" => format!(">={release},={}.x", release.rsplit_once('.')?.0),
        "~" => format!(
            ">={release},={}.x",
            dotted(&numbers[..numbers.len().min(2)])
        ),
        _ => return None,
    }))
}

/// The bounds of each stretch of releases that a list of clauses admits.
fn stretches(clauses: &str) -> Vec<Vec<String>> {
    let mut joined = clauses.replace(',', " ");
    for sign in ['=', '<', '>', '~', '^'] {
        joined = joined.replace(&format!("{sign} "), &sign.to_string());
    }
    let mut common = Vec::new();
    let mut gaps = Vec::new();
    for clause in joined.split_whitespace().filter_map(clause) {
        match clause {
            Clause::Bounds(bounds) => common.push(bounds),
            Clause::NotSeries(series) => gaps.push(series),
        }
    }
    gaps.sort();
    let mut stretches = Vec::new();
    let mut start: Option<Vec<u32>> = None;
    let from = |start: &Option<Vec<u32>>| {
        start
            .iter()
            .map(|start| format!(">={}", dotted(start)))
            .collect::<Vec<_>>()
    };
    for gap in gaps {
        if start.as_ref() != Some(&gap) {
            stretches.push(
                [
                    common.clone(),
                    from(&start),
                    vec![format!("<{}", dotted(&gap))],
                ]
                .concat(),
            );
        }
        start = Some(after(&gap));
    }
    stretches.push([common, from(&start)].concat());
    // The newest is the likeliest to be here.
    stretches.reverse();
    stretches
}

pub fn requirement(range: &str) -> String {
    let alternatives = range
        .split("||")
        .flat_map(|part| part.split('|'))
        .flat_map(stretches);
    let written: Vec<String> = alternatives
        .map(|bounds| format!("python3{}", bounds.join(",")))
        .collect();
    written.join(" || ")
}

#[cfg(test)]
mod tests {
    #[test]
    fn any_range_gives_a_requirement() {
        let samples = [">=3.8,!=3.9.*,<4", "^3.10 || ~=3.7.1"];
        crate::fuzz::mutated_texts(&samples, |text| {
            super::requirement(text);
        });
    }
}

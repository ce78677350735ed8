//! Finding what a mistyped name may have meant.

const MOST_SUGGESTIONS: usize = 3;

/// The candidates that are near a wrong name, nearest first.
pub fn near<'a>(wrong: &str, candidates: impl IntoIterator<Item = &'a str>) -> Vec<String> {
    let wrong = wrong.to_lowercase();
    let most_edits = (wrong.len() / 3).clamp(1, 3);
    let mut near = Vec::new();
    for candidate in candidates {
        if candidate.len().abs_diff(wrong.len()) > 8 {
            continue;
        }
        let edits = strsim::damerau_levenshtein(&wrong, &candidate.to_lowercase());
        if edits <= most_edits || (wrong.len() > 3 && candidate.contains(&wrong)) {
            near.push((edits, candidate));
        }
    }
    near.sort_unstable();
    near.dedup();
    near.truncate(MOST_SUGGESTIONS);
    near.into_iter()
        .map(|(_, candidate)| candidate.into())
        .collect()
}

/// `; did you mean …?`, or nothing if there are no names.
pub fn suggestion(near: &[String]) -> String {
    if near.is_empty() {
        String::new()
    } else {
        format!("; did you mean {}?", near.join(" or "))
    }
}

pub fn did_you_mean<'a>(wrong: &str, candidates: impl IntoIterator<Item = &'a str>) -> String {
    suggestion(&near(wrong, candidates))
}

//! Releases as lists of numbers.

pub fn dotted(numbers: &[u32]) -> String {
    numbers
        .iter()
        .map(u32::to_string)
        .collect::<Vec<_>>()
        .join(".")
}

/// The first release after a series.
pub fn after(series: &[u32]) -> Vec<u32> {
    let mut next = series.to_vec();
    if let Some(last) = next.last_mut() {
        *last = last.saturating_add(1);
    }
    next
}

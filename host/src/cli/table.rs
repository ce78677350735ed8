//! Tables that fit the terminal. Every cell is escaped here.

use super::terminal::{self, BOLD, GREEN, RED};
use crate::model::text::escape;

const GAP: usize = 2;
const NARROWEST: usize = 8;

/// Narrows the widest columns until the table fits.
fn fitted(mut widths: Vec<usize>, available: usize) -> Vec<usize> {
    let mut excess = (widths.iter().sum::<usize>() + GAP * widths.len().saturating_sub(1)).saturating_sub(available);
    while let Some(widest) = widths.iter_mut().filter(|width| excess > 0 && **width > NARROWEST).max() {
        *widest -= 1;
        excess -= 1;
    }
    widths
}

/// A path loses its start, and anything else its end.
fn shortened(cell: &str, width: usize) -> String {
    match cell.chars().count().checked_sub(width) {
        None | Some(0) => cell.into(),
        Some(excess) if cell.starts_with('/') => ['…'].into_iter().chain(cell.chars().skip(excess + 1)).collect(),
        Some(_) => cell.chars().take(width - 1).chain(['…']).collect(),
    }
}

fn colour_of(cell: &str) -> Option<&'static str> {
    match cell {
        "met" | "run" | "ok" => Some(GREEN),
        "missing" | "mismatch" | "unverified" | "error" | "FAILED" => Some(RED),
        _ => None,
    }
}

/// With no headings, there is no heading line. With no rows, there is nothing.
pub fn table<const N: usize>(headings: Option<[&str; N]>, rows: impl IntoIterator<Item = [String; N]>) -> String {
    let mut rows: Vec<[String; N]> = rows.into_iter().map(|row| row.map(|cell| escape(&cell).into_owned())).collect();
    let headings = headings.filter(|_| !rows.is_empty());
    rows.splice(..0, headings.map(|headings| headings.map(String::from)));
    let natural = (0..N).map(|column| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0)).collect();
    let widths = fitted(natural, terminal::width().unwrap_or(usize::MAX));
    let line = |(number, row): (usize, &[String; N])| {
        let cell = |(cell, &width): (&String, &usize)| {
            let shown = shortened(cell, width);
            let colour = if number == 0 && headings.is_some() { Some(BOLD) } else { colour_of(cell) };
            let padding = " ".repeat(if width == 0 { 0 } else { width - shown.chars().count() + GAP });
            colour.map_or(shown.clone(), |colour| terminal::paint(&shown, colour, &std::io::stdout())) + &padding
        };
        row.iter().zip(&widths).map(cell).collect::<String>().trim_end().to_owned() + "\n"
    };
    rows.iter().enumerate().map(line).collect()
}

/// Lines of prose, escaped.
pub fn lines(lines: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    lines.into_iter().map(|line| format!("{}\n", escape(line.as_ref()))).collect()
}

pub fn size(bytes: u64) -> String {
    indicatif::HumanBytes(bytes).to_string()
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_widest_columns_give_way() {
        assert_eq!(super::fitted(vec![5, 60, 30], 60), [5, 26, 25]);
        assert_eq!(super::shortened("/usr/lib/libz.so.1", 10), "…libz.so.1");
        assert_eq!(super::shortened("a long summary", 8), "a long …");
    }
}

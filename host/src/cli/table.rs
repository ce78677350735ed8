//! Tables that fit the terminal. Every cell is escaped here.

use super::terminal::{self, BOLD, GREEN, RED};
use crate::model::text::escape;
use anstyle::Style;
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

const GAP: usize = 2;
const NARROWEST: usize = 8;

/// The least width at which wrapped text reads well.
const PROSE: usize = 24;

fn span(widths: &[usize]) -> usize {
    widths
        .iter()
        .filter(|&&width| width > 0)
        .map(|width| width + GAP)
        .sum::<usize>()
        .saturating_sub(GAP)
}

/// Narrows the widest columns until the table fits. The first two say what a row is about, and give
/// way last.
fn fitted(mut widths: Vec<usize>, available: usize) -> Vec<usize> {
    let mut excess = span(&widths).saturating_sub(available);
    let can_give = |(_, width): &(usize, &mut usize)| **width > NARROWEST;
    while excess > 0
        && let Some((_, widest)) = widths
            .iter_mut()
            .enumerate()
            .filter(can_give)
            .max_by_key(|(at, width)| (*at > 1, **width))
    {
        *widest -= 1;
        excess -= 1;
    }
    widths
}

/// As many of the characters as fit into a width.
fn fitting(characters: impl Iterator<Item = char>, mut width: usize) -> impl Iterator<Item = char> {
    characters.map_while(move |character| {
        width = width.checked_sub(character.width().unwrap_or(0))?;
        Some(character)
    })
}

/// A path loses its start, and anything else its end.
fn shortened(cell: &str, width: usize) -> String {
    if cell.width() <= width {
        cell.into()
    } else if width == 0 {
        String::new()
    } else if cell.starts_with('/') {
        let end: usize = fitting(cell.chars().rev(), width - 1)
            .map(char::len_utf8)
            .sum();
        format!("…{}", &cell[cell.len() - end..])
    } else {
        fitting(cell.chars(), width - 1).chain(['…']).collect()
    }
}

/// Prose in the last column goes on over further lines, unless that column is too narrow to read.
fn wrapped<const N: usize>(mut row: [String; N], width: usize) -> Vec<[String; N]> {
    let mut rows = Vec::new();
    while width >= 2 * NARROWEST && row[N - 1].width() > width {
        let end: usize = fitting(row[N - 1].chars(), width).map(char::len_utf8).sum();
        let Some(space) = row[N - 1][..end].rfind(' ') else {
            break;
        };
        let mut next = std::array::from_fn(|_| String::new());
        next[N - 1] = row[N - 1].split_off(space).trim_start().into();
        rows.push(std::mem::replace(&mut row, next));
    }
    rows.push(row);
    rows
}

fn colour_of(cell: &str) -> Option<Style> {
    match cell {
        "met" | "run" | "ok" => Some(GREEN),
        "missing" | "mismatch" | "unverified" | "error" | "FAILED" => Some(RED),
        _ => None,
    }
}

/// Gives up spare columns, in order, for as long as any but the last column, which wraps, would
/// have to be cut.
fn without_spare(mut widths: Vec<usize>, spare: &[usize], available: usize) -> Vec<usize> {
    for &column in spare {
        let Some((last, others)) = widths.split_last() else {
            break;
        };
        if span(others) + GAP + PROSE.min(*last) > available {
            widths[column] = 0;
        }
    }
    widths
}

/// With no headings, there is no heading line. With no rows, there is nothing. A narrow terminal
/// loses the `spare` columns.
pub fn table<const N: usize>(
    headings: Option<[&str; N]>,
    spare: &[usize],
    rows: impl IntoIterator<Item = [String; N]>,
) -> String {
    let mut rows: Vec<[String; N]> = rows
        .into_iter()
        .map(|row| row.map(|cell| escape(&cell).into_owned()))
        .collect();
    let headings = headings.filter(|_| !rows.is_empty());
    rows.splice(..0, headings.map(|headings| headings.map(String::from)));
    let natural = (0..N)
        .map(|column| {
            rows.iter()
                .map(|row| row[column].width())
                .max()
                .unwrap_or(0)
        })
        .collect();
    let available = terminal::width().unwrap_or(usize::MAX);
    let widths = fitted(without_spare(natural, spare, available), available);
    let has_colour = terminal::has_colour(&std::io::stdout());
    let mut text = String::new();
    for (number, row) in rows
        .into_iter()
        .flat_map(|row| wrapped(row, widths[N - 1]))
        .enumerate()
    {
        let mut line = String::new();
        for (cell, &width) in row.iter().zip(&widths).filter(|(_, width)| **width > 0) {
            let shown = shortened(cell, width);
            let style = if number == 0 && headings.is_some() {
                Some(BOLD)
            } else {
                colour_of(cell)
            };
            line += &terminal::paint(&shown, style.unwrap_or_default(), has_colour);
            line += &" ".repeat(width.saturating_sub(shown.width()) + GAP);
        }
        text += line.trim_end();
        text.push('\n');
    }
    text
}

/// Lines of prose, escaped.
pub fn lines(lines: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    lines.into_iter().fold(String::new(), |text, line| {
        text + &escape(line.as_ref()) + "\n"
    })
}

pub fn size(bytes: u64) -> String {
    indicatif::HumanBytes(bytes).to_string()
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_widest_columns_give_way() {
        assert_eq!(super::fitted(vec![5, 60, 30], 60), [5, 43, 8]);
        assert_eq!(
            super::without_spare(vec![20, 8, 8, 90], &[2, 1], 60),
            [20, 8, 0, 90]
        );
        assert_eq!(
            super::without_spare(vec![20, 8, 8, 90], &[2, 1], 80),
            [20, 8, 8, 90]
        );
        assert_eq!(super::shortened("/usr/lib/libz.so.1", 10), "…libz.so.1");
        assert_eq!(super::shortened("a long summary", 8), "a long …");
        assert_eq!(super::shortened("日本語の説明", 8), "日本語…");
    }
}

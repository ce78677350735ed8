//! A log as plain lines, each of which says one thing.

use layer_common::output::without_colours;

fn indent(line: &str) -> usize {
    line.len() - line.trim_start().len()
}

pub fn of(log: &str) -> Vec<String> {
    // One crate prints pkg-config's answer as a single escaped line.
    let log = without_colours(log)
        .replace("\\n", "\n")
        .replace(['‘', '’'], "'");
    let mut lines: Vec<String> = Vec::new();
    // CMake wraps a message over lines that are indented under it.
    let mut under: Option<usize> = None;
    for line in log
        .split(['\n', '\r'])
        .filter(|line| !line.trim().is_empty())
    {
        let text = ["cargo:warning=", "npm error ", "npm ERR! "]
            .iter()
            .fold(line.trim(), |text, start| text.trim_start_matches(start));
        match lines.last_mut() {
            Some(message) if under.is_some_and(|under| indent(line) > under) => {
                message.extend([" ", text])
            }
            _ => {
                under = text.starts_with("CMake ").then(|| indent(line));
                lines.push(text.chars().take(2000).collect());
            }
        }
    }
    lines
}

//! What confinement denied a step, going by the last lines of its output.

use crate::model::failure::{Denial, DenialKind};

const NETWORK: [&str; 18] = [
    "could not resolve",
    "couldn't resolve",
    "unable to resolve host",
    "failure in name resolution",
    "name or service not known",
    "getaddrinfo",
    "eai_again",
    "network is unreachable",
    "enetunreach",
    "failed to connect",
    "couldn't connect",
    "could not connect",
    "unable to connect",
    "dial tcp",
    "dial udp",
    "urlopen error",
    "failed to establish a new connection",
    "connect eacces",
];
const UNSET: [&str; 9] = [
    "not set",
    "unset",
    "must be set",
    "please set",
    "keyerror",
    "unbound variable",
    "not defined",
    "undefined",
    "environment variable",
];

/// How a path that a line names stands with the step.
#[derive(Clone, Copy, PartialEq)]
pub enum Reach {
    /// It exists, and the step could not see it.
    Hidden,
    /// The step could not write there.
    ReadOnly,
    Own,
}

/// What the step was and was not given.
pub struct Given<'a> {
    pub has_network: bool,
    /// The user's variables that it did not get.
    pub withheld: &'a [String],
    pub reach: &'a dyn Fn(&str) -> Reach,
}

fn paths_in(line: &str) -> impl Iterator<Item = &str> {
    let words = line.split(|c: char| c.is_whitespace() || "'\"`‘’:,;()".contains(c));
    // A shell starts its messages with its own path.
    words.filter(|word| {
        word.starts_with('/')
            && word.len() > 1
            && !word.ends_with("/sh")
            && !word.ends_with("/bash")
    })
}

fn in_line(line: &str, given: &Given) -> Option<DenialKind> {
    let lower = line.to_lowercase();
    let says = |signs: &[&str]| signs.iter().any(|sign| lower.contains(sign));
    if !given.has_network && says(&NETWORK) {
        return Some(DenialKind::Network);
    }
    // The path that a tool complains of comes after its own.
    let last_path = |reach| {
        paths_in(line)
            .filter(|path| (given.reach)(path) == reach)
            .last()
            .map(str::to_owned)
    };
    let is_writing = says(&[
        "read-only file system",
        "cannot create",
        "cannot touch",
        "cannot remove",
        "writ",
    ]);
    if says(&[
        "permission denied",
        "no such file",
        "not found",
        "cannot open",
    ]) && !is_writing
        && let Some(path) = last_path(Reach::Hidden)
    {
        return Some(DenialKind::Read(path));
    }
    if says(&["read-only file system", "permission denied"]) {
        let path = last_path(Reach::Hidden).or_else(|| last_path(Reach::ReadOnly));
        let names_no_path = paths_in(line).next().is_none();
        let is_refused = says(&["read-only file system"])
            || is_writing && names_no_path
            || path.is_some() && !says(&["exec"]);
        return is_refused.then_some(DenialKind::Write(path));
    }
    let mut words = line.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
    let variable =
        words.find(|word| word.len() > 2 && given.withheld.iter().any(|name| name == word));
    variable
        .filter(|_| says(&UNSET))
        .map(|name| DenialKind::Variable(name.into()))
}

pub fn find(lines: &[String], given: &Given) -> Option<Denial> {
    let denials = lines.iter().filter_map(|line| {
        Some(Denial {
            kind: in_line(line, given)?,
            line: line.trim().into(),
        })
    });
    denials.min_by_key(|denial| matches!(denial.kind, DenialKind::Write(None)))
}

#[cfg(test)]
mod tests {
    #[test]
    fn any_output_can_be_searched() {
        let samples = [
            "cp: cannot create '/a/b': Read-only file system\ncurl: Could not resolve host\nx: TOKEN is not set",
        ];
        crate::fuzz::mutated_texts(&samples, |text| {
            let given = super::Given {
                has_network: false,
                withheld: &["TOKEN".into()],
                reach: &|_| super::Reach::Hidden,
            };
            super::find(&text.lines().map(str::to_owned).collect::<Vec<_>>(), &given);
        });
    }
}

//! Paths in a build's files that name one of its other files by a place where it is not.

use memchr::memmem;
use std::collections::HashSet;

pub struct Mention {
    /// Where `root` starts in the file.
    pub at: usize,
    pub root: &'static str,
    /// What follows it, as a path of the package.
    pub path: String,
}

fn is_in_path(byte: &u8) -> bool {
    byte.is_ascii_alphanumeric() || b"/._-+".contains(byte)
}

/// Each place where a path of the package follows one of `roots`. `own` has its files and folders.
pub fn mentions(content: &[u8], roots: &[&'static str], own: &HashSet<&str>) -> Vec<Mention> {
    let mut found = Vec::new();
    for &root in roots {
        let start = if root.is_empty() {
            "/etc/".into()
        } else {
            format!("{root}/")
        };
        for at in memmem::find_iter(content, &start) {
            // A dash may start a default, as in `${DIR:-/usr/local/share/tool}`.
            let is_inside_another = content[..at]
                .last()
                .is_some_and(|byte| *byte != b'-' && (is_in_path(byte) || b"})~".contains(byte)));
            let rest = &content[at + root.len() + 1..];
            let length = rest
                .iter()
                .take(1024)
                .take_while(|byte| is_in_path(byte))
                .count();
            let path = String::from_utf8_lossy(&rest[..length]);
            let path = path.trim_end_matches(['/', '.']);
            if !is_inside_another && path.contains('/') && own.contains(path) {
                found.push(Mention {
                    at,
                    root,
                    path: path.into(),
                });
            }
        }
    }
    found.sort_by_key(|mention| mention.at);
    found
}

pub fn rewritten(content: &[u8], mentions: &[Mention], prefix: &[u8]) -> Vec<u8> {
    let mut result = Vec::new();
    let mut done = 0;
    for Mention { at, root, .. } in mentions {
        result.extend([&content[done.min(*at)..*at], prefix].concat());
        done = at + root.len();
    }
    result.extend(&content[done..]);
    result
}

/// Whether a shell script hands its arguments to something under `folder`.
pub fn starts_file_under(script: &str, folder: &str) -> bool {
    let is_shell = script
        .lines()
        .next()
        .is_some_and(|first| first.starts_with("#!") && first.contains("sh"));
    let code = script
        .lines()
        .map(str::trim)
        .filter(|line| !line.starts_with('#'));
    is_shell
        && code
            .filter(|line| line.contains(folder))
            .any(|line| line.starts_with("exec ") || line.contains("$@") || line.contains("$*"))
}

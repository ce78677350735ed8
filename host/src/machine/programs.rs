//! Finding programs as the shell does, and in the folders where version managers keep the others.

use super::Look;
use crate::model::action::{file_name, parent};
use std::collections::HashSet;
use std::io::Read;
use std::os::unix::fs::MetadataExt;

const MOST_WRAPPED: usize = 64;

#[derive(Clone, Debug)]
pub struct Program {
    pub path: String,
    pub real_path: String,
    pub prefix: String,
    pub is_shim: bool,
}

fn prefix_of(real_path: &str) -> String {
    let folder = parent(real_path);
    match (file_name(folder), parent(folder)) {
        ("bin" | "sbin" | "games", "") => "/usr".into(),
        ("bin" | "sbin" | "games", prefix) => prefix.into(),
        _ => folder.into(),
    }
}

impl Look {
    pub fn program_at(&self, path: &str) -> Option<Program> {
        self.metadata(path)
            .ok()
            .filter(|metadata| metadata.is_file() && metadata.mode() & 0o111 != 0)?;
        if self.machine.root().is_none() {
            rustix::fs::access(self.reach(path).ok()?, rustix::fs::Access::EXEC_OK).ok()?;
        }
        let real_path = self.real_path(path)?;
        let is_shim = [path, &real_path]
            .iter()
            .any(|path| file_name(parent(path)) == "shims")
            || real_path.ends_with("-shim");
        Some(Program {
            path: path.into(),
            prefix: prefix_of(&real_path),
            real_path,
            is_shim,
        })
    }

    /// Folders as a manifest writes them: with globs, and a leading `~` or `$VARIABLE`.
    pub fn expand_folder(&self, written: &str) -> Vec<String> {
        let (first, rest) = written.split_once('/').unwrap_or((written, ""));
        let base = match first {
            "" => Some(String::new()),
            "~" => self.machine.variable("HOME"),
            other => other
                .strip_prefix('$')
                .and_then(|name| self.machine.variable(name)),
        };
        let base = base.filter(|base| base.is_empty() || base.starts_with('/'));
        base.map(|base| self.expand(base.trim_end_matches('/'), rest))
            .unwrap_or_default()
    }

    /// What the shell would run for each plain name comes first, then the rest of PATH, then
    /// `more_folders`.
    pub fn find_programs(&self, patterns: &[String], more_folders: &[String]) -> Vec<Program> {
        let patterns = patterns.iter().filter(|pattern| !pattern.contains('/'));
        let on_path = self.machine.search_path("PATH");
        let elsewhere: Vec<String> = more_folders
            .iter()
            .flat_map(|written| self.expand_folder(written))
            .collect();
        let places = patterns
            .clone()
            .flat_map(|pattern| on_path.iter().map(move |folder| (folder, pattern)));
        let more_places = elsewhere
            .iter()
            .flat_map(|folder| patterns.clone().map(move |pattern| (folder, pattern)));
        let paths = places.chain(more_places).flat_map(|(folder, pattern)| {
            self.matching(folder, pattern)
                .into_iter()
                .map(move |name| format!("{folder}/{name}"))
        });
        let mut seen = HashSet::new();
        // One shim may stand in for many programs, and goes by the name that it is called under.
        let identity = |program: &Program| {
            if program.is_shim {
                program.path.clone()
            } else {
                program.real_path.clone()
            }
        };
        paths
            .filter_map(|path| self.program_at(&path))
            .filter(|program| seen.insert(identity(program)))
            .collect()
    }

    pub fn on_path(&self, name: &str) -> Option<Program> {
        self.machine
            .search_path("PATH")
            .iter()
            .find_map(|folder| self.program_at(&format!("{folder}/{name}")))
    }

    /// The words of a script's `#!` line.
    pub fn interpreter_line(&self, path: &str) -> Option<Vec<String>> {
        let mut head = Vec::new();
        self.open(path)
            .ok()?
            .take(256)
            .read_to_end(&mut head)
            .ok()?;
        let line = head
            .strip_prefix(b"#!")?
            .split(|&byte| byte == b'\n')
            .next()?;
        Some(
            String::from_utf8_lossy(line)
                .split([' ', '\t'])
                .filter(|word| !word.is_empty())
                .map(str::to_owned)
                .collect(),
        )
    }

    /// The program that would run a script, through `env` if need be; `Err` names one that is
    /// missing.
    pub fn interpreter_of(&self, path: &str) -> Result<Option<Program>, String> {
        let words = self.interpreter_line(path).unwrap_or_default();
        let Some((first, rest)) = words.split_first() else {
            return Ok(None);
        };
        let direct = self.program_at(first).ok_or_else(|| first.clone())?;
        // The kernel passes the rest of the line as one argument, which only `env -S` splits.
        if file_name(first) == "env" && rest.len() > 1 && !rest[0].starts_with('-') {
            return Err(rest.join(" "));
        }
        match rest
            .iter()
            .find(|word| !word.starts_with('-') && !word.contains('='))
            .filter(|_| file_name(first) == "env")
        {
            Some(name) if name.contains('/') => {
                self.program_at(name).map(Some).ok_or_else(|| name.clone())
            }
            Some(name) => self.on_path(name).map(Some).ok_or_else(|| name.clone()),
            None => Ok(Some(direct)),
        }
    }

    /// Notes all that a program's answer visibly depends on: its interpreter, and the libraries
    /// that it loads.
    pub fn watch_program(&self, program: &Program) {
        let next = |program: &Program| self.interpreter_of(&program.path).ok().flatten();
        for link in std::iter::successors(Some(program.clone()), next).take(4) {
            if link.is_shim {
                self.mark_volatile();
            }
            self.linkage(&link.path);
        }
        self.watch_what_is_wrapped(&program.path);
    }

    /// A shell script often only starts another program, which it names by a whole path or after
    /// `exec`.
    fn watch_what_is_wrapped(&self, path: &str) {
        let is_shell = self
            .interpreter_line(path)
            .is_some_and(|words| words.iter().any(|word| word.ends_with("sh")));
        let script = is_shell
            .then(|| self.text(path))
            .flatten()
            .unwrap_or_default();
        let code = script
            .lines()
            .filter(|line| !line.trim_start().starts_with('#'));
        let words: Vec<&str> = code
            .flat_map(|line| line.split([' ', '\t', '"', '\'', '=', ';', '(', ')']))
            .filter(|word| !word.is_empty())
            .collect();
        let named = words
            .iter()
            .filter(|word| word.starts_with('/') && !word.contains('$'))
            .take(MOST_WRAPPED)
            .filter_map(|word| self.if_executable(word));
        let after_exec = words
            .windows(2)
            .filter(|pair| pair[0] == "exec" && !pair[1].contains(['/', '$']))
            .filter_map(|pair| self.on_path(pair[1]));
        for wrapped in named
            .filter_map(|path| self.program_at(path))
            .chain(after_exec)
        {
            self.linkage(&wrapped.path);
        }
    }

    /// The path, if an executable is there. Other things that a script names, such as /tmp, change
    /// all the time.
    fn if_executable<'p>(&self, path: &'p str) -> Option<&'p str> {
        let metadata = self.reach(path).and_then(std::fs::metadata).ok()?;
        (metadata.is_file() && metadata.mode() & 0o111 != 0).then_some(path)
    }
}

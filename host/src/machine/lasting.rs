//! The name by which a program can be relied on.

use super::Look;
use crate::model::action::{file_name, parent, without_detours};
use crate::model::text;

const MOST_LINKS: usize = 16;

fn digits_in(path: &str) -> usize {
    file_name(path).bytes().filter(u8::is_ascii_digit).count()
}

impl Look {
    /// A path, and each that its links lead to in turn.
    fn chain_from(&self, path: &str) -> Vec<String> {
        let next = |link: &String| {
            let target = text::from_os(std::fs::read_link(text::to_os(link)).ok()?);
            let folder = self.real_path(parent(link))?;
            Some(if target.starts_with('/') {
                target
            } else {
                without_detours(&format!("{folder}/{target}"))
            })
        };
        std::iter::successors(Some(path.to_owned()), next)
            .take(MOST_LINKS)
            .collect()
    }

    /// The interpreter that a virtual environment's was made from.
    fn base_of(&self, path: &str) -> Option<String> {
        let settings = self.text(&format!("{}/pyvenv.cfg", parent(parent(path))))?;
        let value = |key: &str| {
            let mut pairs = settings.lines().filter_map(|line| line.split_once('='));
            pairs
                .find(|(own, _)| own.trim() == key)
                .map(|(_, value)| value.trim().to_owned())
        };
        let outside = self
            .chain_from(path)
            .into_iter()
            .find(|link| parent(link) != parent(path));
        let in_home = value("home").map(|home| format!("{home}/{}", file_name(path)));
        let mut bases = outside
            .into_iter()
            .chain(value("executable"))
            .chain(in_home);
        bases
            .find(|base| self.program_at(base).is_some())
            .filter(|_| file_name(path).starts_with("py"))
    }

    /// `None` if `path` is as good as any. A virtual environment may be deleted, and `python3` or
    /// `current/bin/node` may come to mean another release.
    pub fn lasting_path(&self, path: &str, is_for_one_release: bool) -> Option<String> {
        if self.machine.root().is_some() || path.contains(".so") || self.program_at(path)?.is_shim {
            return None;
        }
        let base = self.base_of(path);
        let start = base.as_deref().unwrap_or(path);
        // Version managers keep a folder of links there for each shell.
        let is_temporary = ["/run/", "/tmp/"].iter().any(|top| start.starts_with(top));
        if !is_for_one_release && !is_temporary {
            return base;
        }
        // A series' own name outlasts the file that it leads to, which a patch release may replace.
        let by_series = self
            .chain_from(start)
            .into_iter()
            .find(|link| digits_in(link) > digits_in(path).max(1));
        by_series.or_else(|| self.real_path(start))
    }
}

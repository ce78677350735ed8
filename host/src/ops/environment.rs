//! `sinew env`, and advice on PATH.

use crate::disk::places::resolved;
use crate::machine::Machine;
use crate::model::change::Outcome;
use crate::model::environment::Environment;
use crate::model::error::ensure_input;
use crate::model::notice::Notice;
use crate::model::text;
use anyhow::Result;
use std::path::Path;

/// A search path, the folders of a prefix that go at its front, and what must follow them if it was
/// unset.
pub struct Variable {
    pub name: &'static str,
    pub folders: Vec<String>,
    pub default: Option<&'static str>,
}

pub(super) fn variables_of(prefix: &Path) -> Vec<Variable> {
    let variable = |name, parts: &[&str], default| Variable {
        name,
        folders: parts
            .iter()
            .map(|part| text::from_os(prefix.join(part)))
            .collect(),
        default,
    };
    vec![
        variable("PATH", &["bin"], None),
        // An empty last item stands for the system's own folders.
        variable("MANPATH", &["share/man"], Some("")),
        variable(
            "PKG_CONFIG_PATH",
            &["lib/pkgconfig", "share/pkgconfig"],
            None,
        ),
        variable(
            "XDG_DATA_DIRS",
            &["share"],
            Some("/usr/local/share:/usr/share"),
        ),
    ]
}

impl Variable {
    /// Its value once the folders are at its front.
    pub fn value(&self, environment: &Environment) -> String {
        let present = environment.text(self.name);
        let rest = present
            .as_deref()
            .or(self.default)
            .into_iter()
            .flat_map(|value| value.split(':'));
        let mut items: Vec<&str> = self.folders.iter().map(String::as_str).collect();
        items.extend(rest.filter(|item| self.folders.iter().all(|folder| folder != item)));
        items.join(":")
    }
}

pub fn variables(view: &Path) -> Result<Vec<Variable>> {
    ensure_input!(
        !text::from_os(view).contains(':'),
        "{} holds a colon, and so cannot go on a search path; use another SINEW_HOME",
        view.display()
    );
    Ok(variables_of(view))
}

/// Says so if new commands cannot be reached, or another copy comes first.
pub fn advice_on_path(
    environment: &'static Environment,
    view: &Path,
    outcome: &Outcome,
) -> Option<Notice> {
    if outcome.generation.is_none() || outcome.commands.is_empty() {
        return None;
    }
    obstacle_on_path(environment, view, &outcome.commands)
}

pub(super) fn obstacle_on_path(
    environment: &'static Environment,
    view: &Path,
    commands: &[String],
) -> Option<Notice> {
    let machine = Machine::running(environment);
    let folders = machine.search_path("PATH");
    let bin = view.join("bin");
    let real_bin = resolved(&bin);
    let is_view = |folder: &String| {
        Path::new(folder) == bin
            || (folder.ends_with("/bin") && resolved(text::to_os(folder).as_ref()) == real_bin)
    };
    let Some(place) = folders.iter().position(is_view) else {
        return Some(Notice::NotOnPath(bin));
    };
    let look = machine.look();
    let earlier_copy = |command: &String| {
        folders[..place]
            .iter()
            .find_map(|folder| look.program_at(&format!("{folder}/{command}")))
    };
    let hiding: Vec<String> = commands
        .iter()
        .filter_map(earlier_copy)
        .map(|program| program.path)
        .collect();
    (!hiding.is_empty()).then_some(Notice::HiddenOnPath(hiding))
}

/// Whether a shell that is open may remember a command at a place that is no longer the first.
pub fn needs_rehash(environment: &'static Environment, home: &Path, outcome: &Outcome) -> bool {
    let gone = outcome
        .disappear
        .iter()
        .filter_map(|path| path.strip_prefix("bin/"));
    let mut moved = gone.chain(outcome.new_commands.iter().map(String::as_str));
    let elsewhere = Machine::without(environment, home).look();
    outcome.generation.is_some()
        && moved.any(|command| elsewhere.on_path(command).is_some())
        && obstacle_on_path(
            environment,
            &home.join(crate::model::layout::VIEW),
            &outcome.new_commands,
        )
        .is_none()
}

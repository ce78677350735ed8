//! `sinew env`, and advice on PATH.

use super::App;
use super::transaction::Outcome;
use crate::disk::places::resolved;
use crate::machine::Machine;
use crate::model::error::ensure_input;
use crate::model::text;
use anyhow::Result;
use std::path::Path;

/// A search path, the folders of a prefix that go at its front, and what must follow them if it was unset.
pub struct Variable {
    pub name: &'static str,
    pub folders: Vec<String>,
    pub default: Option<&'static str>,
}

/// An empty last item of MANPATH stands for the system's own folders.
pub(super) fn variables_of(prefix: &Path) -> Vec<Variable> {
    let table: [(_, &[&str], _); 4] = [
        ("PATH", &["bin"], None),
        ("MANPATH", &["share/man"], Some("")),
        ("PKG_CONFIG_PATH", &["lib/pkgconfig", "share/pkgconfig"], None),
        ("XDG_DATA_DIRS", &["share"], Some("/usr/local/share:/usr/share")),
    ];
    table
        .map(|(name, parts, default)| Variable {
            name,
            folders: parts.iter().map(|part| text::from_os(prefix.join(part))).collect(),
            default,
        })
        .into()
}

impl Variable {
    /// Its value once the folders are at its front.
    pub fn value(&self) -> String {
        let present = std::env::var_os(self.name).filter(|value| !value.is_empty()).map(text::from_os);
        let rest = present.as_deref().or(self.default).into_iter().flat_map(|value| value.split(':'));
        self.folders
            .iter()
            .map(String::as_str)
            .chain(rest.filter(|item| self.folders.iter().all(|folder| folder != item)))
            .collect::<Vec<_>>()
            .join(":")
    }
}

pub fn variables(app: &App) -> Result<Vec<Variable>> {
    let view = app.store.view();
    ensure_input!(
        !text::from_os(&view).contains(':'),
        "{} holds a colon, and so cannot go on a search path; use another SINEW_HOME",
        view.display()
    );
    Ok(variables_of(&view))
}

/// Says so if new commands cannot be reached, or another copy comes first.
pub(super) fn advise_on_path(app: &App, outcome: &Outcome) {
    if outcome.generation.is_none() || outcome.commands.is_empty() {
        return;
    }
    let (machine, bin) = (Machine::running(), app.store.view().join("bin"));
    let (folders, real_bin) = (machine.search_path("PATH"), resolved(&bin));
    let is_view = |folder: &String| {
        Path::new(folder) == bin || (folder.ends_with("/bin") && resolved(Path::new(&text::to_os(folder))) == real_bin)
    };
    let Some(place) = folders.iter().position(is_view) else {
        return app
            .console
            .notice(&format!("{} is not on PATH; to put it there, run: eval \"$(sinew env)\"", text::from_os(bin)));
    };
    let look = machine.look();
    let hiding = outcome.commands.iter().filter_map(|command| {
        folders[..place].iter().find_map(|folder| look.program_at(&format!("{folder}/{command}")))
    });
    let hiding = text::some_of(hiding.map(|program| program.path), 5);
    if !hiding.is_empty() {
        app.console.notice(&format!(
            "{hiding} comes earlier on PATH, and hides sinew's; to put the view first, run: eval \"$(sinew env)\""
        ));
    }
}

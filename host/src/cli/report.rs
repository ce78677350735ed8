//! How a result reads at a terminal, and the results that many commands share. With `--json` one is
//! serialised as it is.

use super::table::{lines, table};
use super::{terminal, wording};
use crate::model::change::{Change, Outcome, Release, Selection};
use crate::model::layer::{LayerChoice, LayerStatus};
use crate::model::text::some_of;
use serde::Serialize;

const MOST_PATHS: usize = 20;

pub trait Report: Serialize {
    fn text(&self) -> String;

    /// False makes the exit code 1.
    fn is_ok(&self) -> bool {
        true
    }
}

pub fn or_dash(value: Option<impl ToString>) -> String {
    value.map_or("-".into(), |value| value.to_string())
}

/// A table, or on a terminal a hint in place of an empty one.
pub fn or_hint(table: String, hint: &str) -> String {
    if table.is_empty() && terminal::width().is_some() {
        format!("{hint}\n")
    } else {
        table
    }
}

pub fn counted(count: usize, singular: &str, plural: &str) -> String {
    format!("{count} {}", if count == 1 { singular } else { plural })
}

/// Changes that make no generation.
#[derive(Serialize)]
#[serde(rename_all = "kebab-case")]
pub struct ChangeList {
    pub dry_run: bool,
    pub changes: Vec<String>,
}

impl ChangeList {
    pub fn new(changes: impl IntoIterator<Item = Change>, dry_run: bool) -> Self {
        Self {
            dry_run,
            changes: changes
                .into_iter()
                .map(|change| wording::change(&change))
                .collect(),
        }
    }
}

impl Report for ChangeList {
    fn text(&self) -> String {
        if self.changes.is_empty() {
            return "nothing to do\n".into();
        }
        let would = if self.dry_run { "would " } else { "" };
        lines(self.changes.iter().map(|change| [would, change].concat()))
    }
}

/// What a command did to the store, or would do.
#[derive(Serialize)]
pub struct ChangeReport {
    #[serde(flatten)]
    pub list: ChangeList,
    generation: Option<u64>,
    layers: Vec<LayerChoice>,
    install: Vec<Release>,
    remove: Vec<Release>,
    selections: Vec<Selection>,
    disappear: Vec<String>,
    #[serde(skip)]
    is_incomplete: bool,
}

impl ChangeReport {
    pub fn new(outcome: Outcome, dry_run: bool) -> Self {
        let selection = |change: &Change| {
            if let Change::Select(selection) = change {
                Some(selection.clone())
            } else {
                None
            }
        };
        Self {
            selections: outcome.changes.iter().filter_map(selection).collect(),
            list: ChangeList::new(outcome.changes, dry_run),
            generation: outcome.generation,
            layers: outcome.layers,
            install: outcome.arrivals,
            remove: outcome.departures,
            disappear: outcome.disappear,
            is_incomplete: outcome.is_incomplete,
        }
    }

    fn layers_text(&self) -> String {
        if !self.list.dry_run || self.layers.is_empty() {
            let run = self
                .layers
                .iter()
                .filter(|layer| layer.status == LayerStatus::Run);
            return lines(run.map(|layer| format!("built with the {} layer", layer.name)));
        }
        let row = |layer: &LayerChoice| {
            [
                layer.name.clone(),
                layer.status.word().into(),
                layer.capabilities.join(","),
                layer.reason.clone(),
            ]
        };
        table(
            Some(["LAYER", "STATUS", "CAPABILITIES", "REASON"]),
            &[2],
            self.layers.iter().map(row),
        ) + "\n"
    }
}

impl Report for ChangeReport {
    fn text(&self) -> String {
        let mut text = self.layers_text() + &self.list.text();
        if !self.disappear.is_empty() {
            // Commands are what people miss first.
            let mut paths: Vec<&String> = self.disappear.iter().collect();
            paths.sort_by_key(|path| !path.starts_with("bin/"));
            let verb = if self.list.dry_run {
                "would disappear"
            } else {
                "disappeared"
            };
            text += &lines([format!(
                "{verb} from the view: {}",
                some_of(paths, MOST_PATHS)
            )]);
        }
        text + &lines(
            self.generation
                .map(|number| format!("now at generation {number}")),
        )
    }

    fn is_ok(&self) -> bool {
        !self.is_incomplete
    }
}

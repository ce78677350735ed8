//! `sinew facet`, `variant`, `change-facet` and `change-variant`.

use crate::decide::pick::pick;
use crate::decide::select::{ARCH, glob_matches, names_arch};
use crate::decide::spelling;
use crate::installer::{Goal, Situation, Wanted};
use crate::machine::{self, selector};
use crate::model::console::Reporter;
use crate::model::name;
use crate::model::notice::Notice;
use crate::model::requirement::Requirement;
use crate::model::settings::{Assignment, Settings, TagKind};
use crate::planner::{Problem, Reach, Root, incumbents};
use crate::store::{Records, Store};
use anyhow::Result;
use serde::Serialize;
use std::collections::{BTreeMap, BTreeSet};

#[derive(Default, Serialize)]
#[serde(rename_all = "kebab-case")]
pub struct TagRow {
    pub name: String,
    pub value: String,
    /// `default`, `store` or `package`.
    pub source: &'static str,
    /// The name or pattern under which it was set.
    pub set_by: Option<String>,
    /// The package that this row is for, if it has a setting of its own.
    pub package: Option<String>,
    /// The values that installed packages tag their actions with.
    pub values: BTreeSet<String>,
    /// What its files take now, and would take if all were selected.
    pub bytes: u64,
    pub total_bytes: u64,
}

struct TagRows<'a> {
    settings: &'a Settings,
    /// By tag, and by the package that has a setting of its own.
    rows: BTreeMap<(String, Option<String>), TagRow>,
}

impl TagRows<'_> {
    /// The row for a tag as `owner` sees it.
    fn row(&mut self, name: &str, owner: &str) -> &mut TagRow {
        let selector = selector(self.settings, owner);
        let mut row = TagRow {
            name: name.into(),
            value: selector.default_value(name).into(),
            source: "default",
            ..TagRow::default()
        };
        if let Some(setting) = selector.setting(name) {
            row.value = setting.values.join(",");
            row.source = if setting.for_package {
                "package"
            } else {
                "store"
            };
            row.set_by = Some(setting.key.into());
            row.package = setting.for_package.then(|| owner.into());
        }
        self.rows
            .entry((name.into(), row.package.clone()))
            .or_insert(row)
    }
}

pub fn list(
    store: &mut Store,
    kind: TagKind,
    patterns: &[String],
    package: Option<&Requirement>,
) -> Result<Vec<TagRow>> {
    let state = store.state()?;
    let settings = &state.generation.choices.settings;
    let loaded = match package {
        Some(package) => store.load(pick(state.packages.all()?, package)?)?,
        None => store.load(state.packages.all()?)?,
    };
    let mut rows = TagRows {
        settings,
        rows: BTreeMap::new(),
    };
    for manifest in loaded.members().iter().map(|member| &member.entry.manifest) {
        let owner = &manifest.package.name;
        for (name, values) in manifest.all_tags().chain([&manifest.variants]).flatten() {
            rows.row(name, owner).values.extend(values.iter().cloned());
        }
        for file in &manifest.files {
            for name in file.tags.keys() {
                let row = rows.row(name, owner);
                row.total_bytes += file.size;
                if selector(settings, owner).selects(&file.tags) {
                    row.bytes += file.size;
                }
            }
        }
    }
    for name in settings.store.keys().map(String::as_str).chain([ARCH]) {
        rows.row(name, "");
    }
    for (owner, values) in &settings.packages {
        if package.is_none_or(|package| name::short(owner) == name::short(&package.name)) {
            for name in values.keys() {
                rows.row(name, owner);
            }
        }
    }
    let is_asked = |rest: &str| {
        patterns.is_empty()
            || patterns.iter().any(|pattern| {
                glob_matches(pattern.strip_prefix(kind.prefix()).unwrap_or(pattern), rest)
            })
    };
    Ok(rows
        .rows
        .into_values()
        .filter(|row| row.name.strip_prefix(kind.prefix()).is_some_and(is_asked))
        .collect())
}

pub struct ChangeTags {
    assignments: Vec<Assignment>,
    /// `None` for the whole store.
    package: Option<String>,
}

impl ChangeTags {
    /// Says which settings look like mistakes.
    pub fn prepare(
        store: &mut Store,
        kind: TagKind,
        written: &[String],
        package: Option<&Requirement>,
        reporter: &dyn Reporter,
    ) -> Result<Self> {
        let mut assignments = written
            .iter()
            .map(|text| Assignment::parse(kind, text))
            .collect::<Result<Vec<_>>>()?;
        let state = store.state()?;
        let all = state.packages.all()?;
        if let Some(package) = package.filter(|package| !package.bounds.is_empty()) {
            reporter.notice(Notice::SettingIsByName(package.name.to_string()));
        }
        // A setting may be made ahead of the install that it is for.
        let concerned = package.map_or_else(
            || all.iter().collect(),
            |package| pick(all, package).unwrap_or_default(),
        );
        let package = package.map(|package| {
            concerned
                .first()
                .map_or(package.name.to_string(), |installed| {
                    installed.package.name.to_string()
                })
        });
        let loaded = store.load(concerned)?;
        let known = spelling::tags_of(loaded.members().iter().map(|member| &member.entry.manifest));
        for assignment in &mut assignments {
            spelling::read_as_switch(assignment, kind, &known)?;
            if let Some(doubt) = spelling::doubt(assignment, kind, &known) {
                reporter.notice(Notice::UnknownTag {
                    package: package.clone(),
                    doubt,
                });
            }
            for arch in assignment
                .values
                .iter()
                .filter(|arch| assignment.name == ARCH && !names_arch(arch, machine::ARCH))
            {
                reporter.notice(Notice::ForeignArchitecture {
                    own: machine::ARCH,
                    tagged: arch.clone(),
                });
            }
        }
        Ok(Self {
            assignments,
            package,
        })
    }
}

impl Goal for ChangeTags {
    fn wanted(&self, situation: &mut Situation) -> Result<Wanted> {
        let mut choices = situation.state.generation.choices.clone();
        if self.assignments.iter().any(Assignment::selects_everything) {
            choices.settings.clear_facets(self.package.as_deref());
        }
        for assignment in &self.assignments {
            choices.settings.assign(self.package.as_deref(), assignment);
        }
        let roots = incumbents(situation.state.packages.all()?, &[])
            .into_iter()
            .map(|installed| Root::This(installed.id.clone()));
        let problem = Problem {
            reconsiders: true,
            reach: Reach::HereFirst,
            ..Problem::of(roots)
        };
        Ok(Wanted::Solution { problem, choices })
    }
}

//! `sinew verify`.

use super::session::{Preferences, Session};
use super::transaction::all_nodes;
use super::{App, adopt, list};
use crate::decide::bindings::by_id;
use crate::disk;
use crate::model::generation::{Binding, Installed, Node, OnMachine, PrefixId};
use crate::model::layout::{self, Edit};
use crate::model::requirement::Requirement;
use crate::model::text;
use crate::store::prefix::Fault;
use crate::store::{Sighting, State};
use anyhow::Result;
use serde::Serialize;
use std::path::Path;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    Missing,
    Changed,
    /// A link of the view or of a package's bindings.
    Link,
    Dependency,
}

#[derive(Serialize)]
pub struct Problem {
    pub kind: Kind,
    pub package: Option<String>,
    pub path: String,
    pub detail: String,
    #[serde(skip)]
    pub(super) id: Option<PrefixId>,
}

#[derive(Serialize)]
#[serde(rename_all = "kebab-case")]
pub struct Findings {
    pub ok: bool,
    pub packages: usize,
    pub problems: Vec<Problem>,
    /// Files of the user's own, in the view or in a prefix. They are no fault.
    pub user_files: Vec<String>,
}

/// Why a binding to the machine no longer holds.
fn broken_binding(session: &Session, owner: &Installed, binding: &Binding) -> Result<Option<(String, String)>> {
    let Some(OnMachine { path, commands, .. }) = binding.to.machine() else { return Ok(None) };
    let is_started_by_path = binding.dependency.command.is_some() || !commands.is_empty();
    let (bundled, need) = (&session.app.store.entry(&owner.id)?.manifest.skeletons, &binding.dependency.need);
    let mut reasons = Vec::new();
    for requirement in need.requirements() {
        let verdict = session.on_machine(requirement, bundled)?;
        match verdict.as_ref().map(|verdict| (verdict.is_met(), verdict)) {
            // A package that starts the program by its path needs that very one.
            Some((true, _)) if is_started_by_path && !Path::new(&text::to_os(path)).exists() => {
                reasons.push(format!("{path} is gone"))
            }
            Some((true, _)) => return Ok(None),
            Some((false, verdict)) => reasons.push(format!(
                "{}{}",
                verdict.reason.clone().unwrap_or_default(),
                verdict.fix.as_ref().map(|fix| format!("; to get it: {fix}")).unwrap_or_default()
            )),
            None => reasons.push("no skeleton can look for it".into()),
        }
    }
    Ok(Some((path.clone(), format!("it needs {need}: {}", reasons.join("; ")))))
}

fn check_package(session: &Session, state: &State, one: &Installed, findings: &mut Findings) -> Result<()> {
    let store = &session.app.store;
    let layout = super::layout(&*store.entry(&one.id)?, &state.generation.choices.settings);
    let problem = |kind, path, detail: &str| Problem {
        kind,
        package: Some(one.package.to_string()),
        path,
        detail: detail.into(),
        id: Some(one.id.clone()),
    };
    for (path, fault) in store.faults(&one.id, &layout)? {
        let (kind, detail) =
            if fault == Fault::Missing { (Kind::Missing, "it is missing") } else { (Kind::Changed, "it was changed") };
        findings.problems.push(problem(kind, text::from_os(disk::join(&store.prefix(&one.id), &path)), detail));
    }
    for binding in &one.bindings {
        findings.problems.extend(
            broken_binding(session, one, binding)?.map(|(path, detail)| problem(Kind::Dependency, path, &detail)),
        );
    }
    findings.user_files.extend(store.strays(&one.id, &layout).iter().map(text::from_os));
    Ok(())
}

fn check_tree(app: &App, state: &State, only: Option<&[&Installed]>, findings: &mut Findings) -> Result<()> {
    let (store, wanted, packages) = (&app.store, all_nodes(app, state)?, by_id(state.packages.all()?));
    let tree = store.home.join("current");
    let (links, others) = store.survey(&tree)?;
    let mut edits = layout::edits("", &links, &wanted);
    // The survey only sees where links lead into the store, so the other kinds are all looked at.
    edits.retain(|edit| {
        store.sighting(&store.home.join(if edit.path.starts_with(layout::VIEW) { "" } else { "current" }), edit)
            != Sighting::Wanted
    });
    for Edit { path, old, new } in edits {
        let id = match new.as_ref().or(old.as_ref()) {
            Some(Node::Stored(id, _) | Node::Hard(id, _)) => Some(id.clone()),
            _ => None,
        };
        let detail = if new.is_some() { "the link is missing or wrong" } else { "the link is left over" };
        let package = id.as_ref().and_then(|id| packages.get(id)).map(|one| one.package.to_string());
        if only.is_none_or(|only| only.iter().any(|one| Some(&one.id) == id.as_ref())) {
            findings.problems.push(Problem {
                kind: Kind::Link,
                package,
                path: text::from_os(disk::join(&store.home, &path)),
                detail: detail.into(),
                id,
            });
        }
    }
    findings.user_files.extend(
        others
            .iter()
            .filter(|path| only.is_none() && !wanted.contains_key(*path))
            .map(|path| text::from_os(disk::join(&store.home, path))),
    );
    Ok(())
}

pub fn verify(app: &App, names: &[Requirement]) -> Result<Findings> {
    let (state, session) = (app.state()?, Session::new(app, Preferences::default())?);
    let all = state.packages.all()?;
    let chosen = if names.is_empty() { all.iter().collect() } else { list::pick_all(all, names)? };
    let mut findings = Findings {
        ok: true,
        packages: chosen.iter().filter(|one| !one.adopted).count(),
        problems: Vec::new(),
        user_files: Vec::new(),
    };
    let activity = app.console.activity("verifying", None);
    for one in &chosen {
        activity.show(&one.package.to_string());
        check_package(&session, &state, one, &mut findings)?;
    }
    for (mediation, path) in adopt::vanished(&app.load(chosen.iter().copied())?) {
        let detail = format!("this adopted install has vanished; `sinew adopt {}` looks again", mediation.mediator);
        findings.problems.push(Problem {
            kind: Kind::Dependency,
            package: Some(mediation.mediator.clone()),
            path: path.into(),
            detail,
            id: None,
        });
    }
    check_tree(app, &state, (!names.is_empty()).then_some(&chosen), &mut findings)?;
    findings.ok = findings.problems.is_empty();
    Ok(findings)
}

//! `sinew remove`.

use super::build::system;
use super::session::{Goal, Preferences, Root, Session};
use super::transaction::Outcome;
use super::{App, list};
use crate::decide::bindings::without_unneeded;
use crate::model::generation::{Installed, PrefixId};
use crate::model::requirement::Requirement;
use crate::model::text;
use anyhow::{Result, bail};
use foldhash::HashSet;

pub fn remove(app: &App, names: &[Requirement]) -> Result<Outcome> {
    let transaction = app.transaction()?;
    let (state, installed) = (&transaction.state, transaction.state.packages.all()?);
    let leaving = list::pick_all(installed, names)?;
    let without: HashSet<PrefixId> = leaving.iter().map(|one| one.id.clone()).collect();
    let mut staying = without_unneeded(installed.iter().filter(|one| !without.contains(&one.id)).cloned().collect());
    let dependents: Vec<&Installed> =
        staying.iter().filter(|one| one.providers().any(|id| without.contains(id))).collect();
    if !dependents.is_empty() {
        // Something else that is already here may serve them as well.
        let roots = dependents.iter().map(|one| Root::This(one.id.clone())).collect();
        let goal = Goal { roots, without: without.clone(), reconsiders: true, is_offline: true, ..Goal::default() };
        let mut session = Session::new(app, Preferences::default())?;
        if session.obstacle(&goal, state)?.is_some() {
            let [needed, needing] =
                [&leaving, &dependents].map(|packages| text::some_of(packages.iter().map(|one| &one.package), 10));
            bail!(
                "{needed} cannot be removed, since it is needed by {needing}\n  remove them together, or first install another provider"
            );
        }
        staying = without_unneeded(session.supply(&goal, installed, &state.generation.choices)?.packages);
    }
    let mut commands = Vec::new();
    for one in leaving {
        commands.extend(app.store.entry(&one.id)?.system.as_ref().map(system::removal_command));
    }
    if app.manner.dry_run {
        commands
            .drain(..)
            .for_each(|command| app.console.notice(&format!("would run: {}", text::command_line(&command))));
    }
    transaction.commit_after(staying, || commands.iter().try_for_each(|command| system::run_with_consent(app, command)))
}

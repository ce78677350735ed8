//! Working out a change and checking it, before anything is written.

use super::difference::{self, Difference};
use super::{Outcome, Transaction};
use crate::decide::bindings::by_id;
use crate::decide::{changes, coherence};
use crate::disk;
use crate::machine::ARCH;
use crate::model::generation::{Choices, Generation, Installed, Node, PrefixId};
use crate::model::input::Versioned;
use crate::model::layout::{Edit, VIEW};
use crate::ops::selector;
use crate::store::claims::Claims;
use crate::store::{PackageList, State, id_key};
use anyhow::{Result, bail, ensure};
use std::collections::HashSet;

const MOST_CONFLICTS_SHOWN: usize = 10;

pub struct Plan {
    pub next: State,
    pub is_a_change: bool,
    pub edits: Vec<Edit>,
    pub touched: Vec<Installed>,
    /// The table for the new packages, if they differ.
    pub claims: Option<Claims>,
    pub outcome: Outcome,
}

impl Transaction<'_> {
    pub(super) fn plan(&self, packages: Option<Vec<Installed>>, choices: Choices) -> Result<Plan> {
        let (old, number) = (&self.state, self.state.generation.number + 1);
        let command = self.app.manner.command_line.clone();
        let generation = Generation {
            format: Generation::FORMAT,
            number,
            parent: self.parent,
            time: disk::now(),
            command,
            choices,
            ..Generation::default()
        };
        let mut next = State { generation, packages: old.packages.clone() };
        let difference = match packages {
            Some(packages) => self.without_collisions(&mut next, packages)?,
            None => difference::between(self.app, old, &next)?,
        };
        self.check(&difference, &next)?;
        let Difference { before, after, edits, touched, claims, .. } = difference;
        let selected = &mut next.generation.choices.selected;
        selected.retain(|name, _| !before.mediators.contains_key(name) && !after.mediators.contains_key(name));
        let names = after
            .mediators
            .iter()
            .filter_map(|(name, outcome)| Some((name.clone(), outcome.selected_name()?.to_owned())));
        selected.extend(names.filter(|(_, implementation)| !implementation.is_empty()));

        let has_new_list = next.packages.name != old.packages.name;
        for (name, pin) in next.generation.choices.pins.iter().filter(|_| has_new_list) {
            let is_touched = before.mediators.contains_key(name) || after.mediators.contains_key(name);
            if is_touched && after.mediators.get(name).is_none_or(|outcome| outcome.winner.is_none()) {
                self.app.console.notice(&format!(
                    "{name} is pinned to {pin}, which nothing installed fits; `sinew unset-mediator {name}` clears that"
                ));
            }
        }
        let (old_list, new_list) =
            if has_new_list { (old.packages.all()?, next.packages.all()?) } else { (&[][..], &[][..]) };
        let (arrivals, departures) = (changes::only_in(new_list, old_list), changes::only_in(old_list, new_list));
        let selections = changes::selections(&before, &after);
        let mut lines = changes::of_packages(old_list, new_list);
        lines.extend(changes::of_choices(&old.generation.choices, &next.generation.choices));
        lines.extend(selections.iter().map(ToString::to_string));
        let in_view = || edits.iter().filter_map(|edit| Some((edit.path.strip_prefix(VIEW)?.strip_prefix('/')?, edit)));
        let outcome = Outcome {
            dry_run: self.app.manner.dry_run,
            install: arrivals.iter().map(|one| (&one.package).into()).collect(),
            remove: departures.iter().map(|one| (&one.package).into()).collect(),
            disappear: in_view()
                .filter(|(_, edit)| edit.new.is_none() && edit.old != Some(Node::Folder))
                .map(|(path, _)| path.into())
                .collect(),
            commands: in_view()
                .filter(|(_, edit)| edit.new.is_some())
                .filter_map(|(path, _)| Some(path.strip_prefix("bin/")?.into()))
                .collect(),
            changes: lines.clone(),
            selections,
            ..Outcome::default()
        };
        let gone: HashSet<u64> = departures.iter().map(|one| id_key(&one.id)).collect();
        let added = difference::rows_of(self.app, &arrivals)?;
        let claims = has_new_list
            .then(|| Claims::new(claims.rows().filter(|(_, id)| !gone.contains(id)).chain(added).collect()));
        next.generation.changes = lines;
        next.generation.packages = Some(next.packages.name.clone()).filter(|name| !name.is_empty());
        let is_a_change = has_new_list || next.generation.choices != old.generation.choices;
        Ok(Plan { next, is_a_change, edits, touched, claims, outcome })
    }

    /// A package that is merely required stays out of the view where it would collide, and comes back when it would not.
    fn without_collisions(&self, next: &mut State, mut packages: Vec<Installed>) -> Result<Difference> {
        let linked_before: HashSet<&PrefixId> =
            self.state.packages.all()?.iter().filter(|one| !one.unlinked).map(|one| &one.id).collect();
        let left_out_before: HashSet<PrefixId> =
            packages.iter().filter(|one| one.unlinked).map(|one| one.id.clone()).collect();
        packages.iter_mut().filter(|one| !one.is_root()).for_each(|one| one.unlinked = false);
        loop {
            next.packages = PackageList::of(packages)?.into();
            let difference = difference::between(self.app, &self.state, next)?;
            let members = difference.members.members();
            let mut left_out = HashSet::new();
            for conflict in
                difference.after.conflicts.iter().filter(|conflict| conflict.members[0] != conflict.members[1])
            {
                let pair = conflict.members.map(|member| members[member].installed);
                let yielding = pair
                    .iter()
                    .filter(|one| !one.is_root())
                    .max_by_key(|one| (!linked_before.contains(&one.id), one.package.to_string()));
                let Some(loser) = yielding.filter(|_| pair.iter().all(|one| !left_out.contains(&one.id))) else {
                    continue;
                };
                left_out.insert(loser.id.clone());
                if !left_out_before.contains(&loser.id) {
                    let (package, path, why) = (&loser.package, &conflict.path, &conflict.explanation);
                    self.app.console.notice(&format!(
                        "{package} is left out of the view, since {path} would collide ({why}); `sinew run` reaches it"
                    ));
                }
            }
            if left_out.is_empty() {
                return Ok(difference);
            }
            packages = next.packages.all()?.to_vec();
            packages.iter_mut().for_each(|one| one.unlinked |= left_out.contains(&one.id));
        }
    }

    fn check(&self, difference: &Difference, next: &State) -> Result<()> {
        let (store, settings) = (&self.app.store, &next.generation.choices.settings);
        for Installed { id, package, .. } in &difference.touched {
            selector(settings, &package.name).check(&store.entry(id)?.manifest)?;
        }
        let conflicts = &difference.after.conflicts;
        if !conflicts.is_empty() {
            let mut lines: Vec<String> = conflicts
                .iter()
                .take(MOST_CONFLICTS_SHOWN)
                .map(|conflict| format!("{}: {}", conflict.path, conflict.explanation))
                .collect();
            let members = difference.members.members();
            let involved = conflicts
                .iter()
                .flat_map(|conflict| conflict.members)
                .map(|member| members[member].installed.package.to_string());
            lines.extend(
                (conflicts.len() > lines.len())
                    .then(|| format!("and more, among {}", crate::model::text::distinct(involved).join(", "))),
            );
            bail!(
                "conflict in the view, so nothing was changed:\n  {}\n  remove one of them, or install with --no-link and reach it with `sinew run`",
                lines.join("\n  ")
            );
        }
        coherence::check_links(&difference.members.members(), &difference.after, settings, ARCH)?;
        let list = if difference.touched.is_empty() { &[] } else { next.packages.all()? };
        let packages = by_id(list);
        for (owner, provider) in list
            .iter()
            .flat_map(|owner| coherence::devel_providers(owner, &packages).map(move |provider| (owner, provider)))
        {
            let (owner, name) = (&owner.package, &provider.package.name);
            ensure!(
                !selector(settings, name).lacks_devel(&store.entry(&provider.id)?.manifest),
                "{owner} needs {name}[devel], and facet.devel is off for {name}\n  to turn it on: {}",
                coherence::devel_fix(name)
            );
        }
        Ok(())
    }
}

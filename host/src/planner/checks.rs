//! What must hold of a state before it may become current.

use crate::decide::bindings::by_id;
use crate::decide::{coherence, needs};
use crate::machine::{ARCH, selector};
use crate::model::failure::Failure;
use crate::model::generation::Installed;
use crate::model::settings::Settings;
use crate::model::text;
use crate::store::difference::Difference;
use crate::store::{Records, State};
use anyhow::{Result, bail};

pub fn check(
    records: &mut impl Records,
    difference: &Difference,
    base: &State,
    next: &State,
) -> Result<()> {
    let settings = &next.generation.choices.settings;
    for Installed { id, package, .. } in &difference.touched {
        let entry = records.record(id)?;
        if entry.is_lost && base.with_retained()?.all(|present| present.id != *id) {
            bail!(Failure::CannotComeBack(package.into()));
        }
        selector(settings, &package.name).check(&entry.manifest)?;
    }
    check_conflicts(difference)?;
    coherence::check_links(
        &difference.members.members(),
        &difference.after,
        settings,
        ARCH,
    )?;
    if !difference.touched.is_empty() {
        check_devel(records, next.packages.all()?, settings)?;
        check_needs(records, &difference.touched, next.packages.all()?, settings)?;
    }
    Ok(())
}

fn check_conflicts(difference: &Difference) -> Result<()> {
    let conflicts = &difference.after.conflicts;
    if conflicts.is_empty() {
        return Ok(());
    }
    let members = difference.members.members();
    let involved = conflicts.iter().flat_map(|conflict| conflict.members);
    bail!(Failure::Conflicts {
        lines: conflicts
            .iter()
            .map(|conflict| format!("{}: {}", conflict.path, conflict.explanation))
            .collect(),
        involved: text::distinct(
            involved.map(|member| members[member].installed.package.to_string())
        ),
    })
}

fn check_devel(
    records: &mut impl Records,
    packages: &[Installed],
    settings: &Settings,
) -> Result<()> {
    let all = by_id(packages);
    for owner in packages {
        for provider in coherence::devel_providers(owner, &all) {
            let name = &provider.package.name;
            if selector(settings, name).lacks_devel(&records.record(&provider.id)?.manifest) {
                bail!(Failure::DevelDeselected {
                    owner: Some((&owner.package).into()),
                    provider: name.to_string()
                });
            }
        }
    }
    Ok(())
}

/// Refuses facets and variants that take from a package a part that another needs.
fn check_needs(
    records: &mut impl Records,
    touched: &[Installed],
    packages: &[Installed],
    settings: &Settings,
) -> Result<()> {
    let touched = by_id(touched);
    for owner in packages {
        for binding in &owner.bindings {
            let Some(id) = binding.to.package() else {
                continue;
            };
            if !touched.contains_key(id) && !touched.contains_key(&owner.id) {
                continue;
            }
            let provider = &records.record(id)?.manifest;
            if let Some(tag) = needs::withheld_by(
                &binding.dependency,
                provider,
                selector(settings, &provider.package.name),
            ) {
                bail!(Failure::PartDeselected {
                    owner: (&owner.package).into(),
                    need: binding.dependency.need.to_string(),
                    provider: (&provider.package).into(),
                    tag: tag.into(),
                });
            }
        }
    }
    Ok(())
}

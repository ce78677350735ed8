//! `sinew freeze`, `block` and their opposites.

use super::transaction::Outcome;
use super::{App, list};
use crate::decide::bindings::without_unneeded;
use crate::model::error::ensure_input;
use crate::model::requirement::Requirement;
use anyhow::Result;

pub fn set_frozen(app: &App, names: &[Requirement], is_frozen: bool) -> Result<Outcome> {
    let transaction = app.transaction()?;
    let named = list::pick_all(transaction.state.packages.all()?, names)?;
    let mut packages = transaction.state.packages.all()?.to_vec();
    packages
        .iter_mut()
        .filter(|one| named.iter().any(|picked| picked.id == one.id))
        .for_each(|one| one.frozen = is_frozen);
    transaction.commit(Some(without_unneeded(packages)), transaction.choices())
}

pub fn blocked(app: &App) -> Result<Vec<String>> {
    Ok(app.state()?.generation.choices.blocked.iter().map(Requirement::to_string).collect())
}

pub fn block(app: &App, names: &[Requirement]) -> Result<Outcome> {
    let transaction = app.transaction()?;
    let mut choices = transaction.choices();
    for name in names {
        ensure_input!(
            name.part().is_none() && name.interface.is_none() && !name.devel,
            "`{name}` is not a package; write NAME or NAME=VERSION"
        );
        choices.blocked.extend((!choices.blocked.contains(name)).then(|| name.clone()));
        for one in list::pick(transaction.state.packages.all()?, name).unwrap_or_default() {
            app.console.notice(&format!("{} is installed already, and stays until you remove it", one.package));
        }
    }
    transaction.commit(None, choices)
}

/// A bare name lifts every block on that package.
pub fn unblock(app: &App, names: &[Requirement]) -> Result<Outcome> {
    let transaction = app.transaction()?;
    let mut choices = transaction.choices();
    for name in names {
        let count = choices.blocked.len();
        choices.blocked.retain(|block| block != name && !(name.bounds.is_empty() && block.name == name.name));
        if choices.blocked.len() == count {
            app.console.notice(&format!("{name} is not blocked as such; `sinew block` lists what is"));
        }
    }
    transaction.commit(None, choices)
}

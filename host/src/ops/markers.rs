//! `sinew freeze`, `block` and their opposites.

use crate::decide::bindings::without_unneeded;
use crate::decide::pick::{pick, pick_all};
use crate::installer::{Goal, Situation, Wanted};
use crate::model::error::ensure_input;
use crate::model::notice::Notice;
use crate::model::requirement::Requirement;
use crate::planner::Target;
use anyhow::Result;

pub struct SetFrozen {
    pub names: Vec<Requirement>,
    pub is_frozen: bool,
}

impl Goal for SetFrozen {
    fn wanted(&self, situation: &mut Situation) -> Result<Wanted> {
        let all = situation.state.packages.all()?;
        let named = pick_all(all, &self.names)?;
        let mut packages = all.to_vec();
        for installed in packages
            .iter_mut()
            .filter(|installed| named.iter().any(|picked| picked.id == installed.id))
        {
            installed.frozen = self.is_frozen;
        }
        Ok(Wanted::Exactly(Target::with_packages(
            situation.state,
            without_unneeded(packages),
        )))
    }
}

pub struct Block(pub Vec<Requirement>);

impl Goal for Block {
    fn wanted(&self, situation: &mut Situation) -> Result<Wanted> {
        let mut target = Target::same_as(situation.state);
        for name in &self.0 {
            ensure_input!(
                name.part().is_none() && name.interface.is_none() && !name.devel,
                "`{name}` is not a package; write NAME or NAME=VERSION"
            );
            if !target.choices.blocked.contains(name) {
                target.choices.blocked.push(name.clone());
            }
            for installed in pick(situation.state.packages.all()?, name).unwrap_or_default() {
                situation
                    .reporter
                    .notice(Notice::BlockedButInstalled((&installed.package).into()));
            }
        }
        Ok(Wanted::Exactly(target))
    }
}

/// A bare name lifts every block on that package.
pub struct Unblock(pub Vec<Requirement>);

impl Goal for Unblock {
    fn wanted(&self, situation: &mut Situation) -> Result<Wanted> {
        let mut target = Target::same_as(situation.state);
        let blocked = &mut target.choices.blocked;
        for name in &self.0 {
            let count = blocked.len();
            blocked.retain(|block| {
                block != name && !(name.bounds.is_empty() && block.name == name.name)
            });
            if blocked.len() == count {
                situation
                    .reporter
                    .notice(Notice::NotBlocked(name.to_string()));
            }
        }
        Ok(Wanted::Exactly(target))
    }
}

//! The terms of resolution, and the facts that it asks for.

use super::resolve::Few;
use crate::model::dependency::{Dependency, Need};
use crate::model::finding::{Reading, Verdict};
use crate::model::generation::OnMachine;
use crate::model::package::{Identity, LOCAL};
use crate::model::requirement::Requirement;
use smol_str::SmolStr;
use std::sync::Arc;

/// A package that the catalogue has handed out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct PackageId(pub usize);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Choice {
    Package(PackageId),
    Machine(Arc<OnMachine>),
    /// To be installed by the distro's own tool.
    Distro(Arc<Vec<String>>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Want {
    /// This very package.
    Package(PackageId),
    /// A package that the user named.
    Request(Arc<Requirement>),
    /// This package, or a newer one that may replace it.
    Update(PackageId),
    Dependency {
        dependency: Arc<Dependency>,
        /// `None` if its owner makes no difference, as is usual.
        owner: Option<Arc<Owner>>,
    },
}

/// What the meeting of a dependency takes from the package that has it. Owners that agree in this
/// share one answer.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Owner {
    /// What meets it now.
    pub bound: Option<Choice>,
    /// The package, if its own skeletons answer for it.
    pub scope: Option<PackageId>,
    /// Whose package a fixed dependency means if it does not say.
    pub publisher: Option<SmolStr>,
}

impl Want {
    /// An unsigned owner implies no publisher.
    pub fn of(
        dependency: Arc<Dependency>,
        owner: &Identity,
        bound: Option<Choice>,
        scope: Option<PackageId>,
    ) -> Self {
        let implies = matches!(
            dependency.need,
            Need::Fixed {
                publisher: None,
                ..
            }
        ) && owner.publisher != LOCAL;
        let differs = implies || bound.is_some() || scope.is_some();
        let owner = || {
            Arc::new(Owner {
                bound,
                scope,
                publisher: implies.then(|| owner.publisher.clone()),
            })
        };
        Self::Dependency {
            dependency,
            owner: differs.then(owner),
        }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Standing {
    /// In the store already, or given in this command.
    pub present: bool,
    pub requested: bool,
    pub frozen: bool,
    /// Whether this run may replace it with a newer version.
    pub movable: bool,
    /// Whether any other version would be better.
    pub withdrawn: bool,
}

/// The first repository that has a package of some name owns that name.
pub struct NameOwner {
    pub repository: String,
    /// Whose packages of that name it has.
    pub publishers: Vec<SmolStr>,
}

/// The facts that the rules are applied to. None of these may do I/O.
pub trait Catalogue {
    fn arch(&self) -> &str;
    /// The packages whose names or features have this look-up key.
    fn look_up(&mut self, key: &str) -> Few<PackageId>;
    fn identity(&self, package: PackageId) -> &Identity;
    fn standing(&self, package: PackageId) -> Standing;
    /// Why a package must not be installed: it is blocked or withdrawn, or has failed in this run.
    fn objection(&self, package: PackageId) -> Option<String>;
    fn wants(&mut self, package: PackageId) -> Vec<Want>;
    fn reading(&mut self, name: &str, scope: Option<PackageId>) -> Reading;
    /// `None` if there is no way to look for it.
    fn on_machine(
        &mut self,
        requirement: &Requirement,
        scope: Option<PackageId>,
    ) -> Option<Verdict>;
    /// The distro's packages, if the user allows them and they would meet the requirement.
    fn distro_offer(&mut self, requirement: &Requirement, verdict: &Verdict)
    -> Option<Vec<String>>;
    /// `None` if no repository has the name, or there is no other that could.
    fn name_owner(&mut self, name: &str) -> Option<NameOwner>;
    /// The user's choices, the first preferred.
    fn preferred(&self) -> &[String];
    fn takes_pre_releases(&self) -> bool;
    fn is_recommended(&self, feature: &str, package: &Identity) -> bool;
    fn dispute(&self, feature: &str, package: &Identity) -> Option<&str>;
    /// Lets the user move one of several providers to the front.
    fn consult(&mut self, need: &Need, providers: &mut [PackageId]);
}

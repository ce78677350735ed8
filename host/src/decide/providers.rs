//! What can meet a need, and in what order: the rules of resolution.

use super::catalogue::{Catalogue, Choice, Owner, PackageId, Want};
use super::judge;
use super::resolve::{Few, Universe};
use super::select::runs_on;
use crate::model::dependency::Need;
use crate::model::finding::Verdict;
use crate::model::generation::OnMachine;
use crate::model::package::{Identity, LOCAL, lookup_key};
use crate::model::requirement::{Operator, Requirement};
use crate::model::version::is_pre_release;
use foldhash::HashMap;
use smallvec::smallvec;
use std::cmp::Reverse;
use std::sync::Arc;

static ANY_OWNER: Owner = Owner {
    bound: None,
    scope: None,
    publisher: None,
};

/// Why a want has fewer choices than it might.
#[derive(Debug, Default)]
pub struct Remarks {
    pub passed_over: Vec<String>,
    pub machine: Vec<Verdict>,
}

pub struct Rules<'c, C> {
    pub catalogue: &'c mut C,
    pub remarks: HashMap<Want, Remarks>,
}

impl<C: Catalogue> Universe for Rules<'_, C> {
    type Need = Want;
    type Choice = Choice;

    fn choices(&mut self, want: &Want) -> Few<Choice> {
        let mut remarks = Remarks::default();
        let as_choices =
            |packages: Few<PackageId>| packages.into_iter().map(Choice::Package).collect();
        let choices = match want {
            Want::Package(package) => smallvec![Choice::Package(*package)],
            Want::Update(package) => as_choices(self.with_successors(*package, &mut remarks)),
            Want::Request(requirement) => as_choices(self.requested(requirement, &mut remarks)),
            Want::Dependency { dependency, owner } => {
                let Owner {
                    bound,
                    scope,
                    publisher,
                } = owner.as_deref().unwrap_or(&ANY_OWNER);
                match &dependency.need {
                    need @ Need::Fixed { .. } => as_choices(self.fixed(
                        need,
                        bound.as_ref(),
                        publisher.as_deref(),
                        &mut remarks,
                    )),
                    need => self.flexible(need, bound.as_ref(), *scope, &mut remarks),
                }
            }
        };
        if !remarks.passed_over.is_empty() || !remarks.machine.is_empty() {
            self.remarks.insert(want.clone(), remarks);
        }
        choices
    }

    fn needs(&mut self, choice: &Choice) -> Vec<Want> {
        if let Choice::Package(package) = choice {
            self.catalogue.wants(*package)
        } else {
            Vec::new()
        }
    }
}

impl<C: Catalogue> Rules<'_, C> {
    /// Keeps the packages against which neither the catalogue nor `objection` has anything, and
    /// notes the rest.
    fn sift(
        &self,
        packages: &mut Few<PackageId>,
        remarks: &mut Remarks,
        objection: impl Fn(&Identity) -> Option<String>,
    ) {
        packages.retain(|&mut package| {
            let identity = self.catalogue.identity(package);
            let wrong_arch = || {
                (!runs_on(&identity.arch, self.catalogue.arch()))
                    .then(|| format!("is built for {}", identity.arch))
            };
            let reason = objection(identity)
                .or_else(wrong_arch)
                .or_else(|| self.catalogue.objection(package));
            remarks
                .passed_over
                .extend(reason.as_ref().map(|reason| format!("{identity} {reason}")));
            reason.is_none()
        });
    }

    /// Passes over the pre-releases on offer, unless one of the `named` versions is one.
    fn keep_stable<'v>(
        &self,
        packages: &mut Few<PackageId>,
        remarks: &mut Remarks,
        mut named: impl Iterator<Item = &'v str>,
    ) {
        if self.catalogue.takes_pre_releases() || named.any(is_pre_release) {
            return;
        }
        packages.retain(|&mut package| {
            let identity = self.catalogue.identity(package);
            let is_unasked =
                is_pre_release(&identity.version) && !self.catalogue.standing(package).present;
            if is_unasked {
                remarks.passed_over.push(format!(
                    "{identity} is a pre-release, which is taken only by its version or by `sinew install --pre`"
                ));
            }
            !is_unasked
        });
    }

    fn versions_of(&mut self, name: &str) -> Few<PackageId> {
        let mut packages = self.catalogue.look_up(&lookup_key(name));
        packages.retain(|&mut package| self.catalogue.identity(package).name.answers_to(name));
        packages.sort_by_key(|&package| {
            (
                Reverse(&self.catalogue.identity(package).version),
                !self.catalogue.standing(package).present,
            )
        });
        packages
    }

    /// The versions that may replace a package, highest first, and then the package itself.
    fn with_successors(&mut self, package: PackageId, remarks: &mut Remarks) -> Few<PackageId> {
        let current = self.catalogue.identity(package).clone();
        let standing = self.catalogue.standing(package);
        let mut newer = if standing.movable && !standing.frozen {
            self.versions_of(&current.name)
        } else {
            Few::new()
        };
        newer.retain(|&mut other| {
            let other = self.catalogue.identity(other);
            let is_step_up = other.version > current.version
                && (standing.requested || other.covers(&current.version));
            let is_way_out = standing.withdrawn && other.version != current.version;
            other.is_same_line(&current) && (is_step_up || is_way_out)
        });
        newer.retain(|&mut other| !self.catalogue.standing(other).withdrawn);
        self.keep_stable(&mut newer, remarks, [&*current.version].into_iter());
        self.sift(&mut newer, remarks, |_| None);
        newer.into_iter().chain([package]).collect()
    }

    /// Every package that meets the requirement, by its name or a feature.
    fn meeting(
        &mut self,
        requirement: &Requirement,
        scope: Option<PackageId>,
        remarks: &mut Remarks,
    ) -> Few<PackageId> {
        let reading = self.catalogue.reading(&requirement.name, scope);
        let key = lookup_key(&requirement.name);
        let mut packages = self.catalogue.look_up(&key);
        if let Some(root_key) = reading
            .root_name
            .as_deref()
            .map(lookup_key)
            .filter(|root_key| *root_key != key)
        {
            let more: Vec<_> = self
                .catalogue
                .look_up(&root_key)
                .into_iter()
                .filter(|package| !packages.contains(package))
                .collect();
            packages.extend(more);
        }
        packages.retain(|&mut package| {
            judge::answers(self.catalogue.identity(package), requirement, &reading)
                .next()
                .is_some()
        });
        self.sift(&mut packages, remarks, |identity| {
            (!judge::package_meets(identity, requirement, &reading))
                .then(|| format!("does not meet {requirement}"))
        });
        let named = requirement
            .bounds
            .iter()
            .filter(|bound| bound.operator != Operator::Not);
        self.keep_stable(&mut packages, remarks, named.map(|bound| &*bound.version));
        self.keep_to_owner(&mut packages, &requirement.name, remarks);
        packages
    }

    /// Passes over what later repositories offer under a name that an earlier one has, unless the
    /// user asked for it.
    fn keep_to_owner(&mut self, packages: &mut Few<PackageId>, name: &str, remarks: &mut Remarks) {
        if packages
            .iter()
            .all(|&package| self.catalogue.standing(package).present)
        {
            return;
        }
        let Some(owner) = self.catalogue.name_owner(name) else {
            return;
        };
        let catalogue = &*self.catalogue;
        let present: Vec<&Identity> = packages
            .iter()
            .filter(|&&package| catalogue.standing(package).present)
            .map(|&package| catalogue.identity(package))
            .collect();
        packages.retain(|&mut package| {
            let identity = catalogue.identity(package);
            let is_preferred = catalogue
                .preferred()
                .iter()
                .any(|other| other != name && identity.name.answers_to(other));
            let is_allowed = is_preferred
                || owner.publishers.contains(&identity.publisher)
                || present
                    .iter()
                    .any(|installed| installed.is_same_line(identity));
            if !is_allowed {
                remarks.passed_over.push(format!(
                    "{identity} is from another publisher, and the name {name} belongs to the \
                     repository {}, which was added first",
                    owner.repository
                ));
            }
            is_allowed
        });
    }

    fn rank(&self, packages: &mut [PackageId], feature: &str) {
        packages.sort_by_key(|&package| {
            let identity = self.catalogue.identity(package);
            let preference = self
                .catalogue
                .preferred()
                .iter()
                .position(|name| identity.name.answers_to(name));
            let is_recommended = self.catalogue.is_recommended(feature, identity);
            (
                preference.unwrap_or(usize::MAX),
                !is_recommended,
                &*identity.name,
                Reverse(&identity.version),
            )
        });
    }

    /// A package of that very name comes before those that only provide it, and one already here
    /// before the rest.
    fn requested(&mut self, requirement: &Requirement, remarks: &mut Remarks) -> Few<PackageId> {
        let mut packages = self.meeting(requirement, None, remarks);
        let has_name = |&package: &PackageId| {
            self.catalogue
                .identity(package)
                .name
                .answers_to(&requirement.name)
        };
        let is_a_package = packages.iter().any(has_name);
        if is_a_package {
            packages.retain(|package| has_name(package));
        } else {
            self.sift(&mut packages, remarks, |identity| {
                self.disputed(requirement, identity)
            });
        }
        self.rank(&mut packages, &requirement.name);
        packages.sort_by_key(|&package| !self.catalogue.standing(package).present);
        if !is_a_package
            && !packages
                .iter()
                .any(|&package| self.catalogue.standing(package).present)
        {
            self.catalogue
                .consult(&requirement.clone().into(), &mut packages);
        }
        packages
    }

    fn disputed(&self, requirement: &Requirement, identity: &Identity) -> Option<String> {
        let reason = self.catalogue.dispute(&requirement.name, identity)?;
        Some(format!(
            "is disputed as a provider of {}: {reason}",
            requirement.name
        ))
    }

    fn fixed(
        &mut self,
        need: &Need,
        bound: Option<&Choice>,
        own_publisher: Option<&str>,
        remarks: &mut Remarks,
    ) -> Few<PackageId> {
        let Need::Fixed {
            name,
            version,
            publisher,
            arch,
        } = need
        else {
            return Few::new();
        };
        let mut packages = self.versions_of(name);
        self.sift(&mut packages, remarks, |identity| {
            match (publisher.as_deref().or(own_publisher), arch) {
                (Some(publisher), _) if publisher != identity.publisher => {
                    Some(format!("is from another publisher than {publisher}"))
                }
                (_, Some(arch)) if !runs_on(&identity.arch, arch) => {
                    Some(format!("is not built for {arch}"))
                }
                _ => None,
            }
        });
        let current = packages
            .iter()
            .copied()
            .find(|&package| bound == Some(&Choice::Package(package)));
        let publisher_of =
            |package: &PackageId| self.catalogue.identity(*package).publisher.clone();
        packages.retain(|package| {
            current.is_none_or(|current| publisher_of(package) == publisher_of(&current))
        });
        let mut publishers: Vec<_> = packages.iter().map(publisher_of).collect();
        publishers.sort();
        publishers.dedup();
        if publishers.len() > 1 {
            let example = publishers
                .iter()
                .find(|publisher| *publisher != LOCAL)
                .unwrap_or(&publishers[0]);
            let all = publishers.join(", ");
            remarks.passed_over.push(format!(
                "several publishers offer {name} ({all}); add publisher = \"{example}\" to the \
                 dependency"
            ));
            return Few::new();
        }
        self.sift(&mut packages, remarks, |identity| {
            (!identity.covers(version))
                .then(|| format!("does not stand in for {version} under its compatibility policy"))
        });
        self.keep_stable(&mut packages, remarks, [&**version].into_iter());
        // What is already satisfied stays, unless this run may move it.
        let stays = |package: PackageId| {
            let standing = self.catalogue.standing(package);
            standing.present
                && (standing.frozen || !standing.movable)
                && current.is_none_or(|current| current == package)
        };
        packages
            .sort_by_key(|&package| (!stays(package), self.catalogue.standing(package).withdrawn));
        packages
    }

    fn flexible(
        &mut self,
        need: &Need,
        bound: Option<&Choice>,
        scope: Option<PackageId>,
        remarks: &mut Remarks,
    ) -> Few<Choice> {
        let Need::Flexible { any_of, except } = need else {
            return Few::new();
        };
        if let Some(machine @ Choice::Machine(_)) = bound {
            return smallvec![machine.clone()];
        }
        let mut packages = Few::new();
        for requirement in any_of {
            let mut meeting = self.meeting(requirement, scope, remarks);
            self.sift(&mut meeting, remarks, |identity| {
                if except.iter().any(|name| identity.name.answers_to(name)) {
                    Some("is excepted by the requirement".into())
                } else {
                    self.disputed(requirement, identity)
                }
            });
            self.rank(&mut meeting, &requirement.name);
            packages.append(&mut meeting);
        }
        let preference = |package: &PackageId| {
            self.catalogue
                .preferred()
                .iter()
                .position(|name| self.catalogue.identity(*package).name.answers_to(name))
        };
        packages.sort_by_key(|package| {
            (
                bound != Some(&Choice::Package(*package)),
                preference(package).unwrap_or(usize::MAX),
            )
        });
        let (present, mut absent): (Few<_>, Few<_>) = packages
            .iter()
            .copied()
            .partition(|&package| self.catalogue.standing(package).present);
        if !present.is_empty() {
            let moved = present
                .into_iter()
                .flat_map(|package| self.with_successors(package, remarks))
                .collect::<Vec<_>>();
            return moved
                .into_iter()
                .filter(|package| packages.contains(package))
                .chain(absent)
                .map(Choice::Package)
                .collect();
        }
        let mut from_distro = Vec::new();
        for requirement in any_of {
            let Some(verdict) = self.catalogue.on_machine(requirement, scope) else {
                continue;
            };
            if let Some(found) = verdict.found.first().filter(|_| verdict.is_met()) {
                let path = verdict.lasting_path.as_ref().unwrap_or(&found.path).clone();
                let version = found.version.clone();
                return smallvec![Choice::Machine(
                    OnMachine {
                        path,
                        version,
                        commands: verdict.commands
                    }
                    .into()
                )];
            }
            let offer = self.catalogue.distro_offer(requirement, &verdict);
            from_distro.extend(offer.map(|packages| Choice::Distro(Arc::new(packages))));
            remarks.machine.push(verdict);
        }
        if from_distro.is_empty() {
            self.catalogue.consult(need, &mut absent);
        }
        from_distro
            .into_iter()
            .chain(absent.into_iter().map(Choice::Package))
            .collect()
    }
}

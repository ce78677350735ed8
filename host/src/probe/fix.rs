//! How to get what a verdict finds missing.

use crate::decide::by_part;
use crate::decide::debian::{self, Names};
use crate::machine::distro::Distro;
use crate::model::finding::Verdict;
use crate::model::requirement::Requirement;
use crate::model::skeleton::Part;
use crate::plugin::registry::{BUILT_IN, Registry};
use crate::plugin::{Plugin, PluginKind};
use std::sync::Arc;

/// A part, in the words of its requirement.
#[derive(Clone, Copy)]
struct Sought<'a> {
    scheme: &'a str,
    name: &'a str,
    devel: bool,
}

impl<'a> Sought<'a> {
    fn of(requirement: &'a Requirement) -> Option<Self> {
        let (scheme, name) = requirement.part()?;
        let devel = requirement.devel || matches!(scheme, "pc" | "header" | "cmake");
        Some(Self {
            scheme,
            name,
            devel,
        })
    }

    fn on_debian(self) -> Option<String> {
        debian::package_with(self.scheme, self.name, self.devel)
    }

    /// Its packages, if the skeleton names the part.
    fn by(self, skeleton: &Plugin, family: &str) -> Option<Vec<String>> {
        let (_, part) = skeleton
            .manifest
            .parts()
            .find(|(_, part)| part.delivers(self.scheme, self.name))?;
        packages_of(skeleton, part, family, self.devel)
    }

    /// A skeleton that the user or the administrator added knows better than any table.
    fn by_added_skeleton(self, registry: &Registry, family: &str) -> Option<Vec<String>> {
        let skeleton = registry.skeleton(self.name.split(".so").next()?).ok()??;
        self.by(&skeleton, family)
            .filter(|_| skeleton.origin != BUILT_IN)
    }

    fn by_any_skeleton(self, skeletons: &[Arc<Plugin>], family: &str) -> Option<Vec<String>> {
        skeletons
            .iter()
            .find_map(|skeleton| self.by(skeleton, family))
    }

    /// What Debian keeps in the same package as a skeleton's part, another distro most likely does
    /// too.
    fn by_debians_name(self, skeletons: &[Arc<Plugin>], family: &str) -> Option<Vec<String>> {
        let on_debian = vec![self.on_debian()?];
        skeletons.iter().find_map(|skeleton| {
            let is_there = |part: &Part| {
                packages_of(skeleton, part, "debian", self.devel).as_ref() == Some(&on_debian)
            };
            let (_, part) = skeleton.manifest.parts().find(|(_, part)| is_there(part))?;
            packages_of(skeleton, part, family, self.devel)
        })
    }

    fn packages(self, registry: &Registry, family: &str) -> Option<Vec<String>> {
        if let Some(packages) = self.by_added_skeleton(registry, family) {
            return Some(packages);
        }
        if family == "debian"
            && let Some(package) = self.on_debian()
        {
            return Some(vec![package]);
        }
        let skeletons = registry.readable(PluginKind::Skeleton);
        let is_64_bit = usize::BITS == 64;
        let capability =
            || by_part::capability(family, self.scheme, self.name, self.devel, is_64_bit);
        self.by_any_skeleton(&skeletons, family)
            .or_else(|| capability().map(|capability| vec![capability]))
            .or_else(|| self.by_debians_name(&skeletons, family))
    }
}

fn packages_of(skeleton: &Plugin, part: &Part, family: &str, devel: bool) -> Option<Vec<String>> {
    Some(skeleton.manifest.distro_packages(Some(part), family, devel))
        .filter(|packages| !packages.is_empty())
}

/// Whether some software is known to have the part, on whichever distro.
pub fn is_known(requirement: &Requirement) -> bool {
    Sought::of(requirement).is_none_or(|sought| sought.on_debian().is_some())
}

/// Gives a verdict the command that installs packages, unless one of them is gone from this release
/// of the distro: one unknown name would stop the whole command.
pub(super) fn offer(
    verdict: &mut Verdict,
    distro: &Distro,
    packages: &[String],
    wanted: &Requirement,
) {
    let names: Option<Vec<String>> = packages
        .iter()
        .map(|package| distro.names.of(package, wanted))
        .collect();
    verdict.distro_packages = names.unwrap_or_default();
    verdict.fix = distro.fix(&verdict.distro_packages);
}

/// For a `header:`, `pc:` or other part that is missing.
pub(super) fn offer_part(
    verdict: &mut Verdict,
    distro: &Distro,
    registry: &Registry,
    requirement: &Requirement,
) {
    let (Some(sought), Some(family)) = (Sought::of(requirement), distro.family) else {
        return;
    };
    let Sought {
        scheme,
        name,
        devel,
    } = sought;
    let is_soname = scheme == "lib" && name.contains(".so.") && !devel;

    if let Some(packages) = sought.packages(registry, family.key) {
        offer(verdict, distro, &packages, requirement);
    }
    if is_soname
        && distro.names == Names::Thirteen
        && let Some(package) = debian::new_library(name)
    {
        offer(verdict, distro, &[package], requirement);
    }
    if verdict.fix.is_none() {
        verdict.fix = by_part::look_up(family.key, scheme, name, devel);
    }
}

/// The part by which a distro can be asked for what a skeleton describes.
pub(super) fn part_for(part: &Part, devel: bool) -> Option<Requirement> {
    let plain = |names: &[String]| {
        names
            .iter()
            .find(|name| crate::model::name::is_word(name))
            .cloned()
    };
    let command = plain(&part.names)
        .filter(|_| !devel)
        .map(|name| format!("cmd:{name}"));
    command
        .or(plain(&part.pkg_config).map(|name| format!("pc:{name}")))?
        .parse()
        .ok()
}

/// The requirement that one of a distro's packages meets, as `libssl-dev` does `openssl[devel]`.
pub fn met_by_package(registry: &Registry, package: &Requirement) -> Option<Requirement> {
    let skeletons = registry.readable(PluginKind::Skeleton);
    let mut candidates = Vec::new();
    for skeleton in skeletons
        .iter()
        .filter(|skeleton| skeleton.manifest.scheme.is_none())
    {
        for (_, part) in skeleton.manifest.parts() {
            let own_names = [skeleton.manifest.name.short()]
                .into_iter()
                .chain(part.own_names());
            let means_it = |name: &&str| {
                skeleton
                    .manifest
                    .parts_named(name, false)
                    .iter()
                    .any(|(_, named)| std::ptr::eq(*named, part))
            };
            let Some(name) = own_names.into_iter().find(means_it) else {
                continue;
            };
            let is_in = |devel| {
                crate::machine::distro::family_keys().any(|family| {
                    skeleton.manifest.distro_packages(Some(part), family, devel)
                        == [package.name.as_str()]
                })
            };
            let is_for_building =
                package.name.ends_with("-dev") || package.name.ends_with("-devel");
            if is_in(is_for_building) {
                candidates.push(Requirement {
                    name: name.into(),
                    devel: is_for_building || package.devel,
                    ..package.clone()
                });
            }
        }
    }
    // Of several parts in one package, the one that it is named after.
    candidates
        .into_iter()
        .min_by_key(|meant| !package.name.contains(&*meant.name))
}

/// The packages that skeletons give a part in one family of names.
pub(super) fn packages_for_part(
    registry: &Registry,
    requirement: &Requirement,
    family: &str,
) -> Vec<String> {
    let packages = Sought::of(requirement).and_then(|sought| sought.packages(registry, family));
    packages.unwrap_or_default()
}

//! Where what is missing can be had without root.

use super::fix;
use crate::decide::{debian, guesses};
use crate::machine::Machine;
use crate::model::finding::{Rootless, Status, Verdict};
use crate::model::requirement::{Bound, Requirement};
use crate::model::skeleton::Source;
use crate::model::sourcing::{LAST_RESORT, SourceRequest, Supplier};
use crate::plugin::Plugin;
use crate::plugin::prober::probes_for;
use crate::plugin::registry::Registry;
use std::sync::Arc;

fn named(name: &str, is_guess: bool) -> Supplier {
    Supplier {
        request: SourceRequest::new(LAST_RESORT, name),
        is_guess,
    }
}

fn by_skeleton(skeleton: &Plugin, requirement: &Requirement) -> Vec<Supplier> {
    let mut suppliers = Vec::new();
    if let Some(Source::From(request)) = &skeleton.manifest.source {
        suppliers.push(Supplier {
            request: request.clone(),
            is_guess: false,
        });
    }
    // A library is of most use with its headers, which bring the rest.
    for probe in probes_for(skeleton, requirement) {
        let part = probe.part.map(|(_, part)| part);
        let is_library = part.is_some_and(|part| part.names.is_empty());
        let names =
            skeleton
                .manifest
                .distro_packages(part, LAST_RESORT, requirement.devel || is_library);
        suppliers.extend(names.first().map(|name| named(name, false)));
    }
    let series = requirement
        .interface
        .as_ref()
        .filter(|_| skeleton.manifest.exact_interfaces);
    for supplier in &mut suppliers {
        supplier
            .request
            .bounds
            .extend(requirement.bounds.iter().cloned());
        supplier
            .request
            .bounds
            .extend(series.and_then(|series| Bound::series(series).ok()));
    }
    suppliers.dedup();
    suppliers
}

fn by_part(
    registry: &Registry,
    requirement: &Requirement,
    scheme: &str,
    name: &str,
) -> Vec<Supplier> {
    let own = registry.skeleton(name).ok().flatten();
    if let Some(Source::From(request)) = own
        .as_ref()
        .and_then(|skeleton| skeleton.manifest.source.as_ref())
    {
        return vec![Supplier {
            request: request.clone(),
            is_guess: false,
        }];
    }
    let known = fix::packages_for_part(registry, requirement, LAST_RESORT);
    let mut suppliers = Vec::from_iter(known.first().map(|name| named(name, false)));
    let on_debian = debian::package_with(scheme, name, requirement.devel || scheme != "lib");
    for guess in guesses::package_names(scheme, name, on_debian.as_deref()) {
        if !known.contains(&guess) {
            suppliers.push(named(&guess, true));
        }
    }
    suppliers
}

/// The sources that can work here, and what to ask each for.
pub fn suppliers(
    registry: &Registry,
    machine: &Arc<Machine>,
    requirement: &Requirement,
    skeleton: Option<&Plugin>,
) -> Vec<Supplier> {
    let mut suppliers = match (requirement.part(), skeleton) {
        _ if machine.root().is_some() => return Vec::new(),
        (Some((scheme, name)), _) => by_part(registry, requirement, scheme, name),
        (None, Some(skeleton)) => by_skeleton(skeleton, requirement),
        (None, None) => Vec::new(),
    };
    let is_musl = machine.look().musl_loader().is_some();
    suppliers.retain(|Supplier { request, .. }| {
        registry.is_enabled(&request.source) && !(is_musl && request.source == LAST_RESORT)
    });
    suppliers
}

/// Adds to a verdict how `sought` can be had, if it can.
pub fn offer(
    verdict: &mut Verdict,
    registry: &Registry,
    machine: &Arc<Machine>,
    sought: &Requirement,
    skeleton: Option<&Plugin>,
) {
    if !matches!(verdict.status, Status::Missing | Status::Mismatch) {
        return;
    }
    let suppliers = suppliers(registry, machine, sought, skeleton);
    let Some(first) = suppliers.first() else {
        return;
    };
    let argument = match first.is_guess {
        // In a prefix of its own, a module is of no use to the machine's interpreter.
        _ if sought.is_module() => None,
        false => Some(first.request.to_string()),
        true => fix::is_known(sought).then(|| sought.to_string()),
    };
    verdict.rootless = Some(Rootless {
        sought: sought.clone(),
        suppliers,
        argument,
    });
}

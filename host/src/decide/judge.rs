//! Whether an install meets a requirement.

use crate::model::dependency::Need;
use crate::model::finding::{Findings, Found, Reading, Status, Verdict};
use crate::model::package::{Feature, Identity};
use crate::model::requirement::{Bound, Operator, Requirement};
use crate::model::skeleton::Part;
use crate::model::{name, text, version};

/// Interface 2.4 implements 2.0 to 2.3. A bare `2` leaves open whether it implements 2.2.
fn interface_status(offered: &str, wanted: &str, reading: &Reading) -> Status {
    let offered_parts = version::numbers(offered).count();
    let wanted_parts = version::numbers(wanted).count();
    let shared_parts = if reading.exact_interfaces {
        wanted_parts.min(offered_parts)
    } else {
        1
    };
    if !version::in_series(offered, wanted, shared_parts) {
        Status::Mismatch
    } else if version::compare(offered, wanted).is_ge() {
        Status::Met
    } else if offered_parts < wanted_parts && version::in_series(offered, wanted, offered_parts) {
        Status::Unverified
    } else {
        Status::Mismatch
    }
}

fn fit(
    requirement: &Requirement,
    release: Option<&str>,
    interfaces: &[String],
    reading: &Reading,
) -> Status {
    let interface = requirement
        .interface
        .as_ref()
        .map_or(Status::Met, |wanted| {
            let wanted = wanted
                .strip_prefix(&reading.release_prefix)
                .unwrap_or(wanted);
            let unknown = if release.is_none() {
                Status::Unverified
            } else {
                Status::Mismatch
            };
            let status =
                |offered: &String| match (interface_status(offered, wanted, reading), release) {
                    // The release can settle what a bare interface leaves open.
                    (Status::Unverified, Some(release))
                        if version::in_series(
                            release,
                            offered,
                            version::numbers(offered).count(),
                        ) =>
                    {
                        if version::compare(release, wanted).is_ge() {
                            Status::Met
                        } else {
                            Status::Mismatch
                        }
                    }
                    (status, _) => status,
                };
            interfaces.iter().map(status).min().unwrap_or(unknown)
        });
    interface.max(match release {
        _ if requirement.bounds.is_empty() => Status::Met,
        None => Status::Unverified,
        Some(release)
            if requirement
                .bounds
                .iter()
                .all(|bound| bound.admits(release, &reading.release_prefix, reading.order)) =>
        {
            Status::Met
        }
        Some(_) => Status::Mismatch,
    })
}

fn status(requirement: &Requirement, found: &Found, reading: &Reading) -> Status {
    let devel = if requirement.devel && !found.devel {
        Status::Missing
    } else {
        Status::Met
    };
    fit(
        requirement,
        found.version.as_deref(),
        &found.interfaces,
        reading,
    )
    .max(devel)
}

pub fn verdict(requirement: &Requirement, mut findings: Findings, reading: &Reading) -> Verdict {
    findings
        .installs
        .sort_by_key(|found| status(requirement, found, reading));
    let best = findings
        .installs
        .first()
        .map_or(Status::Missing, |found| status(requirement, found, reading));
    let (status, reason) = match (best, findings.failure, findings.installs.first()) {
        (Status::Met, ..) => (best, None),
        (_, Some(failure), _) => (Status::Error, Some(failure)),
        (_, _, None) => (best, Some("not found".to_owned())),
        (Status::Mismatch, ..) => (
            best,
            Some(what_is_here(requirement, &findings.installs, reading)),
        ),
        (Status::Missing, _, Some(found)) => (
            best,
            Some(format!(
                "{} is here, but not its headers and link library",
                found.path
            )),
        ),
        (_, _, Some(found)) => (
            best,
            Some(format!(
                "{} is here, but its release is unknown",
                found.path
            )),
        ),
    };
    let name = reading.root_name.as_deref().unwrap_or(&requirement.name);
    Verdict {
        found: findings.installs,
        notes: findings.notes,
        ..Verdict::new(requirement, name, status, reason)
    }
}

/// Adds what only the skeleton's parts can tell. Each comes with what it found.
pub fn refine(
    verdict: &mut Verdict,
    requirement: &Requirement,
    parts: &[(Option<&Part>, &Findings)],
) {
    let Some(best) = verdict.found.first() else {
        return;
    };
    let default = parts
        .iter()
        .find_map(|(_, findings)| findings.installs.first());
    let finder = parts
        .iter()
        .find(|(_, findings)| findings.installs.contains(best))
        .and_then(|(part, _)| *part);
    let Some(program) = finder.filter(|part| !part.names.is_empty()) else {
        return;
    };
    if verdict.is_met() && default != Some(best) {
        verdict.commands = program
            .names
            .iter()
            .filter(|name| name::is_word(name))
            .cloned()
            .collect();
    } else if verdict.status == Status::Missing && requirement.devel && program.devel.is_empty() {
        verdict.status = Status::Unverified;
        verdict.reason = Some(format!(
            "{} is here, but its skeleton knows of no development files; ask for a header:",
            best.path
        ));
    }
}

fn what_is_here(requirement: &Requirement, installs: &[Found], reading: &Reading) -> String {
    let describe = |found: &Found| {
        let release = found.version.as_deref().unwrap_or("unknown");
        if requirement.interface.is_some() && !found.interfaces.is_empty() {
            format!(
                "interface {} (release {release})",
                found.interfaces.join(" and ")
            )
        } else {
            format!("release {release}")
        }
    };
    let mut descriptions: Vec<String> = installs.iter().map(describe).collect();
    descriptions.dedup();
    let is_in_series = |bound: &&Bound| {
        installs
            .iter()
            .filter_map(|found| found.version.as_ref())
            .any(|release| release.starts_with(&format!("{}.", bound.version)))
    };
    let series = requirement
        .bounds
        .iter()
        .filter(|bound| bound.operator == Operator::Exactly)
        .find(is_in_series);
    let hint = series.map(|bound| {
        format!(
            "; ={}.x would take any release in that series",
            bound.version
        )
    });
    let is_too_old = |found: &Found| {
        let mut lower = requirement
            .bounds
            .iter()
            .filter(|bound| matches!(bound.operator, Operator::AtLeast | Operator::Above));
        found.version.as_ref().is_some_and(|release| {
            lower.any(|bound| !bound.admits(release, &reading.release_prefix, reading.order))
        })
    };
    let hint = hint.or(installs
        .iter()
        .all(is_too_old)
        .then(|| ", which is too old".into()));
    format!(
        "what is here is {}{}",
        text::some_of(descriptions, 6),
        hint.unwrap_or_default()
    )
}

/// Whether `offered` is the thing that the requirement names. Two root names are the same only in
/// full.
fn is_named(offered: &str, requirement: &Requirement, reading: &Reading) -> bool {
    let wanted = &requirement.name;
    let same = |left: &str, right: &str| left.eq_ignore_ascii_case(right);
    if wanted.starts_with("lib:") {
        return offered.strip_prefix(wanted.as_str()).is_some_and(|rest| {
            rest.is_empty()
                || rest.starts_with(".so")
                || (wanted.ends_with(".so") && rest.starts_with('.'))
        });
    }
    let by_skeleton = |root: &String| same(offered, root) || same(offered, name::short(root));
    same(offered, wanted)
        || (!wanted.starts_with('@') && same(name::short(offered), wanted))
        || (requirement.part().is_none() && reading.root_name.as_ref().is_some_and(by_skeleton))
}

/// The declared interfaces; failing those, its sonames' numbers; failing those, its version.
fn interfaces_of(package: &Identity) -> Vec<String> {
    let abis = package.provides.iter().filter_map(|feature| {
        Some(
            feature
                .strip_prefix("lib:")?
                .split_once(".so.")?
                .1
                .to_owned(),
        )
    });
    let choices = [
        package.interfaces.clone(),
        abis.collect(),
        vec![package.version.to_string()],
    ];
    choices
        .into_iter()
        .find(|interfaces| !interfaces.is_empty())
        .unwrap_or_default()
}

/// The release and interfaces with which a package answers to the requirement's name, for each way
/// that it does.
pub fn answers<'a>(
    package: &'a Identity,
    requirement: &'a Requirement,
    reading: &'a Reading,
) -> impl Iterator<Item = (&'a str, Option<&'a str>)> {
    let own = is_named(&package.name, requirement, reading).then_some((&*package.version, None));
    let features = package
        .provides
        .iter()
        .filter(|feature| is_named(feature.name(), requirement, reading));
    own.into_iter().chain(features.map(|feature: &Feature| {
        (
            feature.version().unwrap_or(&package.version),
            feature.interface(),
        )
    }))
}

pub fn package_meets(package: &Identity, requirement: &Requirement, reading: &Reading) -> bool {
    answers(package, requirement, reading).any(|(release, interface)| {
        let interfaces = if requirement.interface.is_some() {
            offered_interfaces(package, interface)
        } else {
            Vec::new()
        };
        fit(requirement, Some(release), &interfaces, reading) == Status::Met
    })
}

/// Whether a package would do for a need, going by their own words alone.
pub fn package_serves(package: &Identity, need: &Need) -> bool {
    match need {
        Need::Fixed { name, version, .. } => {
            package.name.answers_to(name) && package.covers(version)
        }
        Need::Flexible { any_of, .. } => any_of
            .iter()
            .any(|requirement| package_meets(package, requirement, &Reading::default())),
    }
}

pub fn offered_interfaces(package: &Identity, of_feature: Option<&str>) -> Vec<String> {
    of_feature.map_or_else(
        || interfaces_of(package),
        |interface| vec![interface.to_owned()],
    )
}

/// Whether a part whose interfaces follow these templates could ever offer the wanted one.
pub fn could_offer(templates: &[String], wanted: &str) -> bool {
    templates
        .iter()
        .any(|template| template.starts_with('{') || version::in_series(template, wanted, 1))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn judged(
        requirement: &str,
        release: Option<&str>,
        interface: &str,
        exact_interfaces: bool,
    ) -> Status {
        let found = Found {
            version: release.map(Into::into),
            interfaces: vec![interface.into()],
            ..Found::default()
        };
        status(
            &requirement.parse().unwrap(),
            &found,
            &Reading {
                exact_interfaces,
                ..Reading::default()
            },
        )
    }

    #[test]
    fn an_interface_implements_the_earlier_ones_of_its_major() {
        let gtk = |wanted| judged(&format!("gtk/{wanted}"), Some("2.4.1"), "2.4", false);
        assert_eq!(["2", "2.0", "2.2", "2.4"].map(gtk), [Status::Met; 4]);
        assert_eq!(["1", "2.6", "3"].map(gtk), [Status::Mismatch; 3]);
        assert_eq!(
            judged("lua/5.1", Some("5.4.4"), "5.4", true),
            Status::Mismatch
        );
        assert_eq!(judged("lua/5", Some("5.4.4"), "5.4", true), Status::Met);
    }

    #[test]
    fn an_unknown_release_is_never_guessed() {
        assert_eq!(judged("a>=1", None, "3", false), Status::Unverified);
        assert_eq!(judged("a/3.22", None, "3", false), Status::Unverified);
        assert_eq!(judged("a/2>=1", None, "3", false), Status::Mismatch);
        assert_eq!(judged("a/3", None, "3", false), Status::Met);
    }
}

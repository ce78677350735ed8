//! Which of the distro's packages would help with a requirement that is not met.

use super::judge::could_offer;
use crate::model::action::is_under;
use crate::model::finding::{Findings, Status, Verdict};
use crate::model::plugin::PluginManifest;
use crate::model::requirement::Operator;
use crate::model::requirement::Requirement;
use crate::model::skeleton::Part;
use crate::model::version;

fn interface_templates(part: &Part) -> Vec<String> {
    let abi = |soname: &String| match soname.split_once(".so.") {
        Some((_, abi)) if !abi.contains(['*', '?', '[']) => abi.to_owned(),
        _ => "{abi}".to_owned(),
    };
    match &part.interface {
        Some(templates) => templates.to_vec(),
        None if part.sonames.is_empty() => vec!["{major}".into()],
        None => part.sonames.iter().map(abi).collect(),
    }
}

/// Whether the distro's own tool is likely to have put a file there. `root` is the top of the tree.
fn is_distros(path: &str, root: &str) -> bool {
    let path = path
        .strip_prefix(root)
        .unwrap_or(path)
        .trim_start_matches('/');
    ["usr", "lib", "lib64", "bin", "sbin"]
        .iter()
        .any(|folder| is_under(path, folder))
        && !is_under(path, "usr/local")
}

/// Nothing, where the distro's copy is already here and is not what is wanted.
pub fn packages(
    skeleton: &PluginManifest,
    parts: &[(Option<&Part>, &Findings)],
    requirement: &Requirement,
    status: Status,
    distro: &str,
    root: &str,
) -> Vec<String> {
    let wanted = requirement.interface.as_deref().map(|wanted| {
        wanted
            .strip_prefix(&skeleton.release_prefix)
            .unwrap_or(wanted)
    });
    let is_here = |findings: &Findings| {
        findings
            .installs
            .iter()
            .any(|found| is_distros(&found.path, root))
    };
    let could_fit = |part: &Option<&Part>| {
        part.zip(wanted)
            .is_none_or(|(part, wanted)| could_offer(&interface_templates(part), wanted))
    };
    let mut candidates: Vec<_> = parts.iter().filter(|(part, _)| could_fit(part)).collect();
    match status {
        // Headers are for the library that is here.
        Status::Missing => candidates.sort_by_key(|(_, findings)| !is_here(findings)),
        Status::Mismatch if !candidates.iter().any(|(_, findings)| is_here(findings)) => {}
        _ => return Vec::new(),
    }
    let series = requirement.bounds.iter().find(|bound| {
        matches!(
            bound.operator,
            Operator::Caret | Operator::Series | Operator::Exactly
        )
    });
    // A part whose interfaces follow its releases, as GTK's do, shows which releases it can have.
    let has_series = |part: &Option<&Part>| {
        let follows = |part: &&Part| {
            part.interface.iter().any(|templates| {
                templates
                    .iter()
                    .any(|template| template.contains(".{minor}"))
            })
        };
        part.filter(follows)
            .zip(series)
            .is_none_or(|(part, bound)| could_offer(&interface_templates(part), &bound.version))
    };
    candidates.retain(|(part, _)| has_series(part));
    let exact = wanted
        .or(series.map(|bound| &*bound.version))
        .filter(|wanted| skeleton.exact_interfaces && wanted.contains('.'));
    // Where no interface implements another, a package such as lua5.4 is no use for 5.1.
    let is_for_another = |package: &String| {
        exact.is_some_and(|wanted| {
            version::numbers(package).count() == 2
                && version::in_series(package, wanted, 1)
                && !version::in_series(package, wanted, 2)
        })
    };
    let mut offers = candidates
        .into_iter()
        .map(|(part, _)| skeleton.distro_packages(*part, distro, requirement.devel));
    offers
        .find(|packages| !packages.is_empty() && !packages.iter().any(is_for_another))
        .unwrap_or_default()
}

/// The way on where another release is here, and the distro has no more to offer.
pub fn for_other_release(verdict: &Verdict) -> Option<String> {
    if verdict.status != Status::Mismatch || verdict.fix.is_some() {
        return None;
    }
    let domain = verdict
        .name
        .strip_prefix('@')
        .and_then(|root| root.split('/').next());
    let source = domain
        .map(|domain| format!(" from {domain}"))
        .unwrap_or_default();
    Some(format!(
        "fetch the source or an archive of a release that fits{source} and `sinew install` it, \
         or lead PATH or PKG_CONFIG_PATH to one"
    ))
}

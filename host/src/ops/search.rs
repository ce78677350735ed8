//! `sinew search`.

use super::{App, repos};
use crate::model::name::did_you_mean;
use crate::model::requirement::Requirement;
use crate::plugin::Kind;
use anyhow::{Result, anyhow};
use serde::Serialize;

#[derive(Serialize)]
pub struct Hit {
    /// `skeleton` or `package`.
    pub kind: &'static str,
    pub name: String,
    pub version: Option<String>,
    /// Where it is: `built-in`, `installed`, a repository's name.
    pub origin: String,
    pub summary: String,
}

pub fn search(app: &App, word: &str) -> Result<Vec<Hit>> {
    let word = word.to_lowercase();
    let mut hits: Vec<(u8, Hit)> = Vec::new();
    let mut consider = |names: Vec<String>, kind, name: &str, version: Option<&str>, origin: &str, summary: &str| {
        let closeness = [
            names.contains(&word),
            name.to_lowercase().contains(&word),
            names.iter().any(|name| name.contains(&word)),
            summary.to_lowercase().contains(&word),
        ];
        let hit = || Hit {
            kind,
            name: name.into(),
            version: version.map(str::to_owned),
            origin: origin.into(),
            summary: summary.into(),
        };
        hits.extend(closeness.iter().position(|&holds| holds).map(|rank| (rank as u8, hit())));
    };
    for skeleton in app.registry.all(Kind::Skeleton).0 {
        consider(
            skeleton.manifest.names(),
            "skeleton",
            &skeleton.manifest.name,
            None,
            &skeleton.origin,
            &skeleton.manifest.summary,
        );
    }
    for one in app.state()?.packages.all()?.iter().filter(|one| !one.adopted) {
        consider(
            one.package.keys(),
            "package",
            &one.package.name,
            Some(&one.package.version),
            "installed",
            &app.store.entry(&one.id)?.manifest.summary,
        );
    }
    for (repository, head) in repos::usable(app)? {
        for listed in repository.packages()? {
            consider(
                listed.package.keys(),
                "package",
                &listed.package.name,
                Some(&listed.package.version),
                &repository.name,
                &listed.summary,
            );
        }
        for listed in head.skeletons.iter().filter(|listed| !matches!(app.registry.skeleton(&listed.name), Ok(Some(_))))
        {
            consider(
                vec![listed.name.short().to_lowercase()],
                "skeleton",
                &listed.name,
                None,
                &repository.name,
                &listed.summary,
            );
        }
    }
    hits.sort_by_key(|(rank, _)| *rank);
    Ok(hits.into_iter().map(|(_, hit)| hit).collect())
}

/// Adds near names to a failure to install packages by name.
pub(super) fn with_suggestions(app: &App, requests: &[Requirement], error: anyhow::Error) -> anyhow::Error {
    if requests.is_empty() || !error.is::<super::session::Unresolvable>() {
        return error;
    }
    let repositories = crate::repo::repository::Repository::all(&app.places).unwrap_or_default();
    let offered: Vec<_> =
        repositories.iter().flat_map(|repository| repository.packages().unwrap_or_default()).collect();
    let names = || offered.iter().map(|listed| &*listed.package.name);
    let hint =
        |request: &Requirement| match (did_you_mean(&request.name, names()), app.registry.skeleton(&request.name)) {
            (near, _) if !near.is_empty() => format!("\nno repository has {}{near}", request.name),
            (_, Ok(Some(_))) => format!(
                "\n`sinew require {0}` says whether this machine has {0}, and how its distro supplies it",
                request.name
            ),
            _ if repositories.is_empty() => format!("\nthere is also no folder or file named {}", request.name),
            _ => "\n`sinew repo refresh` fetches the latest lists of packages".into(),
        };
    anyhow!(
        "{error:#}{}",
        requests.iter().filter(|request| names().all(|name| name != request.name)).map(hint).collect::<String>()
    )
}

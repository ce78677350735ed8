//! `sinew search`.

use crate::installer::Installer;
use crate::model::notice::Notice;
use crate::model::package::Identity;
use crate::model::sourcing::{LAST_RESORT, Published};
use crate::plugin::PluginKind;
use anyhow::Result;
use serde::Serialize;

#[derive(Serialize)]
pub struct Hit {
    /// `skeleton` or `package`.
    pub kind: &'static str,
    pub name: String,
    pub version: Option<String>,
    /// Where it is: `built-in`, `installed`, a repository's name, `conda`.
    pub origin: String,
    pub summary: String,
    /// How well it fits; the best is 0.
    #[serde(skip)]
    rank: usize,
}

struct Search {
    word: String,
    hits: Vec<Hit>,
}

impl Search {
    /// `keys` are all the names that it answers to.
    fn consider(
        &mut self,
        keys: &[String],
        name: &str,
        version: Option<&str>,
        origin: &str,
        summary: &str,
    ) {
        let word = &self.word;
        let ways = [
            keys.contains(word),
            name.to_lowercase().contains(word),
            keys.iter().any(|key| key.contains(word)),
            summary.to_lowercase().contains(word),
        ];
        if let Some(rank) = ways.into_iter().position(|fits| fits) {
            let kind = if version.is_some() {
                "package"
            } else {
                "skeleton"
            };
            self.hits.push(Hit {
                kind,
                name: name.into(),
                version: version.map(str::to_owned),
                origin: origin.into(),
                summary: summary.into(),
                rank,
            });
        }
    }

    fn consider_package(&mut self, package: &Identity, origin: &str, summary: &str) {
        self.consider(
            &package.keys(),
            &package.name,
            Some(&package.version),
            origin,
            summary,
        );
    }
}

pub fn search(installer: &mut Installer, word: &str) -> Result<Vec<Hit>> {
    let Installer { store, finder, .. } = installer;
    let registry = &finder.plugins.registry;
    let repositories = &mut finder.repositories;
    let mut search = Search {
        word: word.to_lowercase(),
        hits: Vec::new(),
    };
    for skeleton in registry.readable(PluginKind::Skeleton) {
        let manifest = &skeleton.manifest;
        search.consider(
            &manifest.names(),
            &manifest.name,
            None,
            &skeleton.origin,
            &manifest.summary,
        );
    }
    for installed in store
        .state()?
        .packages
        .all()?
        .iter()
        .filter(|installed| !installed.adopted)
    {
        search.consider_package(
            &installed.package,
            "installed",
            &store.entry(&installed.id)?.manifest.summary,
        );
    }
    for repository in repositories.usable()? {
        for listed in repository.packages()? {
            search.consider_package(&listed.package, &repository.name, &listed.summary);
        }
        for listed in repository.head()?.skeletons {
            if !matches!(registry.skeleton(&listed.name), Ok(Some(_))) {
                search.consider(
                    &[listed.name.short().to_lowercase()],
                    &listed.name,
                    None,
                    &repository.name,
                    &listed.summary,
                );
            }
        }
    }
    if installer.config.is_enabled(LAST_RESORT) && !installer.options.build.is_offline {
        match installer.search_source(LAST_RESORT, &search.word) {
            Ok(releases) => {
                for Published {
                    name,
                    version,
                    summary,
                    ..
                } in releases
                {
                    search.consider(
                        &[name.to_string()],
                        &name,
                        Some(&version),
                        LAST_RESORT,
                        &summary,
                    );
                }
            }
            Err(error) => installer.console.notice(Notice::SourceNotSearched {
                source: LAST_RESORT.into(),
                error,
            }),
        }
    }
    search.hits.sort_by_key(|hit| hit.rank);
    Ok(search.hits)
}

//! The errors within one package that facets and variants bring on.

use super::select::{ARCH, Selector, describe_tags};
use crate::model::action::LinkKind;
use crate::model::package::Manifest;
use crate::model::settings::Settings;
use anyhow::{Result, bail};
use std::collections::{HashMap, HashSet};

impl Selector<'_> {
    /// The errors that can be seen within one package.
    pub fn check(&self, manifest: &Manifest) -> Result<()> {
        self.check_variants(manifest)?;
        self.check_paths(manifest)?;
        self.check_links(manifest)
    }

    fn check_variants(&self, manifest: &Manifest) -> Result<()> {
        for (name, supported) in &manifest.variants {
            let is_chosen = name == ARCH || self.setting(name).is_some();
            if is_chosen
                && !supported
                    .iter()
                    .any(|value| self.selects_value(name, value))
            {
                bail!(
                    "{} does not support {name}={}; it supports {}\n  \
                     `sinew change-variant --package {} {name}=VALUE` picks one",
                    manifest.package,
                    self.variant(name),
                    supported.join(", "),
                    manifest.package.name
                );
            }
        }
        Ok(())
    }

    fn check_paths(&self, manifest: &Manifest) -> Result<()> {
        let files = self
            .files(manifest)
            .map(|file| (&*file.path, &*file.sha256, false, &file.tags));
        let links = self.links(manifest).map(|link| {
            (
                &*link.path,
                &*link.target,
                link.mediation.is_some(),
                &link.tags,
            )
        });
        let mut seen = HashMap::new();
        for (path, content, is_mediated, tags) in files.chain(links) {
            let (first_content, first_is_mediated, first_tags) =
                *seen.entry(path).or_insert((content, is_mediated, tags));
            if first_content != content && !(is_mediated && first_is_mediated) {
                bail!(
                    "conflict: {} delivers {path} twice, once {} and once {}\n  \
                     give the two opposite values of one variant",
                    manifest.package,
                    describe_tags(first_tags),
                    describe_tags(tags)
                );
            }
        }
        Ok(())
    }

    fn check_links(&self, manifest: &Manifest) -> Result<()> {
        let blockers: HashMap<&str, &str> = manifest
            .paths()
            .filter_map(|(path, tags)| Some((path, self.blocker(tags)?)))
            .collect();
        if blockers.is_empty() {
            return Ok(());
        }
        let selected: HashSet<&str> = manifest
            .paths()
            .filter(|(_, tags)| self.selects(tags))
            .map(|(path, _)| path)
            .collect();
        for link in self
            .links(manifest)
            .filter(|link| link.kind != LinkKind::Found || link.tags.is_empty())
        {
            let Some(destination) = link
                .destination()
                .filter(|path| !selected.contains(&**path))
            else {
                continue;
            };
            if let Some(tag) = blockers.get(&*destination) {
                let package = &manifest.package;
                let path = &link.path;
                bail!(
                    "{package}: the link {path} needs {destination}, which {tag} deselects\n  \
                     select it, or give the link the same tag"
                );
            }
        }
        Ok(())
    }
}

/// The errors within one package that some single setting would bring on: each variant's values,
/// and each facet off or on.
pub fn foreseeable_errors(manifest: &Manifest, arch: &str) -> Vec<String> {
    let mut settings = std::collections::BTreeSet::new();
    for (name, values) in manifest.all_tags().flatten() {
        let tried = if name.starts_with("facet.") {
            &["false".to_owned(), "true".to_owned()][..]
        } else {
            values
        };
        settings.extend(tried.iter().map(|value| Some((name, value.clone()))));
    }
    let error_under = |setting: Option<(&String, String)>| {
        let store = setting
            .iter()
            .map(|(name, value)| ((*name).clone(), vec![value.clone()]))
            .collect();
        let settings = Settings {
            store,
            ..Settings::default()
        };
        let selector = Selector::new(&settings, "", arch);
        selector
            .check_paths(manifest)
            .and_then(|()| selector.check_links(manifest))
            .err()
            .map(|error| error.to_string())
    };
    crate::model::text::distinct([None].into_iter().chain(settings).filter_map(error_under))
}

//! What one prefix has, whatever else is on the machine.

use super::judge::{self, Inquiry};
use crate::decide::bindings::library_name;
use crate::machine::Machine;
use crate::model::action::{file_name, is_under, parent};
use crate::model::environment::Environment;
use crate::model::finding::Found;
use crate::model::package::{Feature, Identity};
use crate::model::requirement::Requirement;
use crate::model::text;
use crate::plugin::PluginHost;
use crate::plugin::prober::Prober;
use std::path::Path;

pub struct PrefixProbe<'a> {
    plugins: &'a PluginHost,
    prober: Prober,
    prefix: String,
}

impl<'a> PrefixProbe<'a> {
    /// `inner` is a folder of the prefix to look in, in place of the prefix itself.
    pub fn new(
        plugins: &'a PluginHost,
        environment: &'static Environment,
        prefix: &Path,
        inner: Option<&str>,
    ) -> Self {
        let prefix = text::from_os(prefix);
        let top = inner.map_or(prefix.clone(), |inner| format!("{prefix}/{inner}"));
        let under = |parts: &[&str]| {
            parts
                .iter()
                .map(|part| format!("{top}/{part}"))
                .collect::<Vec<_>>()
        };
        let path = [under(&["bin"]), vec!["/usr/bin".into(), "/bin".into()]].concat();
        let paths: [(&str, &[String]); 6] = [
            ("PATH", &path),
            ("LD_LIBRARY_PATH", &under(&["lib"])),
            ("CPATH", &under(&["include"])),
            (
                "PKG_CONFIG_PATH",
                &under(&["lib/pkgconfig", "share/pkgconfig"]),
            ),
            ("CMAKE_PREFIX_PATH", &under(&[""])),
            ("ACLOCAL_PATH", &under(&["share/aclocal"])),
        ];
        let prober = Prober::new(
            plugins.runtime.clone(),
            Machine::with_search_paths(environment, &paths),
            None,
        );
        Self {
            plugins,
            prober,
            prefix,
        }
    }

    /// For each requirement, the install of the prefix that meets it.
    pub fn find(&self, requirements: &[Requirement]) -> Vec<Option<Found>> {
        let registry = &self.plugins.registry;
        let skeletons: Vec<_> = requirements
            .iter()
            .map(|requirement| registry.skeleton(&requirement.name).ok().flatten())
            .collect();
        let inquiries: Vec<Inquiry> = requirements
            .iter()
            .zip(&skeletons)
            .map(|(requirement, skeleton)| Inquiry {
                requirement,
                skeleton: skeleton.as_deref(),
            })
            .collect();
        let mut all = Vec::new();
        for (verdict, Inquiry { requirement, .. }) in
            judge::verdicts(registry, &self.prober, &inquiries)
                .into_iter()
                .zip(inquiries)
        {
            // A module that the prefix requires may be another package's to supply.
            let own_file = || self.own_pkg_config(requirement);
            let first = verdict
                .filter(|verdict| verdict.is_met())
                .and_then(|verdict| verdict.found.into_iter().next());
            all.push(
                first
                    .filter(|found| is_under(&found.path, &self.prefix))
                    .or_else(own_file),
            );
        }
        all
    }

    fn own_pkg_config(&self, requirement: &Requirement) -> Option<Found> {
        let files = self
            .prober
            .machine
            .look()
            .find_pkg_config(requirement.name.strip_prefix("pc:")?);
        let file = files
            .into_iter()
            .find(|file| is_under(&file.path, &self.prefix))?;
        let fits = requirement.admits(file.version.as_deref().unwrap_or_default(), "");
        fits.then(|| Found {
            version: file.version,
            ..Found::at(&file.path, file_name(&file.path))
        })
    }

    /// The names by which skeletons know what a package has, other than its own. `public` are its
    /// paths in the view, and `sought` what it was fetched for.
    pub fn features(
        &self,
        package: &Identity,
        public: &[String],
        sought: &[Requirement],
    ) -> Vec<Feature> {
        let word_for = |path: &'_ String| match parent(path) {
            "bin" => Some(file_name(path).to_owned()),
            "lib/pkgconfig" | "share/pkgconfig" => {
                file_name(path).strip_suffix(".pc").map(str::to_owned)
            }
            _ => library_name(path)?.split(".so").next().map(str::to_owned),
        };
        let mut words = Vec::new();
        for word in text::distinct(public.iter().filter_map(word_for)) {
            let Ok(Some(skeleton)) = self.plugins.registry.skeleton(&word) else {
                continue;
            };
            let manifest = &skeleton.manifest;
            if !package.name.answers_to(manifest.name.short()) {
                words.push(word);
                // Its root name would also claim programs that it may not have.
                words.extend((!manifest.library.is_empty()).then(|| manifest.name.to_string()));
            }
        }
        words.extend(
            sought
                .iter()
                .filter(|one| !one.is_module())
                .map(|one| one.name.to_string()),
        );
        let names: Vec<Requirement> = text::distinct(words)
            .iter()
            .filter_map(|word| word.parse().ok())
            .collect();
        let mut features = Vec::new();
        for (requirement, found) in names.iter().zip(self.find(&names)) {
            let Some(Found {
                version,
                interfaces,
                ..
            }) = found
            else {
                continue;
            };
            let version = version
                .map(|version| format!("={version}"))
                .unwrap_or_default();
            let interfaces = interfaces
                .iter()
                .map(|interface| format!("#{interface}"))
                .chain([String::new()]);
            features.extend(interfaces.filter_map(|interface| {
                format!("{}{interface}{version}", requirement.name)
                    .parse::<Feature>()
                    .ok()
            }));
        }
        features
    }
}

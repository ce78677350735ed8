//! The links that stand for an install which belongs to the machine.

use crate::model::action::{self, Link, LinkKind};
use crate::model::location::Location;
use crate::model::mediation::{self, Mediation, Offer, Priority};
use crate::model::name::Name;
use crate::model::package::{ANY_ARCH, Entry, Identity, Launch, Manifest, Origin, OriginKind};
use crate::model::skeleton::Part;
use crate::model::version::{self, Version};
use std::collections::HashSet;

const PUBLISHER: &str = "machine";

pub struct MachineInstall<'p> {
    pub part: &'p Part,
    pub release: Version,
    pub path: String,
    pub real_path: String,
    pub prefix: String,
}

/// A file that may go with an install.
pub struct Companion {
    /// The real path of what runs it, if it is a script.
    pub interpreter: Option<String>,
}

impl MachineInstall<'_> {
    /// Several installs may share a prefix, and a plain `pip` there is only one's.
    fn owns(&self, file: &str, companion: &Companion) -> bool {
        let is_rival = |other: &String| {
            *other != self.real_path
                && self
                    .part
                    .names
                    .iter()
                    .any(|name| action::file_name(other).starts_with(name))
        };
        action::file_name(file).contains(&self.fill("{major}.{minor}"))
            || !companion.interpreter.as_ref().is_some_and(is_rival)
    }

    fn fill(&self, template: &str) -> String {
        let number = |at| version::numbers(&self.release).nth(at).unwrap_or("0");
        template
            .replace("{major}", number(0))
            .replace("{minor}", number(1))
            .replace("{release}", &self.release)
    }

    /// What follows the program's name in the name that it really has, and in the name that it was
    /// found by.
    fn suffixes(&self) -> impl Iterator<Item = &str> {
        let names = [&self.real_path, &self.path].map(|path| action::file_name(path));
        names.into_iter().filter_map(|name| {
            self.part
                .names
                .iter()
                .find_map(|own| Some(name.rsplit_once(own.as_str())?.1))
        })
    }

    /// Whose it is: `system`, `local`, or the folder of its version manager with the release, as in
    /// `pyenv@3.11.7`.
    fn implementation(&self) -> String {
        let mut folders = self.prefix.split('/').filter(|part| !part.is_empty());
        let manager = self
            .prefix
            .split('/')
            .filter(|part| *part != ".local")
            .find_map(|part| part.strip_prefix('.'));
        let owner = match manager {
            _ if action::is_under(&self.prefix, "/usr/local") => return "local".into(),
            _ if action::is_under(&self.prefix, "/usr") => return "system".into(),
            Some(manager) => manager,
            None => folders.find(|part| *part == "opt").unwrap_or("other"),
        };
        let owner: String = owner.chars().filter(char::is_ascii_alphanumeric).collect();
        let release = Some(format!("@{}", self.release))
            .filter(|_| mediation::check_version(&self.release).is_ok());
        format!(
            "{}{}",
            if owner.is_empty() { "other" } else { &owner },
            release.unwrap_or_default()
        )
    }

    /// View paths and the files behind them, the program first.
    fn links(&self, find: &impl Fn(&str) -> Option<Companion>) -> Vec<(String, String)> {
        let mut links: Vec<(String, String)> = self
            .part
            .names
            .iter()
            .map(|name| (format!("bin/{name}"), self.real_path.clone()))
            .collect();
        for (path, templates) in self
            .part
            .companions
            .iter()
            .filter(|(path, _)| action::check_path(path).is_ok())
        {
            let names = templates.iter().flat_map(|template| {
                self.suffixes()
                    .map(|suffix| self.fill(template).replace("{suffix}", suffix))
            });
            let mut files = names.flat_map(|name| {
                ["", ".gz"].map(|ending| {
                    (
                        format!("{path}{ending}"),
                        format!("{}/{name}{ending}", self.prefix),
                    )
                })
            });
            links.extend(
                files.find(|(_, file)| {
                    find(file).is_some_and(|companion| self.owns(file, &companion))
                }),
            );
        }
        links
    }
}

/// One entry for each distinct install, in their order.
pub fn entries(
    mediator: &Name,
    installs: &[MachineInstall],
    find: impl Fn(&str) -> Option<Companion>,
) -> Vec<Entry> {
    let mut offers = HashSet::new();
    let mut seen = HashSet::new();
    let entry = |install: &MachineInstall| {
        let series = install.fill(install.part.series.as_deref().unwrap_or("{major}.{minor}"));
        let implementation = install.implementation();
        let (name, release) =
            implementation.split_at(implementation.find('@').unwrap_or(implementation.len()));
        let mut names = [implementation.clone()]
            .into_iter()
            .chain((2..).map(|count| format!("{name}-{count}{release}")));
        let offer = Offer {
            implementation: names.find(|name| offers.insert((series.clone(), name.clone()))),
            version: Some(series),
        };
        let mediation = Some(Mediation {
            mediator: mediator.to_string(),
            offer,
            priority: Priority::System,
        });
        let link = |(path, target)| Link {
            path,
            target,
            kind: LinkKind::Found,
            mediation: mediation.clone(),
            ..Link::default()
        };
        let package = Identity {
            publisher: PUBLISHER.into(),
            ..Identity::local(mediator.clone(), install.release.clone(), ANY_ARCH)
        };
        let manifest = Manifest {
            links: install.links(&find).into_iter().map(link).collect(),
            ..Manifest::new(package)
        };
        let launchers = install
            .part
            .names
            .iter()
            .filter(|_| install.part.launcher)
            .map(|name| (format!("bin/{name}"), Launch::Always))
            .collect();
        Entry {
            launchers,
            ..Entry::new(
                manifest,
                Origin {
                    kind: OriginKind::Adopted,
                    location: Location::new(&install.path),
                    ..Origin::default()
                },
            )
        }
    };
    installs
        .iter()
        .filter(|install| seen.insert(&install.real_path))
        .map(entry)
        .collect()
}

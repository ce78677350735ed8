//! Whether the commands in a prefix can start, worked out without running them.

use super::program;
use crate::decide::{select, start};
use crate::disk;
use crate::machine::elf::Elf;
use crate::machine::{Look, Machine};
use crate::model::action::{self, LinkKind};
use crate::model::failure::Hindrance;
use crate::model::finding::{Status, Verdict};
use crate::model::text;
use crate::plugin::prober::Prober;
use crate::plugin::registry::Registry;
use crate::store::{Prefix, dependencies_folder};
use std::collections::BTreeMap;
use std::path::Path;

#[derive(Default)]
pub struct Startup {
    /// What the machine supplies, with its path.
    pub from_machine: BTreeMap<String, String>,
    /// What keeps the package from being of any use.
    pub vital: Vec<Hindrance>,
    pub extra: Vec<Hindrance>,
}

pub struct Inspector<'a> {
    pub registry: &'a Registry,
    pub prober: &'a Prober,
    /// sinew's own.
    pub home: &'a Path,
    /// Folders of commands that are, or are about to be, in the view.
    pub view: &'a [String],
}

/// The name under which what a verdict is about is recorded.
pub fn key_of(verdict: &Verdict) -> &str {
    if verdict.name.contains(':') {
        &verdict.name
    } else {
        &verdict.requirement
    }
}

fn missing(path: &str, reason: String) -> Verdict {
    Verdict::new(path, "command", Status::Missing, Some(reason))
}

/// The selected links that lead nowhere, or in a circle, besides the commands.
pub fn dangling_links(prefix: &Prefix) -> Vec<String> {
    let manifest = &prefix.entry.manifest;
    let found = manifest
        .links
        .iter()
        .filter(|link| link.kind == LinkKind::Found && !manifest.is_private(&link.path));
    let is_dangling = |path: &String| prefix.join(path).is_symlink() && !prefix.join(path).exists();
    found
        .map(|link| link.path.clone())
        .filter(|path| action::parent(path) != "bin" && is_dangling(path))
        .collect()
}

impl Inspector<'_> {
    /// The machine as the package's commands will see it, with all that their launchers add.
    fn seen_from(&self, prefix: &Prefix) -> Look {
        let environment = self.prober.machine.environment;
        let machine = Machine::running(environment);
        let bound = dependencies_folder(&prefix.path);
        let own = [bound.join("bin"), prefix.join("bin")].map(text::from_os);
        let inner = prefix
            .entry
            .environment
            .iter()
            .map(|folder| text::from_os(prefix.join(folder).join("bin")));
        let path = [
            &inner.collect::<Vec<_>>(),
            &own[..],
            &machine.search_path("PATH"),
            self.view,
        ]
        .concat();
        let folders = prefix
            .entry
            .library_folders
            .iter()
            .map(|folder| prefix.join(folder));
        let mut libraries: Vec<String> = folders.map(text::from_os).collect();
        if !libraries.is_empty() {
            libraries.push(text::from_os(bound.join("lib")));
        }
        libraries.extend(machine.search_path("LD_LIBRARY_PATH"));
        Machine::with_search_paths(
            environment,
            &[("PATH", &path), ("LD_LIBRARY_PATH", &libraries)],
        )
        .look()
    }

    /// `None` for a file that is no command.
    fn verdicts(&self, look: &Look, prefix: &Prefix, path: &str) -> Option<Vec<Verdict>> {
        let place = text::from_os(prefix.join(path));
        let Some(real) = look.real_path(&place) else {
            let target = text::from_os(std::fs::read_link(prefix.join(path)).ok()?);
            return Some(vec![missing(
                path,
                format!("it is a link to {target}, which leads to no file"),
            )]);
        };
        let Some(mut verdicts) = program::verdicts(self.registry, self.prober, look, &real) else {
            // A shell runs any other text itself.
            let is_cut_short = disk::start_of(&prefix.join(path), 4) == b"\x7fELF";
            return look.program_at(&real).map(|_| {
                Vec::from_iter(
                    is_cut_short.then(|| missing(path, "it is not a whole ELF file".into())),
                )
            });
        };
        if look.program_at(&real).is_none() {
            verdicts.push(missing(path, "it is not executable".into()));
        }
        Some(verdicts)
    }

    /// What a packed package's libraries and plugins need, and the machine has too old.
    fn unmet_by_record(&self, prefix: &Prefix) -> Vec<Verdict> {
        let linking = &prefix.entry.manifest.linking;
        if linking.symbol_versions.is_empty() {
            return Vec::new();
        }
        let mut elf = Elf::needing(linking);
        elf.rpath
            .push(text::from_os(dependencies_folder(&prefix.path).join("lib")));
        let path = text::from_os(prefix.join("lib"));
        let mut verdicts = program::of_elf(
            self.registry,
            self.prober,
            &self.seen_from(prefix),
            &path,
            elf,
        );
        verdicts.retain(|verdict| verdict.status == Status::Mismatch);
        verdicts
    }

    pub fn inspect(&self, prefix: &Prefix) -> Startup {
        let mut startup = self.inspect_commands(prefix);
        let manifest = &prefix.entry.manifest;
        let has_commands = manifest
            .paths()
            .any(|(path, _)| action::parent(path) == "bin");
        let is_reported = !startup.vital.is_empty() || !startup.extra.is_empty();
        let list = if has_commands {
            &mut startup.extra
        } else {
            &mut startup.vital
        };
        for verdict in self
            .unmet_by_record(prefix)
            .into_iter()
            .filter(|_| !is_reported)
        {
            list.push(Hindrance {
                command: manifest.package.name.short().into(),
                verdict,
            });
        }
        startup
    }

    fn inspect_commands(&self, prefix: &Prefix) -> Startup {
        let manifest = &prefix.entry.manifest;
        // A declared link resolves within the view, and a file for another architecture was asked
        // for.
        let found = manifest
            .links
            .iter()
            .filter(|link| link.kind == LinkKind::Found)
            .map(|link| (&link.path, &link.tags));
        let all = manifest
            .files
            .iter()
            .map(|file| (&file.path, &file.tags))
            .chain(found);
        let own = all.filter(|(path, tags)| {
            action::parent(path) == "bin"
                && !manifest.is_private(path)
                && !tags.contains_key(select::ARCH)
        });
        let paths = text::distinct(own.map(|(path, _)| path.clone()));
        let mut startup = Startup::default();
        if paths.is_empty() {
            return startup;
        }
        let look = self.seen_from(prefix);
        let mut commands = Vec::new();
        let mut hindrances = Vec::new();
        for path in &paths {
            let Some(verdicts) = self.verdicts(&look, prefix, path) else {
                continue;
            };
            let command = action::file_name(path);
            commands.push(command);
            for verdict in verdicts {
                if !verdict.is_met() {
                    hindrances.push(Hindrance {
                        command: command.into(),
                        verdict,
                    });
                } else if let Some(found) = verdict
                    .found
                    .first()
                    .filter(|_| !verdict.requirement.starts_with("arch:"))
                    && let Some(real) = look.real_path(&found.path)
                    && !Path::new(&text::to_os(&real)).starts_with(self.home)
                {
                    let is_bound = Path::new(&text::to_os(&found.path)).starts_with(self.home);
                    startup.from_machine.insert(
                        key_of(&verdict).into(),
                        if is_bound { real } else { found.path.clone() },
                    );
                }
            }
        }
        let is_broken = |command: &&str| {
            hindrances
                .iter()
                .any(|hindrance| hindrance.command == **command)
        };
        let broken: Vec<&str> = commands.iter().copied().filter(is_broken).collect();
        let vital = start::vital(&manifest.package, &commands, &broken);
        for hindrance in hindrances {
            let list = if vital.contains(&&*hindrance.command) {
                &mut startup.vital
            } else {
                &mut startup.extra
            };
            list.push(hindrance);
        }
        startup
    }
}

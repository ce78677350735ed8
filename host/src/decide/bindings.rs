//! The links through which a package reaches its dependencies, and which packages are still needed.

use super::select::Selector;
use super::view::Member;
use crate::model::action;
use crate::model::generation::{Installed, Node, Nodes, OnMachine, PrefixId, Provider};
use crate::model::settings::Settings;
use foldhash::{HashMap, HashSet};

pub type ById<'a> = HashMap<&'a PrefixId, &'a Installed>;

pub fn by_id(packages: &[Installed]) -> ById<'_> {
    packages
        .iter()
        .map(|installed| (&installed.id, installed))
        .collect()
}

/// The starting packages and all that they are bound to, nearest first.
pub fn closure<'a>(
    start: impl IntoIterator<Item = &'a Installed>,
    packages: &ById<'a>,
) -> Vec<&'a Installed> {
    let mut reached: Vec<&Installed> = start.into_iter().collect();
    let mut seen: HashSet<&PrefixId> = reached.iter().map(|installed| &installed.id).collect();
    let mut next = 0;
    while let Some(installed) = reached.get(next).copied() {
        reached.extend(
            installed
                .providers()
                .filter(|id| seen.insert(id))
                .filter_map(|id| packages.get(id)),
        );
        next += 1;
    }
    reached
}

/// For each provider, the packages that are bound to it: each once, in their order.
pub fn dependents<'a>(
    packages: impl Iterator<Item = &'a Installed>,
) -> HashMap<&'a PrefixId, Vec<&'a Installed>> {
    let mut dependents: HashMap<&PrefixId, Vec<&Installed>> = HashMap::default();
    for owner in packages {
        for provider in owner.providers() {
            dependents.entry(provider).or_default().push(owner);
        }
    }
    for owners in dependents.values_mut() {
        owners.dedup_by_key(|owner| &owner.id);
    }
    dependents
}

/// The given packages and all that are bound to them, however indirectly, sorted.
pub fn with_dependents<'a>(
    packages: impl Iterator<Item = &'a Installed>,
    mut reached: HashSet<&'a PrefixId>,
) -> Vec<&'a PrefixId> {
    let mut dependents = dependents(packages);
    let mut pending: Vec<&PrefixId> = reached.iter().copied().collect();
    while let Some(id) = pending.pop() {
        let owners = dependents
            .remove(id)
            .into_iter()
            .flatten()
            .map(|owner| &owner.id);
        pending.extend(owners.filter(|owner| reached.insert(owner)));
    }
    let mut sorted = Vec::from_iter(reached);
    sorted.sort_unstable_by_key(|id| &***id);
    sorted
}

/// Drops the required packages that nothing needs any more. One that is still to be fetched was
/// chosen for a need.
pub fn without_unneeded(mut packages: Vec<Installed>) -> Vec<Installed> {
    let is_wanted = |installed: &&Installed| installed.is_root() || installed.id.is_placeholder();
    if packages.iter().all(|installed| is_wanted(&installed)) {
        return packages;
    }
    let needed = closure(packages.iter().filter(is_wanted), &by_id(&packages));
    let needed: HashSet<PrefixId> = needed
        .into_iter()
        .map(|installed| installed.id.clone())
        .collect();
    packages.retain(|installed| needed.contains(&installed.id));
    packages
}

/// The shared library's name, if the path is one.
pub fn library_name(path: &str) -> Option<&str> {
    let (folder, name) = path.rsplit_once('/')?;
    let in_library_folder = matches!(folder, "lib" | "lib64")
        || (folder.contains("-linux-") && action::parent(folder) == "lib");
    (in_library_folder && (name.ends_with(".so") || name.contains(".so."))).then_some(name)
}

/// A package's binding folder: `lib` from all of `providers`, which is its closure, nearest first;
/// and `bin` and `packages/NAME` from those that it is bound to itself.
pub fn derive(owner: &Installed, providers: &[Member], settings: &Settings, arch: &str) -> Nodes {
    let mut nodes = Nodes::new();
    for binding in &owner.bindings {
        if let Some(OnMachine { path, commands, .. }) = binding.to.machine() {
            nodes.extend(
                commands
                    .iter()
                    .map(|command| (format!("bin/{command}"), Node::Written(path.clone()))),
            );
        }
        let Some(command) = &binding.dependency.command else {
            continue;
        };
        let path = format!("bin/{command}");
        let node = match &binding.to {
            Provider::Machine(install) => Node::Written(install.path.clone()),
            Provider::Package(id) => Node::Stored(id.clone(), path.clone()),
        };
        nodes.insert(path, node);
    }
    for member in providers
        .iter()
        .filter(|member| member.installed.id != owner.id)
    {
        let installed = member.installed;
        let manifest = &member.entry.manifest;
        let selector = Selector::new(settings, &installed.package.name, arch);
        let mut add = |path: String, stored: String| {
            nodes
                .entry(path)
                .or_insert(Node::Stored(installed.id.clone(), stored));
        };
        let is_direct = owner.providers().any(|id| *id == installed.id);
        if is_direct {
            add(
                format!("packages/{}", installed.package.name.short()),
                String::new(),
            );
        }
        for (path, _) in manifest
            .paths()
            .filter(|(path, tags)| selector.selects(tags) && !manifest.is_private(path))
        {
            if let Some(name) = library_name(path) {
                add(format!("lib/{name}"), path.into());
            } else if is_direct && action::parent(path) == "bin" {
                add(path.into(), member.start_path(path, path.into()));
            }
        }
    }
    // A library looks for those that it needs beside the link that it was loaded through.
    for member in providers
        .iter()
        .filter(|member| member.entry.environment.is_some())
    {
        let manifest = &member.entry.manifest;
        for path in manifest
            .private
            .iter()
            .filter(|path| library_name(path).is_some())
        {
            nodes
                .entry(path.clone())
                .or_insert(Node::Stored(member.installed.id.clone(), path.clone()));
        }
    }
    nodes
}

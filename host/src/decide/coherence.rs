//! Errors between packages that facets and variants can cause.

use super::bindings::ById;
use super::select::Selector;
use super::view::{Member, View};
use crate::model::action::{Link, LinkKind};
use crate::model::generation::{Installed, Node, Provider};
use crate::model::settings::Settings;
use anyhow::{Result, bail};
use std::collections::HashMap;

/// Refuses a link in the view whose destination another package would deliver, but for a tag.
pub fn check_links(members: &[Member], view: &View, settings: &Settings, arch: &str) -> Result<()> {
    let selector = |member: &Member| Selector::new(settings, &member.installed.package.name, arch);
    let mut deselected = HashMap::new();
    for member in members {
        let paths = member.entry.manifest.paths();
        deselected.extend(paths.filter_map(|(path, tags)| {
            Some((
                path,
                (selector(member).blocker(tags)?, &member.installed.package),
            ))
        }));
    }
    for member in members.iter().filter(|_| !deselected.is_empty()) {
        let is_live = |link: &&Link| {
            link.kind == LinkKind::Symbolic
                && view.nodes.get(&link.path) == Some(&Node::Written(link.target.clone()))
        };
        for link in selector(member)
            .links(&member.entry.manifest)
            .filter(is_live)
        {
            let destination = link
                .destination()
                .filter(|path| !view.nodes.contains_key(path))
                .unwrap_or_default();
            if let Some((tag, owner)) = deselected.get(&*destination) {
                let package = &member.installed.package;
                let path = &link.path;
                bail!(
                    "{package}: the link {path} needs {destination} of {owner}, which {tag} \
                     deselects\n  \
                     select it, or give the link the same tag"
                );
            }
        }
    }
    Ok(())
}

/// Each package that `owner` needs the development files of.
pub fn devel_providers<'a>(
    owner: &'a Installed,
    packages: &'a ById,
) -> impl Iterator<Item = &'a Installed> {
    owner
        .bindings
        .iter()
        .filter_map(|binding| match &binding.to {
            Provider::Package(id)
                if binding
                    .dependency
                    .need
                    .requirements()
                    .iter()
                    .any(|requirement| requirement.devel) =>
            {
                packages.get(id).copied()
            }
            _ => None,
        })
}

pub fn devel_fix(package: &str) -> String {
    format!("sinew change-facet --package {package} devel=true")
}

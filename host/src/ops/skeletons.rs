//! The skeletons that repositories carry.

use super::plugins::add::{Placement, place};
use super::{App, Declined};
use crate::model::index::ListedSkeleton;
use crate::model::text;
use crate::plugin::{Kind, Plugin};
use crate::repo::repository::Repository;
use anyhow::{Context, Result, ensure};
use std::sync::Arc;

pub fn parse_skeleton(bytes: Vec<u8>, name: &str) -> Result<Plugin> {
    let skeleton =
        Plugin::parse(bytes, &format!("the skeleton {name}")).map_err(|error| anyhow::anyhow!("{error:#}"))?;
    ensure!(
        skeleton.kind() == Kind::Skeleton && *skeleton.manifest.name == *name,
        "what stands for the skeleton {name} is something else"
    );
    Ok(skeleton)
}

/// The latest revision that any repository carries of each skeleton that `wanted` picks.
fn on_offer(app: &App, wanted: impl Fn(&ListedSkeleton) -> bool) -> Result<Vec<(Plugin, String)>> {
    let repositories = super::repos::usable(app)?;
    let offers = repositories
        .iter()
        .flat_map(|(repository, head)| head.skeletons.iter().map(move |listed| (repository, listed)));
    let mut offers: Vec<_> = offers.filter(|(_, listed)| wanted(listed)).collect();
    offers.sort_by_key(|(_, listed)| (&*listed.name, std::cmp::Reverse(listed.revision)));
    offers.dedup_by_key(|(_, listed)| &listed.name);
    let fetch = |(repository, listed): (&Repository, &ListedSkeleton)| {
        Ok((
            parse_skeleton(repository.skeleton(&listed.sha256)?, &listed.name)?,
            format!("repository {}", repository.name),
        ))
    };
    offers.into_iter().map(fetch).collect()
}

/// A repository's skeleton of this root name, only to be read or bundled.
pub fn from_repository(app: &App, name: &str) -> Result<Option<(Plugin, String)>> {
    Ok(if name.starts_with('@') { on_offer(app, |listed| listed.name.eq_ignore_ascii_case(name))?.pop() } else { None })
}

/// The skeleton for a name. An unknown root name is looked up in the repositories, and added.
pub fn by_name(app: &App, name: &str) -> Result<Option<Arc<Plugin>>> {
    if let Some(known) = app.registry.skeleton(name)? {
        return Ok(Some(known));
    }
    let Some((skeleton, origin)) = from_repository(app, name)? else { return Ok(None) };
    let options = Placement { all_users: false, origin, is_vouched_for: true, will_run: true };
    place(app, &skeleton, &options).with_context(|| format!("cannot use the skeleton {name}"))?;
    Ok(Some(Arc::new(skeleton)))
}

/// Takes newer revisions of the skeletons that are in use here. Gives a line for each.
pub fn update(app: &App) -> Result<Vec<String>> {
    let is_newer = |listed: &ListedSkeleton| {
        let local = app.registry.skeleton(&listed.name).ok().flatten();
        local.is_some_and(|local| local.manifest.name == listed.name && local.manifest.revision < listed.revision)
    };
    let mut lines = Vec::new();
    for (skeleton, origin) in on_offer(app, is_newer)? {
        let (name, revision) = (&skeleton.manifest.name, skeleton.manifest.revision);
        match place(app, &skeleton, &Placement { all_users: false, origin, is_vouched_for: true, will_run: false }) {
            Ok(()) => lines.push(format!("update the skeleton {name} to revision {revision}")),
            Err(error) if error.is::<Declined>() => app
                .console
                .notice(&format!("the skeleton {name} stays as it is: {}", text::escape_lines(&error.to_string()))),
            Err(error) => return Err(error),
        }
    }
    Ok(lines)
}

//! Deriving the view from packages and choices.

mod conflicts;

use super::mediate::{self, Contestant, Outcome};
use super::select::Selector;
use crate::model::action::{self, File, Link, LinkKind, Tags};
use crate::model::generation::{Choices, Installed, Node, Nodes};
use crate::model::mediation::{Mediation, Offer, Priority};
use crate::model::package::{Entry, LOCAL, Launch, Manifest, launcher_path};
use std::collections::{BTreeMap, HashMap, HashSet};

#[derive(Clone, Copy)]
pub struct Member<'a> {
    pub installed: &'a Installed,
    pub entry: &'a Entry,
}

#[derive(Default)]
pub struct View {
    pub nodes: Nodes,
    /// For each path: the members that supply it, and the mediator that decided.
    pub suppliers: HashMap<String, Vec<(usize, Option<String>)>>,
    pub mediators: BTreeMap<String, Outcome>,
    pub conflicts: Vec<Conflict>,
}

pub struct Conflict {
    pub path: String,
    pub members: [usize; 2],
    pub explanation: String,
}

#[derive(Clone, Copy, PartialEq)]
enum Content<'a> {
    File(&'a str),
    Link(&'a str, LinkKind),
    Folder,
}

struct Claim<'a> {
    member: usize,
    content: Content<'a>,
    /// Where the prefix keeps it.
    stored: String,
    mediation: Option<&'a Mediation>,
    tags: &'a Tags,
}

/// The mediation in which a package takes part with all its paths, unless it declares mediated links.
pub fn implicit_mediation(manifest: &Manifest) -> Option<Mediation> {
    let package = &manifest.package;
    let implementation = (package.publisher != LOCAL).then(|| package.publisher.to_string());
    let offer = Offer { version: Some(package.version.to_string()), implementation };
    let mediation = Mediation { mediator: package.name.short().into(), offer, priority: Priority::System };
    manifest.links.iter().all(|link| link.mediation.is_none()).then_some(mediation)
}

/// Where the prefix keeps each file, in the manifest's order. Files that share a path are kept beside it, so that one
/// can be unpacked while another is still in use.
pub fn stored_paths(manifest: &Manifest) -> Vec<String> {
    let mut seen = HashSet::new();
    let contested: HashSet<&str> = manifest.paths().map(|(path, _)| path).filter(|path| !seen.insert(*path)).collect();
    let stored = |file: &File| match contested.contains(&*file.path) {
        true => {
            let (folder, name) = file.path.split_at(file.path.len() - action::file_name(&file.path).len());
            format!("{folder}.{name}.{}", &file.sha256[..12])
        }
        false => file.path.clone(),
    };
    manifest.files.iter().map(stored).collect()
}

impl Member<'_> {
    /// The file of the prefix through which `path` is started.
    pub fn start_path(&self, path: &str, stored: String) -> String {
        match self.entry.launchers.get(path) {
            Some(Launch::Always) => launcher_path(path),
            Some(Launch::WhenBound) if self.installed.relies_on_bindings() => launcher_path(path),
            _ => stored,
        }
    }
}

fn claims_of<'a>(
    index: usize,
    member: Member<'a>,
    implicit: Option<&'a Mediation>,
    selector: Selector,
) -> Vec<(&'a str, Claim<'a>)> {
    let manifest = &member.entry.manifest;
    let claim = |content, stored, mediation, tags| Claim { member: index, content, stored, mediation, tags };
    let files = manifest.files.iter().zip(stored_paths(manifest)).map(|(file, stored)| {
        (&*file.path, claim(Content::File(&file.sha256), member.start_path(&file.path, stored), implicit, &file.tags))
    });
    let links = manifest.links.iter().map(|link| {
        let stored = member.start_path(&link.path, link.path.clone());
        (
            &*link.path,
            claim(Content::Link(&link.target, link.kind), stored, link.mediation.as_ref().or(implicit), &link.tags),
        )
    });
    let folders = manifest
        .folders
        .iter()
        .map(|folder| (&*folder.path, claim(Content::Folder, String::new(), implicit, &folder.tags)));
    let all = files.chain(links).chain(folders);
    all.filter(|(path, claim)| selector.selects(claim.tags) && !manifest.is_private(path)).collect()
}

pub fn derive(members: &[Member], choices: &Choices, arch: &str) -> View {
    let implicit: Vec<_> = members.iter().map(|member| implicit_mediation(&member.entry.manifest)).collect();
    let mut claims: BTreeMap<&str, Vec<Claim>> = BTreeMap::new();
    let mut contests: BTreeMap<&str, BTreeMap<&Offer, Contestant>> = BTreeMap::new();
    for (index, member) in members.iter().enumerate().filter(|(_, member)| !member.installed.unlinked) {
        let selector = Selector::new(&choices.settings, &member.installed.package.name, arch);
        let declared = selector.links(&member.entry.manifest).filter_map(|link| link.mediation.as_ref());
        for mediation in implicit[index].iter().chain(declared) {
            let requested = member.installed.is_root() || implicit[index].is_none();
            enter(contests.entry(&mediation.mediator).or_default(), mediation, member.installed, requested);
        }
        for (path, claim) in claims_of(index, *member, implicit[index].as_ref(), selector) {
            claims.entry(path).or_default().push(claim);
        }
    }
    let mut view = View { conflicts: conflicts::among(&claims, members), ..View::default() };
    for (name, contestants) in contests {
        let selected = choices.selected.get(name).map(String::as_str);
        let outcome = mediate::choose(contestants.into_values().collect(), choices.pins.get(name), selected);
        view.mediators.insert(name.into(), outcome);
    }
    let wins = |claim: &Claim| {
        claim.mediation.is_none_or(|mediation| {
            view.mediators[&mediation.mediator].winner.as_ref().is_some_and(|winner| winner.offer == mediation.offer)
        })
    };
    let winners =
        claims.iter().map(|(path, claims)| (*path, claims.iter().filter(|claim| wins(claim)).collect::<Vec<_>>()));
    let winners: BTreeMap<&str, Vec<&Claim>> = winners.filter(|(_, claims)| !claims.is_empty()).collect();
    for (path, sharing) in &winners {
        // The least id supplies a shared path, so that the answer does not depend on the order of the members.
        let Some(claim) = sharing.iter().min_by_key(|claim| &*members[claim.member].installed.id) else { continue };
        match node(path, claim, &claims, &winners, members) {
            Ok(node) => drop(view.nodes.insert((*path).into(), node)),
            Err(explanation) => {
                view.conflicts.push(Conflict { path: (*path).into(), members: [claim.member; 2], explanation })
            }
        }
        let suppliers =
            sharing.iter().map(|claim| (claim.member, claim.mediation.map(|mediation| mediation.mediator.clone())));
        view.suppliers.insert((*path).into(), suppliers.collect());
    }
    view
}

fn enter<'a>(
    contest: &mut BTreeMap<&'a Offer, Contestant>,
    mediation: &'a Mediation,
    installed: &Installed,
    requested: bool,
) {
    let (offer, priority) = (mediation.offer.clone(), mediation.priority);
    let newcomer = Contestant { offer, priority, standby: true, requested, packages: Vec::new() };
    let contestant = contest.entry(&mediation.offer).or_insert(newcomer);
    contestant.priority = contestant.priority.max(priority);
    contestant.standby &= installed.standby;
    contestant.requested |= requested;
    let package = installed.package.to_string();
    if !contestant.packages.contains(&package) {
        contestant.packages.push(package);
    }
}

fn node(
    path: &str,
    claim: &Claim,
    all: &BTreeMap<&str, Vec<Claim>>,
    winners: &BTreeMap<&str, Vec<&Claim>>,
    members: &[Member],
) -> Result<Node, String> {
    let id = |claim: &Claim| members[claim.member].installed.id.clone();
    match claim.content {
        Content::Folder => Ok(Node::Folder),
        Content::File(_) | Content::Link(_, LinkKind::Found) => Ok(Node::Stored(id(claim), claim.stored.clone())),
        Content::Link(target, LinkKind::Symbolic) => Ok(Node::Written(target.into())),
        Content::Link(target, LinkKind::Hard) => {
            let destination =
                Link { path: path.into(), target: target.into(), ..Link::default() }.destination().unwrap_or_default();
            let own = all.get(&*destination).into_iter().flatten().filter(|other| other.member == claim.member);
            let others = winners.get(&*destination).into_iter().flatten().copied();
            let files = own.chain(others).filter(|other| matches!(other.content, Content::File(_)));
            let file = files.min_by_key(|other| (other.member != claim.member, &*members[other.member].installed.id));
            let package = &members[claim.member].installed.package;
            let missing = || format!("{package} makes it a hard link to {destination}, but no installed file is there");
            file.map(|file| Node::Hard(id(file), file.stored.clone())).ok_or_else(missing)
        }
    }
}

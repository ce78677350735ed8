//! Deriving the view from packages and choices.

mod claim;
mod conflicts;

pub use claim::{Member, implicit_mediation, stored_paths};

use super::mediate::{self, Contest, Contestant};
use super::select::Selector;
use crate::model::action::{Link, LinkKind};
use crate::model::generation::{Choices, Installed, Node, Nodes};
use crate::model::mediation::{Mediation, Offer};
use claim::{Claim, Content, claims_of};
use conflicts::Conflict;
use std::collections::{BTreeMap, HashMap};

#[derive(Default)]
pub struct View {
    pub nodes: Nodes,
    /// For each path: the members that supply it, and the mediator that decided.
    pub suppliers: HashMap<String, Vec<(usize, Option<String>)>>,
    pub mediators: BTreeMap<String, Contest>,
    pub conflicts: Vec<Conflict>,
}

pub fn derive(members: &[Member], choices: &Choices, arch: &str) -> View {
    let implicit: Vec<_> = members
        .iter()
        .map(|member| implicit_mediation(&member.entry.manifest))
        .collect();
    let mut claims: BTreeMap<&str, Vec<Claim>> = BTreeMap::new();
    let mut contests: BTreeMap<&str, BTreeMap<&Offer, Contestant>> = BTreeMap::new();
    for (index, member) in members
        .iter()
        .enumerate()
        .filter(|(_, member)| !member.installed.unlinked)
    {
        let selector = Selector::new(&choices.settings, &member.installed.package.name, arch);
        let declared = selector
            .links(&member.entry.manifest)
            .filter_map(|link| link.mediation.as_ref());
        for mediation in implicit[index].iter().chain(declared) {
            let requested = member.installed.is_root() || implicit[index].is_none();
            enter(
                contests.entry(&mediation.mediator).or_default(),
                mediation,
                member.installed,
                requested,
            );
        }
        for (path, claim) in claims_of(index, *member, implicit[index].as_ref(), selector) {
            claims.entry(path).or_default().push(claim);
        }
    }
    let mut view = View {
        conflicts: conflicts::among(&claims, members),
        ..View::default()
    };
    for (name, contestants) in contests {
        let selected = choices.selected.get(name).map(String::as_str);
        let contest = mediate::choose(
            contestants.into_values().collect(),
            choices.pins.get(name),
            selected,
        );
        view.mediators.insert(name.into(), contest);
    }
    let wins = |claim: &Claim| {
        claim.mediation.is_none_or(|mediation| {
            view.mediators[&mediation.mediator]
                .winner
                .as_ref()
                .is_some_and(|winner| winner.offer == mediation.offer)
        })
    };
    let winners = claims.iter().map(|(path, claims)| {
        (
            *path,
            claims
                .iter()
                .filter(|claim| wins(claim))
                .collect::<Vec<_>>(),
        )
    });
    let winners: BTreeMap<&str, Vec<&Claim>> =
        winners.filter(|(_, claims)| !claims.is_empty()).collect();
    for (path, sharing) in &winners {
        // The least id supplies a shared path, so that the answer does not depend on the order of
        // the members.
        let Some(claim) = sharing
            .iter()
            .min_by_key(|claim| &*members[claim.member].installed.id)
        else {
            continue;
        };
        match node(path, claim, &claims, &winners, members) {
            Ok(node) => {
                view.nodes.insert((*path).into(), node);
            }
            Err(explanation) => view.conflicts.push(Conflict {
                path: (*path).into(),
                members: [claim.member; 2],
                explanation,
            }),
        }
        let suppliers = sharing.iter().map(|claim| {
            (
                claim.member,
                claim.mediation.map(|mediation| mediation.mediator.clone()),
            )
        });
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
    let offer = mediation.offer.clone();
    let priority = mediation.priority;
    let newcomer = Contestant {
        offer,
        priority,
        standby: true,
        requested,
        packages: Vec::new(),
    };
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
        Content::File(_) | Content::Link(_, LinkKind::Found) => {
            Ok(Node::Stored(id(claim), claim.stored.clone()))
        }
        Content::Link(target, LinkKind::Symbolic) => Ok(Node::Written(target.into())),
        Content::Link(target, LinkKind::Hard) => {
            let destination = Link {
                path: path.into(),
                target: target.into(),
                ..Link::default()
            }
            .destination()
            .unwrap_or_default();
            let own = all
                .get(&*destination)
                .into_iter()
                .flatten()
                .filter(|other| other.member == claim.member);
            let others = winners.get(&*destination).into_iter().flatten().copied();
            let files = own
                .chain(others)
                .filter(|other| matches!(other.content, Content::File(_)));
            let file = files.min_by_key(|other| {
                (
                    other.member != claim.member,
                    &*members[other.member].installed.id,
                )
            });
            let package = &members[claim.member].installed.package;
            let missing = || {
                format!(
                    "{package} makes it a hard link to {destination}, but no installed file is \
                     there"
                )
            };
            file.map(|file| Node::Hard(id(file), file.stored.clone()))
                .ok_or_else(missing)
        }
    }
}

//! The claims on the view that cannot stand together, whichever offers win.

use super::claim::{Claim, Content, Member, implicit_mediation};
use crate::decide::select::describe_tags;
use crate::model::action::{self, LinkKind};
use std::collections::BTreeMap;

pub struct Conflict {
    pub path: String,
    pub members: [usize; 2],
    pub explanation: String,
}

/// Whether at most one of the two can ever be in the view.
fn are_alternatives(left: &Claim, right: &Claim) -> bool {
    let is_hard = |claim: &Claim| matches!(claim.content, Content::Link(_, LinkKind::Hard));
    let is_symbolic = |claim: &Claim| matches!(claim.content, Content::Link(_, LinkKind::Symbolic));
    let mixes_links =
        (is_hard(left) && is_symbolic(right)) || (is_symbolic(left) && is_hard(right));
    let mediations = left.mediation.zip(right.mediation);
    !mixes_links
        && mediations.is_some_and(|(left, right)| {
            left.mediator == right.mediator && left.offer != right.offer
        })
}

pub(super) fn among(claims: &BTreeMap<&str, Vec<Claim>>, members: &[Member]) -> Vec<Conflict> {
    let describe = |claim: &Claim| {
        let Member { installed, entry } = members[claim.member];
        let what = match claim.content {
            Content::File(_) => "a file".to_owned(),
            Content::Link(target, LinkKind::Hard) => format!("a hard link to {target}"),
            Content::Link(target, _) => format!("a link to {target}"),
            Content::Folder => "a folder".to_owned(),
        };
        let declared = claim
            .mediation
            .filter(|_| implicit_mediation(&entry.manifest).is_none());
        let how = declared.map(|mediation| {
            format!(
                ", under mediator {} as {}",
                mediation.mediator, mediation.offer
            )
        });
        let tags = (!claim.tags.is_empty()).then(|| format!(", {}", describe_tags(claim.tags)));
        format!(
            "{} has {what}{}{}",
            installed.package,
            how.unwrap_or_default(),
            tags.unwrap_or_default()
        )
    };
    let mut found = Vec::new();
    for (path, rivals) in claims {
        for (at, left) in rivals.iter().enumerate() {
            for right in rivals[at + 1..]
                .iter()
                .filter(|right| left.content != right.content && !are_alternatives(left, right))
            {
                let explanation = format!("{}; {}", describe(left), describe(right));
                found.push(Conflict {
                    path: (*path).into(),
                    members: [left.member, right.member],
                    explanation,
                });
            }
            for folder in action::ancestors(path) {
                let blockers = claims.get(folder).into_iter().flatten();
                for blocker in blockers.filter(|blocker| {
                    blocker.content != Content::Folder && !are_alternatives(left, blocker)
                }) {
                    let explanation = format!(
                        "{}; {} has a folder",
                        describe(blocker),
                        members[left.member].installed.package
                    );
                    found.push(Conflict {
                        path: folder.into(),
                        members: [blocker.member, left.member],
                        explanation,
                    });
                }
            }
        }
    }
    found.dedup_by(|left, right| left.path == right.path && left.members == right.members);
    found
}

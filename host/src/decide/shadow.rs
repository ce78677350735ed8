//! Which layers run: one runs only if it offers a capability that no higher running layer
//! guarantees.

use crate::model::layer::{
    BUILT_PROGRAMS, Capabilities, LayerChoice, LayerStatus, MAKE_INSTALL, READY_PROGRAMS,
};

#[derive(Clone, Debug)]
pub struct Contender {
    pub name: String,
    pub rank: i32,
    /// What it would do, or why it has nothing to do with the checkout.
    pub capabilities: Result<Capabilities, String>,
    /// Why it cannot run.
    pub obstacle: Option<String>,
}

/// The choice for each layer, highest first. A layer in `forced` cannot be shadowed.
pub fn choose(contenders: &[Contender], forced: &[String]) -> Vec<LayerChoice> {
    let mut by_rank: Vec<&Contender> = contenders.iter().collect();
    by_rank.sort_by_key(|contender| (std::cmp::Reverse(contender.rank), &contender.name));
    let mut running: Vec<(&str, &Capabilities)> = Vec::new();
    let mut choices = Vec::new();
    for Contender {
        name,
        capabilities,
        obstacle,
        ..
    } in by_rank
    {
        let guarantor = |offer| {
            running
                .iter()
                .find(|(_, higher)| higher.covers(offer))
                .map(|(name, _)| *name)
        };
        let offers = capabilities
            .as_ref()
            .map_or(&[][..], |capabilities| &capabilities.offers);
        let new_offers: Vec<&str> = offers
            .iter()
            .filter(|offer| guarantor(offer).is_none())
            .map(String::as_str)
            .collect();
        let shadow = offers
            .first()
            .and_then(guarantor)
            .filter(|_| new_offers.is_empty() && !forced.contains(name));
        let (status, reason) = match (capabilities, obstacle, shadow) {
            (Err(reason), ..) => (LayerStatus::Unsupported, reason.clone()),
            _ if offers.is_empty() => (LayerStatus::Unsupported, "it would do nothing here".into()),
            (_, Some(obstacle), _) => (LayerStatus::Unavailable, obstacle.clone()),
            (_, _, Some(higher)) => (
                LayerStatus::Shadowed,
                format!("{higher} already guarantees {}", offers.join(", ")),
            ),
            (Ok(capabilities), ..) => {
                running.push((name, capabilities));
                if new_offers.is_empty() {
                    (LayerStatus::Run, "asked for with --layer".into())
                } else {
                    (
                        LayerStatus::Run,
                        format!("no higher layer guarantees {}", new_offers.join(", ")),
                    )
                }
            }
        };
        let shadowed_by = shadow
            .filter(|_| status == LayerStatus::Shadowed)
            .map(str::to_owned);
        choices.push(LayerChoice {
            name: name.clone(),
            status,
            capabilities: offers.to_vec(),
            shadowed_by,
            reason,
            is_concerned: true,
        });
    }
    choices
}

impl Contender {
    pub fn offers_only(&self, capability: &str) -> bool {
        self.capabilities
            .as_ref()
            .is_ok_and(|own| own.offers_only(capability))
    }

    /// How much of a guess its result would be. `None` if it is of no use here.
    pub fn guesswork(&self) -> Option<u8> {
        let own = self
            .capabilities
            .as_ref()
            .ok()
            .filter(|own| !own.offers.is_empty())?;
        // One more way to package the project says nothing of the others, if it cannot run.
        if own.whole_project && self.obstacle.is_some() {
            return None;
        }
        Some(if own.offers_only(READY_PROGRAMS) {
            2
        } else {
            own.offers_only(BUILT_PROGRAMS).into()
        })
    }
}

/// Of several build systems, the one to raise above the others: the highest that the project
/// documents, if that is not the highest of all.
pub fn documented<'c>(
    contenders: &[&'c Contender],
    is_documented: impl Fn(&str) -> bool,
) -> Option<&'c Contender> {
    let mut rivals: Vec<&Contender> = contenders
        .iter()
        .copied()
        .filter(|one| one.offers_only(MAKE_INSTALL) && one.obstacle.is_none())
        .collect();
    rivals.sort_by_key(|one| std::cmp::Reverse(one.rank));
    let at = rivals.iter().position(|one| is_documented(&one.name))?;
    (at > 0).then(|| rivals[at])
}

/// What a layer that does not run would have done, and no running layer does in its place. Any
/// layer can stand in for one that only packages the whole project another way.
pub fn left_undone<'c>(
    layer: &'c Contender,
    contenders: &[Contender],
    choices: &[LayerChoice],
) -> Vec<&'c str> {
    let Some(own) = layer
        .capabilities
        .as_ref()
        .ok()
        .filter(|own| !own.whole_project)
    else {
        return Vec::new();
    };
    let runs = |name: &String| {
        choices
            .iter()
            .any(|choice| choice.name == *name && choice.status == LayerStatus::Run)
    };
    let running = contenders
        .iter()
        .filter(|other| runs(&other.name))
        .filter_map(|other| other.capabilities.as_ref().ok());
    let running: Vec<&Capabilities> = running.collect();
    own.offers
        .iter()
        .filter(|offer| !running.iter().any(|other| other.covers(offer)))
        .map(String::as_str)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::LayerStatus::{Run, Shadowed, Unavailable};
    use super::*;

    fn layer(rank: i32, offers: &str, guarantees: &str) -> Contender {
        let words = |text: &str| text.split_whitespace().map(str::to_owned).collect();
        let capabilities = Capabilities {
            offers: words(offers),
            guarantees: words(guarantees),
            whole_project: false,
        };
        Contender {
            name: format!("l{rank}"),
            rank,
            capabilities: Ok(capabilities),
            obstacle: None,
        }
    }

    fn statuses(layers: &[Contender]) -> Vec<LayerStatus> {
        choose(layers, &[])
            .iter()
            .map(|choice| choice.status)
            .collect()
    }

    #[test]
    fn only_running_layers_guarantee() {
        assert_eq!(
            statuses(&[layer(1, "b", ""), layer(2, "a", "b")]),
            [Run, Shadowed]
        );
        assert_eq!(
            statuses(&[layer(3, "a", ""), layer(2, "a", "b"), layer(1, "b", "")]),
            [Run, Shadowed, Run]
        );
        let absent = Contender {
            obstacle: Some("no tool".into()),
            ..layer(2, "a", "")
        };
        assert_eq!(statuses(&[absent, layer(1, "a", "")]), [Unavailable, Run]);
    }

    #[test]
    fn one_new_capability_is_enough_to_run() {
        assert_eq!(
            statuses(&[layer(2, "a", ""), layer(1, "a b", "")]),
            [Run, Run]
        );
    }
}

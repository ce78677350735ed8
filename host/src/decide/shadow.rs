//! Which layers run: one runs only if it offers a capability that no higher running layer guarantees.

use crate::model::layer::{Capabilities, LayerChoice, LayerStatus};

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
    for Contender { name, capabilities, obstacle, .. } in by_rank {
        let guarantor = |offer| running.iter().find(|(_, higher)| higher.covers(offer)).map(|(name, _)| *name);
        let offers = capabilities.as_ref().map_or(&[][..], |capabilities| &capabilities.offers);
        let new_offers: Vec<&str> =
            offers.iter().filter(|offer| guarantor(offer).is_none()).map(String::as_str).collect();
        let shadow = offers.first().and_then(guarantor).filter(|_| new_offers.is_empty() && !forced.contains(name));
        let (status, reason) = match (capabilities, obstacle, shadow) {
            (Err(reason), ..) => (LayerStatus::Unsupported, reason.clone()),
            _ if offers.is_empty() => (LayerStatus::Unsupported, "it would do nothing here".into()),
            (_, Some(obstacle), _) => (LayerStatus::Unavailable, obstacle.clone()),
            (_, _, Some(higher)) => {
                (LayerStatus::Shadowed, format!("{higher} already guarantees {}", offers.join(", ")))
            }
            (Ok(capabilities), ..) => {
                running.push((name, capabilities));
                match new_offers.is_empty() {
                    true => (LayerStatus::Run, "asked for with --layer".into()),
                    false => (LayerStatus::Run, format!("no higher layer guarantees {}", new_offers.join(", "))),
                }
            }
        };
        let shadowed_by = shadow.filter(|_| status == LayerStatus::Shadowed).map(str::to_owned);
        choices.push(LayerChoice { name: name.clone(), status, capabilities: offers.to_vec(), shadowed_by, reason });
    }
    choices
}

#[cfg(test)]
mod tests {
    use super::LayerStatus::{Run, Shadowed, Unavailable};
    use super::*;

    fn layer(rank: i32, offers: &str, guarantees: &str) -> Contender {
        let words = |text: &str| text.split_whitespace().map(str::to_owned).collect();
        let capabilities = Capabilities { offers: words(offers), guarantees: words(guarantees), whole_project: false };
        Contender { name: format!("l{rank}"), rank, capabilities: Ok(capabilities), obstacle: None }
    }

    fn statuses(layers: &[Contender]) -> Vec<LayerStatus> {
        choose(layers, &[]).iter().map(|choice| choice.status).collect()
    }

    #[test]
    fn only_running_layers_guarantee() {
        assert_eq!(statuses(&[layer(1, "b", ""), layer(2, "a", "b")]), [Run, Shadowed]);
        assert_eq!(statuses(&[layer(3, "a", ""), layer(2, "a", "b"), layer(1, "b", "")]), [Run, Shadowed, Run]);
        let absent = Contender { obstacle: Some("no tool".into()), ..layer(2, "a", "") };
        assert_eq!(statuses(&[absent, layer(1, "a", "")]), [Unavailable, Run]);
    }

    #[test]
    fn one_new_capability_is_enough_to_run() {
        assert_eq!(statuses(&[layer(2, "a", ""), layer(1, "a b", "")]), [Run, Run]);
    }
}

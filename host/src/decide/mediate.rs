//! Choosing one offer for a mediator.

use crate::model::mediation::{Offer, Priority};
use crate::model::version;
use std::cmp::Ordering;

/// One offer, and all that speaks for it.
#[derive(Clone, Debug, PartialEq)]
pub struct Contestant {
    pub offer: Offer,
    pub priority: Priority,
    pub standby: bool,
    pub requested: bool,
    pub packages: Vec<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Contest {
    /// Best first, whatever the pin says.
    pub contestants: Vec<Contestant>,
    pub winner: Option<Contestant>,
    /// The rule that decided.
    pub rule: &'static str,
}

fn greatest_first(left: Option<&str>, right: Option<&str>) -> Ordering {
    match (left, right) {
        (Some(left), Some(right)) => version::compare_exactly(right, left),
        _ => right.is_some().cmp(&left.is_some()),
    }
}

/// The better sorts first. Also gives the rule that told them apart.
fn compare(
    left: &Contestant,
    right: &Contestant,
    selected: Option<&str>,
) -> (Ordering, &'static str) {
    let is_selected = |contestant: &Contestant| {
        Some(contestant.offer.implementation_name().unwrap_or("")) == selected
    };
    let left_offer = &left.offer;
    let right_offer = &right.offer;
    let rules = [
        (
            right.priority.cmp(&left.priority),
            "it has the highest priority",
        ),
        (
            left.standby.cmp(&right.standby),
            "the others are adopted installs that were not the machine's default",
        ),
        (
            right.requested.cmp(&left.requested),
            "it was requested, and the others are only required",
        ),
        (
            greatest_first(
                left_offer.version.as_deref(),
                right_offer.version.as_deref(),
            ),
            "it has the greatest version",
        ),
        (
            is_selected(right).cmp(&is_selected(left)),
            "its implementation was already selected",
        ),
        (
            left_offer
                .implementation_name()
                .cmp(&right_offer.implementation_name()),
            "its implementation is first by name",
        ),
        (
            greatest_first(
                left_offer.implementation_version(),
                right_offer.implementation_version(),
            ),
            "it has the greatest implementation version",
        ),
    ];
    rules
        .into_iter()
        .find(|(order, _)| order.is_ne())
        .unwrap_or((Ordering::Equal, ""))
}

/// `selected` is the implementation name that the mediator had selected before.
pub fn choose(
    mut contestants: Vec<Contestant>,
    pin: Option<&Offer>,
    selected: Option<&str>,
) -> Contest {
    contestants.sort_by(|left, right| compare(left, right, selected).0);
    let mut fitting = contestants
        .iter()
        .filter(|contestant| pin.is_none_or(|pin| contestant.offer.fits(pin)));
    let winner = fitting.next();
    let runner_up = fitting.next();
    let rule = match (winner, runner_up) {
        (None, _) => "nothing installed fits the local pin",
        (Some(winner), Some(runner_up)) => match compare(winner, runner_up, None) {
            // Being selected already is only worth saying where it made the difference.
            (Ordering::Less, rule) => rule,
            _ => compare(winner, runner_up, selected).1,
        },
        _ if pin.is_some() => "it is the only offer that fits the local pin",
        _ => "it is the only offer",
    };
    Contest {
        winner: winner.cloned(),
        rule,
        contestants,
    }
}

impl Contest {
    /// What to remember for the next choice. Where no offer has an implementation, that is the
    /// empty name.
    pub fn selected_name(&self) -> Option<&str> {
        Some(
            self.winner
                .as_ref()?
                .offer
                .implementation_name()
                .unwrap_or(""),
        )
    }
}

/// The version on offer that is exactly `series`, or else the greatest that starts with it.
pub fn latest_in<'o>(series: &str, offers: impl Iterator<Item = &'o Offer>) -> Option<&'o str> {
    let versions = offers.filter_map(|offer| offer.version.as_deref());
    let fitting = versions.filter(|own| *own == series || version::starts_with(own, series));
    fitting.max_by(|left, right| {
        (*left == series)
            .cmp(&(*right == series))
            .then_with(|| version::compare_exactly(left, right))
    })
}

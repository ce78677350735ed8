//! `sinew mediator`, `set-mediator` and `unset-mediator`.

use super::adopt::{self, Vanished};
use crate::decide::mediate::{Contest, Contestant, latest_in};
use crate::installer::{Goal, Situation, Wanted};
use crate::model::console::Reporter;
use crate::model::error::ensure_input;
use crate::model::failure::Failure;
use crate::model::mediation::{self, ABSENT, Offer, Priority};
use crate::model::notice::Notice;
use crate::model::{name, spelling};
use crate::planner::Target;
use crate::plugin::registry::Registry;
use crate::store::difference::around_mediators;
use crate::store::{Records, State, Store};
use anyhow::{Result, bail};
use serde::Serialize;
use std::collections::BTreeSet;

#[derive(Serialize)]
#[serde(rename_all = "kebab-case")]
pub struct OfferRow {
    pub mediator: String,
    pub version: Option<String>,
    pub version_source: &'static str,
    pub implementation: Option<String>,
    pub implementation_source: &'static str,
    pub selected: bool,
    /// The packages that make this offer.
    pub packages: Vec<String>,
    /// The rule that decided.
    pub rule: Option<&'static str>,
    /// Whether it is an adopted install that is no longer on the machine.
    pub missing: bool,
}

fn unknown(
    store: &mut Store,
    registry: &Registry,
    state: &State,
    name: &str,
    can_be_forced: bool,
) -> Result<Failure> {
    let view = store
        .load(state.packages.all()?)?
        .view(&state.generation.choices);
    Ok(Failure::NoMediator {
        name: name.into(),
        near: spelling::near(name, view.mediators.keys().map(String::as_str)),
        can_be_adopted: registry
            .skeleton(name)?
            .is_some_and(|skeleton| !skeleton.manifest.program.is_empty()),
        can_be_forced,
    })
}

fn row(
    name: &str,
    contestant: Option<&Contestant>,
    pin: Option<&Offer>,
    contest: Option<&Contest>,
) -> OfferRow {
    let offer = contestant
        .map(|contestant| &contestant.offer)
        .or(pin)
        .cloned()
        .unwrap_or_default();
    let priority = contestant.map_or(Priority::System, |contestant| contestant.priority);
    let source = |is_pinned: bool| if is_pinned { "local" } else { priority.word() };
    let selected =
        contestant.is_some() && contest.and_then(|contest| contest.winner.as_ref()) == contestant;
    OfferRow {
        mediator: name.into(),
        version: offer.version,
        version_source: source(pin.is_some_and(|pin| pin.version.is_some())),
        implementation: offer.implementation,
        implementation_source: source(pin.is_some_and(|pin| pin.implementation.is_some())),
        packages: contestant
            .map(|contestant| contestant.packages.clone())
            .unwrap_or_default(),
        rule: match contestant {
            Some(_) => contest.filter(|_| selected).map(|contest| contest.rule),
            None => Some("nothing installed fits the local pin"),
        },
        selected,
        missing: false,
    }
}

/// What is selected, or with `every_offer` all that could be.
pub fn list(
    store: &mut Store,
    registry: &Registry,
    names: &[String],
    every_offer: bool,
    reporter: &dyn Reporter,
) -> Result<Vec<OfferRow>> {
    let state = store.state()?;
    let loaded = if names.is_empty() {
        store.load(state.packages.all()?)?
    } else {
        around_mediators(store, &state, names)?
    };
    let view = loaded.view(&state.generation.choices);
    let pins = &state.generation.choices.pins;
    let known: BTreeSet<&String> = view.mediators.keys().chain(pins.keys()).collect();
    if let Some(name) = names.iter().find(|name| !known.contains(name)) {
        bail!(unknown(store, registry, &state, name, false)?);
    }
    let mut rows = Vec::new();
    for name in known
        .into_iter()
        .filter(|name| names.is_empty() || names.contains(name))
    {
        let contest = view.mediators.get(name);
        if every_offer {
            let contestants = contest.into_iter().flat_map(|contest| &contest.contestants);
            rows.extend(contestants.map(|contestant| row(name, Some(contestant), None, contest)));
        } else {
            rows.push(row(
                name,
                contest.and_then(|contest| contest.winner.as_ref()),
                pins.get(name),
                contest,
            ));
        }
    }
    for Vanished { mediation, path } in adopt::vanished(&loaded) {
        let offer = &mediation.offer;
        reporter.notice(Notice::AdoptedVanished {
            mediator: mediation.mediator.clone(),
            offer: offer.clone(),
            path: path.into(),
        });
        for row in &mut rows {
            row.missing |= row.mediator == mediation.mediator
                && row.version == offer.version
                && row.implementation == offer.implementation;
        }
    }
    Ok(rows)
}

pub struct Pin {
    pub names: Vec<String>,
    /// An empty half clears that half of the pin.
    pub offer: Offer,
    pub is_forced: bool,
}

impl Goal for Pin {
    fn wanted(&self, situation: &mut Situation) -> Result<Wanted> {
        let version = self
            .offer
            .version
            .as_deref()
            .filter(|half| !half.is_empty());
        let implementation = self
            .offer
            .implementation
            .as_deref()
            .filter(|half| !half.is_empty());
        ensure_input!(
            version.or(implementation).is_some(),
            "give a version with -V or an implementation with -I; `sinew unset-mediator` clears \
             a pin"
        );
        if let Some(implementation) = implementation {
            mediation::check_implementation(implementation)?;
        }
        let mut target = Target::same_as(situation.state);
        let view =
            around_mediators(situation.store, situation.state, &self.names)?.view(&target.choices);
        for name in &self.names {
            ensure_input!(name::is_word(name), "`{name}` is not a mediator's name");
            let contestants = view
                .mediators
                .get(name)
                .map_or(&[][..], |contest| &contest.contestants);
            // A package's own version need not fit the grammar of declared ones.
            let is_offered = contestants
                .iter()
                .any(|contestant| contestant.offer.version.as_deref() == version);
            if let Some(version) = version
                && !is_offered
                && version != ABSENT
            {
                mediation::check_version(version)?;
            }
            // To a source, 3.12 means that series, and so it does for what a source gave.
            let is_from_source = |offer: &&Offer| {
                offer
                    .implementation
                    .as_ref()
                    .is_some_and(|name| situation.registry.source(name).is_some())
            };
            let offers = contestants
                .iter()
                .map(|contestant| &contestant.offer)
                .filter(is_from_source);
            let in_series = version
                .filter(|_| !is_offered)
                .and_then(|series| latest_in(series, offers));
            let version = in_series.or(version);
            let pin = target.choices.pins.entry(name.clone()).or_default();
            if self.offer.version.is_some() {
                pin.version = version.map(str::to_owned);
            }
            if self.offer.implementation.is_some() {
                pin.implementation = implementation.map(str::to_owned);
            }
            if self.is_forced
                || contestants
                    .iter()
                    .any(|contestant| contestant.offer.fits(pin))
            {
                continue;
            }
            if contestants.is_empty() {
                bail!(unknown(
                    situation.store,
                    situation.registry,
                    situation.state,
                    name,
                    true
                )?);
            }
            let candidates = contestants
                .iter()
                .map(|contestant| (contestant.offer.clone(), contestant.packages.clone()))
                .collect();
            bail!(Failure::NoOffer {
                mediator: name.clone(),
                pin: pin.clone(),
                candidates
            });
        }
        Ok(Wanted::Exactly(target))
    }
}

/// With neither half named, both are cleared.
pub struct Unpin {
    pub names: Vec<String>,
    pub version: bool,
    pub implementation: bool,
}

impl Goal for Unpin {
    fn wanted(&self, situation: &mut Situation) -> Result<Wanted> {
        let mut target = Target::same_as(situation.state);
        let choices = &mut target.choices;
        let view = around_mediators(situation.store, situation.state, &self.names)?.view(choices);
        for name in &self.names {
            if !view.mediators.contains_key(name) && !choices.pins.contains_key(name) {
                bail!(unknown(
                    situation.store,
                    situation.registry,
                    situation.state,
                    name,
                    false
                )?);
            }
            let Some(pin) = choices.pins.remove(name) else {
                continue;
            };
            let rest = Offer {
                version: pin
                    .version
                    .clone()
                    .filter(|_| self.implementation && !self.version),
                implementation: pin
                    .implementation
                    .clone()
                    .filter(|_| self.version && !self.implementation),
            };
            if rest != pin {
                choices.selected.remove(name);
            }
            if rest != Offer::default() {
                choices.pins.insert(name.clone(), rest);
            }
        }
        Ok(Wanted::Exactly(target))
    }
}

//! `sinew mediator`, `set-mediator` and `unset-mediator`.

use super::transaction::{Outcome, around_mediators};
use super::{App, adopt};
use crate::decide::mediate::{self, Contestant};
use crate::model::error::ensure_input;
use crate::model::mediation::{self, ABSENT, Offer, Priority};
use crate::model::name::{self, did_you_mean};
use crate::model::text;
use crate::store::State;
use anyhow::{Result, anyhow, ensure};
use serde::Serialize;
use std::collections::BTreeSet;

#[derive(Serialize)]
#[serde(rename_all = "kebab-case")]
pub struct Row {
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

fn unknown(app: &App, state: &State, name: &str) -> anyhow::Error {
    let view = state
        .packages
        .all()
        .and_then(|all| app.load(all))
        .map(|loaded| loaded.view(&state.generation.choices))
        .unwrap_or_default();
    let near = did_you_mean(name, view.mediators.keys().map(String::as_str));
    let has_program =
        app.registry.skeleton(name).ok().flatten().is_some_and(|skeleton| !skeleton.manifest.program.is_empty());
    let adoption = has_program.then(|| format!("\n  `sinew adopt {name}` makes one of this machine's own installs"));
    anyhow!("there is no mediator {name}{near}{}\n  `sinew mediator` lists them", adoption.unwrap_or_default())
}

fn row(name: &str, contestant: Option<&Contestant>, pin: Option<&Offer>, outcome: Option<&mediate::Outcome>) -> Row {
    let offer = contestant.map(|contestant| &contestant.offer).or(pin).cloned().unwrap_or_default();
    let source = |is_pinned: bool| {
        if is_pinned { "local" } else { contestant.map_or(Priority::System, |contestant| contestant.priority).word() }
    };
    let selected = contestant.is_some() && outcome.and_then(|outcome| outcome.winner.as_ref()) == contestant;
    Row {
        mediator: name.into(),
        version: offer.version,
        version_source: source(pin.is_some_and(|pin| pin.version.is_some())),
        implementation: offer.implementation,
        implementation_source: source(pin.is_some_and(|pin| pin.implementation.is_some())),
        packages: contestant.map(|contestant| contestant.packages.clone()).unwrap_or_default(),
        rule: if contestant.is_none() {
            Some("nothing installed fits the local pin")
        } else {
            outcome.filter(|_| selected).map(|outcome| outcome.rule)
        },
        selected,
        missing: false,
    }
}

/// What is selected, or with `every_offer` all that could be.
pub fn list(app: &App, names: &[String], every_offer: bool) -> Result<Vec<Row>> {
    let state = app.state()?;
    let loaded =
        if names.is_empty() { app.load(state.packages.all()?)? } else { around_mediators(app, &state, names)? };
    let (view, pins) = (loaded.view(&state.generation.choices), &state.generation.choices.pins);
    let mut known: BTreeSet<&String> = view.mediators.keys().chain(pins.keys()).collect();
    names.iter().find(|name| !known.contains(name)).map_or(Ok(()), |name| Err(unknown(app, &state, name)))?;
    known.retain(|name| names.is_empty() || names.contains(name));
    let mut rows = Vec::new();
    for name in known {
        match (view.mediators.get(name), every_offer) {
            (outcome, true) => rows.extend(
                outcome
                    .iter()
                    .flat_map(|outcome| &outcome.contestants)
                    .map(|contestant| row(name, Some(contestant), None, outcome)),
            ),
            (outcome, false) => {
                rows.push(row(name, outcome.and_then(|outcome| outcome.winner.as_ref()), pins.get(name), outcome))
            }
        }
    }
    for (mediation, path) in adopt::vanished(&loaded) {
        let (name, offer) = (&mediation.mediator, &mediation.offer);
        app.console.notice(&format!(
            "the adopted {name} {offer} has vanished: {path} is missing; `sinew adopt {name}` looks again"
        ));
        let is_it = |row: &&mut Row| {
            (&row.mediator, &row.version, &row.implementation) == (name, &offer.version, &offer.implementation)
        };
        rows.iter_mut().filter(is_it).for_each(|row| row.missing = true);
    }
    Ok(rows)
}

/// An empty half of `wanted` clears that half of the pin.
pub fn set(app: &App, names: &[String], wanted: &Offer, is_forced: bool) -> Result<Outcome> {
    let [version, implementation] =
        [&wanted.version, &wanted.implementation].map(|half| half.as_deref().filter(|half| !half.is_empty()));
    ensure_input!(
        version.or(implementation).is_some(),
        "give a version with -V or an implementation with -I; `sinew unset-mediator` clears a pin"
    );
    implementation.map(mediation::check_implementation).transpose()?;
    let transaction = app.transaction()?;
    let (state, mut choices) = (&transaction.state, transaction.choices());
    let view = around_mediators(app, state, names)?.view(&choices);
    for name in names {
        ensure_input!(name::is_word(name), "`{name}` is not a mediator's name");
        let contestants = view.mediators.get(name).map_or(&[][..], |outcome| &outcome.contestants);
        // A package's own version need not fit the grammar of declared ones.
        let is_offered = contestants.iter().any(|contestant| contestant.offer.version.as_deref() == version);
        version.filter(|&version| !is_offered && version != ABSENT).map(mediation::check_version).transpose()?;
        let pin = choices.pins.entry(name.clone()).or_default();
        for (half, given, value) in [
            (&mut pin.version, &wanted.version, version),
            (&mut pin.implementation, &wanted.implementation, implementation),
        ] {
            if given.is_some() {
                *half = value.map(str::to_owned);
            }
        }
        ensure!(is_forced || !contestants.is_empty(), "{}; --force pins it all the same", unknown(app, state, name));
        let candidates = contestants
            .iter()
            .map(|contestant| format!("{} from {}", contestant.offer, contestant.packages.join(" and ")));
        ensure!(
            is_forced || contestants.iter().any(|contestant| contestant.offer.fits(pin)),
            "nothing installed offers {name} {pin}\n  the candidates are: {}\n  --force pins it all the same, and its links go until it is installed",
            text::some_of(candidates, 40)
        );
    }
    transaction.commit(None, choices)
}

/// With neither half named, both are cleared.
pub fn unset(app: &App, names: &[String], version: bool, implementation: bool) -> Result<Outcome> {
    let transaction = app.transaction()?;
    let mut choices = transaction.choices();
    let view = around_mediators(app, &transaction.state, names)?.view(&choices);
    for name in names {
        ensure!(
            view.mediators.contains_key(name) || choices.pins.contains_key(name),
            unknown(app, &transaction.state, name)
        );
        let Some(pin) = choices.pins.remove(name) else { continue };
        let rest = Offer {
            version: pin.version.clone().filter(|_| implementation && !version),
            implementation: pin.implementation.clone().filter(|_| version && !implementation),
        };
        if rest != pin {
            choices.selected.remove(name);
        }
        choices.pins.extend((rest != Offer::default()).then(|| (name.clone(), rest)));
    }
    transaction.commit(None, choices)
}

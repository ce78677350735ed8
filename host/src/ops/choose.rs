//! `sinew use`: the next step towards having one version of something active.

use super::adopt::{self, Adopt};
use super::install::Install;
use super::mediator::Pin;
use crate::decide::mediate::{Contestant, latest_in};
use crate::installer::Installer;
use crate::model::mediation::Offer;
use crate::model::package::Recipe;
use crate::model::question::Question;
use crate::store::difference::around_mediators;
use anyhow::Result;

/// As the user wrote them.
pub struct Wish {
    pub name: String,
    pub series: String,
}

/// A way to get a version that nothing offers yet.
pub enum Getting {
    Adopt(Adopt),
    Install(Install),
}

impl Wish {
    /// An adopted install offers only its series, so its own release is matched too.
    fn among(&self, contestants: &[Contestant]) -> Option<Offer> {
        if let Some(version) = latest_in(
            &self.series,
            contestants.iter().map(|contestant| &contestant.offer),
        ) {
            return Some(Offer {
                version: Some(version.into()),
                implementation: Some(String::new()),
            });
        }
        let is_that_release = |package: &String| {
            package
                .rsplit_once(' ')
                .is_some_and(|(_, own)| own == self.series)
        };
        let contestant = contestants
            .iter()
            .find(|contestant| contestant.packages.iter().any(is_that_release))?;
        Some(contestant.offer.clone())
    }

    /// `None` if nothing that is installed or adopted offers it.
    pub fn pin(&self, installer: &mut Installer) -> Result<Option<Pin>> {
        let plain = self.name.rsplit([':', '/']).next().unwrap_or(&self.name);
        let skeleton = installer.finder.plugins.registry.skeleton(plain)?;
        let mut names = vec![plain.to_owned()];
        names.extend(skeleton.map(|skeleton| adopt::mediator_name(&skeleton, plain)));
        let state = installer.store.state()?;
        let view =
            around_mediators(installer.store, &state, &names)?.view(&state.generation.choices);
        for name in names {
            let contestants = view
                .mediators
                .get(&name)
                .map_or(&[][..], |contest| &contest.contestants);
            if let Some(offer) = self.among(contestants) {
                return Ok(Some(Pin {
                    names: vec![name],
                    offer,
                    is_forced: false,
                }));
            }
        }
        Ok(None)
    }

    /// The machine's own comes first. A source asks for consent by itself.
    pub fn getting(&self, installer: &mut Installer) -> Result<Getting> {
        let wanted = format!("{}@{}", self.name, self.series);
        let adoption = Adopt::of_series(
            installer.finder,
            &self.name,
            &self.series,
            installer.console,
        );
        if let Some((adopt, path)) = adoption {
            installer.ask_unless_previewing(Question::Adopt { wanted, path })?;
            return Ok(Getting::Adopt(adopt));
        }
        let install = Install::prepare(
            installer,
            std::slice::from_ref(&wanted),
            &Recipe::default(),
            false,
        )?;
        if installer.finder.repositories.offers(&self.name) {
            installer.ask_unless_previewing(Question::Install(wanted))?;
        }
        Ok(Getting::Install(install))
    }
}

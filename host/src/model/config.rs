//! `config.toml`.

use super::input::List;
use super::location::Location;
use serde::Deserialize;
use std::collections::BTreeMap;

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Config {
    pub prefer: List<String>,
    pub confine: Option<bool>,
    pub sources: BTreeMap<String, SourceSettings>,
}

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct SourceSettings {
    pub url: Option<Location>,
    pub enabled: Option<bool>,
}

impl Config {
    /// These settings, and the administrator's where these are silent.
    pub fn over(mut self, lower: Self) -> Self {
        self.prefer.0.extend(lower.prefer.0);
        self.confine = self.confine.or(lower.confine);
        for (name, settings) in lower.sources {
            let own = self.sources.entry(name).or_default();
            own.url = own.url.take().or(settings.url);
            own.enabled = own.enabled.or(settings.enabled);
        }
        self
    }

    pub fn is_enabled(&self, source: &str) -> bool {
        self.sources
            .get(source)
            .and_then(|settings| settings.enabled)
            != Some(false)
    }

    pub fn url_of(&self, source: &str) -> Option<&Location> {
        self.sources.get(source)?.url.as_ref()
    }
}

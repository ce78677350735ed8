//! What a layer would do with a checkout, and whether it runs.

use serde::Serialize;

#[derive(Clone, Debug, Default)]
pub struct Capabilities {
    pub offers: Vec<String>,
    pub guarantees: Vec<String>,
    pub whole_project: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum LayerStatus {
    Run,
    Shadowed,
    Unavailable,
    Unsupported,
}

#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "kebab-case")]
pub struct LayerChoice {
    pub name: String,
    pub status: LayerStatus,
    pub capabilities: Vec<String>,
    pub shadowed_by: Option<String>,
    pub reason: String,
}

impl LayerStatus {
    pub fn word(self) -> &'static str {
        match self {
            Self::Run => "run",
            Self::Shadowed => "shadowed",
            Self::Unavailable => "unavailable",
            Self::Unsupported => "unsupported",
        }
    }
}

impl Capabilities {
    pub fn covers(&self, capability: &String) -> bool {
        self.whole_project || self.offers.contains(capability) || self.guarantees.contains(capability)
    }
}

//! What a layer would do with a checkout, and whether it runs.

use serde::Serialize;

/// A project's own install step.
pub const MAKE_INSTALL: &str = "make-install";
/// A build with no install step, of which the host takes the new programs.
pub const BUILT_PROGRAMS: &str = "built-programs";
/// No build at all: the host takes the programs that are there.
pub const READY_PROGRAMS: &str = "ready-programs";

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
    /// Whether the checkout has any file of the layer's kind.
    #[serde(skip)]
    pub is_concerned: bool,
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
    pub fn offers_only(&self, capability: &str) -> bool {
        self.offers == [capability]
    }
    pub fn covers(&self, capability: &String) -> bool {
        self.whole_project
            || self.offers.contains(capability)
            || self.guarantees.contains(capability)
    }
}

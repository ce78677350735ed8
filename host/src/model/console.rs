//! The user, as the rest of sinew sees them. All that goes to them is data, which `cli` puts into
//! words.

use super::change::Change;
use super::notice::{Notice, Task};
use super::question::{PasswordFor, Question};
use anyhow::Result;

/// For telling the user things.
pub trait Reporter: Sync {
    fn notice(&self, notice: Notice);
    /// Shows that long work is going on, until the result is dropped.
    fn start(&self, task: Task) -> Box<dyn Activity>;
    /// The words in which a generation records what made it.
    fn history_entry(&self, changes: &[Change]) -> HistoryEntry;
    /// The words for an error that becomes part of a result.
    fn in_words(&self, error: &anyhow::Error) -> String;
}

/// For asking them too. Each question fails where there is no terminal to ask on.
pub trait Console: Reporter {
    /// Fails unless the user agrees.
    fn consent(&self, question: Question) -> Result<()>;
    /// Whether a question could get a yes.
    fn can_ask(&self) -> bool;
    /// Gives one of the names.
    fn choose_provider(&self, need: &str, names: &[String]) -> Result<String>;
    fn password(&self, purpose: PasswordFor) -> Result<String>;
}

/// A further part of a download.
#[derive(Clone, Copy)]
pub struct Advance {
    pub bytes: u64,
    /// The size of the whole file, if the server has said.
    pub total: Option<u64>,
}

pub trait Activity: Sync {
    fn advance(&self, advance: Advance);
    fn show(&self, detail: &str);
}

pub struct HistoryEntry {
    pub command: String,
    pub changes: Vec<String>,
}

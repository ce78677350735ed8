//! What the user lets one build do beyond its layer's grants.

use crate::disk::places::resolved;
use crate::model::error::ensure_input;
use crate::model::plugin::Grants;
use crate::model::text;
use anyhow::Result;
use std::path::{Path, PathBuf};

#[derive(Clone, Default)]
pub struct Allowances {
    /// For every step. The user's logins stay with the steps that the layer gave the network.
    pub network: bool,
    pub read: Vec<PathBuf>,
    pub write: Vec<PathBuf>,
    pub variables: Vec<String>,
}

/// A path as a grant is written, so that one in the home folder is in the build's stand-in for that
/// too.
fn as_grant(path: &Path, home: Option<&Path>) -> Result<String> {
    let path = resolved(&std::path::absolute(path)?);
    ensure_input!(
        path.exists(),
        "a build cannot be allowed {}, which does not exist",
        path.display()
    );
    let home = home.map(resolved);
    ensure_input!(
        home.as_ref().is_none_or(|home| !home.starts_with(&path)),
        "a build cannot be allowed {}, which holds your whole home folder; name something \
         inside it, or use --no-confine",
        path.display()
    );
    let written = match home.and_then(|home| path.strip_prefix(home).ok()) {
        Some(inside) => format!("~/{}", text::from_os(inside)),
        None => text::from_os(&path),
    };
    Ok(glob::Pattern::escape(&written))
}

impl Allowances {
    pub(super) fn added_to(&self, mut grants: Grants, home: Option<&Path>) -> Result<Grants> {
        for path in &self.read {
            grants.read.0.push(as_grant(path, home)?);
        }
        for path in &self.write {
            grants.write.0.push(as_grant(path, home)?);
        }
        grants.environment.0.extend(self.variables.iter().cloned());
        Ok(grants)
    }
}

//! `sinew which`.

use super::why::{Why, why};
use crate::disk::{self, places::resolved};
use crate::machine::Machine;
use crate::model::console::Reporter;
use crate::model::environment::Environment;
use crate::model::error::ensure_input;
use crate::model::failure::Failure;
use crate::model::text;
use crate::store::Store;
use anyhow::Result;
use serde::Serialize;

#[derive(Serialize)]
pub struct Whereabouts {
    pub command: String,
    /// The file that is run, behind all links.
    pub path: String,
    /// `None` if it is not in the view, or is the user's own.
    pub package: Option<String>,
}

pub fn which(
    store: &mut Store,
    environment: &'static Environment,
    command: &str,
    reporter: &dyn Reporter,
) -> Result<Whereabouts> {
    ensure_input!(
        !command.is_empty() && !command.contains('/'),
        "give a command's name; `sinew why` takes paths"
    );
    let in_view = format!("bin/{command}");
    let link = disk::join(&store.view(), &in_view);
    if !link.exists() {
        let program = Machine::running(environment).look().on_path(command);
        let program = program.ok_or_else(|| Failure::NoSuchCommand(command.into()))?;
        return Ok(Whereabouts {
            command: command.into(),
            path: program.real_path,
            package: None,
        });
    }
    if let Some(obstacle) =
        super::environment::obstacle_on_path(environment, &store.view(), &[command.into()])
    {
        reporter.notice(obstacle);
    }
    let package = match why(store, &format!("./{in_view}")) {
        Ok(Why::Path(mut supplies)) => supplies.pop().and_then(|mut supply| supply.packages.pop()),
        _ => None,
    };
    Ok(Whereabouts {
        command: command.into(),
        path: text::from_os(resolved(&link)),
        package,
    })
}

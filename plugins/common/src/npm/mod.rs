//! Installing with npm.

pub mod range;

use sinew_sdk::layer::{BuildPlan, Command, Need};

/// Node.js has certificates of its own, and would pass over the machine's.
const SETTINGS: &str = r#"
export npm_config_cache="$SINEW_CACHE" npm_config_update_notifier=false
[ -n "${NODE_EXTRA_CA_CERTS-}" ] || [ -z "${SSL_CERT_FILE-}" ] || export NODE_EXTRA_CA_CERTS="$SSL_CERT_FILE"
"#;

/// A script that runs npm.
pub fn command(title: &str, script: &str) -> Command {
    Command::shell(title, &[SETTINGS, script].concat()).with_network()
}

/// A plan with no steps yet, for a package that runs on the releases of Node.js in a range.
pub fn plan(engines: &str, series_parts: u8) -> BuildPlan {
    let interpreter = Need::interpreter(range::requirement(engines), "node", series_parts);
    BuildPlan::new()
        .needs([interpreter, Need::build("cmd:npm")])
        .private("lib/node_modules")
}

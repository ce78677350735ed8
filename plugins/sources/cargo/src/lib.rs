//! The cargo source. It only fetches a crate, so that its build is the cargo layer's, with no
//! network.

use layer_common::{cargo, client};
use sinew_sdk::Result;
use sinew_sdk::layer::{BuildPlan, Context, Need};
use sinew_sdk::source::{Answer, Contents, Page, Query, Release, Source};

const TELL: &str = r#"echo "$version" >"$SINEW_REPORT""#;

/// `cargo info` gets that one crate, and an older cargo has only `fetch`.
const UNPACK: &str = r#"
crate() { ls "$CARGO_HOME"/registry/cache/*/"$name-$version.crate" 2>/dev/null | head -n 1; }
[ -n "$(crate)" ] || cargo info "$name@$version" >/dev/null 2>&1 || true
[ -n "$(crate)" ] || cargo fetch
tar -xzf "$(crate)" --no-same-owner --strip-components=1 -C "$SINEW_SOURCE""#;

fn after_choosing(query: &Query, title: &str, script: &str) -> Result<BuildPlan> {
    client::check_name(&query.name, "")?;
    let bounds = client::bounds(query, "=", ".*", ", ");
    let bounds = if bounds.is_empty() { "*" } else { &bounds };
    let command = cargo::command(title, &[include_str!("choose.sh"), script].concat());
    Ok(BuildPlan::new()
        .needs([Need::build("cargo")])
        .run(command.args([&query.name, bounds]).with_network()))
}

pub struct Cargo;

impl Source for Cargo {
    fn releases(query: &Query, answer: Option<&Answer>) -> Result<Page> {
        let Some(answer) = answer else {
            return after_choosing(query, "looking it up", TELL).map(Page::run);
        };
        let signs = [
            "no matching package".into(),
            format!(
                "failed to select a version for the requirement `{} ",
                query.name
            ),
        ];
        client::page_of(answer, &signs.each_ref().map(String::as_str), |body| {
            Ok(vec![Release::new(&query.name, body.trim())])
        })
    }

    fn plan(query: &Query, _: &Context) -> Result<BuildPlan> {
        after_choosing(query, "fetching the crate", UNPACK)
    }

    fn inspect(_: &Query) -> Result<Contents> {
        Ok(Contents::Project)
    }
}

sinew_sdk::export_source!(Cargo);

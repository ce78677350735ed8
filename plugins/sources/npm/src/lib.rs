//! The npm source. It installs as the npm layer does.

use layer_common::{client, npm};
use miniserde::json;
use sinew_sdk::diagnosis::{Clue, Diagnoser};
use sinew_sdk::layer::{BuildPlan, Context, Need};
use sinew_sdk::source::{Answer, Page, Query, Release, Source};
use sinew_sdk::{Error, Result, files};

const LIST: &str =
    r#"npm view --json -- "$@" >"$SINEW_REPORT" || { cat "$SINEW_REPORT"; exit 1; }"#;

/// Takes the name, what the package is to be called, and npm's arguments. npm only warns of a
/// package that is for a newer Node.js, which would then not run.
const INSTALL: &str = r#"
name=$1 short=$2 said=$SINEW_SCRATCH/said
shift 2
npm install --global --prefix "$SINEW_PREFIX" --no-audit --no-fund --loglevel=warn "$@" >"$said" 2>&1 || { cat "$said"; exit 1; }
! grep -A 1 -F "package: '$name@" "$said" | grep "required: .*node: " || exit 1
cat "$said"
version=$(node -p 'require(process.argv[1]).version' "$SINEW_PREFIX/lib/node_modules/$name/package.json")
printf 'name=%s\nversion=%s\n' "$short" "$version" >>"$SINEW_REPORT""#;

/// `tool` for `@scope/tool`, and `scope` for `@scope/cli`.
fn short_name(query: &Query) -> Result<&str> {
    let scoped = query
        .name
        .strip_prefix('@')
        .and_then(|rest| rest.split_once('/'));
    let parts = scoped.map_or([&*query.name; 2], <[&str; 2]>::from);
    parts
        .iter()
        .try_for_each(|part| client::check_name(part, ""))?;
    Ok(if parts[1] == "cli" {
        parts[0]
    } else {
        files::name_of(&query.name)
    })
}

pub struct Npm;

impl Source for Npm {
    fn releases(query: &Query, answer: Option<&Answer>) -> Result<Page> {
        let name = short_name(query)?;
        let Some(answer) = answer else {
            // With nothing else asked for, the tag `latest` counts, whatever is higher.
            let field = if query.bounds.is_empty() && !query.pre_releases {
                "version"
            } else {
                "versions"
            };
            let list = npm::command("looking it up", LIST).args([&query.name, field]);
            return Ok(Page::run(
                BuildPlan::new().needs([Need::build("cmd:npm")]).run(list),
            ));
        };
        client::page_of(answer, &["E404"], |body| {
            let versions = json::from_str::<Vec<String>>(body)
                .or_else(|_| json::from_str(body).map(|only| vec![only]));
            let versions =
                versions.map_err(|_| Error::new("npm's answer is not a list of versions"))?;
            Ok(versions
                .iter()
                .map(|version| Release::new(name, version))
                .collect())
        })
    }

    fn plan(query: &Query, context: &Context) -> Result<BuildPlan> {
        let range = client::bounds(query, "=", ".x", " ");
        let wanted = format!("{}@{range}", query.name);
        let install = npm::command("installing with npm", INSTALL)
            .args([&query.name, short_name(query)?])
            .args(&context.options)
            .args(["--", wanted.trim_end_matches('@')]);
        Ok(npm::plan("", 0).run(install))
    }
}

impl Diagnoser for Npm {
    fn diagnose(log: &str) -> Vec<Clue> {
        let clue = |line: &str| {
            let range = line
                .split_once("required: ")?
                .1
                .split_once("node: '")?
                .1
                .split('\'')
                .next()?;
            Some(Clue::new(
                npm::range::requirement(range).split(" || "),
                line,
            ))
        };
        log.lines().next_back().and_then(clue).into_iter().collect()
    }
}

sinew_sdk::export_source!(Npm);
sinew_sdk::export_diagnoser!(Npm);

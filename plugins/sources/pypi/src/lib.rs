//! The pypi source. It installs as the Python layer does.

use layer_common::python::{self, FIND_PIP, Target};
use layer_common::{at_least, client};
use sinew_sdk::Result;
use sinew_sdk::diagnosis::{Clue, Diagnoser};
use sinew_sdk::layer::{BuildPlan, Command, Context, Need};
use sinew_sdk::source::{Answer, Page, Query, Release, Source};

const LIST: &str = r#"
find_pip python3
"$pip" -m pip index versions --ignore-requires-python "$@" >"$SINEW_REPORT""#;

/// Without the extras, as in `black[d]`.
fn distribution(query: &Query) -> Result<&str> {
    client::check_name(&query.name, "[],")?;
    Ok(query.name.split('[').next().unwrap_or_default())
}

fn pre_release_option(query: &Query) -> Option<String> {
    query.pre_releases.then(|| "--pre".into())
}

pub struct PyPi;

impl Source for PyPi {
    fn releases(query: &Query, answer: Option<&Answer>) -> Result<Page> {
        let name = distribution(query)?;
        let Some(answer) = answer else {
            let list = Command::shell("looking it up", &[FIND_PIP, LIST].concat())
                .args(pre_release_option(query))
                .args([name]);
            return Ok(Page::run(
                BuildPlan::new()
                    .needs([Need::build("python3")])
                    .run(list.with_network()),
            ));
        };
        // pip also says that nothing matches when it could not ask.
        let could_not_ask = |output: &String| {
            ["Retrying", "Could not fetch"]
                .iter()
                .any(|sign| output.contains(sign))
        };
        let signs: &[&str] = if answer.failure.iter().any(could_not_ask) {
            &[]
        } else {
            &["No matching distribution"]
        };
        client::page_of(answer, signs, |body| {
            let listed = body
                .lines()
                .find_map(|line| line.strip_prefix("Available versions: "));
            Ok(listed
                .into_iter()
                .flat_map(|list| list.split(", "))
                .map(|version| Release::new(name, version))
                .collect())
        })
    }

    fn plan(query: &Query, context: &Context) -> Result<BuildPlan> {
        let name = distribution(query)?;
        let mut arguments = Vec::from_iter(pre_release_option(query));
        arguments.push(format!(
            "{}{}",
            query.name,
            client::bounds(query, "==", ".*", ",")
        ));
        Ok(python::plan(
            context,
            "python3",
            Target::Named {
                name,
                arguments: &arguments,
            },
        ))
    }
}

impl Diagnoser for PyPi {
    fn diagnose(log: &str) -> Vec<Clue> {
        let clue = |line: &str| {
            let passed_over = line.split_once("require a different python version")?.1;
            let lowest = passed_over.rsplit_once(">=")?.1.split([',', ';']).next();
            Some(Clue::new([at_least("python3", lowest)], line))
        };
        log.lines().filter_map(clue).collect()
    }
}

sinew_sdk::export_source!(PyPi);
sinew_sdk::export_diagnoser!(PyPi);

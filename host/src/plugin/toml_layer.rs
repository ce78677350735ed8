//! A layer that is only a manifest. It has no code to sandbox, so the host reads it itself.

use super::bindings::planning::{BuildPlan, Command, Context, Need, Step};
use crate::model::error::ensure_input;
use crate::model::layer::Capabilities;
use crate::model::plugin::{LayerManifest, PluginManifest};

use anyhow::Result;

const PLACEHOLDERS: [&str; 6] = ["prefix", "stage", "source", "scratch", "cache", "jobs"];
/// As a whole word, it stands for the user's options.
const OPTIONS: &str = "{options}";

/// The names in braces in a word, apart from the shell's `${name}`.
fn placeholders_in(word: &str) -> impl Iterator<Item = &str> {
    let starts = word
        .match_indices('{')
        .filter(|(at, _)| !word[..*at].ends_with('$'));
    let names = starts.filter_map(|(at, _)| Some(word[at + 1..].split_once('}')?.0));
    names.filter(|name| !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_alphabetic()))
}

pub fn check(layer: &LayerManifest, file: &str) -> Result<()> {
    ensure_input!(
        !layer.steps.is_empty(),
        "{file} is a layer's manifest with no `steps`; give them, or build a layer that has code \
         with `sinew plugin build`"
    );
    ensure_input!(
        !layer.markers.is_empty(),
        "{file}: a TOML layer needs `markers`, or it would claim every project"
    );
    ensure_input!(
        layer
            .steps
            .iter()
            .all(|words| words.first().is_some_and(|program| !program.contains(' '))),
        "{file}: each of the `steps` is a command's words, such as [\"sh\", \"forge.sh\", \"{{prefix}}\"]"
    );
    ensure_input!(
        layer.markers.iter().all(|marker| !marker.contains('/')),
        "{file}: `markers` are names at a project's top, with no folder"
    );
    let words = layer.steps.iter().flatten().filter(|word| *word != OPTIONS);
    for name in words.flat_map(|word| placeholders_in(word)) {
        ensure_input!(
            name != "options",
            "{file}: {OPTIONS} must be a word by itself"
        );
        let near = crate::model::spelling::did_you_mean(name, PLACEHOLDERS);
        // Braces also occur in awk and the like, so only a slip is refused.
        ensure_input!(
            PLACEHOLDERS.contains(&name) || near.is_empty(),
            "{file}: there is no placeholder {{{name}}}{near}"
        );
    }
    Ok(())
}

pub fn capabilities(manifest: &PluginManifest, layer: &LayerManifest) -> Capabilities {
    let mut offers = layer.offers.to_vec();
    if offers.is_empty() {
        offers.push(manifest.name.to_string());
    }
    Capabilities {
        offers,
        guarantees: layer.guarantees.to_vec(),
        whole_project: false,
    }
}

fn filled(word: &str, context: &Context) -> Vec<String> {
    if word == OPTIONS {
        return context.options.clone();
    }
    let jobs = context.jobs.to_string();
    let values = [
        &context.prefix,
        &context.stage,
        &context.source,
        &context.scratch,
        &context.cache,
        &jobs,
    ];
    let mut word = word.to_owned();
    for (name, value) in PLACEHOLDERS.into_iter().zip(values) {
        let braced = format!("{{{name}}}");
        let of_shell = format!("${braced}");
        let pieces: Vec<String> = word
            .split(of_shell.as_str())
            .map(|piece| piece.replace(braced.as_str(), value))
            .collect();
        word = pieces.join(of_shell.as_str());
    }
    vec![word]
}

pub fn plan(manifest: &PluginManifest, layer: &LayerManifest, context: &Context) -> BuildPlan {
    let step = |written: &Vec<String>| {
        let mut words = written.iter().flat_map(|word| filled(word, context));
        Step::Run(Command {
            title: written.join(" "),
            program: words.next().unwrap_or_default(),
            args: words.collect(),
            env: vec![("PREFIX".into(), context.prefix.clone())],
            network: manifest.grants.network,
            may_fail: false,
        })
    };
    let tools = layer.tools.iter().map(|tool| format!("cmd:{tool}"));
    let need = |requirement| Need {
        requirement,
        at_run_time: false,
        command: None,
        series_parts: 0,
        if_known: false,
    };
    // A path that is pasted into a line for the shell must survive being split.
    let is_pasted = |word: &String| word.contains(' ') && placeholders_in(word).next().is_some();
    BuildPlan {
        needs: tools
            .chain(layer.needs.iter().map(ToString::to_string))
            .map(need)
            .collect(),
        steps: layer.steps.iter().map(step).collect(),
        private: Vec::new(),
        plain_paths: layer.steps.iter().flatten().any(is_pasted),
        system: None,
    }
}

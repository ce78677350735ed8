//! The make layer.

mod install_rule;
mod invocation;
mod makefile;
mod needs;

use layer_common::{literal, matching, paths_in, text_of, without_ldconfig};
use makefile::Makefile;
use sinew_sdk::layer::{BuildPlan, CapabilitySet, Command, Context, Layer, Support};
use sinew_sdk::{Error, Result, files};

/// Rules often take these to exist already, as they do under /usr/local.
const MAKE_USUAL_FOLDERS: &str = r#"
for top in "$@"; do
    for folder in bin sbin games lib include etc share/man/man1 share/man/man6 share/man/man8 man/man1 man/man6; do
        mkdir -p "$top/$folder"
    done
done"#;

const SUDO: &str = r#"#!/bin/sh
while case $1 in -[ug]) shift 2 ;; -*) shift ;; *) false ;; esac; do :; done
exec env "$@"
"#;

pub struct Make;

fn makefile() -> Result<Makefile> {
    let name = ["GNUmakefile", "makefile", "Makefile"].into_iter().find(|name| files::is_file(name));
    let text = text_of(name.unwrap_or("Makefile"))?.ok_or_else(|| Error::new("no Makefile"))?;
    Ok(Makefile::parse(&text, &|path| included(path)))
}

/// The text of each file that an `include` names.
fn included(path: &str) -> Vec<String> {
    matching(path).iter().filter_map(|path| files::read_text(path).ok()).collect()
}

impl Layer for Make {
    fn supports() -> Result<Support> {
        let makefile = makefile()?;
        if !makefile.has_rule("install") && !install_rule::forwards_every_goal(&makefile) {
            return Ok(Support::no("the Makefile has no install rule"));
        }
        let first_of = |names: &[&str]| {
            names.iter().find_map(|name| literal(&makefile.expand(makefile.values(name).next()?)).map(str::to_owned))
        };
        Ok(Support::project(
            first_of(&["PACKAGE_NAME", "PACKAGE", "PROJECT", "NAME"]),
            first_of(&["PACKAGE_VERSION", "VERSION"]),
        ))
    }

    fn capabilities() -> Result<CapabilitySet> {
        let offers = install_rule::capabilities(&makefile()?).into_iter().map(str::to_owned).collect();
        Ok(CapabilitySet { offers, guarantees: Vec::new(), whole_project: false })
    }

    fn plan(context: &Context) -> Result<BuildPlan> {
        let (makefile, Context { prefix, stage, .. }) = (makefile()?, context);
        let variables = [invocation::destinations(&makefile, prefix, stage), context.options.clone()].concat();
        let make = |title| Command::new(title, "make").env("PAGER", "cat").env("MANPAGER", "cat").args(&variables);
        let tops = [
            prefix.clone(),
            format!("{stage}{prefix}"),
            format!("{stage}/usr/local"),
            format!("{stage}/usr"),
            stage.clone(),
        ];
        let mut plan = BuildPlan::new()
            .plain_paths()
            .needs(needs::of(&makefile))
            .run(Command::shell("preparing", MAKE_USUAL_FOLDERS).args(tops));
        plan = without_ldconfig(plan);
        // The prefix is the user's own, so a rule that asks for root's rights can go on without them.
        plan = plan.write("bin/sudo", SUDO);
        // Objects from an earlier build may have another prefix compiled in.
        if makefile.has_rule("clean") && [".", "src"].into_iter().flat_map(paths_in).any(|path| path.ends_with(".o")) {
            plan = plan.run(make("cleaning").args(["clean"]).may_fail());
        }
        if let Some(goal) = invocation::build_goal(&makefile) {
            // A Makefile that is not safe in parallel gets to finish one job at a time.
            plan = plan.run(make("building").args([&format!("-j{}", context.jobs), "--", goal]).may_fail());
            plan = plan.run(make("finishing the build").args(["--", goal]));
        }
        Ok(plan.run(make("installing").args(["install"])))
    }
}

sinew_sdk::export_layer!(Make);

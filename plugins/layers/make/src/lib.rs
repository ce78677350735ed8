//! The make layer.

mod earlier_build;
mod folders;
mod install_rule;
mod invocation;
mod makefile;
mod needs;

use layer_common::{
    BUILT_PROGRAMS, is_for_bsd, literal, matching, paths_in, text_of, usual_folders,
    without_ldconfig,
};
use makefile::Makefile;
use sinew_sdk::layer::{BuildPlan, CapabilitySet, Command, Context, Layer, Need, Support};
use sinew_sdk::{Error, Result, files};

const SUDO: &str = r#"#!/bin/sh
while case $1 in -[ug]) shift 2 ;; -*) shift ;; *) false ;; esac; do :; done
exec env "$@"
"#;

const INSTALL_IF_KNOWN: &str = r#"
if make -pqRr "$@" .DEFAULT 2>/dev/null | grep -q '^install:'; then exec make "$@" install; fi"#;

const COMPILED_SOURCES: [&str; 14] = [
    ".c", ".cc", ".cpp", ".cxx", ".f", ".f90", ".s", ".asm", ".go", ".rs", ".hs", ".ml", ".nim",
    ".zig",
];
const SIGNS_OF_A_PROGRAM: [&str; 9] = [
    "$(MAKE) -f",
    "-C . -f",
    "$(CC)",
    "${CC}",
    "$(CXX)",
    "${CXX}",
    "gcc ",
    "g++ ",
    "chmod +x $@",
];

pub struct Make;

fn text() -> Result<String> {
    let name = ["GNUmakefile", "makefile", "Makefile", "BSDmakefile"]
        .into_iter()
        .find(|name| files::is_file(name));
    text_of(name.unwrap_or("Makefile"))?.ok_or_else(|| Error::new("no Makefile"))
}

fn parse(text: &str) -> Makefile {
    Makefile::parse(text, &|path| included(path))
}

/// The text of each file that an `include` names.
fn included(path: &str) -> Vec<String> {
    matching(path)
        .iter()
        .filter_map(|path| files::read_text(path).ok())
        .collect()
}

fn exists(pattern: &str) -> bool {
    matching(pattern)
        .iter()
        .any(|path| files::kind_of(path).is_ok())
}

/// BSD's own rule files bring an install rule.
fn uses_bsd_rules(text: &str) -> bool {
    is_for_bsd(text) && text.contains("<bsd.")
}

fn installs(makefile: &Makefile, text: &str) -> bool {
    makefile.has_rule("install")
        || install_rule::forwards_every_goal(makefile)
        || uses_bsd_rules(text)
}

fn may_build_a_program(makefile: &Makefile) -> bool {
    let mut sources = [".", "src", "source"].into_iter().flat_map(paths_in);
    let mut recipes = makefile.rules.values().flat_map(|rule| &rule.recipe);
    let compiles = sources.any(|path| COMPILED_SOURCES.iter().any(|ending| path.ends_with(ending)))
        || recipes.any(|line| SIGNS_OF_A_PROGRAM.iter().any(|sign| line.contains(sign)));
    makefile.has_unread_includes
        || (compiles && invocation::build_goal(makefile, &exists).is_some())
}

impl Layer for Make {
    fn supports() -> Result<Support> {
        let text = text()?;
        let makefile = parse(&text);
        if !installs(&makefile, &text) && !may_build_a_program(&makefile) {
            return Ok(Support::no(
                "the Makefile has no install rule, and builds no program",
            ));
        }
        let first_of = |names: &[&str]| {
            names.iter().find_map(|name| {
                literal(&makefile.expand(makefile.values(name).next()?)).map(str::to_owned)
            })
        };
        Ok(Support::project(
            first_of(&["PACKAGE_NAME", "PACKAGE", "PROJECT", "NAME"]),
            first_of(&["PACKAGE_VERSION", "VERSION"]),
        ))
    }

    fn capabilities() -> Result<CapabilitySet> {
        let text = text()?;
        let makefile = parse(&text);
        if !installs(&makefile, &text) {
            return Ok(CapabilitySet::offering(BUILT_PROGRAMS));
        }
        Ok(CapabilitySet {
            offers: install_rule::capabilities(&makefile)
                .into_iter()
                .map(str::to_owned)
                .collect(),
            guarantees: Vec::new(),
            whole_project: false,
        })
    }

    fn plan(context: &Context) -> Result<BuildPlan> {
        let text = text()?;
        let makefile = parse(&text);
        let Context { prefix, stage, .. } = context;
        let program = if is_for_bsd(&text) { "bmake" } else { "make" };
        let mut variables = invocation::destinations(&makefile, prefix, stage);
        if uses_bsd_rules(&text) {
            variables.extend([
                format!("BINDIR={prefix}/bin"),
                format!("MANDIR={prefix}/share/man"),
                "MANTARGET=man".into(),
            ]);
        }
        variables.extend(context.options.iter().cloned());
        let make = |title| {
            Command::new(title, program)
                .env("PAGER", "cat")
                .env("MANPAGER", "cat")
                .args(&variables)
        };
        let inner = needs::subfolders(&makefile)
            .into_iter()
            .filter_map(|folder| files::read_text(&format!("{folder}/Makefile")).ok());
        let mut plan = BuildPlan::new()
            .plain_paths()
            .needs([Need::build(format!("cmd:{program}"))])
            .needs(needs::of(&makefile))
            .needs(inner.flat_map(|text| needs::of(&parse(&text))));
        if let Some(ageing) = earlier_build::ageing(&makefile) {
            plan = plan.run(ageing);
        }
        if !folders::install_makes_its_own(&makefile, &text) {
            plan = plan.run(usual_folders(context));
        }
        plan = without_ldconfig(plan);
        // The prefix is the user's own, so a rule that asks for root's rights can go on without
        // them.
        plan = plan.write("bin/sudo", SUDO);

        let installs = installs(&makefile, &text);
        let goal = invocation::build_goal(&makefile, &exists).filter(|_| !uses_bsd_rules(&text));
        if goal.is_some() || !installs || uses_bsd_rules(&text) {
            // A Makefile that is not safe in parallel gets to finish one job at a time.
            let jobs = format!("-j{}", context.jobs);
            plan = plan.run(make("building").args([&jobs, "--"]).args(goal).may_fail());
            plan = plan.run(make("finishing the build").args(["--"]).args(goal));
        }
        if installs {
            plan = plan.run(make("installing").args(["install"]));
        } else if makefile.has_unread_includes {
            plan = plan.run(Command::shell("installing", INSTALL_IF_KNOWN).args(&variables));
        }
        Ok(plan)
    }
}

sinew_sdk::export_layer!(Make);

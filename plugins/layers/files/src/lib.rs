//! The files layer. It tells a tree that needs a build from one that does not, and checks scripts.
//! The host finds the programs, gives their paths as the options, and takes them.

use layer_common::paths_in;
use sinew_sdk::Result;
use sinew_sdk::layer::{BuildPlan, CapabilitySet, Command, Context, Layer, Support};

/// The endings of build files that no layer reads, and whose they are.
const BUILD_FILES: [(&str, &str); 21] = [
    ("pom.xml", "Maven"),
    ("build.gradle", "Gradle"),
    ("build.gradle.kts", "Gradle"),
    ("build.xml", "Ant"),
    ("build.sbt", "sbt"),
    ("build.zig", "Zig"),
    (".cabal", "Cabal"),
    ("stack.yaml", "Stack"),
    ("dune-project", "Dune"),
    ("mix.exs", "Mix"),
    ("rebar.config", "Rebar"),
    (".nimble", "Nimble"),
    ("shard.yml", "Crystal"),
    ("Package.swift", "Swift"),
    (".sln", ".NET"),
    (".csproj", ".NET"),
    ("SConstruct", "SCons"),
    ("wscript", "Waf"),
    ("MODULE.bazel", "Bazel"),
    ("xmake.lua", "Xmake"),
    ("dist.ini", "Dist::Zilla"),
];

const SOURCES: [(&str, &str); 6] = [
    (".c", "C"),
    (".cc", "C++"),
    (".cpp", "C++"),
    (".go", "Go"),
    (".rs", "Rust"),
    (".java", "Java"),
];

pub struct Files;

/// The first path with one of the endings, and that ending's meaning.
fn first_of<'p>(
    paths: &'p [String],
    endings: &[(&str, &'static str)],
) -> Option<(&'p str, &'static str)> {
    paths.iter().find_map(|path| {
        let (_, meaning) = endings.iter().find(|(ending, _)| path.ends_with(ending))?;
        Some((path.as_str(), *meaning))
    })
}

impl Layer for Files {
    fn supports() -> Result<Support> {
        let top = paths_in(".");
        if let Some((file, tool)) = first_of(&top, &BUILD_FILES) {
            return Ok(Support::no(format!(
                "it is built with {tool} ({file}), which no layer drives"
            )));
        }
        Ok(match first_of(&[top, paths_in("src")].concat(), &SOURCES) {
            Some((file, language)) => Support::no(format!(
                "it has {language} sources ({file}), which must be built"
            )),
            None => Support::unnamed(),
        })
    }

    fn capabilities() -> Result<CapabilitySet> {
        Ok(CapabilitySet::offering("ready-programs"))
    }

    fn plan(context: &Context) -> Result<BuildPlan> {
        let check = Command::shell("checking its commands", include_str!("check.sh"))
            .args(&context.options);
        Ok(BuildPlan::new()
            .write("imports.py", include_str!("imports.py"))
            .run(check))
    }
}

sinew_sdk::export_layer!(Files);

//! The Go layer. Modules are fetched in one step, and compiled in another that has no network.

use layer_common::{folders_upwards, paths_in};
use sinew_sdk::layer::{BuildPlan, CapabilitySet, Command, Context, Layer, Need, Support};
use sinew_sdk::{Result, files};

/// Folders whose programs are not the project's product.
const CHORES: [&str; 10] = [
    "vendor", "testdata", "internal", "examples", "example", "tools", "scripts", "hack", "test",
    "docs",
];

const USUAL_TAGS: &str = "linux unix cgo gc 386 amd64 arm arm64 loong64 mips mipsle mips64 mips64le ppc64 ppc64le riscv64 s390x";

/// Go itself says which of the programs have any source for this machine.
const INSTALL: &str = r#"
programs=$(go list -e -f '{{if or .GoFiles .CgoFiles}}{{.ImportPath}}{{end}}' "$@")
[ -n "$programs" ] || exec go install "$@"
for word; do
    shift
    case $word in ./*) ;; *) set -- "$@" "$word" ;; esac
done
exec go install "$@" $programs"#;

pub struct Go;

/// The nearest folder, from the project's upwards, that has a file.
fn folder_with(file: &str) -> Option<String> {
    folders_upwards().find(|folder| files::is_file(&format!("{folder}/{file}")))
}

fn directive(name: &str) -> Result<Option<String>> {
    let value = |line: &str| {
        let mut words = line.split("//").next()?.split_whitespace();
        (words.next()? == name)
            .then(|| words.next())?
            .map(|value| value.trim_matches('"').to_owned())
    };
    let Some(folder) = folder_with("go.mod") else {
        return Ok(None);
    };
    Ok(files::read_text(&format!("{folder}/go.mod"))?
        .lines()
        .find_map(value))
}

/// Whether each way to meet a build constraint needs a tag, such as `ignore` or `mage`, that no
/// plain build on Linux has.
fn is_never_met(constraint: &str) -> bool {
    let may_hold = |term: &str| {
        ["!", "go1."].iter().any(|start| term.starts_with(start))
            || USUAL_TAGS.split(' ').any(|tag| tag == term)
    };
    !constraint.contains('(')
        && constraint
            .split("||")
            .all(|way| !way.split("&&").map(str::trim).all(may_hold))
}

/// Whether a source file is in `package main`, and is not left out of builds.
fn is_main(source: &str) -> bool {
    let mut rest = source.trim_start();
    while let Some((comment, after)) = [("//", "\n"), ("/*", "*/")]
        .iter()
        .find_map(|(start, end)| rest.strip_prefix(start)?.split_once(end))
    {
        if comment.trim() == "+build ignore"
            || comment.strip_prefix("go:build ").is_some_and(is_never_met)
        {
            return false;
        }
        rest = after.trim_start();
    }
    rest.split([' ', '\t', '\n', ';'])
        .take(2)
        .eq(["package", "main"])
}

fn holds_program(folder: &str) -> bool {
    let mut sources = paths_in(folder)
        .into_iter()
        .filter(|path| path.ends_with(".go") && !path.ends_with("_test.go"));
    sources.any(|path| files::read_text(&path).is_ok_and(|source| is_main(&source)))
}

fn subfolders(folder: &str) -> Vec<String> {
    let is_candidate = |path: &String| {
        let name = files::name_of(path);
        !CHORES.contains(&name)
            && !name.starts_with(['.', '_'])
            && files::is_folder(path)
            && !files::is_file(&format!("{path}/go.mod"))
    };
    paths_in(folder).into_iter().filter(is_candidate).collect()
}

/// The main packages at the top and under `cmd`, or failing those one level down.
fn programs() -> Vec<String> {
    let among = |folders: Vec<String>| {
        folders
            .into_iter()
            .filter(|folder| holds_program(folder))
            .map(|folder| format!("./{folder}"))
            .collect::<Vec<_>>()
    };
    Some(among([vec![".".into()], subfolders("cmd")].concat()))
        .filter(|usual| !usual.is_empty())
        .unwrap_or_else(|| among(subfolders(".")))
}

impl Layer for Go {
    fn supports() -> Result<Support> {
        let Some(module) = directive("module")? else {
            return Ok(Support::no("no go.mod that names a module"));
        };
        let is_major_version = |part: &&str| {
            part.strip_prefix('v')
                .is_some_and(|number| number.parse::<u32>().is_ok())
        };
        // A folder inside a module goes by its own name, as its program does.
        let name = module
            .rsplit('/')
            .find(|part| !is_major_version(part))
            .filter(|_| files::is_file("go.mod"));
        Ok(if programs().is_empty() {
            Support::no("the module has no main package")
        } else {
            Support::project(name, None::<&str>)
        })
    }

    fn capabilities() -> Result<CapabilitySet> {
        Ok(CapabilitySet::offering("go-install"))
    }

    fn plan(context: &Context) -> Result<BuildPlan> {
        // Before 1.21 the go line was only advice. From then on it binds, and Go fetches a newer
        // toolchain by itself.
        let minor =
            directive("go")?.and_then(|release| release.split('.').nth(1)?.parse::<u32>().ok());
        // A go.work in some folder above the store is not this project's.
        let workspace = if folder_with("go.work").is_some() {
            "auto"
        } else {
            "off"
        };
        let go = |command: Command| {
            command
                .env("GOPATH", format!("{}/path", context.cache))
                .env("GOCACHE", format!("{}/build", context.cache))
                .env("GOWORK", workspace)
        };
        let mut plan = BuildPlan::new().needs([Need::build(if minor >= Some(21) {
            "go>=1.21"
        } else {
            "go"
        })]);
        if !folders_upwards().any(|folder| files::is_file(&format!("{folder}/vendor/modules.txt")))
        {
            plan = plan.run(
                go(Command::new("fetching modules", "go"))
                    .args(["mod", "download", "-modcacherw"])
                    .with_network(),
            );
        }
        let install = go(Command::shell("compiling", INSTALL)).args([
            "-modcacherw",
            "-trimpath",
            "-buildvcs=false",
            "-p",
            &context.jobs.to_string(),
        ]);
        Ok(plan.run(
            install
                .args(&context.options)
                .args(programs())
                .env("GOBIN", format!("{}/bin", context.prefix)),
        ))
    }
}

sinew_sdk::export_layer!(Go);

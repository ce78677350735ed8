//! The conda source. micromamba fills one environment with a package and all that it needs.

mod records;
mod wanted;

use layer_common::{client, python};
use miniserde::{Deserialize, json};
use records::Record;
use sinew_sdk::layer::{BuildPlan, Command, Context, Need};
use sinew_sdk::source::{Answer, Contents, Environment, Page, Query, Release, Source};
use sinew_sdk::{Error, Result};
use wanted::Wanted;

const FOLDER: &str = "env";
/// What GCC links into programs.
const RUNTIME: [&str; 6] = [
    "libgcc_s.so.1",
    "libstdc++.so.6",
    "libgomp.so.1",
    "libatomic.so.1",
    "libgfortran.so.5",
    "libquadmath.so.0",
];

/// micromamba insists on listing each environment in `~/.conda`, so it gets a home that it can write
/// to, with the user's settings linked in.
const SETTINGS: &str = r#"
home=$SINEW_SCRATCH/home
mkdir -p "$home/.conda"
for own in "$HOME"/.[!.]* "$HOME"/.conda/.[!.]* "$HOME"/.conda/*; do
    [ ! -e "$own" ] || [ -e "$home${own#"$HOME"}" ] || ln -s "$own" "$home${own#"$HOME"}"
done
export HOME="$home" MAMBA_ROOT_PREFIX="$SINEW_CACHE/root" CONDA_PKGS_DIRS="$SINEW_CACHE/root/pkgs"
unset CONDA_PREFIX
"#;
const SOLVE: &str = r#"
micromamba create --yes --dry-run --json --prefix "$SINEW_SCRATCH/env" "$@" >"$SINEW_REPORT" && exit
sed -n 's/^ *"message": "\(.*\)",*$/\1/p' "$SINEW_REPORT" | uniq
exit 1"#;
const SEARCH: &str = r#"
micromamba search --json "$@" >"$SINEW_SCRATCH/found"
sed -n 's/^ *"\(name\|version\)": "\(.*\)",*$/\2/p' "$SINEW_SCRATCH/found" >"$SINEW_REPORT""#;
/// A hard link would let one environment's files change with another's, or with the cache's.
const CREATE: &str = r#"
micromamba create --yes --always-copy --no-pyc --prefix "$@"
[ ! -x "$1/bin/python3" ] || "$1/bin/python3" -IBS "$SINEW_SCRATCH/compile.py" "$1/lib" || true"#;

#[derive(Deserialize)]
struct Solution {
    actions: Actions,
}

#[derive(Deserialize)]
struct Actions {
    #[serde(rename = "LINK")]
    link: Vec<Package>,
}

#[derive(Deserialize)]
struct Package {
    name: String,
    version: String,
    size: Option<u64>,
}

/// Adds a step to `plan`.
fn micromamba(plan: BuildPlan, title: &str, script: &str, arguments: &[String]) -> BuildPlan {
    let command = Command::shell(title, &[SETTINGS, script].concat()).args(arguments);
    plan.needs([Need::build("cmd:micromamba")])
        .run(command.with_network())
}

pub struct Conda;

impl Source for Conda {
    /// Only the best release is told, with the size of all that it needs.
    fn releases(query: &Query, answer: Option<&Answer>) -> Result<Page> {
        let wanted = Wanted::of(query)?;
        let Some(answer) = answer else {
            return Ok(Page::run(micromamba(
                BuildPlan::new(),
                "looking it up",
                SOLVE,
                &wanted.arguments,
            )));
        };
        let absence = format!("─ {} ", wanted.own[0].to_lowercase());
        let is_absent = |output: &String| {
            output
                .split("\\n")
                .any(|line| line.contains(&absence) && line.contains("does not exist"))
        };
        let signs: &[&str] = if answer.failure.iter().any(is_absent) {
            &["does not exist"]
        } else {
            &[]
        };
        client::page_of(answer, signs, |body| {
            let solution: Solution = json::from_str(body)
                .map_err(|_| Error::new("micromamba's answer cannot be read"))?;
            let packages = solution.actions.link;
            let size = packages.iter().map(|package| package.size).sum();
            let own = packages
                .iter()
                .find(|package| package.name.eq_ignore_ascii_case(wanted.own[0]));
            Ok(Vec::from_iter(own.map(|own| Release {
                size,
                ..Release::new(wanted.name, &own.version)
            })))
        })
    }

    fn search(query: &Query, answer: Option<&Answer>) -> Result<Page> {
        if query.is_musl || client::check_name(&query.name, "+").is_err() {
            return Ok(Page::of([]));
        }
        let Some(answer) = answer else {
            let arguments = [wanted::channels(None), vec![format!("*{}*", query.name)]].concat();
            return Ok(Page::run(micromamba(
                BuildPlan::new(),
                "searching",
                SEARCH,
                &arguments,
            )));
        };
        client::page_of(answer, &[], |body| {
            let lines: Vec<&str> = body.lines().collect();
            Ok(lines
                .chunks_exact(2)
                .map(|pair| Release::new(pair[0], pair[1]))
                .collect())
        })
    }

    fn plan(query: &Query, context: &Context) -> Result<BuildPlan> {
        let folder = format!("{}/{FOLDER}", context.prefix);
        let arguments = [vec![folder.clone()], Wanted::of(query)?.arguments].concat();
        let mut plan = micromamba(
            python::with_compile_script(BuildPlan::new()),
            "fetching with micromamba",
            CREATE,
            &arguments,
        );
        if query.is_for_build {
            plan = plan.run(
                Command::shell("preparing it for builds", include_str!("for_builds.sh"))
                    .args([&folder]),
            );
        }
        Ok(plan)
    }

    fn inspect(query: &Query) -> Result<Contents> {
        let wanted = Wanted::of(query)?;
        let records = wanted
            .own
            .iter()
            .map(|name| Record::of(FOLDER, name))
            .collect::<Result<Vec<_>>>()?;
        let mut public: Vec<String> = records
            .iter()
            .flat_map(|record| record.public(FOLDER, query.is_for_build))
            .collect();
        // A toolchain's commands are all that is wanted of it.
        public.retain(|path| !wanted.is_toolchain || path.starts_with("bin/"));
        Ok(Contents::Environment(Environment {
            folder: FOLDER.into(),
            name: wanted.name.to_lowercase(),
            version: records[0].version.clone(),
            public,
            runtime: RUNTIME
                .iter()
                .filter(|_| wanted.is_toolchain)
                .map(|&soname| soname.into())
                .collect(),
        }))
    }
}

sinew_sdk::export_source!(Conda);

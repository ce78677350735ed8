//! `sinew check`: whether a project can be built here, or a program can start.

use super::build::survey::Survey;
use super::require::{self, Answers};
use super::source::Checkout;
use super::{App, judging, selector};
use crate::disk;
use crate::machine::elf::Target;
use crate::machine::linkage::{Linkage, Needed};
use crate::machine::{Look, Machine};
use crate::model::dependency::Need;
use crate::model::error::bad_input;
use crate::model::finding::{Findings, Found, Status, Verdict};
use crate::model::package::Origin;
use crate::model::project::Payload;
use crate::model::requirement::Requirement;
use crate::model::{action, text, version};
use crate::plugin::prober::Prober;
use anyhow::Result;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub fn check(app: &App, path: &Path, root: Option<&Path>) -> Result<Answers> {
    let prober = app.prober(require::machine_at(root)?);
    let path = resolved_in(&prober.machine, path)?;
    let results = if path.is_dir() { check_folder(app, &prober, &path)? } else { check_file(app, &prober, &path)? };
    Ok(Answers::new(results, &prober.machine))
}

/// A path that is inside another tree has its links resolved there.
fn resolved_in(machine: &Arc<Machine>, path: &Path) -> Result<PathBuf> {
    let path = std::path::absolute(path)?;
    let top = path.ancestors().find(|top| machine.root().is_some_and(|root| disk::places::resolved(top) == root));
    Ok(match top.and_then(|top| path.strip_prefix(top).ok()) {
        Some(inside) => text::to_os(&machine.shown(&machine.look().resolve(&text::from_os(inside)).0)).into(),
        None => disk::places::resolved(&path),
    })
}

fn check_folder(app: &App, prober: &Prober, folder: &Path) -> Result<Vec<Verdict>> {
    let origin = Origin { location: text::from_os(folder), ..Origin::default() };
    let checkout = Checkout::read(folder.into(), action::file_name(&origin.location.clone()), origin)?;
    let (package, state) = (&checkout.project.package, app.state()?);
    let mut dependencies = [package.build_requires.to_vec(), package.requires.to_vec()].concat();
    if package.payload == Payload::Built {
        let survey = Survey::new(app, &checkout, false)?;
        let needs = survey.needs(app)?;
        let has_project_file = folder.join(crate::model::project::FILE_NAME).exists();
        anyhow::ensure!(has_project_file || !needs.is_empty() || !survey.running().is_empty(), survey.why_none_runs());
        dependencies.extend(needs);
    }
    let mut verdicts: Vec<Verdict> = Vec::new();
    for dependency in selector(&state.generation.choices.settings, &checkout.outline(None, None).package.name)
        .dependencies(&dependencies)
    {
        let verdict = match &dependency.need {
            Need::Flexible { any_of, .. } => {
                judging::judge_all(app, prober, any_of)?.into_iter().min_by_key(|verdict| verdict.status)
            }
            Need::Fixed { name, .. } => {
                let provider =
                    state.packages.all()?.iter().find(|one| {
                        !one.adopted && crate::decide::judge::package_serves(&one.package, &dependency.need)
                    });
                let found = provider.map(|one| Found {
                    version: Some(one.package.version.to_string()),
                    ..found_at(&text::from_os(app.store.prefix(&one.id)), "the store")
                });
                Some(simple(&dependency.need.to_string(), name, found, "no such package is installed"))
            }
        };
        verdicts.extend(
            verdict
                .filter(|verdict| verdicts.iter().all(|known| known.requirement != verdict.requirement))
                .into_iter()
                .collect::<Vec<_>>(),
        );
    }
    Ok(verdicts)
}

fn found_at(path: &str, evidence: &str) -> Found {
    Found { path: path.into(), evidence: evidence.into(), ..Found::default() }
}

fn simple(requirement: &str, name: &str, found: Option<Found>, why_not: &str) -> Verdict {
    let (status, reason) = if found.is_some() { (Status::Met, None) } else { (Status::Missing, Some(why_not.into())) };
    Verdict { found: found.into_iter().collect(), ..Verdict::new(requirement, name, status, reason) }
}

fn check_file(app: &App, prober: &Prober, file: &Path) -> Result<Vec<Verdict>> {
    disk::open_regular(file).map_err(|error| bad_input!("cannot read {}: {error}", file.display()))?;
    let (machine, look) = (&prober.machine, prober.machine.look());
    let inside = machine.root().map_or(Some(file), |root| file.strip_prefix(root).ok());
    let path = inside.map(|inside| text::from_os(Path::new("/").join(inside))).unwrap_or_else(|| text::from_os(file));
    let Some(linkage) = crate::machine::elf::Elf::read(file).map(|elf| look.linkage_of(path.clone(), elf)) else {
        let words = look
            .interpreter_line(&path)
            .ok_or_else(|| bad_input!("{} is neither a whole ELF file nor a script, nor a folder", file.display()))?;
        let (wanted, interpreter) = (format!("#!{}", words.join(" ")), look.interpreter_of(&path));
        let why_not =
            interpreter.as_ref().err().map(|name| format!("its interpreter {name} is missing")).unwrap_or_default();
        return Ok(vec![simple(
            &wanted,
            "interpreter",
            interpreter.ok().flatten().map(|program| found_at(&program.path, "the #! line")),
            &why_not,
        )]);
    };
    let program = &linkage.loaded[0].elf;
    if program.interpreter.is_some()
        && program.soname.is_none()
        && look.is_file(&path)
        && look.program_at(&path).is_none()
    {
        app.console.notice(&format!("it is not executable; run: chmod +x {}", text::quote(&text::from_os(file))));
    }
    let mut verdicts = vec![architecture(program.target, &look, &path)];
    if let Some(loader) = &program.interpreter {
        let found = look.is_file(loader).then(|| found_at(&machine.shown(loader), "the program's loader"));
        verdicts.push(simple(
            loader,
            "loader",
            found,
            "the program's loader is missing, so it was built for another C library or architecture",
        ));
    }
    for needed in &linkage.needed {
        verdicts.extend(library(app, prober, &linkage, needed));
    }
    Ok(verdicts)
}

fn architecture(target: Target, look: &Look, path: &str) -> Verdict {
    let (own, here) = (target.arch(), look.target().arch());
    let reason = (!crate::decide::select::runs_on(own, here))
        .then(|| format!("it is built for {own}, and this machine is {here}"));
    let status = if reason.is_some() { Status::Mismatch } else { Status::Met };
    Verdict {
        found: vec![found_at(path, "the ELF header")],
        ..Verdict::new(format!("arch:{own}"), "architecture", status, reason)
    }
}

/// A library, and the highest symbol version of each family that is needed of it.
fn library(app: &App, prober: &Prober, linkage: &Linkage, needed: &Needed) -> Vec<Verdict> {
    let (name, by) = (format!("lib:{}", needed.soname), action::file_name(&needed.by));
    let Some(loaded) = needed.found.map(|at| &linkage.loaded[at]) else {
        let advised = name
            .parse::<Requirement>()
            .map(|requirement| judging::part_verdict(app, prober, &requirement, Findings::default()));
        let verdict = advised.unwrap_or_else(|_| simple(&name, &name, None, ""));
        return vec![Verdict { reason: Some(format!("not found; {by} needs it")), ..verdict }];
    };
    let (path, defined) = (prober.machine.shown(&loaded.path), &loaded.elf.defined_versions);
    let mut families: BTreeMap<&str, Vec<&String>> = BTreeMap::new();
    let split = |symbol: &'_ str| {
        symbol
            .rfind('_')
            .filter(|&at| symbol[at + 1..].starts_with(|c: char| c.is_ascii_digit()))
            .unwrap_or(symbol.len())
    };
    needed.versions.iter().for_each(|symbol| families.entry(&symbol[..split(symbol)]).or_default().push(symbol));
    let highest = |symbols: Vec<&String>| {
        symbols
            .into_iter()
            .max_by(|left, right| version::compare(&left[split(left)..], &right[split(right)..]))
            .cloned()
    };
    let mut verdicts = vec![simple(&name, &name, Some(found_at(&path, &format!("needed by {by}"))), "")];
    for (family, symbols) in families {
        // The loader only warns of a library that has no versions at all.
        let lacking = highest(
            symbols.iter().copied().filter(|symbol| !defined.is_empty() && !defined.contains(symbol)).collect(),
        );
        let offered = highest(defined.iter().filter(|symbol| symbol[..split(symbol)] == *family).collect());
        let wanted = lacking.clone().or_else(|| highest(symbols)).unwrap_or_default();
        let reason = lacking.map(|symbol| {
            format!(
                "{symbol} is needed, and {path} {}",
                offered.as_ref().map_or("lacks it".into(), |best| format!("only goes up to {best}"))
            )
        });
        let found = Found {
            version: offered.and_then(|best| best.get(split(&best) + 1..).map(str::to_owned)),
            ..found_at(&path, "symbol versions")
        };
        let status = if reason.is_some() { Status::Mismatch } else { Status::Met };
        verdicts.push(Verdict {
            found: vec![found],
            ..Verdict::new(format!("{wanted} in {}", needed.soname), &name, status, reason)
        });
    }
    verdicts
}

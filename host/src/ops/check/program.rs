//! Whether a program can start here.

use super::{found_at, simple};
use crate::disk;
use crate::machine::Look;
use crate::machine::elf::Target;
use crate::machine::linkage::{Linkage, Needed};
use crate::model::error::bad_input;
use crate::model::finding::{Findings, Found, Status, Verdict};
use crate::model::requirement::Requirement;
use crate::model::{action, text, version};
use crate::ops::{App, judging};
use crate::plugin::prober::Prober;
use anyhow::Result;
use std::collections::BTreeMap;
use std::path::Path;

pub(super) fn check_file(app: &App, prober: &Prober, file: &Path) -> Result<Vec<Verdict>> {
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

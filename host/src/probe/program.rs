//! Whether a program can start here.

use super::judge;
use crate::decide::select::runs_on;
use crate::disk;
use crate::machine::Look;
use crate::machine::elf::{Elf, ElfTarget};
use crate::machine::linkage::{Linkage, Needed};
use crate::model::console::Reporter;
use crate::model::error::bad_input;
use crate::model::finding::{Findings, Found, Status, Verdict};
use crate::model::notice::Notice;
use crate::model::requirement::Requirement;
use crate::model::{action, text, version};
use crate::plugin::prober::Prober;
use crate::plugin::registry::Registry;
use anyhow::Result;
use std::collections::BTreeMap;
use std::path::Path;

pub fn check(
    registry: &Registry,
    prober: &Prober,
    reporter: &dyn Reporter,
    file: &Path,
) -> Result<Vec<Verdict>> {
    disk::open_regular(file).map_err(|error| bad_input!("{error}"))?;
    let machine = &prober.machine;
    let look = machine.look();
    let inside = machine.root().and_then(|root| file.strip_prefix(root).ok());
    let path = text::from_os(Path::new("/").join(inside.unwrap_or(file)));
    let neither = || {
        bad_input!(
            "{} is neither a whole ELF file nor a script, nor a folder",
            file.display()
        )
    };
    let Some(elf) = Elf::read(file) else {
        return Ok(vec![
            interpreter(registry, prober, &look, &path).ok_or_else(neither)?,
        ]);
    };
    let is_a_program = elf.interpreter.is_some() && elf.soname.is_none();
    if is_a_program && look.is_file(&path) && look.program_at(&path).is_none() {
        reporter.notice(Notice::NotExecutable(file.into()));
    }
    Ok(of_elf(registry, prober, &look, &path, elf))
}

/// A verdict on each thing that a program needs to start. `None` if it is neither ELF nor a script.
pub fn verdicts(
    registry: &Registry,
    prober: &Prober,
    look: &Look,
    real_path: &str,
) -> Option<Vec<Verdict>> {
    match look.elf(real_path) {
        Some(elf) => Some(of_elf(registry, prober, look, real_path, elf)),
        None => interpreter(registry, prober, look, real_path).map(|verdict| vec![verdict]),
    }
}

pub(super) fn of_elf(
    registry: &Registry,
    prober: &Prober,
    look: &Look,
    path: &str,
    elf: Elf,
) -> Vec<Verdict> {
    let machine = &prober.machine;
    let linkage = look.linkage_of(path.into(), elf);
    let program = &linkage.loaded[0].elf;
    let mut verdicts = vec![architecture(program.target, look, path)];
    if let Some(loader) = &program.interpreter {
        let found = look
            .is_file(loader)
            .then(|| Found::at(&machine.shown(loader), "the program's loader"));
        let why_not = "the program's loader is missing, so it was built for another C library or \
                 architecture";
        verdicts.push(Verdict::of_presence(loader, "loader", found, why_not));
    }
    for needed in &linkage.needed {
        verdicts.extend(library(registry, prober, &linkage, needed));
    }
    verdicts
}

/// `None` if the file is not a script.
fn interpreter(registry: &Registry, prober: &Prober, look: &Look, path: &str) -> Option<Verdict> {
    let wanted = format!("#!{}", look.interpreter_line(path)?.join(" "));
    Some(match look.interpreter_of(path) {
        Ok(program) => Verdict::of_presence(
            &wanted,
            "interpreter",
            program.map(|program| Found::at(&program.path, "the #! line")),
            "",
        ),
        Err(name) if name.ends_with('\r') => {
            let reason = "its #! line ends in a carriage return, as lines do on Windows";
            Verdict::of_presence(wanted.trim_end(), "interpreter", None, reason)
        }
        Err(name) => {
            let command = format!("cmd:{}", action::file_name(&name))
                .parse::<Requirement>()
                .ok();
            let is_elsewhere = look.on_path(action::file_name(&name)).is_some();
            let part = command
                .filter(|_| !is_elsewhere)
                .map(|command| judge::of_part(registry, prober, &command, Findings::default()));
            let reason = format!("its interpreter {name} is missing");
            Verdict {
                fix: part.as_ref().and_then(|part| part.fix.clone()),
                rootless: part.and_then(|part| part.rootless),
                ..Verdict::of_presence(&wanted, "interpreter", None, &reason)
            }
        }
    })
}

/// Met, unless there is a reason.
fn compared(requirement: String, name: &str, found: Found, reason: Option<String>) -> Verdict {
    let status = if reason.is_some() {
        Status::Mismatch
    } else {
        Status::Met
    };
    Verdict {
        found: vec![found],
        ..Verdict::new(requirement, name, status, reason)
    }
}

fn architecture(target: ElfTarget, look: &Look, path: &str) -> Verdict {
    let own = target.arch();
    let here = look.target().arch();
    let reason =
        (!runs_on(own, here)).then(|| format!("it is built for {own}, and this machine is {here}"));
    compared(
        format!("arch:{own}"),
        "architecture",
        Found::at(path, "the ELF header"),
        reason,
    )
}

/// `GLIBC` for `GLIBC_2.34`.
fn family_of(symbol: &str) -> &str {
    match symbol.rsplit_once('_') {
        Some((family, release)) if release.starts_with(|c: char| c.is_ascii_digit()) => family,
        _ => symbol,
    }
}

fn release_of(symbol: &str) -> Option<&str> {
    symbol.get(family_of(symbol).len() + 1..)
}

fn highest<'s>(symbols: impl Iterator<Item = &'s String>) -> Option<&'s String> {
    symbols.max_by(|left, right| {
        version::compare(
            release_of(left).unwrap_or_default(),
            release_of(right).unwrap_or_default(),
        )
    })
}

/// A library, and the highest symbol version of each family that is needed of it.
fn library(
    registry: &Registry,
    prober: &Prober,
    linkage: &Linkage,
    needed: &Needed,
) -> Vec<Verdict> {
    let name = format!("lib:{}", needed.soname);
    let user = action::file_name(&needed.by);
    let Some(loaded) = needed.found.map(|at| &linkage.loaded[at]) else {
        if let Some(path) = &needed.stopped_at {
            let reason = format!(
                "not loadable: the loader stops at {}, which is no library for it",
                prober.machine.shown(path)
            );
            return vec![Verdict::new(&name, &name, Status::Missing, Some(reason))];
        }
        let look = prober.machine.look();
        let is_for_glibc = !linkage.loaded[0]
            .elf
            .interpreter
            .as_ref()
            .is_some_and(|path| path.contains("ld-musl"));
        let is_native = is_for_glibc == look.musl_loader().is_none()
            && linkage.loaded[0].elf.target == look.target();
        let mut verdict = match name.parse::<Requirement>() {
            // The distro's packages are for its own C library and architecture.
            Ok(_) if !is_native => Verdict::new(&name, &name, Status::Missing, None),
            Ok(requirement) => judge::of_part(registry, prober, &requirement, Findings::default()),
            Err(_) => Verdict::new(&name, &name, Status::Missing, None),
        };
        verdict.reason = Some(format!("not found; {user} needs it"));
        if is_native
            && is_for_glibc
            && let Some(unseen) = look
                .find_libraries(&glob::Pattern::escape(&needed.soname))
                .first()
        {
            verdict.notes.push(format!(
                "{} is here, but not in the loader's cache",
                prober.machine.shown(&unseen.path)
            ));
            verdict.distro_packages.clear();
            verdict.fix = Some(text::command_line(&crate::machine::distro::as_root([
                "ldconfig".to_owned(),
            ])));
        }
        return vec![verdict];
    };
    let path = prober.machine.shown(&loaded.path);
    let defined = &loaded.elf.defined_versions;
    let mut families: BTreeMap<&str, Vec<&String>> = BTreeMap::new();
    for symbol in &needed.versions {
        families.entry(family_of(symbol)).or_default().push(symbol);
    }
    let mut verdicts = vec![Verdict::of_presence(
        &name,
        &name,
        Some(Found::at(&path, &format!("needed by {user}"))),
        "",
    )];
    for (family, symbols) in families {
        // The loader only warns of a library that has no versions at all.
        let lacking = highest(
            symbols
                .iter()
                .copied()
                .filter(|symbol| !defined.is_empty() && !defined.contains(symbol)),
        );
        let offered = highest(defined.iter().filter(|symbol| family_of(symbol) == family));
        let Some(wanted) = lacking.or(highest(symbols.into_iter())) else {
            continue;
        };
        let reason = lacking.map(|symbol| match offered {
            Some(best) => format!("{symbol} is needed, and {path} only goes up to {best}"),
            None => format!("{symbol} is needed, and {path} lacks it"),
        });
        let mut found = Found::at(&path, "symbol versions");
        found.version = offered.and_then(|best| release_of(best)).map(str::to_owned);
        verdicts.push(compared(
            format!("{wanted} in {}", needed.soname),
            &name,
            found,
            reason,
        ));
    }
    verdicts
}

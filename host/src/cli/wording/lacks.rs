//! What a build lacks or was denied, and the way on.

use crate::decide::remedy;
use crate::model::confinement::Gap;
use crate::model::failure::{Denial, DenialKind, Lacking};
use crate::model::finding::Verdict;
use crate::model::text;

/// The lines that give the one command, each verdict's own, and what none of them gets.
pub fn fixes(combined: Option<&String>, verdicts: &[Verdict]) -> Vec<String> {
    let not_from_distro = || {
        verdicts
            .iter()
            .filter(|verdict| !verdict.is_met() && verdict.distro_packages.is_empty())
    };
    let mut lines = Vec::new();
    if let Some(fix) = combined {
        lines.push(format!("fix: {fix}"));
        let left_out = text::distinct(not_from_distro().map(|verdict| verdict.requirement.clone()));
        if !left_out.is_empty() {
            lines.push(format!("  that leaves out {}", left_out.join(", ")));
        }
    }
    let own =
        not_from_distro().filter_map(|verdict| Some(format!("fix: {}", verdict.fix.as_ref()?)));
    lines.extend(text::distinct(own));
    lines
}

/// For a build, the best way without root is to let sinew fetch what it lacks.
pub(super) fn with_yes(missing: &[Verdict]) -> Option<String> {
    let may_be_fetched = missing.iter().any(|verdict| verdict.rootless.is_some());
    may_be_fetched
        .then(|| "without root: with --yes, sinew fetches what it can for this build".into())
}

pub(super) fn lacking(
    Lacking {
        missing,
        fix,
        is_shown_by_log,
    }: &Lacking,
) -> String {
    let mut lines = vec![if *is_shown_by_log {
        "the build needs what is not here:".to_owned()
    } else {
        "its build files ask for what is not here, which may be why:".to_owned()
    }];
    for verdict in missing {
        lines.push(format!(
            "  {}: {}",
            verdict.requirement,
            verdict.reason.as_deref().unwrap_or_default()
        ));
        lines.extend(verdict.notes.iter().map(|note| format!("    {note}")));
        lines.extend(
            remedy::for_other_release(verdict).map(|advice| format!("    to get it: {advice}")),
        );
    }
    lines.extend(fixes(fix.as_ref(), missing));
    lines.extend(with_yes(missing));
    lines.join("\n")
}

pub(super) fn denial(Denial { kind, line }: &Denial) -> String {
    let option = |flag: &str, value: &str| text::command_line(&[flag, value]);
    let (rule, remedy) = match kind {
        DenialKind::Network => (
            "a build is confined and has no network".into(),
            "--allow-network".into(),
        ),
        DenialKind::Read(path) => (
            format!("a build is confined and cannot read {path}"),
            option("--allow-read", path),
        ),
        DenialKind::Write(folder) => (
            "a build may write only to its own folders".into(),
            option("--allow-write", folder.as_deref().unwrap_or("FOLDER")),
        ),
        DenialKind::Offline => {
            return format!("--offline keeps every step from the network: {line}");
        }
        DenialKind::Variable(name) => {
            return format!(
                "a build gets few of your variables, and {name} is not among them: {line}\n  \
                 {} passes it on",
                option("--allow-env", name)
            );
        }
    };
    format!(
        "{rule}, and this was refused: {line}\n  \
         if you trust the project, {remedy} lifts just that, and --no-confine all"
    )
}

pub fn gaps(gaps: &[Gap]) -> String {
    let words = |gap: &Gap| match gap {
        Gap::Metadata => "change the modes and times of your files",
        Gap::SharedMemory => "change your files in /dev/shm",
        Gap::Truncation => "empty your files",
        Gap::NamedPipes => "write to named pipes that it can see",
        Gap::Signals => "signal your other processes",
    };
    format!(
        "a build can {}",
        gaps.iter().map(words).collect::<Vec<_>>().join(", and ")
    )
}

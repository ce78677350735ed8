//! `sinew doctor`.

use crate::cli::report::Report;
use crate::cli::setup::Setup;
use crate::cli::table::{lines, size};
use crate::cli::wording::{self, lacks};
use crate::model::action::file_name;
use crate::model::finding::rootless_fix;
use crate::model::text::{from_os, some_of};
use crate::ops::doctor::{self, Confinement, Finding, Folder, Readiness};
use anyhow::Result;
use serde::Serialize;

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
enum Status {
    Ok,
    /// Something is weaker or absent, and sinew works all the same.
    Note,
    Problem,
}

#[derive(Serialize)]
struct Check {
    topic: String,
    status: Status,
    detail: String,
    remedy: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    bytes: Option<u64>,
}

#[derive(Serialize)]
struct Checks {
    ok: bool,
    checks: Vec<Check>,
}

impl Check {
    fn ok(topic: &str, detail: impl Into<String>) -> Self {
        Self {
            topic: topic.into(),
            status: Status::Ok,
            detail: detail.into(),
            remedy: None,
            bytes: None,
        }
    }

    fn with(self, status: Status, remedy: impl Into<String>) -> Self {
        Self {
            status,
            remedy: Some(remedy.into()),
            ..self
        }
    }
}

fn of_confinement(confinement: &Confinement) -> Check {
    const ALLOW: &str = "ask your administrator to allow unprivileged user namespaces";
    let check = |detail: &str| Check::ok("confinement", detail);
    match confinement {
        Confinement::TurnedOff => check("it is turned off")
            .with(Status::Note, "take `confine = false` out of config.toml"),
        Confinement::Impossible(obstacle) => {
            check(&format!("there is none, so builds are refused: {obstacle}")).with(
                Status::Problem,
                format!("{ALLOW}, or put `confine = false` in config.toml"),
            )
        }
        Confinement::Given {
            has_landlock,
            has_namespace,
            gaps,
        } => {
            let (means, remedy) = match (has_landlock, has_namespace) {
                (true, true) => ("Landlock, a namespace and seccomp", "Linux 6.12 stops that"),
                (true, false) => ("Landlock and seccomp, with no user namespace", ALLOW),
                (false, _) => (
                    "a namespace and seccomp, with no usable Landlock",
                    "Linux 6.12 with Landlock stops that",
                ),
            };
            if gaps.is_empty() {
                return check(means);
            }
            check(&format!("{means}; {}", lacks::gaps(gaps))).with(Status::Note, remedy)
        }
    }
}

fn of_folder(topic: &str, folder: &Folder, if_unwritable: Status, remedy: &str) -> Check {
    let detail = format!("{} in {}", size(folder.bytes), from_os(&folder.path));
    let check = |detail: String| Check {
        bytes: Some(folder.bytes),
        ..Check::ok(topic, detail)
    };
    if folder.can_be_written {
        return check(detail);
    }
    check(format!("{detail}, which is read-only or full")).with(if_unwritable, remedy)
}

fn of_plugin(topic: &str, readiness: &Readiness) -> Check {
    match readiness {
        Readiness::Ready => Check::ok(topic, "ready"),
        Readiness::TurnedOff => {
            Check::ok(topic, "it is turned off").with(Status::Note, "see `enabled` in config.toml")
        }
        Readiness::NeedsGlibc => {
            Check::ok(topic, "its programs need glibc, and this machine has musl").with(
                Status::Note,
                "use the distro's packages, or a project's own releases",
            )
        }
        Readiness::Lacks(verdicts) => {
            let names = some_of(verdicts.iter().map(|verdict| &verdict.requirement), 5);
            let by_distro = || verdicts.iter().find_map(|verdict| verdict.fix.clone());
            // A remedy has to work, which a guess at conda-forge's name may not.
            let sure = verdicts
                .iter()
                .filter(|verdict| verdict.has_known_supplier());
            let remedy = rootless_fix(sure).or_else(by_distro);
            Check {
                status: Status::Note,
                remedy,
                ..Check::ok(topic, format!("it lacks {names}"))
            }
        }
    }
}

/// The commands that put the view first, for good and for this shell.
fn remedy_for_path(shell: &str) -> &'static str {
    match file_name(shell) {
        "fish" => "sinew env >> ~/.config/fish/config.fish; sinew env | source",
        "zsh" => "sinew env >> ~/.zshrc; eval \"$(sinew env)\"",
        _ => "sinew env >> ~/.profile; eval \"$(sinew env)\"",
    }
}

fn check(finding: &Finding, shell: &str) -> Check {
    match finding {
        Finding::Confinement(confinement) => of_confinement(confinement),
        Finding::View(None) => Check::ok("view", "it is on PATH, and nothing hides its commands"),
        Finding::View(Some(obstacle)) => {
            let words = wording::notice(obstacle);
            let detail = words
                .split_once("; to put")
                .map_or(&*words, |(detail, _)| detail);
            Check::ok("view", detail).with(Status::Problem, remedy_for_path(shell))
        }
        Finding::Store(folder) => of_folder(
            "store",
            folder,
            Status::Problem,
            "free some space, or set SINEW_HOME",
        ),
        Finding::Cache(folder) => of_folder(
            "cache",
            folder,
            Status::Note,
            "sinew is slower without it; set SINEW_CACHE",
        ),
        Finding::Settings(error) => {
            let words = wording::error(error);
            Check::ok("settings", words.lines().next().unwrap_or_default())
                .with(Status::Problem, "mend or remove that file")
        }
        Finding::Repository { name, fault } => {
            let topic = format!("repository {name}");
            match fault {
                None => Check::ok(&topic, "its index is valid"),
                Some(error) => Check::ok(&topic, wording::error(error))
                    .with(Status::Problem, format!("sinew repo refresh {name}")),
            }
        }
        Finding::Plugin {
            kind,
            name,
            readiness,
        } => of_plugin(&format!("{} {name}", kind.word()), readiness),
    }
}

pub fn run(setup: &Setup) -> Result<bool> {
    let findings = setup.with_judge(None, |judge| doctor::examine(judge, &setup.places))?;
    let shell = setup.environment.text("SHELL").unwrap_or_default();
    let checks: Vec<Check> = findings
        .iter()
        .map(|finding| check(finding, &shell))
        .collect();
    setup.print(&Checks {
        ok: checks.iter().all(|check| check.status != Status::Problem),
        checks,
    })
}

impl Report for Checks {
    fn text(&self) -> String {
        let mut all = Vec::new();
        for Check {
            topic,
            status,
            detail,
            remedy,
            ..
        } in &self.checks
        {
            let mark = match status {
                Status::Ok => "ok",
                Status::Note => "note",
                Status::Problem => "problem",
            };
            all.push(format!("{mark:<8}{topic}: {detail}"));
            all.extend(
                remedy
                    .iter()
                    .map(|remedy| format!("{:8}  remedy: {remedy}", "")),
            );
        }
        lines(all)
    }

    fn is_ok(&self) -> bool {
        self.ok
    }
}

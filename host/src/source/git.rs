//! Sources in git, through the user's own git, with their credentials and settings.

use super::history::History;
use crate::machine::{Machine, sight};
use crate::model::environment::Environment;
use crate::model::error::ensure_input;
use crate::model::location::Location;
use crate::model::text;
use crate::sandbox::policy::Policy;
use crate::sandbox::run;
use anyhow::{Context, Result, ensure};
use std::path::Path;
use std::process::{Command, Stdio};

const LOGIN_HELPER: &str =
    r#"!f() { printf 'username=%s\npassword=%s\n' "$SINEW_GIT_USER" "$SINEW_GIT_PASSWORD"; }; f"#;

/// Runs git for a remote. A login in its URL goes to git through the environment, and so is written
/// nowhere.
fn git(
    environment: &Environment,
    remote: &Location,
    folder: &Path,
    args: &[&str],
) -> Result<String> {
    let mut command = Command::new("git");
    command.args([
        "-c",
        "protocol.ext.allow=never",
        "-c",
        "advice.detachedHead=false",
    ]);
    // A server that stays silent is given up on, unless the user has a limit of their own.
    let seconds = environment.network_timeout().as_secs().max(1).to_string();
    for (name, value) in [
        ("GIT_HTTP_LOW_SPEED_LIMIT", "1"),
        ("GIT_HTTP_LOW_SPEED_TIME", &seconds),
    ] {
        if environment.get(name).is_none() {
            command.env(name, value);
        }
    }
    if let Some(login) = remote.login() {
        // The empty value keeps the user's own helpers from storing it.
        for helper in ["", LOGIN_HELPER] {
            command
                .arg("-c")
                .arg(format!("credential.{}.helper={helper}", remote.server()));
        }
        command
            .env("SINEW_GIT_USER", login.user)
            .env("SINEW_GIT_PASSWORD", login.password);
    }
    command.args(args.iter().map(|arg| text::to_os(arg)));
    // Inside a git hook these would point it at the user's own repository.
    command
        .env_remove("GIT_DIR")
        .env_remove("GIT_WORK_TREE")
        .env_remove("GIT_INDEX_FILE");
    command
        .current_dir(folder)
        .env("GIT_TERMINAL_PROMPT", "0")
        .stdin(Stdio::null());
    let output = command
        .output()
        .context("cannot run git, which a git URL needs")?;
    ensure!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr).trim()
    );
    Ok(String::from_utf8_lossy(&output.stdout).trim().into())
}

pub fn is_repository(environment: &Environment, remote: &Location) -> bool {
    git(
        environment,
        remote,
        "/".as_ref(),
        &["ls-remote", "--", &remote.to_string(), "HEAD"],
    )
    .is_ok_and(|refs| !refs.is_empty())
}

/// Checks out a branch, tag or commit into an empty folder, and gives the commit.
pub fn clone(
    environment: &Environment,
    remote: &Location,
    reference: Option<&str>,
    folder: &Path,
) -> Result<String> {
    let reference = reference.unwrap_or("HEAD");
    let url = remote.to_string();
    ensure_input!(
        !reference.starts_with('-') && !url.starts_with('-'),
        "a git URL or ref cannot start with `-`"
    );
    let git = |args: &[&str]| git(environment, remote, folder, args);
    git(&[
        "clone",
        "--quiet",
        "--no-checkout",
        "--origin=origin",
        "--",
        &url,
        ".",
    ])
    .with_context(|| format!("cannot clone {remote}"))?;
    let commit = |name: &str| {
        git(&[
            "rev-parse",
            "--verify",
            "--quiet",
            &format!("{name}^{{commit}}"),
        ])
        .ok()
    };
    let commit = commit(reference).or_else(|| commit(&format!("origin/{reference}")));
    let commit =
        commit.with_context(|| format!("{remote} has no branch, tag or commit `{reference}`"))?;
    git(&["checkout", "--quiet", "--detach", &commit])?;
    if folder.join(".gitmodules").exists() {
        // Git takes a submodule from this machine only when told to. A remote must never pick one.
        let from_here = if remote.path().exists() {
            "always"
        } else {
            "user"
        };
        let setting = format!("protocol.file.allow={from_here}");
        git(&[
            "-c",
            &setting,
            "submodule",
            "--quiet",
            "update",
            "--init",
            "--recursive",
        ])
        .context("cannot fetch the submodules")?;
    }
    Ok(commit)
}

/// A checkout's own git settings are not to be trusted, so this runs confined, and reads no more
/// than a build.
pub fn latest_tag(environment: &'static Environment, folder: &Path) -> Option<String> {
    let History { own, common } = History::of(folder)?;
    let machine = Machine::running(environment);
    let mut command = Command::new("git");
    command.arg("--git-dir").arg(&own).args([
        "describe",
        "--tags",
        "--abbrev=0",
        "--match",
        "*[0-9]*",
    ]);
    command
        .current_dir("/")
        .env_clear()
        // A missing object must not start a fetch, which could run any command.
        .env("GIT_ALLOW_PROTOCOL", "")
        .env("PATH", text::to_os(&machine.search_path("PATH").join(":")));
    let readable = [
        sight::readable_for_build(&machine, &[], Vec::new(), &[]),
        vec![own, common],
    ]
    .concat();
    Policy {
        readable,
        ..Policy::for_question("/dev/null".into())
    }
    .apply(&mut command)
    .ok()?;
    let output = run::capture(&mut command, environment.time_limit()).ok()?;
    (output.exit_code == 0).then(|| output.stdout.trim().into())
}

//! Sources in git, through the user's own git, with their credentials and settings.

use crate::machine::confine::Policy;
use crate::machine::run;
use crate::model::error::ensure_input;
use crate::model::text;
use crate::repo::fetch;
use anyhow::{Context, Result, ensure};
use std::path::Path;
use std::process::{Command, Stdio};

fn git(folder: &Path, args: &[&str]) -> Result<String> {
    let mut command = Command::new("git");
    command
        .args(["-c", "protocol.ext.allow=never", "-c", "advice.detachedHead=false"])
        .args(args.iter().map(|arg| text::to_os(arg)));
    // Inside a git hook these would point it at the user's own repository.
    command.env_remove("GIT_DIR").env_remove("GIT_WORK_TREE").env_remove("GIT_INDEX_FILE");
    let output = command
        .current_dir(folder)
        .env("GIT_TERMINAL_PROMPT", "0")
        .stdin(Stdio::null())
        .output()
        .context("cannot run git, which a git URL needs")?;
    ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr).trim());
    Ok(String::from_utf8_lossy(&output.stdout).trim().into())
}

pub fn is_repository(url: &str) -> bool {
    git("/".as_ref(), &["ls-remote", "--", url, "HEAD"]).is_ok_and(|refs| !refs.is_empty())
}

/// Checks out a branch, tag or commit into an empty folder, and gives the commit.
pub fn clone(url: &str, reference: Option<&str>, folder: &Path) -> Result<String> {
    let (reference, shown) = (reference.unwrap_or("HEAD"), fetch::shown(url));
    ensure_input!(!reference.starts_with('-') && !url.starts_with('-'), "a git URL or ref cannot start with `-`");
    git(folder, &["clone", "--quiet", "--no-checkout", "--origin=origin", "--", url, "."])
        .with_context(|| format!("cannot clone {shown}"))?;
    let commit = |name: &str| git(folder, &["rev-parse", "--verify", "--quiet", &format!("{name}^{{commit}}")]).ok();
    let commit = commit(reference).or_else(|| commit(&format!("origin/{reference}")));
    let commit = commit.with_context(|| format!("{shown} has no branch, tag or commit `{reference}`"))?;
    git(folder, &["checkout", "--quiet", "--detach", &commit])?;
    if folder.join(".gitmodules").exists() {
        git(folder, &["submodule", "--quiet", "update", "--init", "--recursive"])
            .context("cannot fetch the submodules")?;
    }
    Ok(commit)
}

/// A checkout's own git settings are not to be trusted, so this runs confined.
pub fn latest_tag(folder: &Path) -> Option<String> {
    let repository = Some(folder.join(".git")).filter(|repository| repository.exists())?;
    let mut command = Command::new("git");
    command.arg("--git-dir").arg(repository).args(["describe", "--tags", "--abbrev=0", "--match", "*[0-9]*"]);
    Policy::for_question("/dev/null".into()).apply(&mut command).ok()?;
    run::capture(&mut command, run::time_limit())
        .ok()
        .filter(|output| output.exit_code == 0)
        .map(|output| output.stdout.trim().into())
}

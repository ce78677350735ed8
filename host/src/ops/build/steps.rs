//! Running a plan's steps, confined, with a log.

use super::Job;
use super::needs::Supplies;
use super::workshop::Workshop;
use crate::disk::{self, Doing};
use crate::machine::confine::Policy;
use crate::machine::run::{self, Stopped};
use crate::model::package::Identity;
use crate::model::text;
use crate::ops::App;
use crate::plugin::layer::{BuildPlan, Command, Step};
use crate::store::prefix::dependencies_folder;
use anyhow::{Result, bail, ensure};
use std::fs::File;
use std::io::Write;
use std::path::PathBuf;

const TAIL_BYTES: usize = 32 * 1024;
const TAIL_LINES: usize = 20;

struct Log {
    path: PathBuf,
    file: File,
    /// The end of the present step's output.
    tail: Vec<u8>,
}

impl Log {
    fn new(app: &App, package: &Identity, layer: &str) -> Result<Self> {
        let name = format!("logs/{}-{}-{layer}-{}.log", package.name.short(), package.version, disk::random_hex(6));
        let create = |path: PathBuf| Ok(Self { file: disk::create_file(&path, 0o644)?, path, tail: Vec::new() });
        create(app.places.cache.join(&name)).or_else(|_: anyhow::Error| create(app.places.home.join(&name)))
    }

    fn record(&mut self, bytes: &[u8]) -> std::io::Result<()> {
        self.tail.extend_from_slice(bytes);
        self.tail.drain(..self.tail.len().saturating_sub(TAIL_BYTES));
        self.file.write_all(bytes)
    }

    fn last_lines(&self, workshop: &Workshop) -> Vec<String> {
        let home = std::env::home_dir().map_or("~".into(), text::from_os);
        let tail = String::from_utf8_lossy(&self.tail).replace(&text::from_os(&workshop.home), &home);
        tail.split(['\n', '\r'])
            .filter(|line| !line.trim().is_empty())
            .map(|line| line.chars().take(400).collect())
            .collect()
    }
}

/// The line in which a tool reports a write that confinement refused.
fn refusal<'l>(lines: &'l [String], signs: &[&str]) -> Option<&'l String> {
    lines
        .iter()
        .filter(|line| signs.iter().any(|sign| line.to_lowercase().contains(sign)))
        .min_by_key(|line| !line.contains('/'))
}

/// Gives the log's path.
pub fn run(
    app: &App,
    job: &Job,
    workshop: &Workshop,
    plan: &BuildPlan,
    supplies: &Supplies,
    package: &Identity,
) -> Result<PathBuf> {
    let mut log = Log::new(app, package, &workshop.layer)?;
    let bindings = std::fs::read_link(dependencies_folder(&workshop.prefix)).doing("read", &workshop.prefix)?;
    let policy = workshop.policy(app, job, supplies, bindings.parent().unwrap_or(&bindings));
    for step in &plan.steps {
        let step = match step {
            Step::Run(command) => command,
            Step::Write(script) => {
                ensure!(!workshop.scratch.is_symlink(), "the build replaced its scratch folder");
                disk::write_whole(
                    &disk::place_within(&workshop.scratch, &script.path)?,
                    script.text.as_bytes(),
                    0o755,
                )?;
                continue;
            }
        };
        ensure!(
            !step.network || workshop.grants.network,
            "its step `{}` wants the network, and its manifest lacks the grant `network = true`",
            step.title
        );
        let words: Vec<&String> = [&step.program].into_iter().chain(&step.args).collect();
        writeln!(log.file, "== {}\n$ {}", step.title, text::command_line(&words)).doing("write", &log.path)?;
        log.tail.clear();
        let mut command = prepare(step, job, workshop, supplies, &policy)?;
        let activity = app.console.activity(&format!("{package}: {} ({})", step.title, workshop.layer), None);
        let outcome = run::run_step(&mut command, &mut |bytes| {
            String::from_utf8_lossy(bytes)
                .lines()
                .rfind(|line| !line.trim().is_empty())
                .inspect(|line| activity.show(line));
            log.record(bytes)
        });
        drop(activity);
        let lines = log.last_lines(workshop);
        let ending = match outcome {
            Err(Stopped::Interrupted) => return Err(Stopped::Interrupted.into()),
            _ if step.may_fail => continue,
            Ok(0) => {
                refusal(&lines, &["read-only file system"]).inspect(|line| {
                    app.console.notice(&format!(
                        "a write outside the build's own folders was refused, and the build went on: {line}"
                    ))
                });
                continue;
            }
            Ok(code) => format!("exited with {code}"),
            Err(stopped) => stopped.to_string(),
        };
        let tail: String =
            lines[lines.len().saturating_sub(TAIL_LINES)..].iter().map(|line| format!("\n    {line}")).collect();
        let refused =
            refusal(&lines, &["read-only file system", "permission denied"]).filter(|_| !job.options.no_confine);
        let refused = refused
            .map(|line| format!("\n  a build may write only to its own folders, and this was refused: {line}\n  if you trust the project, --no-confine lifts that"))
            .unwrap_or_default();
        // A shell's name would only hide the tool that it ran.
        let subject =
            if matches!(&*step.program, "sh" | "env") { "the step".into() } else { format!("`{}`", step.program) };
        bail!("{}: {subject} {ending}{tail}{refused}\n  the full log is at {}", step.title, log.path.display());
    }
    Ok(log.path)
}

fn prepare(
    step: &Command,
    job: &Job,
    workshop: &Workshop,
    supplies: &Supplies,
    policy: &Policy,
) -> Result<std::process::Command> {
    let mut command = std::process::Command::new(text::to_os(&step.program));
    command.args(step.args.iter().map(|arg| text::to_os(arg))).current_dir(&workshop.source).env_clear();
    command
        .envs(workshop.environment(job, supplies, step.network))
        .envs(step.env.iter().map(|(name, value)| (name, text::to_os(value))));
    Policy { network: step.network, ..policy.clone() }.apply(&mut command).map(|()| command)
}

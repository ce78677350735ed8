//! Running a plan's steps, confined.

use super::exposure::Exposure;
use super::log::Log;
use crate::disk;
use crate::model::failure::{Ending, Failure, StepFailure};
use crate::model::notice::{Notice, Task};
use crate::model::package::Identity;
use crate::model::text;
use crate::plugin::layer::{BuildPlan, Command, Step};
use crate::sandbox::Confinement;
use crate::sandbox::run::{self, Stopped};
use anyhow::{Result, bail, ensure};
use std::path::PathBuf;

const TAIL_LINES: usize = 20;
/// What a step was denied earlier than this, it survived.
const LINES_NEAR_THE_END: usize = 60;
const LONGEST_LINE: usize = 400;

/// Each is made when the first step needs it.
#[derive(Default)]
struct Confinements {
    with_network: Option<Confinement>,
    without_network: Option<Confinement>,
}

impl Confinements {
    fn get(&mut self, exposure: &Exposure, network: bool) -> Result<&Confinement> {
        let slot = if network {
            &mut self.with_network
        } else {
            &mut self.without_network
        };
        let confinement = match slot.take() {
            Some(made) => made,
            None => Confinement::new(exposure.policy(network))?,
        };
        Ok(slot.insert(confinement))
    }
}

/// Gives the log's path.
pub fn run(exposure: &Exposure, plan: &BuildPlan, package: &Identity) -> Result<PathBuf> {
    let dirs = exposure.dirs;
    let granted = exposure
        .users_environment()
        .granted(&dirs.grants.environment);
    let mut log = Log::create(&exposure.job.places, package, &dirs.layer, &granted)?;
    let mut confinements = Confinements::default();
    for step in &plan.steps {
        match step {
            Step::Run(step) => {
                let command = confined(exposure, step, &mut confinements)?;
                run_command(exposure, step, command, package, &mut log)?;
            }
            Step::Write(script) => {
                ensure!(
                    !dirs.scratch.is_symlink(),
                    "the build replaced its scratch folder"
                );
                disk::write_whole(
                    &disk::place_within(&dirs.scratch, &script.path)?,
                    script.text.as_bytes(),
                    0o755,
                )?;
            }
        }
    }
    // The prefix may lead into what the steps wrote there, which no manifest lists.
    if dirs.grants.has_state() {
        disk::sync::sync_file_system(&dirs.state)?;
    }
    Ok(log.path().into())
}

fn confined(
    exposure: &Exposure,
    step: &Command,
    confinements: &mut Confinements,
) -> Result<std::process::Command> {
    ensure!(
        !step.network || exposure.dirs.grants.network,
        "its step `{}` wants the network, and its manifest lacks the grant `network = true`",
        step.title
    );
    let mut command = std::process::Command::new(text::to_os(&step.program));
    command
        .args(step.args.iter().map(|arg| text::to_os(arg)))
        .current_dir(&exposure.dirs.source)
        .env_clear()
        .envs(exposure.variables(step.network))
        .envs(
            exposure
                .short_temporary_folder()
                .map(|folder| ("TMPDIR", folder)),
        )
        .envs(
            step.env
                .iter()
                .map(|(name, value)| (name, text::to_os(value))),
        );
    confinements
        .get(exposure, step.network)?
        .apply(&mut command)?;
    Ok(command)
}

fn run_command(
    exposure: &Exposure,
    step: &Command,
    mut command: std::process::Command,
    package: &Identity,
    log: &mut Log,
) -> Result<()> {
    let job = exposure.job;
    let words: Vec<&String> = [&step.program].into_iter().chain(&step.args).collect();
    log.begin_step(&step.title, &text::command_line(&words))?;
    let activity = job.reporter.start(Task::Step {
        package: package.into(),
        title: step.title.clone(),
        layer: exposure.dirs.layer.clone(),
    });
    let outcome = run::run_step(&mut command, &job.options.interruption, &mut |bytes| {
        if let Some(line) = log
            .record(bytes)?
            .lines()
            .rfind(|line| !line.trim().is_empty())
        {
            activity.show(line);
        }
        Ok(())
    });
    drop(activity);
    let output = log.end_step()?;
    let mut lines = lines_to_show(exposure, &output);
    let ending = match outcome {
        Err(Stopped::Interrupted) => bail!(Failure::Interrupted),
        _ if step.may_fail => return Ok(()),
        Ok(0) => {
            if let Some(line) = refused_write(&lines) {
                job.reporter.notice(Notice::WriteRefused(line));
            }
            return Ok(());
        }
        Ok(code) => Ending::Exited(code),
        Err(stopped) => Ending::Stopped(stopped.to_string()),
    };
    let last_lines = &lines[lines.len().saturating_sub(LINES_NEAR_THE_END)..];
    bail!(Failure::StepFailed(StepFailure {
        title: step.title.clone(),
        program: step.program.clone(),
        ending,
        denial: exposure.denial_in(last_lines, step.network),
        output,
        tail: lines.split_off(lines.len().saturating_sub(TAIL_LINES)),
        log: log.path().into(),
    }))
}

/// The build's stand-in for the home folder is shown as the real one.
fn lines_to_show(exposure: &Exposure, output: &str) -> Vec<String> {
    let home = exposure
        .users_environment()
        .home_folder
        .as_ref()
        .map_or("~".into(), text::from_os);
    let output = output.replace(&text::from_os(&exposure.dirs.home), &home);
    let lines = output
        .split(['\n', '\r'])
        .filter(|line| !line.trim().is_empty());
    lines
        .map(|line| line.chars().take(LONGEST_LINE).collect())
        .collect()
}

/// The line in which a tool reports a write that confinement refused.
fn refused_write(lines: &[String]) -> Option<String> {
    let refusals = lines
        .iter()
        .filter(|line| line.to_lowercase().contains("read-only file system"));
    refusals.min_by_key(|line| !line.contains('/')).cloned()
}

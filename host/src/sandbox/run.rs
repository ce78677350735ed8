//! Running a program under supervision: with a deadline, with its output read, and leaving no
//! process behind.

use super::policy::Policy;
use crate::model::text;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::process::Pid;
use std::fs::File;
use std::io::{self, Read};
use std::os::fd::OwnedFd;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

const MOST_OUTPUT: usize = 4 << 20;

#[derive(Debug)]
pub struct Output {
    pub exit_code: i32,
    pub stdout: String,
    pub stderr: String,
}

#[derive(Debug, thiserror::Error)]
pub enum Stopped {
    #[error("timed out: it did not finish within the time limit of {0:?} (SINEW_TIME_LIMIT)")]
    TimedOut(Duration),
    #[error("was stopped after its output passed the limit of {} MiB", MOST_OUTPUT >> 20)]
    Flooded,
    #[error("interrupted")]
    Interrupted,
    #[error("could not be started: {0}")]
    Failed(io::Error),
}

/// Runs a command that [`Policy::apply`] has prepared. `sink` gets the stream's number and its
/// bytes, and is also called with none every so often; it stops the command by failing.
fn supervise(
    command: &mut Command,
    mut sink: impl FnMut(usize, &[u8]) -> Result<(), Stopped>,
) -> Result<i32, Stopped> {
    let mut child = command
        .stdin(Stdio::null())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .map_err(Stopped::Failed)?;
    let pipes = [
        child.stdout.take().map(OwnedFd::from),
        child.stderr.take().map(OwnedFd::from),
    ];
    let mut open: Vec<(usize, File)> = pipes
        .into_iter()
        .flatten()
        .map(File::from)
        .enumerate()
        .collect();
    let mut buffer = vec![0; 64 * 1024];
    let mut pump = || loop {
        let status = child.try_wait().map_err(Stopped::Failed)?;
        let patience = if status.is_some() {
            0
        } else if open.is_empty() {
            300_000
        } else {
            50_000_000
        };
        let mut watched: Vec<PollFd> = open
            .iter()
            .map(|(_, pipe)| PollFd::new(pipe, PollFlags::IN))
            .collect();
        let _ = poll(
            &mut watched,
            Some(&Timespec {
                tv_sec: 0,
                tv_nsec: patience,
            }),
        );
        match (
            watched.iter().position(|pipe| !pipe.revents().is_empty()),
            status,
        ) {
            (Some(ready), _) => match open[ready].1.read(&mut buffer) {
                Ok(count @ 1..) => sink(open[ready].0, &buffer[..count])?,
                _ => drop(open.remove(ready)),
            },
            (None, Some(status)) => {
                return Ok(status.code().unwrap_or(128 + status.signal().unwrap_or(0)));
            }
            (None, None) => sink(0, &[])?,
        }
    };
    let outcome = pump();
    // Once the keeper has been reaped, its number may be another process's.
    if let Ok(None) = child.try_wait() {
        let _ = rustix::process::kill_process(Pid::from_child(&child), super::keeper::STOP);
    }
    let _ = child.wait();
    outcome
}

pub fn capture(command: &mut Command, limit: Duration) -> Result<Output, Stopped> {
    let start = Instant::now();
    let mut streams = [Vec::new(), Vec::new()];
    let exit_code = supervise(command, |stream, bytes| {
        streams[stream].extend_from_slice(bytes);
        match (streams[stream].len() > MOST_OUTPUT, start.elapsed() > limit) {
            (true, _) => Err(Stopped::Flooded),
            (_, true) => Err(Stopped::TimedOut(limit)),
            _ => Ok(()),
        }
    })?;
    let [stdout, stderr] = streams.map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    Ok(Output {
        exit_code,
        stdout,
        stderr,
    })
}

/// What one of the machine's own tools prints, if it succeeds.
pub fn output_of(words: &[&str]) -> Option<String> {
    let mut command = Command::new(words.first()?);
    command
        .args(words[1..].iter().map(|word| text::to_os(word)))
        .env("LC_ALL", "C");
    Policy::unconfined().apply(&mut command).ok()?;
    capture(&mut command, Duration::from_secs(60))
        .ok()
        .filter(|output| output.exit_code == 0)
        .map(|output| output.stdout)
}

/// The flags through which `cli`'s signal handlers stop a build step.
#[derive(Clone)]
pub struct Interruption {
    /// While this is set, no step is running, and a signal should have its usual effect.
    pub is_idle: Arc<AtomicBool>,
    pub has_come: Arc<AtomicBool>,
}

impl Default for Interruption {
    fn default() -> Self {
        Self {
            is_idle: Arc::new(AtomicBool::new(true)),
            has_come: Arc::default(),
        }
    }
}

impl Interruption {
    fn check(&self) -> Result<(), Stopped> {
        if self.has_come.load(Ordering::SeqCst) {
            Err(Stopped::Interrupted)
        } else {
            Ok(())
        }
    }
}

/// Runs a build step until it ends or the user interrupts.
pub fn run_step(
    command: &mut Command,
    interruption: &Interruption,
    log: &mut dyn FnMut(&[u8]) -> io::Result<()>,
) -> Result<i32, Stopped> {
    interruption.is_idle.store(false, Ordering::SeqCst);
    let outcome = supervise(command, |_, bytes| {
        interruption.check()?;
        log(bytes).map_err(Stopped::Failed)
    });
    interruption.is_idle.store(true, Ordering::SeqCst);
    interruption.check()?;
    outcome
}

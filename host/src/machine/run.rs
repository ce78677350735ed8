//! Running a program under supervision: with a deadline, with its output read, and leaving no process behind.

use super::confine::Policy;
use crate::model::text;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::process::{Pid, Signal, WaitOptions};
use std::fs::File;
use std::io::{self, Read};
use std::os::fd::OwnedFd;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

const MOST_OUTPUT: usize = 4 << 20;

#[derive(Debug)]
pub struct Output {
    pub exit_code: i32,
    pub stdout: String,
    pub stderr: String,
}

#[derive(Debug)]
pub enum Stopped {
    TimedOut(Duration),
    Flooded,
    Interrupted,
    Failed(io::Error),
}

impl std::fmt::Display for Stopped {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::TimedOut(limit) => {
                write!(formatter, "timed out: it did not finish within the time limit of {limit:?} (SINEW_TIME_LIMIT)")
            }
            Self::Flooded => {
                write!(formatter, "was stopped after its output passed the limit of {} MiB", MOST_OUTPUT >> 20)
            }
            Self::Interrupted => formatter.write_str("interrupted"),
            Self::Failed(error) => write!(formatter, "could not be started: {error}"),
        }
    }
}

impl std::error::Error for Stopped {}

/// How long a plugin, or a program that it runs, may take.
pub fn time_limit() -> Duration {
    let stated = std::env::var("SINEW_TIME_LIMIT").ok().and_then(|seconds| seconds.parse::<f64>().ok());
    stated.and_then(|seconds| Duration::try_from_secs_f64(seconds.min(86_400.0)).ok()).unwrap_or(Duration::from_secs(8))
}

/// Runs a command that [`Policy::apply`] has prepared. `sink` gets the stream's number and its bytes, and is also called
/// with none every so often; it stops the command by failing.
fn supervise(command: &mut Command, mut sink: impl FnMut(usize, &[u8]) -> Result<(), Stopped>) -> Result<i32, Stopped> {
    let mut child =
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().map_err(Stopped::Failed)?;
    let pipes = [child.stdout.take().map(OwnedFd::from), child.stderr.take().map(OwnedFd::from)];
    let mut open: Vec<(usize, File)> = pipes.into_iter().flatten().map(File::from).enumerate().collect();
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
        let mut watched: Vec<PollFd> = open.iter().map(|(_, pipe)| PollFd::new(pipe, PollFlags::IN)).collect();
        let _ = poll(&mut watched, Some(&Timespec { tv_sec: 0, tv_nsec: patience }));
        match (watched.iter().position(|pipe| !pipe.revents().is_empty()), status) {
            (Some(ready), _) => match open[ready].1.read(&mut buffer) {
                Ok(count @ 1..) => sink(open[ready].0, &buffer[..count])?,
                _ => drop(open.remove(ready)),
            },
            (None, Some(status)) => return Ok(status.code().unwrap_or(128 + status.signal().unwrap_or(0))),
            (None, None) => sink(0, &[])?,
        }
    };
    let outcome = pump();
    let _ = rustix::process::kill_process_group(Pid::from_child(&child), Signal::KILL);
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
    Ok(Output { exit_code, stdout, stderr })
}

/// What one of the machine's own tools prints, if it succeeds.
pub fn output_of(words: &[&str]) -> Option<String> {
    let mut command = Command::new(words.first()?);
    command.args(words[1..].iter().map(|word| text::to_os(word))).env("LC_ALL", "C");
    Policy::unconfined().apply(&mut command).ok()?;
    capture(&mut command, Duration::from_secs(60))
        .ok()
        .filter(|output| output.exit_code == 0)
        .map(|output| output.stdout)
}

struct Interruption {
    /// While this is set, a signal has its usual effect.
    is_idle: Arc<AtomicBool>,
    has_come: Arc<AtomicBool>,
}

static INTERRUPTION: LazyLock<Interruption> = LazyLock::new(|| {
    let (is_idle, has_come) = (Arc::new(AtomicBool::new(true)), Arc::<AtomicBool>::default());
    for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP] {
        let _ = signal_hook::flag::register_conditional_default(signal, is_idle.clone());
        let _ = signal_hook::flag::register(signal, has_come.clone());
    }
    // A process that leaves its session then becomes a child of this one, and can still be found.
    let _ = rustix::process::set_child_subreaper(Some(rustix::process::getpid()));
    Interruption { is_idle, has_come }
});

/// Runs a build step until it ends or the user interrupts. No other child may be running meanwhile.
pub fn run_step(command: &mut Command, log: &mut dyn FnMut(&[u8]) -> io::Result<()>) -> Result<i32, Stopped> {
    let check = || if INTERRUPTION.has_come.load(Ordering::SeqCst) { Err(Stopped::Interrupted) } else { Ok(()) };
    INTERRUPTION.is_idle.store(false, Ordering::SeqCst);
    let outcome = supervise(command, |_, bytes| check().and_then(|()| log(bytes).map_err(Stopped::Failed)));
    kill_children();
    INTERRUPTION.is_idle.store(true, Ordering::SeqCst);
    check().and(outcome)
}

/// Killing a child hands its children to this process, so this goes on until there are none.
fn kill_children() {
    let parent_of = |pid: &Pid| {
        let stat = std::fs::read(format!("/proc/{}/stat", pid.as_raw_nonzero())).ok()?;
        Pid::from_raw(String::from_utf8_lossy(&stat).rsplit_once(')')?.1.split_whitespace().nth(1)?.parse().ok()?)
    };
    while rustix::process::wait(WaitOptions::NOHANG).is_ok() {
        let Ok(names) = crate::disk::names_in("/proc".as_ref()) else { return };
        let pids = names.iter().filter_map(|name| Pid::from_raw(name.parse().ok()?));
        let children = pids.filter(|pid| parent_of(pid) == Some(rustix::process::getpid()));
        let killed: Vec<Pid> =
            children.filter(|&pid| rustix::process::kill_process(pid, Signal::KILL).is_ok()).collect();
        if killed.is_empty() {
            return;
        }
        for pid in killed {
            let _ = rustix::process::waitpid(Some(pid), WaitOptions::empty());
        }
    }
}

//! Lets tests stop sinew at any step that writes. In a release build nothing arms it, and it does
//! nothing.

use rustix::process::{Resource, Rlimit, Signal, getpid, kill_process, setrlimit};
use std::io;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

#[derive(Clone, Copy)]
pub enum Mishap {
    Kill,
    /// This step and all later ones find the disk full.
    FullDisk,
    /// The kernel cuts short every later file, and sends SIGXFSZ.
    TornWrite,
}

pub struct Plot {
    /// Counted from 1.
    pub step: usize,
    pub mishap: Mishap,
}

static PLOT: OnceLock<Plot> = OnceLock::new();
static STEPS: AtomicUsize = AtomicUsize::new(0);

pub fn arm(plot: Plot) {
    PLOT.get_or_init(|| plot);
}

pub fn step() -> io::Result<()> {
    let Some(plot) = PLOT.get().filter(|_| cfg!(debug_assertions)) else {
        return Ok(());
    };
    if STEPS.fetch_add(1, Ordering::Relaxed) + 1 < plot.step {
        return Ok(());
    }
    let limit = |bytes| Rlimit {
        current: Some(bytes),
        maximum: Some(bytes),
    };
    match plot.mishap {
        Mishap::Kill => kill_process(getpid(), Signal::KILL)?,
        Mishap::FullDisk => return Err(io::Error::from_raw_os_error(libc::ENOSPC)),
        Mishap::TornWrite => {
            setrlimit(Resource::Core, limit(0))?;
            setrlimit(Resource::Fsize, limit(9))?;
        }
    }
    Ok(())
}

//! What sinew inherits as a process: its environment and its signals.

use crate::disk::fail_point::{self, Mishap, Plot};
use crate::model::environment::Environment;
use crate::sandbox::run::Interruption;
use anyhow::Result;
use std::backtrace::Backtrace;
use std::ffi::OsStr;

#[expect(
    clippy::disallowed_methods,
    reason = "this is the one place that reads the environment"
)]
fn read_environment() -> Environment {
    Environment {
        variables: std::env::vars_os().collect(),
        home_folder: std::env::home_dir(),
        temporary_folder: std::env::temp_dir(),
    }
}

/// The environment, read once.
pub fn environment() -> &'static Environment {
    static ENVIRONMENT: std::sync::LazyLock<Environment> =
        std::sync::LazyLock::new(read_environment);
    &ENVIRONMENT
}

/// Lets a signal stop a build step in good order. Between steps it has its usual effect.
pub fn catch_signals() -> Result<Interruption> {
    let interruption = Interruption::default();
    for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP] {
        if !is_ignored(signal) {
            signal_hook::flag::register_conditional_default(signal, interruption.is_idle.clone())?;
            signal_hook::flag::register(signal, interruption.has_come.clone())?;
        }
    }
    Ok(interruption)
}

/// As under `nohup`, or in a shell's background job.
fn is_ignored(signal: libc::c_int) -> bool {
    // SAFETY: all zeros is a valid `sigaction`, and with no new action the call only reads the
    // present one.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &raw mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}

/// glibc sets 64 MiB of address space aside for each thread, which `ulimit -v` counts.
pub fn spare_address_space() {
    #[cfg(target_env = "gnu")]
    if rustix::process::getrlimit(rustix::process::Resource::As)
        .current
        .is_some()
    {
        // SAFETY: this only sets one of the allocator's limits, before there is another thread.
        unsafe { libc::mallopt(libc::M_ARENA_MAX, 1) };
    }
}

/// Under `RUST_BACKTRACE`, as in many CI jobs, every error would walk the stack, even the dozens that
/// only mean "not a version". sinew shows none of those traces. A panic still gets its own.
pub fn spare_backtraces() {
    const FOR_ERRORS: &str = "RUST_LIB_BACKTRACE";
    let variables = &environment().variables;
    let is_set = |name: &str| variables.contains_key(OsStr::new(name));
    if !is_set("RUST_BACKTRACE") || is_set(FOR_ERRORS) {
        return;
    }
    // SAFETY: there is no other thread yet.
    unsafe {
        // The first capture reads the setting for good, so no child need inherit it.
        std::env::set_var(FOR_ERRORS, "0");
        drop(Backtrace::capture());
        std::env::remove_var(FOR_ERRORS);
    }
}

/// While SIGCHLD is ignored, the kernel throws away how each child ended.
pub fn hear_of_children() {
    // SAFETY: the default action needs no handler.
    unsafe { libc::signal(libc::SIGCHLD, libc::SIG_DFL) };
}

/// In a debug build, `SINEW_FAIL_AT=N` kills the process at its Nth writing step. `SINEW_FAIL_WITH`
/// chooses another mishap:
///
/// - `full`: that step and all later ones find the disk full.
/// - `torn`: the kernel cuts short the next file that is written, and kills the process.
/// - `torn-full`: the kernel cuts short every later file, and the write fails.
pub fn arm_fail_point() {
    if !cfg!(debug_assertions) {
        return;
    }
    let Some(step) = environment()
        .text("SINEW_FAIL_AT")
        .and_then(|step| step.parse().ok())
    else {
        return;
    };
    let mishap = match environment().text("SINEW_FAIL_WITH").as_deref() {
        Some("full") => Mishap::FullDisk,
        Some("torn") => Mishap::TornWrite,
        Some("torn-full") => {
            // SAFETY: ignoring a signal needs no handler.
            unsafe { libc::signal(libc::SIGXFSZ, libc::SIG_IGN) };
            Mishap::TornWrite
        }
        _ => Mishap::Kill,
    };
    fail_point::arm(Plot { step, mishap });
}

//! Lets tests stop sinew at any step that writes. Release builds have none of this.

/// `SINEW_FAIL_AT=N` kills the process at its Nth writing step. With `SINEW_FAIL_WITH=full`, that step and all later
/// ones find the disk full instead.
#[cfg(debug_assertions)]
pub fn step() -> std::io::Result<()> {
    use std::sync::LazyLock;
    use std::sync::atomic::{AtomicUsize, Ordering};
    static STEPS: AtomicUsize = AtomicUsize::new(0);
    static FAIL_AT: LazyLock<Option<usize>> = LazyLock::new(|| std::env::var("SINEW_FAIL_AT").ok()?.parse().ok());
    if FAIL_AT.is_none_or(|at| STEPS.fetch_add(1, Ordering::Relaxed) + 1 < at) {
        return Ok(());
    }
    if std::env::var_os("SINEW_FAIL_WITH").is_none() {
        rustix::process::kill_process(rustix::process::getpid(), rustix::process::Signal::KILL)?;
    }
    Err(std::io::Error::from_raw_os_error(libc::ENOSPC))
}

#[cfg(not(debug_assertions))]
pub fn step() -> std::io::Result<()> {
    Ok(())
}

//! A process that stands between sinew and a program that it runs, and ends all that the program
//! started.
//!
//! Orphans of the program become the keeper's children, even those that left their session, and no
//! other process does. The keeper also outlives a `kill -9` of sinew, which no clean-up inside
//! sinew could.
//!
//! All of this runs in a forked copy of a threaded process, so it makes system calls only, and
//! never allocates.

use rustix::fs::{Mode, OFlags, RawDir};
use rustix::process::{self, Pid, Signal, WaitOptions};
use std::ffi::CStr;
use std::io;
use std::mem::MaybeUninit;
use std::os::fd::OwnedFd;

/// Tells a keeper to end its program. The kernel sends it when sinew dies.
pub const STOP: Signal = Signal::USR1;

/// For the child, between fork and exec. It forks again, and returns only in the process that is to
/// run the program.
pub fn stand_between(sinew: Pid) -> io::Result<()> {
    let former_mask = block_all_signals();
    process::setsid()?;
    process::set_child_subreaper(Some(process::getpid()))?;
    process::set_parent_process_death_signal(Some(STOP))?;
    if process::getppid() != Some(sinew) {
        return Err(io::ErrorKind::BrokenPipe.into());
    }
    // SAFETY: this process has one thread, and both sides go on with system calls alone.
    let forked = unsafe { libc::fork() };
    if forked < 0 {
        return Err(io::Error::last_os_error());
    }
    if let Some(program) = Pid::from_raw(forked) {
        keep(program);
    }
    // SAFETY: the mask is one that `sigprocmask` filled in.
    unsafe {
        libc::sigprocmask(
            libc::SIG_SETMASK,
            &raw const former_mask,
            std::ptr::null_mut(),
        )
    };
    Ok(())
}

fn keep(program: Pid) -> ! {
    // Under sinew's own name, `killall -9 sinew` would take the keeper too.
    let _ = rustix::thread::set_name(c"step-keeper");
    close_all_files();
    let exit_code = wait_for(program);
    let _ = process::kill_process_group(program, Signal::KILL);
    kill_children();
    // SAFETY: `_exit` runs none of the handlers that belong to the process which this one is a copy
    // of.
    unsafe { libc::_exit(exit_code) }
}

fn all_signals() -> libc::sigset_t {
    let mut set = MaybeUninit::uninit();
    // SAFETY: `sigfillset` initialises the whole set.
    unsafe {
        libc::sigfillset(set.as_mut_ptr());
        set.assume_init()
    }
}

/// Gives the mask as it was.
fn block_all_signals() -> libc::sigset_t {
    let all = all_signals();
    let mut former = all;
    // SAFETY: both pointers lead to initialised sets.
    unsafe { libc::sigprocmask(libc::SIG_SETMASK, &raw const all, &raw mut former) };
    former
}

/// The copies of sinew's pipes and locks would otherwise stay open for as long as the program runs.
fn close_all_files() {
    // SAFETY: the keeper never returns to code that owns any of these descriptors.
    let is_closed = unsafe { libc::syscall(libc::SYS_close_range, 0u32, u32::MAX, 0u32) } == 0;
    if is_closed {
        return;
    }
    let limit = process::getrlimit(process::Resource::Nofile)
        .current
        .unwrap_or(u64::MAX);
    for descriptor in 0..limit.min(1 << 16) {
        // SAFETY: as above.
        unsafe { libc::close(descriptor as libc::c_int) };
    }
}

/// Gives the program's exit code as a shell would. Other children are reaped as they end.
fn wait_for(program: Pid) -> i32 {
    let signals = all_signals();
    loop {
        while let Ok(Some((pid, status))) = process::wait(WaitOptions::NOHANG) {
            if pid == program {
                return status
                    .exit_status()
                    .unwrap_or(128 + status.terminating_signal().unwrap_or(0));
            }
        }
        // SAFETY: the set is initialised, and no details of the signal are asked for.
        let signal = unsafe { libc::sigwaitinfo(&raw const signals, std::ptr::null_mut()) };
        if signal == STOP.as_raw() {
            return 128 + libc::SIGKILL;
        }
    }
}

/// Killing a child hands its children to this process, so this goes on until there are none.
fn kill_children() {
    while process::wait(WaitOptions::NOHANG).is_ok() {
        if kill_present_children().unwrap_or(0) == 0 {
            return;
        }
    }
}

/// Gives how many there were.
fn kill_present_children() -> io::Result<usize> {
    let processes = rustix::fs::open(c"/proc", OFlags::DIRECTORY, Mode::empty())?;
    let mut buffer = [MaybeUninit::uninit(); 4096];
    let mut listing = RawDir::new(&processes, &mut buffer);
    let mut count = 0;
    while let Some(item) = listing.next() {
        let item = item?;
        let Some(pid) = parse_pid(item.file_name().to_bytes()) else {
            continue;
        };
        let is_child = parent_of(&processes, item.file_name()) == Some(process::getpid());
        if is_child && process::kill_process(pid, Signal::KILL).is_ok() {
            process::waitpid(Some(pid), WaitOptions::empty())?;
            count += 1;
        }
    }
    Ok(count)
}

fn parse_pid(digits: &[u8]) -> Option<Pid> {
    Pid::from_raw(std::str::from_utf8(digits).ok()?.parse().ok()?)
}

fn parent_of(processes: &OwnedFd, name: &CStr) -> Option<Pid> {
    let folder = rustix::fs::openat(processes, name, OFlags::DIRECTORY, Mode::empty()).ok()?;
    let file = rustix::fs::openat(folder, c"stat", OFlags::RDONLY, Mode::empty()).ok()?;
    let mut buffer = [0; 256];
    let length = rustix::io::read(file, &mut buffer).ok()?;
    // `PID (NAME) STATE PARENT …`, where the name may itself hold brackets.
    let after_name = buffer[..length].rsplit(|&byte| byte == b')').next()?;
    parse_pid(after_name.split(|&byte| byte == b' ').nth(2)?)
}

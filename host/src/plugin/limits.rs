//! Holding one call of a plugin to its limits of time, memory and output.

use super::PluginKind;
use super::guest::{Guest, MOST_MEMORY};
use anyhow::{Result, anyhow};
use std::time::{Duration, Instant};
use wasmtime::{Store, Trap, UpdateDeadline};

pub const TICK: Duration = Duration::from_millis(50);
/// A plugin that runs many slow programs gets this many time limits in all.
const LIMITS_IN_ALL: u32 = 12;
/// A plugin may sleep until this many have passed.
const LIMITS_OF_SLEEP: u32 = 3;
const MOST_OUTPUT: usize = 4 << 20;
/// A page of releases may list ten thousand files.
const MOST_OUTPUT_OF_SOURCE: usize = 32 << 20;

fn limit_time(store: &mut Store<Guest>, limit: Duration) {
    let start = Instant::now();
    // Compiling it may have taken a while, which is not the plugin's doing.
    store.data_mut().deadline = start + limit * LIMITS_OF_SLEEP;
    store.set_epoch_deadline(1);
    // Ticks are counted, not time, so that waiting for a program is not held against the plugin.
    let mut used = Duration::ZERO;
    store.epoch_deadline_callback(move |_| {
        used += TICK;
        let is_over = used > limit || start.elapsed() > limit * LIMITS_IN_ALL;
        if is_over {
            Err(Trap::Interrupt.into())
        } else {
            Ok(UpdateDeadline::Continue(1))
        }
    });
}

/// An error reads as what the plugin did: `timed out`.
pub fn within_limits<T>(
    store: &mut Store<Guest>,
    kind: PluginKind,
    call: impl FnOnce(&mut Store<Guest>) -> wasmtime::Result<T>,
) -> Result<T> {
    let limit = store.data().look.machine.environment.time_limit();
    let most_output = if kind == PluginKind::Source {
        MOST_OUTPUT_OF_SOURCE
    } else {
        MOST_OUTPUT
    };
    store.limiter(|guest| &mut guest.budget);
    store.set_hostcall_fuel(most_output);
    limit_time(store, limit);
    let result = call(store);
    let guest = store.data();
    result.map_err(|error| {
        if guest.budget.was_exceeded {
            anyhow!("passed the memory limit of {} MiB", MOST_MEMORY >> 20)
        } else if error.downcast_ref() == Some(&Trap::Interrupt) {
            anyhow!("timed out: it ran past the time limit of {limit:?}")
        } else if format!("{error:#}").contains("fuel") {
            anyhow!("passed the output limit of {} MiB", most_output >> 20)
        } else {
            let cause = guest.last_message.clone();
            let cause = cause.unwrap_or_else(|| format!("{error:#}"));
            let denial = guest.last_denial.as_ref();
            let denial = denial.map(|denial| format!("\n  its last call was {denial}"));
            anyhow!("crashed: {cause}{}", denial.unwrap_or_default())
        }
    })
}

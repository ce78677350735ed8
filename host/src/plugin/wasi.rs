//! As much of WASI as lets a stock `wasm32-wasip2` component run, while granting it nothing:
//! clocks, random numbers, and streams that lead nowhere. It has no files, sockets, arguments or
//! environment, and any other call traps.
//!
//! wasmtime-wasi would do the same, at the price of 45 more crates to compile. The answers here are
//! made from the types that the component itself declares, so they fit any 0.2 release.

use super::guest::Guest;
use std::time::{Duration, Instant, UNIX_EPOCH};
use wasmtime::component::types::{ComponentFunc, ComponentItem};
use wasmtime::component::{Component, Linker, Resource, ResourceAny, ResourceType, Type, Val};
use wasmtime::{Result, StoreContextMut, Trap, bail};

const MOST_RANDOM_BYTES: u64 = 1 << 20;
const WRITE_ALLOWANCE: u64 = 64 << 10;

/// Stands for every resource. Its number is, for a pollable, the millisecond of the call at which
/// it is ready.
struct Handle;

type Context<'a> = StoreContextMut<'a, Guest>;

pub fn add_to_linker(linker: &mut Linker<Guest>, component: &Component) -> Result<()> {
    let engine = linker.engine().clone();
    for (interface, import) in component.component_type().imports(&engine) {
        let ComponentItem::ComponentInstance(items) = import.ty else {
            continue;
        };
        if !interface.starts_with("wasi:") {
            continue;
        }
        let mut instance = linker.instance(interface)?;
        for (name, item) in items.exports(&engine) {
            match item.ty {
                ComponentItem::Resource(_) => {
                    instance.resource(name, ResourceType::host::<Handle>(), |_, _| Ok(()))?
                }
                ComponentItem::ComponentFunc(_) => {
                    let call = format!(
                        "{}/{name}",
                        interface.split('@').next().unwrap_or(interface)
                    );
                    instance.func_new(name, move |store, signature, arguments, results| {
                        answer(store, &call, &signature, arguments, results)
                    })?;
                }
                _ => {}
            }
        }
    }
    Ok(())
}

fn answer(
    mut store: Context,
    call: &str,
    signature: &ComponentFunc,
    arguments: &[Val],
    results: &mut [Val],
) -> Result<()> {
    let mut handles = Vec::new();
    for argument in arguments {
        take_handles(&mut store, argument, &mut handles)?;
    }
    let number = if let Some(Val::U64(number)) = arguments.first() {
        *number
    } else {
        0
    };
    let start = store.data().start;
    let (interface, function) = call
        .trim_start_matches("wasi:")
        .rsplit_once('/')
        .unwrap_or_default();
    let value = match (interface, function) {
        ("clocks/monotonic-clock", "now") => Val::U64(start.elapsed().as_nanos() as u64),
        ("clocks/monotonic-clock", "resolution") => Val::U64(1),
        ("clocks/monotonic-clock", "subscribe-instant") => {
            handle(&mut store, Duration::from_nanos(number))?
        }
        ("clocks/monotonic-clock", "subscribe-duration") => {
            handle(&mut store, start.elapsed() + Duration::from_nanos(number))?
        }
        ("clocks/wall-clock", "now") => date_time(UNIX_EPOCH.elapsed().unwrap_or_default()),
        ("clocks/wall-clock", "resolution") => date_time(Duration::from_nanos(1)),
        ("random/random" | "random/insecure", "get-random-bytes" | "get-insecure-random-bytes") => {
            Val::List(random_bytes(number)?.into_iter().map(Val::U8).collect())
        }
        ("random/random" | "random/insecure", _) => random_number()?,
        ("random/insecure-seed", _) => Val::Tuple(vec![random_number()?, random_number()?]),
        ("io/poll", "[method]pollable.ready") => {
            Val::Bool(handles.iter().all(|&ready| ready <= start.elapsed()))
        }
        ("io/poll", _) => wait_for_any(&handles, start, store.data().deadline)?,
        ("io/streams", "[method]output-stream.check-write") => {
            Val::Result(Ok(Some(Val::U64(WRITE_ALLOWANCE).into())))
        }
        ("io/streams", _) if function.contains("write") || function.ends_with("flush") => {
            Val::Result(Ok(None))
        }
        ("cli/exit", _) => bail!("it tried to exit"),
        _ => {
            let Some(result) = signature.results().next() else {
                bail!("it called {call}, which is not granted")
            };
            nothing_of(&mut store, call, &result)?
        }
    };
    if let Some(result) = results.first_mut() {
        *result = value;
    }
    Ok(())
}

/// Each handle that was lent must be given back before the call ends.
fn take_handles(store: &mut Context, value: &Val, handles: &mut Vec<Duration>) -> Result<()> {
    match value {
        Val::Resource(any) => {
            let resource: Resource<Handle> = any.try_into_resource(store)?;
            handles.push(Duration::from_millis(resource.rep().into()));
        }
        Val::List(items) => {
            for item in items {
                take_handles(store, item, handles)?;
            }
        }
        _ => {}
    }
    Ok(())
}

fn handle(store: &mut Context, ready_at: Duration) -> Result<Val> {
    let millisecond = u32::try_from(ready_at.as_micros().div_ceil(1000)).unwrap_or(u32::MAX);
    Ok(Val::Resource(ResourceAny::try_from_resource(
        Resource::<Handle>::new_own(millisecond),
        store,
    )?))
}

/// Sleeps until some pollable is ready, and gives the places of those that are.
fn wait_for_any(ready_at: &[Duration], start: Instant, deadline: Instant) -> Result<Val> {
    let first = start + ready_at.iter().min().copied().unwrap_or_default();
    if first > deadline {
        return Err(Trap::Interrupt.into());
    }
    std::thread::sleep(first.saturating_duration_since(Instant::now()));
    let ready = (0..)
        .zip(ready_at)
        .filter(|(_, ready_at)| **ready_at <= start.elapsed());
    Ok(Val::List(ready.map(|(place, _)| Val::U32(place)).collect()))
}

fn date_time(time: Duration) -> Val {
    Val::Record(vec![
        ("seconds".into(), Val::U64(time.as_secs())),
        ("nanoseconds".into(), Val::U32(time.subsec_nanos())),
    ])
}

fn random_bytes(count: u64) -> Result<Vec<u8>> {
    if count > MOST_RANDOM_BYTES {
        bail!("it asked for over 1 MiB of random bytes");
    }
    let mut bytes = vec![0; count as usize];
    crate::disk::fill_randomly(&mut bytes)?;
    Ok(bytes)
}

fn random_number() -> Result<Val> {
    let mut bytes = [0; 8];
    crate::disk::fill_randomly(&mut bytes)?;
    Ok(Val::U64(u64::from_ne_bytes(bytes)))
}

/// The emptiest value of a type: no items, a refusal, or a handle that leads nowhere.
fn nothing_of(store: &mut Context, call: &str, result: &Type) -> Result<Val> {
    Ok(match result {
        Type::List(_) => Val::List(Vec::new()),
        Type::Option(_) => Val::Option(None),
        Type::String => Val::String(String::new()),
        Type::Own(_) => handle(store, Duration::ZERO)?,
        Type::Result(result) => Val::Result(Err(match result.err() {
            None => None,
            Some(Type::Enum(_)) => Some(Val::Enum("access-denied".into()).into()),
            Some(_) if call.starts_with("wasi:io/") => {
                Some(Val::Variant("closed".into(), None).into())
            }
            Some(_) => bail!("it called {call}, which is not granted"),
        })),
        _ => bail!("it called {call}, which is not granted"),
    })
}

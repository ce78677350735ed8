//! A small seeded fuzzer for the parsers' unit tests. `SINEW_FUZZ_ROUNDS` makes it run longer.
//! Under `tests/proofs/fuzz`, libFuzzer drives the same tests.

const AWKWARD: [&[u8]; 16] = [
    b"\\\n",
    b"\"",
    b"'",
    b"$(",
    b"${",
    b")",
    b"=",
    b"\n",
    b"\0",
    b"\xff\xff\xff\xff",
    "é€😀".as_bytes(),
    b"..",
    b"/",
    b"99999999999999999999999",
    b"[",
    b"#",
];

#[allow(
    clippy::disallowed_methods,
    reason = "the tests have an environment of their own"
)]
pub fn rounds() -> u32 {
    std::env::var("SINEW_FUZZ_ROUNDS").map_or(3000, |rounds| rounds.parse().unwrap())
}

/// Hands the test to libFuzzer, which ends the process. `SINEW_FUZZ_ARGS` starts with the folder of
/// its corpus.
#[cfg(fuzzing)]
fn guided_by_coverage(samples: &[&[u8]], mut parse: &mut dyn FnMut(&[u8])) {
    use std::ffi::{CString, c_char, c_int};
    use std::sync::atomic::{AtomicPtr, Ordering};
    type Callback = extern "C" fn(*const u8, usize) -> c_int;
    unsafe extern "C" {
        fn LLVMFuzzerRunDriver(
            count: *mut c_int,
            words: *mut *mut *mut c_char,
            test: Callback,
        ) -> c_int;
    }
    static PARSE: AtomicPtr<()> = AtomicPtr::new(std::ptr::null_mut());
    extern "C" fn test(data: *const u8, size: usize) -> c_int {
        let parse = PARSE
            .load(Ordering::Relaxed)
            .cast::<&mut dyn FnMut(&[u8])>();
        // SAFETY: libFuzzer gives `size` bytes, and calls this only from within the driver, while
        // `parse` is alive.
        unsafe { (*parse)(std::slice::from_raw_parts(data, size)) };
        0
    }

    let written = std::env::var("SINEW_FUZZ_ARGS").unwrap();
    let corpus = written.lines().next().unwrap();
    for (at, sample) in samples.iter().enumerate() {
        std::fs::write(format!("{corpus}/sample-{at}"), sample).unwrap();
    }
    let words = ["fuzz"].into_iter().chain(written.lines());
    let mut words: Vec<*mut c_char> = words
        .map(|word| CString::new(word).unwrap().into_raw())
        .collect();
    let mut count = words.len() as c_int;
    let mut first = words.as_mut_ptr();
    PARSE.store((&raw mut parse).cast(), Ordering::Relaxed);
    // SAFETY: `first` leads to `count` strings, which are never freed.
    unsafe { LLVMFuzzerRunDriver(&raw mut count, &raw mut first, test) };
}

/// Calls `parse` on damaged copies of the samples. The property is that it returns.
pub fn mutations_of(samples: &[&[u8]], mut parse: impl FnMut(&[u8])) {
    #[cfg(fuzzing)]
    guided_by_coverage(samples, &mut parse);
    let mut random = fastrand::Rng::with_seed(7);
    for _ in 0..rounds() {
        let mut bytes = samples[random.usize(..samples.len())].to_vec();
        for _ in 0..random.usize(1..5) {
            let reach = if random.bool() {
                bytes.len()
            } else {
                bytes.len().min(2048)
            };
            let start = random.usize(..=reach);
            let end = (start + random.usize(..8)).min(bytes.len());
            let new = match random.u8(..5) {
                0 => Vec::new(),
                1 => AWKWARD[random.usize(..AWKWARD.len())].to_vec(),
                2 => bytes[start..end].repeat(random.usize(2..20)),
                3 if random.u8(..4) == 0 => {
                    bytes.truncate(start);
                    continue;
                }
                _ => (start..end).map(|_| random.u8(..)).collect(),
            };
            bytes.splice(start..end, new);
        }
        parse(&bytes);
    }
}

/// A sample in one of the stored formats.
pub fn frozen(name: &str) -> String {
    format!("{}/../tests/frozen/{name}", env!("CARGO_MANIFEST_DIR"))
}

pub fn mutated_texts(samples: &[&str], mut parse: impl FnMut(&str)) {
    let samples: Vec<&[u8]> = samples.iter().map(|sample| sample.as_bytes()).collect();
    mutations_of(&samples, |bytes| parse(&String::from_utf8_lossy(bytes)));
}

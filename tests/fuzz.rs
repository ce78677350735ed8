//! A small seeded fuzzer for the parsers' unit tests. `SINEW_FUZZ_ROUNDS` makes it run longer.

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

/// Calls `parse` on damaged copies of the samples. The property is that it returns.
pub fn mutations_of(samples: &[&[u8]], mut parse: impl FnMut(&[u8])) {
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

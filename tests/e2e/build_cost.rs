//! What keeps the first build short. `tests/first-build` times it.

use crate::support::{Ran, checkout};
use std::collections::{BTreeMap, BTreeSet};
use std::process::Command;

/// Before raising this, time the build with the new crates, and look for features to turn off.
const MOST_CRATES: usize = 215;

/// These come in two versions because sinew's dependencies ask for both.
const DOUBLED: [&str; 9] = [
    "block-buffer",
    "cpufeatures",
    "crypto-common",
    "digest",
    "getrandom",
    "hashbrown",
    "io-lifetimes",
    "sha2",
    "syn",
];

#[test]
fn the_host_has_no_more_crates_than_were_weighed() {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args([
        "tree",
        "--locked",
        "--package=sinew",
        "--edges=normal,build",
        "--prefix=none",
    ]);
    let tree = Ran::of(cargo.current_dir(checkout(""))).ok().out;
    let mut versions: BTreeMap<&str, BTreeSet<&str>> = BTreeMap::new();
    for line in tree.lines() {
        let mut words = line.split(' ');
        versions
            .entry(words.next().unwrap())
            .or_default()
            .extend(words.next());
    }
    let doubled: Vec<&str> = versions
        .iter()
        .filter(|(_, versions)| versions.len() > 1)
        .map(|(name, _)| *name)
        .collect();
    assert_eq!(doubled, DOUBLED);
    let count: usize = versions.values().map(BTreeSet::len).sum();
    assert!(
        versions.contains_key("wasmtime") && count <= MOST_CRATES,
        "{count} crates"
    );
}

#[test]
fn only_the_release_archive_pays_for_link_time_optimisation() {
    let manifest: toml::Table = std::fs::read_to_string(checkout("Cargo.toml"))
        .unwrap()
        .parse()
        .unwrap();
    assert_eq!(manifest["profile"]["release"]["lto"].as_str(), Some("off"));
    assert_eq!(manifest["profile"]["dist"]["lto"].as_bool(), Some(true));
}

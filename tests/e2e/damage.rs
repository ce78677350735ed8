//! Whatever is lost, there is a way to a sound store, and the error says which.

use crate::support::World;
use crate::support::fixtures::{link, script};

/// Every kind of loss, for the package `tool`.
const LOSSES: [&str; 14] = [
    "rm -f home/store/tool-*/bin/tool",
    "rm -rf home/store/tool-*",
    "rm -f home/entries/tool-*.json",
    "rm -f home/entries/tool-*.zst",
    "for f in home/entries/tool-*.zst; do truncate -c -s -20 $f; done",
    "rm -rf home/entries",
    "rm -rf home/trees/spare",
    "rm -rf home/trees/front",
    "rm -f home/current",
    "rm -f home/generations/2.json",
    "rm -f home/generations/1.json",
    "rm -rf home/package-lists",
    "ln -sfn 2-3 home/pending",
    "rm -rf tool-1",
];

fn stocked() -> World {
    let world = World::new();
    let links = link("bin/hard", "tool", "hard = true") + &link("bin/soft", "tool", "");
    let rules = format!("{links}[[files]]\nmatch = 'doc/*'\ntags = {{ 'facet.doc' = 'true' }}");
    let tool = world.payload(
        "tool",
        "1",
        &rules,
        &[("bin/tool", &script("tool 1")), ("doc/page", "page")],
    );
    world.sh(&format!(
        "sinew install {}; sinew install {tool}",
        world.tool("other", "1", "")
    ));
    world
}

/// Runs `repair`, and then the commands that it advises.
#[track_caller]
fn follow_advice(world: &World, what: &str) {
    let advice = regex_lite::Regex::new(r"`sinew (remove [^` ]+)`").unwrap();
    let repaired = world.sinew("repair");
    for (_, [words]) in advice
        .captures_iter(&repaired.err)
        .map(|found| found.extract())
    {
        assert_eq!(repaired.code, Some(1), "{what}");
        let removed = world.sinew(words);
        assert_eq!(removed.code, Some(0), "{what}: {removed:?}");
    }
    let verified = world.sinew("verify");
    assert_eq!(verified.code, Some(0), "{what}: {repaired:?} {verified:?}");
    world.sh("sinew install ./other-1; sinew gc --keep 0; sinew verify");
    assert_eq!(world.run("other"), "other 1", "{what}");
}

#[test]
fn any_two_losses_with_a_failed_change_between_them_can_be_left_behind() {
    let world = stocked();
    world.sh("mkdir pristine; cp -a home tool-1 pristine/");
    for (at, first) in LOSSES.iter().enumerate() {
        for second in &LOSSES[at..] {
            world.sh(&format!(
                "rm -rf home tool-1; cp -a pristine/* .; {first}; sinew change-facet doc=false || true; {second}"
            ));
            follow_advice(&world, &format!("{first}; {second}"));
        }
    }
}

#[test]
fn a_change_that_needs_lost_files_fails_cleanly_and_names_the_way_out() {
    let world = stocked();
    world.sh("rm home/store/tool-*/bin/tool home/entries/tool-*.zst");
    world
        .sinew("change-facet doc=false")
        .exits(1)
        .says("`sinew repair` gets it again")
        .says("`sinew remove tool=1`");
    assert!(!world.path("home/pending").is_symlink());
    world.sh("sinew install ./other-1; sinew repair; sinew verify; sinew change-facet doc=false");
    assert_eq!(world.run("hard"), "tool 1");
}

#[test]
fn a_package_without_its_record_can_be_removed_replaced_or_rolled_away() {
    for (words, is_installed) in [
        ("remove tool", false),
        ("rollback", false),
        ("install ./tool-1", true),
    ] {
        let world = stocked();
        world.sh("rm home/entries/tool-*");
        world
            .sinew("verify")
            .exits(1)
            .says("the record and its spare copy are lost");
        world.ok(words);
        world.sh("sinew verify; sinew gc --keep 0");
        assert_eq!(
            ["bin/tool", "bin/hard", "bin/soft"].map(|path| world.has(path)),
            [is_installed; 3],
            "{words}"
        );
    }
}

#[test]
fn repair_makes_each_copy_again_from_the_other() {
    let world = stocked();
    world.sh("rm -r tool-1 home/entries/tool-*.zst");
    world
        .sinew("verify")
        .exits(1)
        .says("the spare copy is lost or damaged");
    world.sh("sinew repair; rm -r home/entries/tool-*.json home/store/tool-*; sinew repair; rm home/entries/tool-*.zst; sinew repair; sinew verify");
    assert_eq!(world.run("tool"), "tool 1");
}

#[test]
fn a_repositorys_package_comes_back_even_without_its_record() {
    let world = World::new();
    world.offer(&[
        world.tool("core", "1", ""),
        world.tool("app", "1", "requires = 'core'"),
    ]);
    world.sh("sinew install app; rm -r home/entries home/store; sinew repair; sinew verify");
    assert_eq!([world.run("core"), world.run("app")], ["core 1", "app 1"]);
}

#[test]
fn leaving_a_damaged_generation_says_what_goes() {
    let world = stocked();
    world.sh("echo >home/generations/2.json");
    world
        .ok("rollback 1")
        .says("remove tool 1, whose files stay in");
    world
        .sinew("rollback 2")
        .exits(1)
        .says("generation 2 is damaged")
        .says("sinew history");
    world.ok("verify");
}

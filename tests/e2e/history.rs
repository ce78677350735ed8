//! History, rollback and gc, and the law that the view is a function of the generation.

use crate::support::fixtures::link;
use crate::support::{World, snapshot};

#[test]
fn history_tells_what_happened_and_rollback_walks_back() {
    let world = World::new();
    world
        .sinew("rollback")
        .exits(1)
        .says("no earlier generation");
    ["1", "2", "3"].iter().for_each(|version| {
        drop(world.ok(&format!("install {}", world.tool("tool", version, ""))))
    });
    world
        .ok("history")
        .says("sinew install ./tool-2")
        .says("select tool: 1 -> 2")
        .says("3 (current)");
    for (words, active) in [
        ("rollback", "tool 2"),
        ("rollback", "tool 1"),
        ("rollback 3", "tool 3"),
    ] {
        world.ok(words);
        assert_eq!(world.run("tool"), active);
    }
    world.sinew("rollback 99").exits(1).says("no generation 99");
}

#[test]
fn gc_keeps_all_that_a_kept_generation_uses() {
    let world = World::new();
    ["1", "2", "3"].iter().for_each(|content| {
        drop(world.ok(&format!(
            "install {}",
            world.payload("data", "1", "", &[("file", content)])
        )))
    });
    assert_eq!(
        world.json("gc --keep 1 --dry-run")["prefixes"]
            .as_array()
            .unwrap()
            .len(),
        1
    );
    assert_eq!(
        std::fs::read_dir(world.path("home/store")).unwrap().count(),
        3
    );
    world.sh("sinew gc --keep 1; sinew rollback");
    assert_eq!(
        (
            world.read(world.view("file")),
            std::fs::read_dir(world.path("home/store")).unwrap().count()
        ),
        ("2".into(), 2)
    );
    world
        .sinew("rollback 1")
        .exits(1)
        .says("`gc` has deleted it");
}

fn random_package(world: &World, random: &mut fastrand::Rng, name: &str, version: &str) -> String {
    let mut pick = |choices: &[&'static str]| choices[random.usize(..choices.len())];
    let paths = [
        format!("bin/{name}"),
        format!("share/doc/{name}/{version}"),
        pick(&[
            "share/same",
            "share/same/inner",
            "lib/a",
            "lib/b",
            "etc/deep/er/file",
        ])
        .into(),
    ];
    let mut more = format!(
        "requires = [{}]\n[[files]]\nmatch = 'share/doc/**'\ntags = {{ 'facet.doc' = 'true' }}\n",
        pick(&[
            "",
            "",
            "",
            "'p0'",
            "{ need = 'p1', tags = { 'facet.doc' = 'true' } }"
        ])
    );
    let mediator = pick(&["", "", "m", "n"]);
    if !mediator.is_empty() {
        let attributes = format!(
            "mediator = '{mediator}'; mediator-version = '{}'; mediator-implementation = '{name}'; {}",
            pick(&["1", "2"]),
            pick(&["", "", "mediator-priority = 'vendor'"])
        );
        more += &(link(&format!("bin/{mediator}"), name, &attributes)
            + &link(
                &format!("{mediator}/{}", pick(&["x", "y/z"])),
                &format!("/{name}"),
                &attributes,
            ));
    }
    world.payload(
        name,
        version,
        &more,
        &[(&paths[0], version), (&paths[1], ""), (&paths[2], "same")],
    )
}

/// `verify` derives the whole view from scratch, where a change works only on the packages that it
/// concerns.
#[test]
fn after_any_history_the_view_is_the_derived_one_and_rollback_is_exact() {
    let mut changes = 0;
    for seed in 0..6 {
        let world = World::new();
        let mut random = fastrand::Rng::with_seed(seed);
        let sources: Vec<String> = (0..10)
            .map(|at| {
                random_package(
                    &world,
                    &mut random,
                    &format!("p{}", at / 2),
                    ["1", "2"][at % 2],
                )
            })
            .collect();
        for _ in 0..40 {
            let package = format!("p{}", random.u8(..5));
            let mediator = ["m", "n", "p2"][random.usize(..3)];
            let number = random.u8(1..3);
            let words = match random.u8(..12) {
                0..5 => format!(
                    "install {} {}",
                    sources[random.usize(..10)],
                    if random.u8(..8) == 0 { "--no-link" } else { "" }
                ),
                5 => format!("remove {package}"),
                6 => format!("set-mediator --force -V {number} {mediator}"),
                7 => format!("set-mediator -I {package} {mediator}"),
                8 => format!("unset-mediator {mediator}"),
                9 => format!(
                    "change-facet doc={} {}",
                    random.bool(),
                    if random.bool() {
                        format!("--package {package}")
                    } else {
                        String::new()
                    }
                ),
                10 => "gc --keep 2".into(),
                _ => format!("rollback {}", random.u8(..20)),
            };
            let state = || {
                (
                    snapshot(&world.view("")),
                    world.contents(),
                    world.ok("mediator").out,
                    world.ok("list").out,
                )
            };
            let before = state();
            let ran = world.sinew(&format!("{words} --json"));
            let has_changed = ran.code == Some(0) && !ran.json()["generation"].is_null();
            world.assert_sound_with_no_user_files();
            assert_eq!(
                snapshot(&world.path("home/trees/front")),
                snapshot(&world.path("home/trees/spare")),
                "seed {seed}: {words}"
            );
            changes += usize::from(has_changed);
            if has_changed && (words.starts_with("rollback") || random.bool()) {
                continue;
            } else if has_changed {
                world.ok("rollback");
            }
            assert_eq!(state(), before, "seed {seed}: {words}");
        }
    }
    assert!(changes > 80, "only {changes} steps changed anything");
}

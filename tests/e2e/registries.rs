//! PyPI, npm and crates.io, each through its own client.

use crate::support::World;

/// What a command prints for its input, once the cache and all garbage are gone.
fn filtered(world: &World, input: &str, command: &str) -> String {
    world.ok("gc --keep 0");
    std::fs::remove_dir_all(world.path("cache")).unwrap();
    world.assert_sound_with_no_user_files();
    world
        .sh(&format!("echo '{input}' | home/view/bin/{command}"))
        .out
        .trim()
        .into()
}

#[test]
#[ignore = "needs PyPI"]
fn a_python_tool_installs_by_name_and_updates_within_its_bounds() {
    let world = World::new();
    world.ok("install pypi:sqlparse=0.5.0");
    assert_eq!(world.installed(), ["sqlparse 0.5.0"]);
    assert!(!world.has("bin/pip"));
    world.ok("update");
    assert_ne!(world.installed(), ["sqlparse 0.5.0"]);
    assert_eq!(
        filtered(&world, "select 1", "sqlformat -k upper -"),
        "SELECT 1"
    );
    world
        .sinew("install pypi:sqlparse@999")
        .exits(1)
        .says("has no release");
}

#[test]
#[ignore = "needs npm and its registry"]
fn a_node_tool_installs_by_name() {
    let world = World::new();
    world.ok("install npm:js-yaml@4.1");
    assert!(filtered(&world, "a: 1", "js-yaml").contains("\"a\": 1"));
    world
        .sinew("install npm:js-yaml@999")
        .exits(1)
        .says("has no release");
}

#[test]
#[ignore = "needs crates.io"]
fn a_crate_installs_by_name() {
    let world = World::new();
    world.ok("install cargo:jsonxf");
    assert_eq!(filtered(&world, "[ 1 ]", "jsonxf -m"), "[1]");
    world
        .sinew("install cargo:jsonxf@999")
        .exits(1)
        .says("has no release");
}

#[test]
fn a_bare_name_never_reaches_a_language_registry() {
    let world = World::new();
    world
        .sinew("install --yes sqlparse")
        .exits(1)
        .never_says("looking it up");
}

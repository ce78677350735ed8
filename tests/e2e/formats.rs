//! What earlier releases stored and built must still open. The files in tests/frozen are never
//! regenerated.

use crate::support::fixtures::script;
use crate::support::{World, checkout, snapshot};

fn with_frozen() -> World {
    let world = World::new();
    world.sh(&format!(
        "cp -R {}/* .; mv store home",
        checkout("tests/frozen").display()
    ));
    world
}

#[test]
fn a_frozen_store_opens_whole() {
    let world = with_frozen();
    // Its links held the path that it was made under, so only its records and spare copies are
    // kept.
    assert_eq!(
        world.installed(),
        ["greeter 1.0", "greeter 2.0", "words 1.0"]
    );
    world.sh("sinew repair; sinew verify");
    assert_eq!(
        (world.run("greeter"), world.has("share/doc")),
        ("hello from 1.0".into(), false)
    );
    world.sh("sinew rollback 2; sinew verify");
    assert_eq!(
        (world.run("greeter"), world.has("share/doc/greeter/README")),
        ("hello from 2.0".into(), true)
    );
    world.ok("show words").says("words 1.0 (installed)");
}

#[test]
fn a_frozen_repository_package_and_key_still_work() {
    let world = with_frozen();
    world.sh("rm -r home; sinew repo add old repository --key test.key.pub; sinew install greeter=2.0 repository/greeter-1.0-any.package; sinew repo index repository --key test.key");
    assert_eq!(world.run("greeter"), "hello from 2.0");
}

#[test]
fn a_frozen_skeleton_and_layer_still_load() {
    let world = with_frozen();
    world
        .write("bin/gnome-scripts", script("gnome-scripts 1.6"))
        .sh("sinew plugin add -y plugins/scripts.wasm; sinew plugin add -y plugins/kiln.wasm");
    world.ok("require -i 1 @gnome.org/scripts -i 2 @gnome.org/scripts");
    world.files(
        "pot",
        &[
            ("Kilnfile", "project pot 2.1\nship pot bin/pot\n"),
            ("pot", &script("fired")),
            ("Makefile", "install:\n\tcp a b\n"),
        ],
    );
    assert_eq!(
        crate::support::plan(&world, "./pot"),
        ["kiln run", "make shadowed kiln"]
    );
    world.ok("install ./pot");
    assert_eq!(world.run("pot"), "fired");
}

#[test]
fn a_newer_format_is_refused_by_name_and_left_untouched() {
    for (files, words) in [
        ("generations/4.json", "remove greeter"),
        ("generations/4.json", "repair"),
        ("generations/1.json", "gc --keep 0"),
        ("entries/greeter-1*.json", "repair"),
    ] {
        let world = with_frozen();
        world.sh(&format!(
            "sinew repair; sed -i -E 's/\"format\": ?1/\"format\": 7/' home/{files}"
        ));
        let before = snapshot(&world.home());
        world
            .sinew(words)
            .exits(1)
            .says("format 7, which is newer")
            .says("upgrade sinew");
        assert_eq!(snapshot(&world.home()), before);
    }
    let world = with_frozen();
    world
        .write("new.toml", "format = 7\nnovelty = 1")
        .sinew("plugin add new.toml")
        .exits(1)
        .says("format 7");
    world.sh("sed -i 's/\"format\":1/\"format\":7/' repository/index.json");
    world
        .sinew("repo index repository --key test.key")
        .exits(1)
        .says("format 7");
}

#[test]
fn a_component_for_another_interface_says_which_side_to_upgrade() {
    let world = with_frozen();
    for (version, advice) in [
        ("2.0.0", "upgrade sinew"),
        ("1.9.0", "upgrade sinew"),
        ("0.1.0", "upgrade the plugin"),
    ] {
        world.sh(&format!(
            "LC_ALL=C sed 's/@1\\.0\\.0/@{version}/g' plugins/scripts.wasm >other.wasm"
        ));
        world
            .sinew("plugin add -y other.wasm")
            .exits(1)
            .says(version)
            .says(advice);
    }
}

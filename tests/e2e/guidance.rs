//! Ordinary mistakes: each gets the right next step, and none does half a job.

use crate::support::World;
use crate::support::fixtures::script;

#[test]
fn a_list_with_a_wrong_name_removes_nothing() {
    let world = World::new();
    world.write(
        "frob.toml",
        "name = '@x.org/frob'\nrevision = 1\nsummary = 's'\nprogram.names = 'frob'\n",
    );
    world.sh("sinew plugin add -y frob.toml; sinew key new key --no-password; mkdir repo");
    world
        .sinew("repo add own repo --key key.pub")
        .exits(1)
        .says("`sinew repo index` makes one");
    world.ok("repo index repo --key key");
    world
        .sinew("repo add own repo --key key")
        .exits(2)
        .says("give key.pub");
    world.ok("repo add own repo --key key.pub");
    world.sinew("plugin remove frob absent").exits(1);
    world.sinew("repo remove own absent").exits(1);
    assert_eq!(world.json("plugin list frob")[0]["origin"], "user");
    assert_eq!(world.json("repo list")[0]["name"], "own");
    world
        .sinew("plugin remove zlib")
        .exits(1)
        .never_says("--skip-layer");
    world
        .ok("plugin list make")
        .says("environment variable CC, CXX,");
    world
        .sinew("key new key")
        .exits(1)
        .says("never overwritten");
}

#[test]
fn a_pin_that_outlives_its_package_is_pointed_out() {
    let world = World::new();
    let [old, new] = ["1", "2"].map(|version| world.tool("tool", version, ""));
    world.sh(&format!(
        "sinew install {old} {new}; sinew set-mediator -V 1 tool"
    ));
    world.ok("mediator -a tool").says("tool 1 (selected)");
    world
        .ok("uninstall tool=1")
        .says("`sinew unset-mediator tool`");
    world
        .ok(&format!("install {new}"))
        .says("`sinew unset-mediator tool`");
    world
        .ok(&format!("install {}", world.tool("other", "1", "")))
        .never_says("pinned");
    world
        .ok(&format!("install {old}"))
        .never_says("nothing installed fits");
}

#[test]
fn near_misses_are_understood() {
    let world = World::new();
    world
        .sinew("set-mediator -V 3.11 python")
        .exits(1)
        .says("`sinew adopt python`");

    world
        .ok("change-variant arch=sparc")
        .says("may not run here");
    world.ok(&format!(
        "install {}",
        world.payload(
            "say",
            "1",
            "",
            &[("bin/say", "#!/bin/sh\necho \"got $1\"\n")]
        )
    ));
    world.ok("run say -- --version").says("got --version");
    world.write("made/Makefile", "install:\n\tcp a $(PREFIX)/bin\n");
    world
        .ok("install --dry-run ./made -O cmake:-DX=1")
        .says("its options go unused");
    world
        .ok("install --dry-run ./made -O make:X=1")
        .never_says("unused");
}

#[test]
fn one_part_does_not_disown_what_another_found() {
    let world = World::new();
    world
        .write("two/python", script("Python 2.7.18"))
        .write("three/python", script("Python 3.9.1"));
    let part = |major| format!("[[program]]\nnames = 'python'\nversion = 'Python ({major}\\S+)'\n");
    world.write(
        "snake.toml",
        format!(
            "name = '@x.org/snake'\nrevision = 1\nsummary = 's'\n{}{}",
            part(2),
            part(3)
        ),
    );
    world
        .set(
            "PATH",
            &format!("{}:{}", world.text("two"), world.text("three")),
        )
        .ok("plugin add -y snake.toml");
    world
        .sinew("require snake=4")
        .exits(1)
        .says("2.7.18")
        .says("3.9.1")
        .never_says("some other program");
}

//! Shadowing, with real installs through the real tools.

use crate::support::fixtures::script;
use crate::support::{World, plan};

const INSTALLS_DATA: &str = "install:\n\tinstall -D extra $(DESTDIR)$(PREFIX)/bin/extra\n\tinstall -D extra $(DESTDIR)$(PREFIX)/bin/tool\n";
const CALLS_PIP: &str = "install:\n\t$(info installing)\n\tpip install . | tee log\n";

fn project(makefile: &str) -> World {
    let world = World::new();
    world.files(
        "tool",
        &[("Makefile", makefile), ("extra", &script("from make"))],
    );
    world
}

#[test]
fn only_makefile() {
    let world = project(INSTALLS_DATA);
    assert_eq!(plan(&world, "./tool"), ["make run"]);
    assert!(!world.home().exists());
    world.ok("install ./tool");
    assert_eq!(
        (world.run("tool"), world.installed()),
        ("from make".into(), vec!["tool 0".into()])
    );
}

#[test]
fn python_and_makefile() {
    let world = project(INSTALLS_DATA);
    assert_eq!(
        plan(world.python_project("tool"), "./tool"),
        ["python run", "make run"]
    );
    world
        .ok("install ./tool")
        .says("both the make layer and a higher one install bin/tool");
    assert_eq!(
        [world.run("tool"), world.run("extra")],
        ["from python", "from make"]
    );
    world.write(
        "tool/sinew.toml",
        "[layers.python]\nprovides = ['make-install']",
    );
    assert_eq!(
        plan(&world, "./tool"),
        ["python run", "make shadowed python"]
    );
}

#[test]
fn python_shadows_makefile() {
    let world = project(CALLS_PIP);
    assert_eq!(
        plan(world.python_project("tool"), "./tool"),
        ["python run", "make shadowed python"]
    );
    world.ok("install ./tool").never_says("(make)");
    world.sh("rm -r tool");
    assert_eq!(world.run("tool"), "from python");
    let paths: Vec<String> = world.contents().into_keys().collect();
    assert_eq!(
        paths,
        [
            "bin",
            "bin/tool",
            "share",
            "share/man",
            "share/man/man1",
            "share/man/man1/tool.1"
        ]
    );
    world.ok("why tool").says("needs python3=3.");
    world.assert_sound_with_no_user_files();
}

#[test]
#[ignore = "needs nix"]
fn nix_shadows_python_makefile() {
    let world = project(INSTALLS_DATA);
    world.python_project("tool").flake("tool");
    assert_eq!(
        plan(&world, "./tool"),
        ["nix run", "python shadowed nix", "make shadowed nix"]
    );
    world.ok("install ./tool");
    assert_eq!(
        (world.run("tool"), world.has("bin/extra")),
        ("from nix".into(), false)
    );
    assert_eq!(
        plan(&world, "./tool --skip-layer nix"),
        ["nix unavailable", "python run", "make run"]
    );
}

#[test]
#[ignore = "needs nix and debhelper"]
fn os_packages_shadow_all() {
    let world = project(INSTALLS_DATA);
    world
        .python_project("tool")
        .flake("tool")
        .debian_packaging("tool")
        .write("root/var/lib/dpkg/status", "");
    assert_eq!(
        plan(&world, "./tool")[..2],
        ["debian unavailable", "nix run"]
    );
    assert_eq!(
        plan(&world, "./tool --system"),
        [
            "debian run",
            "nix shadowed debian",
            "python shadowed debian",
            "make shadowed debian"
        ]
    );
    world
        .sinew("install ./tool --system --system-root root")
        .exits(1)
        .says("dpkg --root")
        .says("--yes");
    assert!(!world.path("root/usr").exists());
    world
        .ok("install ./tool --system --system-root root --yes")
        .says("rollback cannot undo");
    assert_eq!(
        (world.sh("root/usr/bin/tool").out, world.has("bin")),
        ("from debian\n".into(), false)
    );
    world.ok("rollback --dry-run").says("rollback cannot undo");
    world.ok("remove tool --yes");
    assert!(!world.path("root/usr/bin/tool").exists());
}

#[test]
fn a_failing_layer_gives_way_to_the_next() {
    let world = project(INSTALLS_DATA);
    world.write("tool/configure", "#!/bin/sh\necho no good\nexit 3\n");
    assert_eq!(
        plan(&world, "./tool"),
        ["autotools run", "make shadowed autotools"]
    );
    world
        .sinew("install ./tool --layer autotools")
        .exits(1)
        .says("exited with 3");
    world
        .ok("install ./tool")
        .says("the autotools layer failed")
        .says("built with the make layer");
    assert_eq!(world.run("tool"), "from make");
    world
        .sinew("install ./tool --layer mak")
        .exits(2)
        .says("did you mean make");
}

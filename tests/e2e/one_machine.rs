//! What the probe calls met, the build can use, and the program then loads.

use crate::support::World;
use crate::support::fixtures::script;

fn uses_f(world: &World, flags: &str) {
    let rules =
        format!("install:\n\tcc $(CPPFLAGS) $(LDFLAGS) main.c {flags} -o $(PREFIX)/bin/app\n");
    world.files(
        "app",
        &[
            ("Makefile", &rules),
            (
                "main.c",
                "#include <frob.h>\nint main(void) { return f(); }\n",
            ),
        ],
    );
}

/// A library in the home folder, which needs another beside it.
fn home_prefix(world: &World) -> String {
    let prefix = world.text("user/opt");
    world
        .set("HOME", &world.text("user"))
        .write("user/opt/include/frob.h", "int f(void);\n");
    world.library("user/opt/lib/libinner.so", "libinner.so", "");
    world.library(
        "user/opt/lib/libfrob.so",
        "libfrob.so",
        "-Wl,--no-as-needed -Luser/opt/lib -linner",
    );
    let pc = format!(
        "Name: frob\nDescription: d\nVersion: 1\nCflags: -I{prefix}/include\nLibs: -L{prefix}/lib -lfrob -Wl,-rpath-link,{prefix}/lib\n"
    );
    world.write("user/opt/lib/pkgconfig/frob.pc", pc);
    prefix
}

#[test]
fn a_prefix_in_the_home_folder_serves_the_build_and_the_program() {
    for (settings, flags) in [
        (
            "PKG_CONFIG_PATH=P/lib/pkgconfig",
            "$$(pkg-config --cflags --libs frob)",
        ),
        ("LD_LIBRARY_PATH=P/lib", "-lfrob"),
        (
            "C_INCLUDE_PATH=P/include LIBRARY_PATH=P/lib",
            "-lfrob -Wl,--allow-shlib-undefined",
        ),
        (
            "CPPFLAGS=-IP/include LDFLAGS=-LP/lib",
            "-lfrob -Wl,--allow-shlib-undefined",
        ),
    ] {
        let world = World::new();
        let prefix = home_prefix(&world);
        uses_f(&world, flags);
        world.sh(&format!(
            "{} sinew install ./app",
            settings.replace("P/", &format!("{prefix}/"))
        ));
        world.run("app");
        world.ok("verify");
        assert!(!world.has("lib/libfrob.so"));
        world.sh("rm user/opt/lib/libfrob.so");
        world
            .sinew("verify")
            .exits(1)
            .says("libfrob.so is not found")
            .says("user/opt/lib/libfrob.so");
    }
}

#[test]
fn a_command_that_is_linked_onto_path_runs_and_shows_nothing_beside_it() {
    let world = World::new();
    world.write(
        "user/venvs/gen/bin/gen",
        "#!/bin/sh\ncat \"$(dirname \"$(readlink -f \"$0\")\")/../lib/data\"\n",
    );
    world
        .write("user/venvs/gen/lib/data", "generated")
        .write("user/own/tidy", script("tidy"))
        .write("user/own/secret", "");
    world.sh("mkdir -p user/.local/bin; ln -s $PWD/user/venvs/gen/bin/gen $PWD/user/own/tidy user/.local/bin/");
    world.set("HOME", &world.text("user")).set(
        "PATH",
        &format!("{}:/usr/bin:/bin", world.text("user/.local/bin")),
    );
    world.scripted(
        "app",
        &format!(
            "{{ tidy; gen; }} >$P/share/out; if cat {}; then exit 1; fi",
            world.text("user/own/secret")
        ),
    );
    world.ok("install ./app");
    assert_eq!(world.read(world.view("share/out")), "tidy\ngenerated");
}

#[test]
fn a_store_library_needs_no_declaring_and_becomes_a_binding() {
    let world = World::new();
    let app = world.program_project("app", "");
    world.ok(&format!("install {} {app}", world.library_project("1", "")));
    assert_eq!(world.run("app"), "1");
    world.sinew("remove answer").exits(1).says("needed by app");

    world.ok(&format!("install {}", world.library_project("2", "")));
    world.ok("set-mediator -V 1 answer");
    world.ok(&format!("install {}", world.program_project("other", "")));
    world.ok("set-mediator -V 2 answer");
    assert_eq!(world.run("other"), "1");
}

#[test]
fn a_store_command_needs_no_declaring_and_becomes_a_binding() {
    let world = World::new();
    world.ok(&format!(
        "install {} {}",
        world.tool("lang", "1", ""),
        world.tool("helper", "1", "")
    ));
    world.scripted("app", "printf '#!/usr/bin/env lang\\n' >$P/bin/app; printf '#!/bin/sh\\n%s\\n' $(command -v helper) >$P/bin/other");
    world.ok("install ./app");
    assert_eq!(
        [world.run("app"), world.run("other")],
        ["lang 1", "helper 1"]
    );
    for name in ["lang", "helper"] {
        world
            .sinew(&format!("remove {name}"))
            .exits(1)
            .says("needed by app");
    }
}

#[test]
fn a_layers_tool_may_come_from_the_store() {
    let world = World::new();
    world.ok(&format!("install {}", world.tool("meson", "1.5.0", "")));
    world
        .write("project/meson.build", "project('x')")
        .set("PATH", &world.text("bin"));
    assert_eq!(crate::support::plan(&world, "./project"), ["meson run"]);
}

#[test]
fn a_build_has_a_fork_server() {
    let world = World::new();
    let pool = "import multiprocessing as m\nif __name__ == '__main__':\n  print(m.get_context('forkserver').Pool(1).map(abs, [-1]))\n";
    world
        .scripted("app", "python3 pool.py >$P/share/out")
        .write("app/pool.py", pool)
        .ok("install ./app");
    assert_eq!(world.read(world.view("share/out")), "[1]\n");
}

//! `sinew check`.

use crate::support::World;

#[test]
fn a_program_is_checked_through_its_run_path_without_being_run() {
    let world = World::new();
    world
        .write(
            "new.map",
            "INNER_1.0 { local: *; }; INNER_2.0 { global: f; };",
        )
        .write("old.map", "INNER_1.0 { global: f; };");
    world.library(
        "app/lib/libinner.so.1",
        "libinner.so.1",
        "-Wl,--version-script=new.map",
    );
    world.sh("echo 'int f(void); int g(void) { return f(); }' | cc -shared -fPIC -xc - -xnone app/lib/libinner.so.1 -Wl,-rpath,'$ORIGIN' -Wl,-soname,libouter.so.1 -o app/lib/libouter.so.1
              echo 'int g(void); int creat(const char *, int); int main(void) { creat(\"ran\", 0); return g(); }' | cc -xc - -xnone app/lib/libouter.so.1 -Wl,-rpath,'$ORIGIN/lib' -o app/tool");
    world
        .ok("check app/tool")
        .says("libinner.so.1")
        .says("GLIBC_2");
    world.library(
        "app/lib/libinner.so.1",
        "libinner.so.1",
        "-Wl,--version-script=old.map",
    );
    world
        .sinew("check app/tool")
        .exits(1)
        .says("INNER_2.0 is needed")
        .says("only goes up to INNER_1.0");
    world.sh("rm app/lib/libinner.so.1");
    world
        .sinew("check app/tool")
        .exits(1)
        .says("lib:libinner.so.1: not found; libouter.so.1 needs it");
    assert!(!world.path("ran").exists());
}

#[test]
fn scripts_and_other_files() {
    let world = World::new();
    world
        .write("script", "#!/usr/bin/env no-such-shell\n")
        .sinew("check script")
        .exits(1)
        .says("no-such-shell is missing");
    world
        .write("root/usr/bin/real", "#!/bin/absent\n")
        .sh("ln -s /usr/bin/real root/usr/bin/link");
    world
        .sinew("check --root root root/usr/bin/link")
        .exits(1)
        .says("/bin/absent is missing");
    world
        .write("notes", "hello")
        .sinew("check notes")
        .exits(2)
        .says("neither");
}

#[test]
fn a_folder_gives_its_own_needs_and_its_layers() {
    let world = World::new();
    world.files(
        "project",
        &[
            (
                "Makefile",
                "LIBS = $(shell pkg-config --libs no-such-module)\ninstall:\n\tcp a b\n",
            ),
            ("a.c", ""),
            ("sinew.toml", "package.requires = ['cmd:sh']"),
        ],
    );
    let answers = world.json("check project");
    let results: Vec<String> = answers["results"]
        .as_array()
        .unwrap()
        .iter()
        .map(|result| format!("{} {}", result["requirement"], result["status"]).replace('"', ""))
        .collect();
    assert_eq!(
        results,
        [
            "cmd:sh met",
            "cmd:make met",
            "cc met",
            "pc:no-such-module missing"
        ]
    );
    world
        .sinew("install ./project")
        .exits(1)
        .says("cannot stat 'a'")
        .says("pc:no-such-module: not found");
}

//! What a failed build is said to lack, or to have been denied.

use crate::support::World;
use crate::support::server::Server;

/// A project whose install runs the command, and then puts a program in place.
fn project(world: &World, command: &str) {
    let finish = "mkdir -p $(PREFIX)/bin; printf '#!/bin/sh\\n' >$(PREFIX)/bin/demo; chmod +x $(PREFIX)/bin/demo";
    world.write(
        "demo/Makefile",
        format!("PREFIX = /usr/local\ninstall:\n\t{command}\n\t{finish}\n"),
    );
}

fn missing(world: &World) -> Vec<String> {
    let failure = world.sinew("install --json ./demo").exits(1).json();
    let verdicts = failure["error"]["missing"]
        .as_array()
        .cloned()
        .unwrap_or_default();
    verdicts
        .iter()
        .map(|verdict| verdict["requirement"].as_str().unwrap().into())
        .collect()
}

/// It names two libraries that Debian has, and that a machine for testing has no reason to.
#[test]
fn all_that_is_really_missing_is_named_at_once_below_the_lines_that_show_it() {
    let world = World::new();
    project(&world, "echo much chatter; cc -c a.c; cc b.c -lxosd");
    world.files(
        "demo",
        &[
            ("a.c", "#include <stdio.h>\n#include <libzvbi.h>\n"),
            ("b.c", "int main(void) { return 0; }"),
        ],
    );
    assert_eq!(missing(&world), ["header:libzvbi.h", "lib:libxosd[devel]"]);
    world
        .sinew("install ./demo")
        .exits(1)
        .says("fatal error: libzvbi.h")
        .says("the build needs what is not here")
        .never_says("    much chatter");
}

#[test]
fn a_log_is_not_believed() {
    let world = World::new();
    world.write("demo/include/own.h", "");
    for line in [
        "a.c:1:10: fatal error: stdio.h: No such file or directory",
        "a.c:1:10: fatal error: own.h: No such file or directory",
        "a.c:1:10: fatal error: ../../etc/x.h: No such file or directory",
        "/usr/bin/ld: cannot find -l`reboot`",
        "a.c:3:1: error: expected a semicolon",
    ] {
        project(&world, &format!("echo '{line}'; false"));
        assert_eq!(missing(&world), [""; 0], "{line}");
    }
}

#[test]
fn a_denied_read_is_named_and_can_be_allowed_alone() {
    let world = World::new();
    world
        .set("HOME", &world.text("user"))
        .files("user", &[("sdk/licence", "granted"), ("diary", "private")]);
    let licence = world.text("user/sdk/licence");
    for written in [&*licence, "$$HOME/sdk/licence"] {
        project(
            &world,
            &format!(
                "cat {written}; cat {written} >/dev/null && ! cat {} 2>/dev/null",
                world.text("user/diary")
            ),
        );
        world
            .sinew("install ./demo")
            .exits(1)
            .says(&format!("--allow-read {licence}"));
        world.ok(&format!("install ./demo --allow-read {licence}"));
    }
    world
        .sinew("install ./demo --allow-read user")
        .exits(2)
        .says("whole home folder");
    world
        .sinew("install ./demo --allow-read nowhere")
        .exits(2)
        .says("does not exist");
}

#[test]
fn a_denied_write_is_named_and_can_be_allowed_alone() {
    let world = World::new();
    world
        .set("HOME", &world.text("user"))
        .write("user/out/keep", "");
    let folder = world.text("user/out");
    project(
        &world,
        &format!("touch {folder}/made && ! touch {folder}/../other 2>/dev/null"),
    );
    world
        .sinew("install ./demo")
        .exits(1)
        .says(&format!("--allow-write {folder} "));
    world.ok(&format!("install ./demo --allow-write {folder}"));
    assert!(world.path("user/out/made").exists());
}

#[test]
fn a_withheld_variable_is_named_and_can_be_passed_on() {
    let world = World::new();
    project(
        &world,
        "test -n \"$$GLAZE_TOKEN\" || { echo GLAZE_TOKEN is not set >&2; false; }",
    );
    world
        .sinew("install ./demo")
        .exits(1)
        .never_says("--allow-env");
    world.set("GLAZE_TOKEN", "celadon");
    world
        .sinew("install ./demo")
        .exits(1)
        .says("--allow-env GLAZE_TOKEN");
    world.ok("install ./demo --allow-env GLAZE_TOKEN");
}

#[test]
fn a_denied_network_is_named_and_can_be_allowed_alone() {
    let world = World::new();
    world
        .set("HOME", &world.text("user"))
        .write("user/diary", "private")
        .write("served/part", "here");
    let server = Server::of(world.path("served"));
    let fetch = format!(
        "import urllib.request as r; r.urlopen('{}/part')",
        server.url
    );
    project(
        &world,
        &format!(
            "/usr/bin/python3 -c \"{fetch}\" && ! cat {} 2>/dev/null",
            world.text("user/diary")
        ),
    );
    world
        .sinew("install ./demo")
        .exits(1)
        .says("has no network")
        .says("--allow-network");
    assert_eq!(server.requests_for("part"), 0);
    world.ok("install ./demo --allow-network");
    assert_eq!(server.requests_for("part"), 1);
}

#[test]
#[ignore = "needs cmake"]
fn check_reads_the_build_files_of_subfolders() {
    let world = World::new();
    world.files("demo", &[
        ("CMakeLists.txt", "cmake_minimum_required(VERSION 3.10)\nproject(demo NONE)\nadd_subdirectory(src)\n"),
        ("src/CMakeLists.txt", "find_package(Frobnicate CONFIG REQUIRED)\nfind_package(PkgConfig REQUIRED)\npkg_check_modules(G REQUIRED glaze)\ninstall(FILES x DESTINATION share)\n"),
    ]);
    assert_eq!(missing(&world), ["cmake:Frobnicate", "pc:glaze"]);
    world
        .sinew("check demo")
        .exits(1)
        .says("cmake:Frobnicate: not found")
        .says("pc:glaze: not found");
}

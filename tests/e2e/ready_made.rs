//! Projects with no installer, and programs that need no build.

use crate::support::fixtures::{HELLO_C, script};
use crate::support::server::Server;
use crate::support::{World, plan};

fn paths(world: &World) -> Vec<String> {
    world
        .contents()
        .into_iter()
        .filter(|(_, what)| what != "folder")
        .map(|(path, _)| path)
        .collect()
}

#[test]
fn a_script_is_taken_with_its_own_files_its_page_and_its_completions() {
    let world = World::new();
    world.files(
        "tool",
        &[
            (
                "tool.sh",
                "#!/bin/sh\ncat \"$(dirname \"$0\")/data/word\"\n",
            ),
            ("data/word", "works"),
            ("install.sh", &script("no")),
            ("README.md", ""),
            ("doc/tool.1", ""),
            ("completions/tool.bash", ""),
            ("completions/_tool", ""),
            ("completions/tool.fish", ""),
        ],
    );
    assert_eq!(plan(&world, "./tool"), ["files run"]);
    world.sh("sinew install ./tool; rm -r tool");
    assert_eq!(world.run("tool"), "works");
    assert_eq!(
        paths(&world),
        [
            "bin/tool",
            "share/bash-completion/completions/tool",
            "share/fish/vendor_completions.d/tool.fish",
            "share/man/man1/tool.1",
            "share/zsh/site-functions/_tool",
        ]
    );
    world.assert_sound_with_no_user_files();
}

#[test]
fn a_script_whose_modules_are_missing_is_refused() {
    let world = World::new();
    let python = "#!/usr/bin/env python3\nimport os, own\ntry:\n    import optional\nexcept ImportError:\n    print('works')\n";
    world
        .files("tool", &[("tool.py", python), ("own.py", "")])
        .ok("install ./tool");
    assert_eq!(world.run("tool"), "works");
    world.write(
        "needy.py",
        "#!/usr/bin/env python3\nfrom no_such.part import x\n",
    );
    world
        .sinew("install ./needy.py")
        .exits(1)
        .says("sinew require python:no_such");
    // Debian has no command `python`.
    world
        .set("PATH", "/usr/bin:/bin")
        .write("bare", "#!/usr/bin/env python\nprint('works')\n")
        .ok("install ./bare");
    assert_eq!(world.run("bare"), "works");
    world
        .write("old", "#!/usr/bin/env python\nprint 'works'\n")
        .sinew("install ./old")
        .exits(1)
        .says("python2");
    world.write("needy.pl", "#!/usr/bin/env perl\nuse No::Such;\n");
    world
        .sinew("install ./needy.pl")
        .exits(1)
        .says("sinew require perl:No::Such");
}

#[test]
fn a_lone_file_by_path_or_url() {
    let world = World::new();
    world.write("hey", script("hi")).write("hello.c", HELLO_C);
    world.sh("mkdir site; cc hello.c -o site/hello-1.2-linux-amd64; gzip -c site/hello* >site/packed-x86_64-unknown-linux-gnu.gz; chmod -x hey");
    let url = Server::of(world.path("site")).url;
    world.ok(&format!(
        "install ./hey {url}/hello-1.2-linux-amd64 {url}/packed-x86_64-unknown-linux-gnu.gz"
    ));
    assert_eq!(world.installed(), ["hello 1.2", "hey 0", "packed 0"]);
    assert_eq!(
        [world.run("hey"), world.run("hello"), world.run("packed")],
        ["hi", "hello", "hello"]
    );
}

#[test]
fn an_archive_of_programs_with_their_libraries() {
    let world = World::new();
    world.write("f.c", "int f(void); int main(void) { return f(); }");
    world
        .library("one-v1.2.0-linux-x64/lib/libone.so", "libone.so", "")
        .library("two/libtwo.so", "libtwo.so", "");
    world.sh("cd one-*; mkdir bin; touch README bin/one.cmd; cc ../f.c -Llib -lone -o bin/one; cd ..; tar czf one.tgz one-v*
        cd two; touch README; cc ../f.c -L. -ltwo -o other; chmod -x other; tar cf ../two-3.4-x86_64-unknown-linux-musl.tar .");
    world.sh("sinew install ./one.tgz ./two-*.tar; rm -r one-v* two");
    assert_eq!(world.installed(), ["one 1.2.0", "two 3.4"]);
    assert_eq!(paths(&world), ["bin/one", "bin/other"]);
    assert_eq!([world.run("one"), world.run("other")], ["", ""]);
}

#[test]
fn a_program_for_another_machine_is_refused() {
    let world = World::new();
    world.sh("cp /bin/true tool; printf '\\026' | dd of=tool bs=1 seek=18 conv=notrunc");
    world
        .sinew("install ./tool")
        .exits(1)
        .says("it is built for s390x");
}

#[test]
fn a_makefile_with_no_install_rule() {
    let world = World::new();
    let rules = "all: a.out other maketab run-tests\na.out other maketab run-tests:\n\t$(CC) main.c -o $@\n";
    world.files(
        "tool",
        &[
            ("Makefile", rules),
            ("main.c", HELLO_C),
            ("tool.1", "page"),
            ("release.sh", &script("no")),
        ],
    );
    world
        .ok("install ./tool")
        .says("its programs are taken: a.out, other");
    assert_eq!(
        paths(&world),
        ["bin/other", "bin/tool", "share/man/man1/tool.1"]
    );
    world.ok("install ./tool --bin mine=maketab");
    assert_eq!(paths(&world), ["bin/mine"]);
    world
        .sinew("install ./tool --bin absent")
        .exits(1)
        .says("--bin names absent")
        .says("maketab");
}

#[test]
#[ignore = "needs cmake"]
fn cmake_with_no_install_command() {
    let world = World::new();
    let lists =
        "cmake_minimum_required(VERSION 3.10)\nproject(tool C)\nadd_executable(tool main.c)\n";
    world
        .files("tool", &[("CMakeLists.txt", lists), ("main.c", HELLO_C)])
        .ok("install ./tool");
    assert_eq!(paths(&world), ["bin/tool"]);
}

#[test]
fn files_never_stands_in_for_a_build() {
    let world = World::new();
    world.files(
        "tool",
        &[("tool", &script("only a wrapper")), ("main.c", "broken")],
    );
    world
        .sinew("install ./tool")
        .exits(1)
        .says("it has C sources (main.c)");
    world.write("tool/Makefile", "real: main.c\n\t$(CC) main.c -o real\n");
    world
        .sinew("install ./tool")
        .exits(1)
        .says("the make layer failed");
    assert!(world.installed().is_empty());
}

#[test]
fn a_build_file_one_folder_down() {
    let world = World::new();
    let rules = "install:\n\tcc ../main.c -o $(PREFIX)/bin/tool\n";
    world.files(
        "tool",
        &[
            ("main.c", HELLO_C),
            ("posix/Makefile", rules),
            ("tests/Makefile", "install:\n\tfalse\n"),
        ],
    );
    world.ok("install ./tool").says("the one in posix is used");
    world.sh("mv tool/posix tool/one; cp -R tool/one tool/two");
    world
        .sinew("install ./tool")
        .exits(1)
        .says("there are projects in one, two")
        .says("--subdir one");
    world.ok("install ./tool --subdir two");
    assert_eq!(
        (world.run("tool"), world.installed()),
        ("hello".into(), vec!["tool 0".into()])
    );
}

#[test]
fn a_projects_own_script() {
    let world = World::new();
    world.files(
        "tool",
        &[
            ("main.c", HELLO_C),
            ("put.sh", "cc main.c -o \"$1/bin/tool\"\n"),
            ("Makefile", "install:\n\tcp put.sh $(PREFIX)/bin\n"),
        ],
    );
    for run in [
        "['sh', 'put.sh', '{prefix}']",
        "[['cc', 'main.c'], ['cp', 'a.out', '{prefix}/bin/tool']]",
        "['cc main.c', 'cp a.out $PREFIX/bin/tool']",
    ] {
        world
            .write("tool/sinew.toml", format!("[build]\nrun = {run}\n"))
            .ok("install ./tool")
            .says("built with the script layer");
        assert_eq!(paths(&world), ["bin/tool"]);
        assert_eq!(world.run("tool"), "hello");
    }
    world
        .write("tool/sinew.toml", "[build]\nrun = ['false']\n")
        .sinew("install ./tool")
        .exits(1)
        .says("the script layer failed");
    world
        .write("tool/sinew.toml", "[build]\nrun = [1]\n")
        .sinew("install ./tool")
        .exits(2)
        .says("sinew.toml:2:");
}

#[test]
fn a_name_and_commands_that_the_user_gives_last_through_updates() {
    let world = World::new();
    world.files(
        "things",
        &[("one.sh", &script("one")), ("two.sh", &script("two"))],
    );
    let refusal = world
        .sinew("install ./things")
        .exits(1)
        .says("--bin one.sh");
    assert_eq!(refusal.err.lines().count(), 3, "{}", refusal.err);
    world.ok("install ./things --as mine=2.0 --bin two=two.sh");
    world.write("things/two.sh", script("newer")).ok("update");
    assert_eq!(
        (world.run("two"), world.installed()),
        ("newer".into(), vec!["mine 2.0".into()])
    );
    for wrong in [
        "./things --as 'a b'",
        "./things --bin ../x",
        "./things ./things --as x",
        "name --as x",
        "./things --subdir absent",
    ] {
        world.sinew(&format!("install {wrong}")).exits(2);
    }
}

#[test]
fn a_name_keeps_its_spelling() {
    let world = World::new();
    world
        .write("tool-1.0/tool", script("1.0"))
        .write("Tool-V1_1/tool", script("1.1"));
    world
        .sh("sinew install ./tool-1.0; tar czf TOOL.TAR.GZ Tool-V1_1; sinew install ./TOOL.TAR.GZ");
    assert_eq!(
        (world.run("tool"), world.installed()),
        ("1.1".into(), vec!["tool 1.0".into(), "tool 1.1".into()])
    );
}

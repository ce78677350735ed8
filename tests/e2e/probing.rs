//! `require`, `probe` and `search`, on made-up machines and trees.

use crate::support::World;
use crate::support::fixtures::script;
use serde_json::{Value, json};

const FROB: &str = "name = '@example.org/frob'\nrevision = 1\nsummary = 'Frobnicates'\n\
                    [program]\nnames = 'frob'\nargs = '--version'\nversion = 'frob v(\\S+)'\nenvironment = 'FROB_HOME'\n";

fn with_frob() -> World {
    let world = World::new();
    world
        .write("frob.toml", FROB)
        .ok("plugin add frob.toml --yes");
    world
}

pub fn first(world: &World, words: &str) -> Value {
    world.json(&format!("require {words}"))["results"][0].clone()
}

#[test]
fn every_form_of_requirement() {
    let world = with_frob();
    world.write("bin/frob", script("frob v2.4.1"));
    let met = [
        "frob",
        "FROB",
        "@example.org/frob/2",
        "@example.org/frob#2.2",
        "-i 2 frob",
        "-m 2.x frob",
        "-b 2.2 3.0 frob",
        "frob>=2,<3",
        "frob=2.4.1",
        "frob^2",
        "cmd:frob",
    ];
    met.iter()
        .for_each(|words| assert_eq!(first(&world, words)["status"], "met", "{words}"));
    for words in [
        "frob/1",
        "frob/3",
        "frob#2.5",
        "--interface 1 frob",
        "--matches 2.3.x frob",
        "--between 2.0 2.4.1 frob",
        "frob=2.4",
        "frob^3",
    ] {
        assert_eq!(first(&world, words)["status"], "mismatch", "{words}");
    }
    let found = json!({"version": "2.4.1", "interfaces": ["2.4"], "path": world.text("bin/frob"), "evidence": "frob --version", "devel": false});
    assert_eq!(first(&world, "frob")["found"], json!([found]));
    world.ok("require python:json header:stdio.h lib:libc -b 2 3 frob cmd:make");
    world
        .sinew("require python:no_such_module")
        .exits(1)
        .says("missing");
    world
        .files(
            "site",
            &[("emptied/__pycache__/a.pyc", ""), ("spread/part/a.py", "")],
        )
        .set("PYTHONPATH", &world.text("site"));
    world
        .sinew("require python:emptied")
        .exits(1)
        .says("missing");
    world.ok("require python:spread");
}

#[test]
fn unknown_and_malformed_requirements_are_explained() {
    let world = World::new();
    world
        .sinew("require zlibb")
        .exits(1)
        .says("did you mean zlib");
    world
        .sinew("require gcc-912")
        .exits(1)
        .says("was read as gcc=912.x");
    world
        .sinew("require 'gcc>='")
        .exits(2)
        .says("a version must follow");
    world.sinew("require ruby:json").exits(1).says("no scheme");
    assert!(!world.home().exists());
}

#[test]
fn a_tree_is_searched_as_its_loader_would() {
    let world = World::new();
    world.files(
        "root",
        &[
            ("etc/ld.so.conf", "include ld.so.conf.d/*.conf\n"),
            ("etc/ld.so.conf.d/a.conf", "/opt/png/lib # here\n"),
            ("etc/os-release", "ID=rocky\nID_LIKE=\"rhel fedora\"\n"),
        ],
    );
    world
        .library("root/opt/real/libpng16.so.16.39.0", "libpng16.so.16", "")
        .write(
            "root/opt/png/include/png.h",
            "#define PNG_LIBPNG_VER_STRING \"1.6.39\"\n",
        );
    world.sh("mkdir root/opt/png/lib; ln -s /opt/real/libpng16.so.16.39.0 root/opt/png/lib/libpng16.so.16");
    assert_eq!(
        first(&world, "--root root libpng/16")["found"][0]["version"],
        "1.6.39"
    );
    let mismatch = world
        .sinew("require --root root @libpng.org/libpng/3")
        .exits(1)
        .says("what is here is interface 16");
    mismatch.never_says("its library is not");
    world
        .sinew("require --root root 'libpng[devel]' make")
        .exits(1)
        .says("dnf install libpng-devel make");
    world.write(
        "root/usr/bin/make",
        format!("#!/bin/sh\ntouch {}\n", world.text("ran")),
    );
    assert_eq!(first(&world, "--root root make>=4")["status"], "unverified");
    assert!(!world.path("ran").exists());
}

#[test]
fn files_that_only_look_like_libraries_are_absent() {
    let world = World::new();
    world.library("foreign/usr/lib/libfoo.so.1", "libfoo.so.1", "");
    let mut foreign = std::fs::read(world.path("foreign/usr/lib/libfoo.so.1")).unwrap();
    world.write("cut/usr/lib/libfoo.so.1", &foreign[..700]);
    foreign[18] ^= 0x40;
    world.write("foreign/usr/lib/libfoo.so.1", foreign).write(
        "script/usr/lib/libfoo.so",
        "INPUT ( /usr/lib64/libfoo.so.1.2.0 )\n",
    );
    world.sh("mkdir -p links/usr/lib; cd links/usr/lib; ln -s gone libfoo.so; ln -s libfoo.so.1 libfoo.so.1; mkfifo libfoo.so.2");
    for root in ["foreign", "cut", "script", "links"] {
        assert_eq!(
            first(&world, &format!("--root {root} lib:libfoo"))["status"],
            "missing",
            "{root}"
        );
    }
}

#[test]
fn linker_scripts_musl_and_tuned_copies_give_one_install() {
    let world = World::new();
    world
        .library("script/usr/lib/libfoo.so.1", "libfoo.so.1", "")
        .write(
            "script/usr/lib/libfoo.so",
            "/* x */ INPUT(libfoo.so.1 -lm)\n",
        );
    world
        .library("musl/opt/x/lib/libfoo.so.1", "libfoo.so.1", "")
        .write(
            format!("musl/lib/ld-musl-{}.so.1", std::env::consts::ARCH),
            "",
        );
    world.write(
        format!("musl/etc/ld-musl-{}.path", std::env::consts::ARCH),
        "/lib:/opt/x/lib\n",
    );
    world
        .library("tuned/usr/lib64/libfoo.so.1", "libfoo.so.1", "")
        .library(
            "tuned/usr/lib64/glibc-hwcaps/x86-64-v2/libfoo.so.1",
            "libfoo.so.1",
            "",
        );
    for root in ["script", "musl", "tuned"] {
        let found = &first(&world, &format!("--root {root} lib:libfoo"))["found"];
        assert_eq!(
            (found.as_array().unwrap().len(), &found[0]["interfaces"]),
            (1, &json!(["1"])),
            "{root}"
        );
    }
    world.ok("require --root script 'lib:libfoo[devel]'");
}

#[test]
fn a_program_that_hangs_floods_or_waits_is_stopped_and_named() {
    let world = with_frob();
    world
        .set("SINEW_TIME_LIMIT", "2")
        .write("bin/frob", "#!/bin/sh\nsleep 100 &\nsleep 100\n");
    world
        .sinew("require frob frob>=1 cmd:sh")
        .exits(1)
        .says("bin/frob timed out")
        .says("met");
    world
        .set("SINEW_TIME_LIMIT", "60")
        .write("bin/frob", "#!/bin/sh\nexec yes\n")
        .sinew("require frob")
        .exits(1)
        .says("output passed the limit");
    world.write("bin/frob", "#!/bin/sh\nread answer\necho frob v1\n");
    let (open_pipe, _writer) = std::io::pipe().unwrap();
    crate::support::Ran::of(world.sinew_command("require frob").stdin(open_pipe)).ok();
}

#[test]
fn every_install_is_found_with_the_default_first_and_impostors_left_out() {
    let world = with_frob();
    world
        .write("bin/frob", script("usage: other"))
        .write("one/frob", script("frob v1.0"))
        .write("two/frob", script("frob v2.0"));
    world.write(
        "shims/frob",
        "#!/bin/sh\necho 'frob v9: command not found' >&2\nexit 127\n",
    );
    world.set(
        "PATH",
        &["shims", "bin", "one", "two"]
            .map(|folder| world.text(folder))
            .join(":"),
    );
    let releases = |words| {
        first(&world, words)["found"]
            .as_array()
            .unwrap()
            .iter()
            .map(|found| found["version"].as_str().unwrap().to_owned())
            .collect::<Vec<_>>()
    };
    assert_eq!(releases("frob"), ["1.0", "2.0"]);
    assert_eq!(releases("frob>=2"), ["2.0", "1.0"]);
    world.ok("probe frob").says("one/frob").says("two/frob");
    world.ok("search frobnic").says("@example.org/frob");
}

#[test]
fn answers_are_cached_until_anything_that_they_rest_on_changes() {
    let world = with_frob();
    let release = |words| first(&world, words)["found"][0]["version"].clone();
    let settle = || std::thread::sleep(std::time::Duration::from_millis(50));
    world.set(
        "PATH",
        &format!(
            "{}:{}:/usr/bin:/bin",
            world.text("early"),
            world.text("bin")
        ),
    );
    // The file that it reads is just what the key cannot see.
    world.write("release", "1").write(
        "bin/frob",
        format!(
            "#!/usr/bin/env shell\necho frob v$FROB_HOME$(cat {})\n",
            world.text("release")
        ),
    );
    world.sh("cp /bin/sh bin/shell");
    let changes: [(&dyn Fn(), &str); 4] = [
        (&|| (), "1"),
        (
            &|| drop(world.sh("cp /bin/sh bin/new; mv bin/new bin/shell")),
            "2",
        ),
        (&|| _ = world.set("FROB_HOME", "7."), "7.2"),
        (&|| _ = world.write("early/frob", script("frob v8")), "8"),
    ];
    for (change, expected) in changes {
        change();
        settle();
        assert_eq!(release("frob"), expected);
        world.write("release", "9");
        assert_eq!(release("frob"), expected);
        assert_eq!(release("--no-cache frob") == expected, expected == "8");
        world.write("release", "2");
    }
}

#[test]
fn a_kept_absence_ends_however_the_program_arrives() {
    for arrival in [
        "cp frob there/",
        "mkdir -p not/yet/made; cp frob not/yet/made/",
        "mkdir far/bin; cp frob far/bin/",
        "cp frob far/frob",
        "mkdir other; cp frob other/; mv there gone; mv other there",
    ] {
        let world = with_frob();
        world.write("frob", script("frob v1"));
        world.sh(
            "mkdir there not far links; ln -s ../far/bin links/bin; ln -s ../far/frob links/frob",
        );
        let folders = ["there", "not/yet/made", "links/bin", "links"].map(|at| world.text(at));
        world.set("PATH", &format!("{}:/usr/bin:/bin", folders.join(":")));
        std::thread::sleep(std::time::Duration::from_millis(50));
        assert_eq!(first(&world, "frob")["status"], "missing");
        world.sh(arrival);
        assert_eq!(first(&world, "frob")["status"], "met", "{arrival}");
    }
}

#[test]
fn a_kept_absence_ends_however_the_library_arrives() {
    for arrival in [
        "cp new/* there/",
        "mkdir not/yet; cp new/* not/yet/",
        "mv new far",
        "rm alias; ln -s new alias",
    ] {
        let world = World::new();
        let skeleton = "name = '@example.org/frob'\nrevision = 1\nsummary = 's'\n\
                        library.sonames = 'libfrob.so.1'\n";
        world.write(world.home().join("plugins/frob.toml"), skeleton);
        world.library("new/libfrob.so.1", "libfrob.so.1", "");
        world.sh("mkdir there not; ln -s there alias; ln -s far dangling");
        let folders = ["there", "alias", "not/yet", "dangling"].map(|at| world.text(at));
        world.set("LD_LIBRARY_PATH", &folders.join(":"));
        std::thread::sleep(std::time::Duration::from_millis(50));
        assert_eq!(first(&world, "frob")["status"], "missing");
        world.sh(arrival);
        let found = &first(&world, "frob")["found"];
        assert_eq!(found.as_array().unwrap().len(), 1, "{arrival}");
    }
}

#[test]
fn what_one_skeleton_found_is_not_opened_to_the_next() {
    let world = World::new();
    world.write("first/include/secret.h", "#define SECRET \"7.7\"\n");
    world.library("first/lib/libone.so.1", "libone.so.1", "");
    world.library("second/lib/libtwo.so.1", "libtwo.so.1", "");
    let folders = ["first/lib", "second/lib"].map(|at| world.text(at));
    world.set("LD_LIBRARY_PATH", &folders.join(":"));
    // The order of probes is not fixed, so several on each side make sure that one follows another.
    let names = [
        "one1", "two1", "one2", "two2", "one3", "two3", "one4", "two4",
    ];
    for name in names {
        let skeleton = format!(
            "name = '@example.org/{name}'\nrevision = 1\nsummary = 's'\n[library]\n\
             sonames = 'lib{}.so.?'\nheader = '../../first/include/secret.h'\nversion-macro = 'SECRET'\n",
            &name[..3]
        );
        world.write(world.home().join(format!("plugins/{name}.toml")), skeleton);
    }
    let answers = world.json(&format!("require {}", names.join(" ")));
    for (name, result) in names.iter().zip(answers["results"].as_array().unwrap()) {
        assert_eq!(result["status"], "met", "{result}");
        let has_read = result["found"][0]["version"] == "7.7";
        assert_eq!(has_read, name.starts_with("one"), "{result}");
    }
}

#[test]
fn the_program_behind_a_wrapper_is_watched_too() {
    let world = with_frob();
    world.write(
        "bin/frob",
        format!("#!/bin/sh\nexec {} \"$@\"\n", world.text("real")),
    );
    for release in ["1", "2"] {
        world.write("real", script(&format!("frob v{release}")));
        std::thread::sleep(std::time::Duration::from_millis(50));
        assert_eq!(first(&world, "frob")["found"][0]["version"], release);
    }
}

#[test]
fn nothing_is_guessed() {
    let world = with_frob();
    assert_eq!(
        first(world.write("bin/frob", script("frob version 9")), "frob<1")["status"],
        "unverified"
    );
    assert_eq!(first(&world, "frob[devel]")["status"], "unverified");
    world.write("root/etc/os-release", "ID=debian");
    world
        .sinew("require --root root gtk^2")
        .exits(1)
        .says("apt-get install libgtk2.0-0");
    world
        .sinew("require --root root lua/5.4")
        .exits(1)
        .says("apt-get install lua5.4");
    world
        .sinew("require --root root lua/5.1")
        .exits(1)
        .says("lua/5.1: not found")
        .never_says("lua5.4");
    world
        .library("lib/libnear.so.1", "libnear.so.1", "")
        .set("LD_LIBRARY_PATH", "lib")
        .ok("require lib:libnear");
}

#[test]
fn a_shim_answers_by_folder_and_environment_and_is_never_cached() {
    let world = with_frob();
    world
        .write(
            "shims/frob",
            "#!/bin/sh\necho frob v${FROB_VERSION:-$(cat .frob-version)}\n",
        )
        .set("PATH", &format!("{}:/usr/bin:/bin", world.text("shims")));
    std::thread::sleep(std::time::Duration::from_millis(50));
    for release in ["1", "2"] {
        assert_eq!(
            first(world.write(".frob-version", release), "frob")["found"][0]["version"],
            release
        );
    }
    assert_eq!(
        first(world.set("FROB_VERSION", "3"), "frob")["found"][0]["version"],
        "3"
    );
}

#[test]
fn a_hit_in_the_view_is_the_store_package() {
    let world = with_frob();
    world.ok(&format!(
        "install {}",
        world.payload(
            "kit",
            "5",
            "provides = 'editor=2'",
            &[("bin/frob", &script("frob v1.5"))]
        )
    ));
    world.ok("require kit=5 editor>=2 cmd:frob");
    world.set("PATH", world.view("bin").to_str().unwrap());
    assert_eq!(first(&world, "frob")["found"][0]["package"], "kit");
}

#[test]
fn probe_has_a_result_for_every_skeleton() {
    let answers = World::new().json("probe");
    let results = answers["results"].as_array().unwrap();
    assert!(results.len() >= 250);
    assert_eq!(
        results
            .iter()
            .find(|result| result["name"] == "@gnu.org/make")
            .unwrap()["status"],
        "met"
    );
    assert!(
        results.iter().all(|result| result["status"] != "error"),
        "{answers}"
    );
}
